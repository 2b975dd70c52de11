"""Tables of model points: groups of lives with the same sex, age and benefit."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from lcteach.inputs import benefits, labels, values
from lcteach.inputs.data import Book
from lcteach.inputs.limits import MAX_AGE, MAX_TERM, MIN_YEAR
from lcteach.inputs.loading import Source, load_one
from lcteach.inputs.table import Options, SexCodes, Table, options

_IN_PAYMENT = "pensioner|retired|in payment"
_PRODUCTS = {
    "annuity": r"(life |immediate |deferred |temporary )?(annuity|annuities|pension)|deferred|" + _IN_PAYMENT,
    "term": r"term( life)?( assurance| insurance)?",
}


def read_model_points(
    source: Source,
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    sex_codes: SexCodes | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
) -> pd.DataFrame:
    """Read a book of annuities and term assurances, for `value_book` or `book_values`.

    source: a path or a DataFrame, with columns age (or birth) and amount (for one life, a year). Optional:
        sex, lives, product (annuity or term), deferment, term, frequency, escalation, guarantee,
        retirement_age, spouse_share, spouse_age, spouse_sex and married.
    sheet: a workbook's sheet.
    columns, sex_codes, decimal, encoding, date_order: as for `read`.
    Returns a row for each distinct sex, age and benefit, with its lives and their total amount.
    `attrs["notes"]` says how the file was understood.

    >>> book = lt.read_model_points(pd.DataFrame({"age": [70], "amount": [9000], "lives": [3]}))
    >>> book[["age", "product", "lives", "amount"]]
       age  product  lives   amount
    0   70  annuity    3.0  27000.0
    """
    book = read_book(source, options(columns, sex_codes, decimal, date_order, encoding), sheet)
    facts = {name: fact for name, fact in vars(book).items() if name != "points" and fact is not None}
    book.points.attrs.update(facts)
    return book.points


def read_book(source: Source, how: Options, sheet: str | None = None) -> Book:
    return model_points(load_one(source, how, sheet))


def as_book(points: pd.DataFrame) -> Book:
    """A user's own table, or one that a public reader gave them."""
    if "amount_squared" not in points:
        return read_book(points, options())
    return Book(points, points.attrs.get("warnings", ()))


def aggregate(
    sex: np.ndarray | pd.Categorical | str | None,
    age: np.ndarray,
    amount: np.ndarray | float,
    product: np.ndarray | str = "annuity",
    deferment: np.ndarray | int = 0,
    term: np.ndarray | float = np.inf,
    lives: np.ndarray | float = 1.0,
    more: Mapping[str, np.ndarray] | None = None,
) -> pd.DataFrame:
    """One row for each distinct key. Arguments are arrays, or one value for all."""
    keys = {
        "sex": "" if sex is None else sex,
        "age": age,
        "product": product,
        "deferment": deferment,
        "term": term,
        **(more or {}),
    }
    sums = {"lives": lives, "amount": lives * amount, "amount_squared": lives * amount**2}
    varying = {name: key for name, key in keys.items() if not isinstance(key, str | int | float)}
    columns = {name: pd.Series(key, dtype=key.dtype) for name, key in varying.items()}
    points = (
        pd.DataFrame(columns | sums).groupby(list(varying), as_index=False, dropna=False, observed=True).sum()
    )
    points = points.assign(**{name: keys[name] for name in keys.keys() - varying})[[*keys, *sums]]
    points["sex"] = pd.Series([one or None for one in points.sex], dtype=object)
    return points.astype({"age": float if (age % 1).any() else "int64", "product": str, "deferment": "int64"})


