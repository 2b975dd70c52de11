"""Tables of model points: groups of lives with the same sex, age and benefit."""

import re
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from lcteach.display import spelt_out
from lcteach.inputs.data import Book
from lcteach.inputs.limits import MAX_AGE, MAX_TERM, MIN_YEAR
from lcteach.inputs.members import benefits, headings, rating
from lcteach.inputs.tabular import dates, labels, units, values
from lcteach.inputs.tabular.loading import Source, load_one
from lcteach.inputs.tabular.options import PERIODS, MemberKeywords, Options
from lcteach.inputs.tabular.table import Table

_PRODUCTS = {
    "annuity": r"(life |temporary )?(annuity|annuities|pension)",
    "term": r"term( life)?( assurance| insurance)?",
}
_FOR_LIFE = "life|whole life|whole of life|lifetime|inf"
_ROLES = ("sex", "age", "product", "status", "deferment", "term", "lives", "amount")
Keys = dict[str, Any]  # by column of a book: an array, or one value for all


@spelt_out(Options, "sheet", "unused_columns")
def read_model_points(source: Source, **how: Unpack[MemberKeywords]) -> pd.DataFrame:
    """Read a book of annuities and term assurances, for `value_book` or `book_values`.

    source: a path or a DataFrame, with columns age (or birth) and amount (for one life, a year). Optional:
        sex, lives, product (annuity or term), deferment, term, frequency, status, commenced,
        retirement_age, guarantee, escalation, revaluation, cap, floor, spouse_share, spouse_age, spouse_sex
        and married.
    sheet, cells, rows, columns, units, overrule, sex_codes, decimal, encoding: as for `read`.
    date_order, status_codes, unused_columns: likewise.
    Returns a row for each distinct sex, age and benefit, with its lives and their total amount.
    `attrs["notes"]` says how the file was understood.

    >>> book = lt.read_model_points(pd.DataFrame({"age": [70], "amount": [9000], "lives": [3]}))
    >>> book[["age", "product", "lives", "amount"]]
       age  product  lives   amount
    0   70  annuity    3.0  27000.0
    """
    book = read_book(source, Options(**how))
    book.points.attrs = {k: v for k, v in vars(book).items() if k not in ("points", "rows") and v is not None}
    return book.points


def read_book(source: Source, how: Options) -> Book:
    return model_points(load_one(source, how))


def as_book(points: pd.DataFrame) -> Book:
    """A user's own table, or one that a public reader gave them."""
    if "amount_squared" not in points:
        return read_book(points, Options())
    return Book(points, points.attrs.get("warnings", ()))


def _sums(amount: np.ndarray | float, lives: np.ndarray | float) -> Keys:
    return {"lives": lives, "amount": lives * amount, "amount_squared": lives * amount**2}


def rows_of(keys: Keys, amount: np.ndarray | None, lives: np.ndarray | float = 1.0) -> pd.DataFrame:
    """A model point for each row of a file."""
    return pd.DataFrame(keys | _sums(1.0 if amount is None else amount, lives)).astype({"sex": object})


def aggregate(keys: Keys, amount: np.ndarray | float, lives: np.ndarray | float = 1.0) -> pd.DataFrame:
    """One model point for each distinct row of keys."""
    sums = _sums(amount, lives)
    columns = {name: pd.Series(key, dtype=key.dtype) for name, key in keys.items() if np.ndim(key)}
    groups = pd.DataFrame(columns | sums).groupby(list(columns), as_index=False, dropna=False, observed=True)
    points = groups.sum().assign(**{name: keys[name] for name in keys.keys() - columns})[[*keys, *sums]]
    points["sex"] = pd.Series([one or None for one in points.sex], dtype=object)
    time = "age" if "age" in keys else "birth"
    kind = float if (keys[time] % 1).any() else "int64"
    return points.astype({time: kind, "product": str, "deferment": "int64"})