def model_points(table: Table) -> Book:
    born = None if table.candidates("age") else table.find("birth")
    age_column, amount_column = table.require("age") if born is None else born, table.require("amount")
    used = {
        role: table.find(role) for role in ("sex", "age", "product", "deferment", "term", "lives", "amount")
    }
    used |= {"birth": born, **benefits.columns_of(table)}
    numeric = {role: j for role in ("amount", "lives", "deferment", "term") if (j := used[role]) is not None}
    is_data = table.convert(age_column, _is_time if born is not None else _is_age, bool)
    if (column := used["sex"]) is not None:  # a row of sums can have a sum of ages
        is_data &= ~table.convert(column, lambda cell: labels.words(cell) == "total", bool)
    table = table.take(table.data_rows(is_data, [amount_column]))
    table.require_even_rows()
    table.note_columns(used)
    # A column that is passed over would change the value of the book without a word.
    for role, stem in (
        ("deferment", "defer"),
        ("term", r"\bterm\b"),
        ("lives", "lives"),
        ("product", "product"),
    ):
        alike = [j for j, name in enumerate(table.header) if re.search(stem, labels.words(name))]
        if used[role] is None and set(alike) - set(used.values()):
            raise table.error(f"{table.quote(alike)} may be the {role}; name it with columns, or remove it")
    for role, j in numeric.items():
        table.require_plain_units(table.header[j])
        if re.search(r"\b(months?|total)\b", labels.words(table.header[j])) and role != "lives":
            raise table.error(f"{table.quote([j])} must be for one life, and in years; convert and rename it")

    ages = table.convert(age_column, labels.age)
    if (bands := np.array([bool(age) and age.first != age.last for age in ages])).any() and born is None:
        raise table.error("the ages are bands or open; each model point needs a single age", bands)
    if born is None:
        age = np.array([age.first if age else -1.0 for age in ages])
        exact = (age < 0) & table.convert(age_column, _is_age, bool)
        age[exact] = values.numbers(table.take(exact), [age_column], small=True, private=True)[:, 0]
    else:
        age = benefits.births(table, born)
    product = np.full(len(age), "annuity", object)
    deferred = temporary = in_payment = np.zeros(len(age), bool)
    if (column := used["product"]) is not None:
        product = table.convert(column, _product)
        deferred = table.convert(column, lambda cell: "deferred" in labels.words(cell), bool)
        temporary = table.convert(column, lambda cell: "temporary" in labels.words(cell), bool)
        in_payment = table.convert(column, _is_in_payment, bool)
    elif labels.words(table.header[amount_column]).startswith("sum "):
        raise table.no_column("product")
    whole_life = np.zeros(len(age), bool)
    if "term" in numeric:
        whole_life = table.convert(numeric["term"], _is_whole_life, bool)
        table = table.with_column(numeric["term"], np.where(whole_life, "", table.column(numeric["term"])))
    given = dict(zip(numeric, values.numbers(table, list(numeric.values()), private=True).T, strict=True))
    amount, lives = given["amount"], given.get("lives", np.ones(len(age)))
    waiting = given.get("deferment", np.full(len(age), np.nan))
    deferment = np.nan_to_num(waiting)
    term = given.get("term", np.full(len(age), np.nan))
    faults = {
        f"age is not a number from 0 to {MAX_AGE}": ((age < 0) | (age > MAX_AGE)) & (born is None),
        "birth is not a valid date": ~(age >= MIN_YEAR) & (born is not None),
        "product is not annuity or term": product == "",
        "amount is blank": np.isnan(amount),
        "negative amount": amount < 0,
        "lives is blank or negative": ~(lives >= 0),
        "amount or lives is impossibly large": np.fmax(amount, lives) > 1e15,
        f"deferment is not a whole number from 0 to {MAX_TERM}": ~np.isin(deferment, range(MAX_TERM + 1)),
        f"term is not above 0 and at most {MAX_TERM}": (term <= 0) | (term > MAX_TERM),
        "term assurance needs a term": (product == "term") & np.isnan(term) & ~whole_life,
        "a temporary annuity needs a term": temporary & np.isnan(term),
        "a deferred annuity needs a deferment": deferred & np.isnan(waiting),
    }
    terms = benefits.read_terms(table, amount, faults)
    faults["a deferred annuity needs a deferment"] &= np.isnan(terms.get("retirement_age", np.nan))
    if listed := [f"{cause} in {table.list_rows(rows)}" for cause, rows in faults.items() if rows.any()]:
        raise table.error("; ".join(listed))
    # No retirement age, the book's or the study's, defers a pension that is said to have begun.
    begun = in_payment | (waiting == 0)
    starts_stated = "retirement_age" not in terms and ("deferment" in given or begun.all())
    if begun.any() and not starts_stated:
        terms["retirement_age"] = np.where(begun, 0, terms.get("retirement_age", np.nan))
    sex = None if (column := used["sex"]) is None else values.sexes(table, column)
    table.note(
        "amounts are for each life; unless stated, a row is one life with an immediate annuity for life"
    )
    points = aggregate(
        sex, age, amount, product, deferment, np.where(np.isnan(term), np.inf, term), lives, terms
    )
    points = points.rename(columns={"age": "age" if born is None else "birth"})
    doubts = benefits.unused_terms(table, used.values())
    extras = [terms[role] > 0 for role in ("guarantee", "spouse_share", "escalation") if role in terms]
    if (np.any(extras, axis=0) & (product == "term")).any():
        doubts += (f"In {table.name}, term assurances are valued as level and on one life.",)
    if ((term % 1 > 0) & (product == "term")).any():
        doubts += (f"In {table.name}, term assurances are valued for whole years only.",)
    past_birthday = None
    if said := re.search(r"\b(last|next)\b|\balb\b", labels.words(table.header[age_column])):
        past_birthday = -0.5 if said[0] == "next" else 0.5
    return Book(points, doubts, tuple(table.notes), starts_stated, past_birthday)


def _is_age(cell: object) -> bool:
    return bool(labels.age(cell) or re.fullmatch(r"\d{1,3}[.,]\d+", labels.text(cell)))


def _is_time(cell: object) -> bool:
    return bool(re.search(r"\d", labels.text(cell)))


def _product(cell: object) -> str:
    return next(
        (name for name, pattern in _PRODUCTS.items() if re.fullmatch(pattern, labels.words(cell))), ""
    )


def _is_in_payment(cell: object) -> bool:
    return bool(re.search(f"immediate|{_IN_PAYMENT}", labels.words(cell)))


def _is_whole_life(cell: object) -> bool:
    return labels.text(cell).lower() in (
        "life",
        "whole life",
        "whole of life",
        "whole-life",
        "lifetime",
        "inf",
    )