def model_points(table: Table) -> Book:
    born = None if table.candidates("age") else table.find("birth")
    age_column, amount_column = table.require("age") if born is None else born, table.require("amount")
    used = {role: table.find(role) for role in (*_ROLES, *benefits.ROLES)} | {"birth": born}
    used["id"] = next(iter(table.candidates("id")), None)
    used |= {f"the factor {name}": j for name, j in table.rating_columns().items()}
    numeric = {role: j for role in ("amount", "lives", "deferment", "term") if (j := used[role]) is not None}
    is_data = table.convert(age_column, _is_time if born is not None else _is_age, bool)
    is_data &= ~table.matches(used["sex"], "total")  # a row of sums can have a sum of ages
    table = table.take(table.data_rows(is_data, [amount_column]))
    table.require_even_rows()
    table.note_columns(used)
    for role in numeric.keys() - {"amount"} - table.options.sizes.keys():
        table.require_plain_units(table.header[numeric[role]])
    if "total" in labels.words(table.header[amount_column]).split():
        raise table.error(f"{table.quote([amount_column])} must be for one life; convert and rename it")

    ages = table.convert(age_column, labels.age)
    if (bands := np.array([bool(age) and age.first != age.last for age in ages])).any() and born is None:
        raise table.error("the ages are bands or open; each model point needs a single age", bands)
    if born is None:
        age = np.array([age.first if age else -1.0 for age in ages])
        exact = (age < 0) & table.convert(age_column, _is_age, bool)
        age[exact] = values.numbers(table.take(exact), [age_column], small=True, private=True)[:, 0]
    else:
        age = dates.times_in(table, born)
    product = np.full(len(age), "annuity", object)
    deferred = np.zeros(len(age), bool)
    status = benefits.statuses(table, used["status"], used["product"])
    if (column := used["product"]) is not None:
        product = table.convert(column, partial(_product, table))
        deferred = table.convert(column, partial(benefits.status_of, table)) == "deferred"
    elif labels.words(table.header[amount_column]).startswith("sum "):
        raise table.no_column("product")
    temporary = table.matches(used["product"], ".*temporary.*")
    whole_life = table.matches(used["term"], _FOR_LIFE)
    if "term" in numeric:
        table = table.with_column(numeric["term"], np.where(whole_life, "", table.column(numeric["term"])))
    given = dict(zip(numeric, values.numbers(table, list(numeric.values()), private=True).T, strict=True))
    given |= {role: units.in_years(table, numeric[role], role) for role in numeric.keys() & PERIODS}
    amount, lives = headings.yearly_amounts(table, amount_column), given.get("lives", np.ones(len(age)))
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
        "a pension in payment cannot have a deferment": status.isin(benefits.IN_PAYMENT) & (waiting > 0),
    }
    terms = benefits.read_terms(table, amount, faults)
    for role in terms.keys() & {"retirement_age", "commenced"}:
        faults["a deferred annuity needs a deferment"] &= np.isnan(terms[role])
    table.require_none(faults)
    # No retirement age, the book's or the study's, defers a pension that is said to have begun.
    status[deferred & (waiting == 0)] = "pensioner"
    begun = status.isin(benefits.IN_PAYMENT) | ((waiting == 0) & (status != "deferred"))
    starts_stated = "retirement_age" not in terms and ("deferment" in given or begun.all())
    if begun.any() and not starts_stated:
        terms["retirement_age"] = np.where(begun, 0, terms.get("retirement_age", np.nan))
    sex = None if (column := used["sex"]) is None else values.sexes(table, column)
    table.note(
        "amounts are for each life; unless stated, a row is one life with an immediate annuity for life"
    )
    keys = {"sex": sex, "age" if born is None else "birth": age, "product": product, "deferment": deferment}
    keys |= {"term": np.where(np.isnan(term), np.inf, term), **terms, **rating.categories(table)}
    keys |= {f"{rating.RATED}amount": amount} if "amount" in table.options.factors else {}
    if used["status"] is not None or "dependant" in status:  # the terms say all else that a product does
        keys |= benefits.stated(status)
    out = np.select([status == "dead", status == "left"], ["died", "left"], "")
    alive = out == ""
    points = aggregate(taken(keys, alive), amount[alive], lives[alive])
    rows = partial(rows_of, keys | {"status": np.asarray(status)} | marks(table, out), amount, lives)
    vague = "lives" in numeric and labels.words(table.header[numeric["lives"]]) in ("n", "number")
    if vague and "lives" not in table.options.named and len(set(lives)) == len(lives) > 1:
        table.warn("lives", f"{table.quote([numeric['lives']])} was taken as a count; map it as lives or id")
    extras = [terms[role] > 0 for role in ("guarantee", "spouse_share", "escalation") if role in terms]
    if (np.any(extras, axis=0) & (product == "term")).any():
        table.warn("terms", "term assurances are valued as level and on one life")
    if ((term % 1 > 0) & (product == "term")).any():
        table.warn("terms", "term assurances are valued for whole years only")
    past_birthday = None
    if basis := re.search(r"\b(last|next)\b|\balb\b", labels.words(table.header[age_column])):
        past_birthday = -0.5 if basis[0] == "next" else 0.5
    doubts = (*headings.account_for(table, used.values()), *table.said("warning"))
    return Book(points, doubts, (*table.notes, *table.said("note")), starts_stated, past_birthday, rows)


def reconciled(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows, lives and amounts in a file: by status and sex if they are valued, and by reason if not."""
    out = rows["out"].astype(str)
    said = rows.reindex(columns=["status", "sex"], fill_value="").fillna("").replace("", "not stated")
    labels = [said["status"].where(out == "", "not valued: " + out), said["sex"].where(out == "", "all")]
    totals = rows.assign(rows=1).groupby([out != "", *labels])[["rows", "lives", "amount"]].sum().droplevel(0)
    return pd.concat([totals, totals.sum().to_frame(("in the file", "all")).T]).rename_axis(["status", "sex"])


def taken(keys: Keys, rows: np.ndarray) -> Keys:
    return {name: key[rows] if np.ndim(key) else key for name, key in keys.items()}


def marks(table: Table, out: np.ndarray | pd.Categorical) -> Keys:
    """What tells the rows apart. If each has an identifier, a digest stands for it."""
    found = {"row": table.rows, "out": out}
    if not (named := table.candidates("id")):
        return found
    cells = pd.Series(table.stored[named[0]])
    numbers = pd.to_numeric(cells, errors="coerce").to_numpy(float)  # so that 007 and 7 are one member
    digests, is_text = pd.util.hash_array(numbers), ~(abs(numbers) < 1e15)
    texts = np.array([str(cell).strip() for cell in cells[is_text]], object)
    digests[is_text] = pd.util.hash_array(texts, categorize=False)
    return found if {"", "nan"} & set(texts) else found | {"id": digests}


def _is_age(cell: object) -> bool:
    return bool(labels.age(cell) or re.fullmatch(r"\d{1,3}[.,]\d+", labels.text(cell)))


def _is_time(cell: object) -> bool:
    return bool(re.search(r"\d", labels.text(cell)))


def _product(table: Table, cell: object) -> str:
    known = (name for name, pattern in _PRODUCTS.items() if re.fullmatch(pattern, labels.words(cell)))
    return next(known, "annuity" if benefits.status_of(table, cell) not in ("", "dead", "left") else "")
