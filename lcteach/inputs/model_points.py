"""Tables of model points: groups of lives with the same sex, age and benefit."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from lcteach.inputs import labels, values
from lcteach.inputs.limits import MAX_AGE, MAX_TERM
from lcteach.inputs.loading import Source, load_one
from lcteach.inputs.table import SexCodes, Table, options

_PRODUCTS = {
    "annuity": r"(life |immediate |deferred |temporary )?(annuity|annuities|pension)",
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
) -> pd.DataFrame:
    """Read a book of annuities and term assurances, for `value_book` or `book_values`.

    source: a path or a DataFrame, with columns age and amount (for one life), and optionally sex, lives,
        product (annuity or term), deferment and term (in years).
    sheet: a workbook's sheet.
    columns, sex_codes, decimal, encoding: as for `read`.
    Returns a row for each sex, age, product, deferment and term, with its lives and their total amount.
    `attrs["notes"]` says how the file was understood.

    >>> book = lt.read_model_points(pd.DataFrame({"age": [70], "amount": [9000], "lives": [3]}))
    >>> book[["age", "product", "lives", "amount"]]
       age  product  lives   amount
    0   70  annuity    3.0  27000.0
    """
    return model_points(load_one(source, options(columns, sex_codes, decimal, encoding=encoding), sheet))


def aggregate(
    sex: np.ndarray | str | None,
    age: np.ndarray,
    amount: np.ndarray | float,
    product: np.ndarray | str = "annuity",
    deferment: np.ndarray | int = 0,
    term: np.ndarray | float = np.inf,
    lives: np.ndarray | float = 1.0,
) -> pd.DataFrame:
    """One row for each distinct key. Arguments are arrays, or one value for all."""
    keys = {
        "sex": "" if sex is None else sex,
        "age": age,
        "product": product,
        "deferment": deferment,
        "term": term,
    }
    sums = {"lives": lives, "amount": lives * amount, "amount_squared": lives * amount**2}
    varying = {name: key for name, key in keys.items() if not isinstance(key, str | int | float)}
    columns = {name: pd.Series(key, dtype=key.dtype) for name, key in varying.items()}
    points = pd.DataFrame(columns | sums).groupby(list(varying), as_index=False).sum()
    points = points.assign(**{name: keys[name] for name in keys.keys() - varying})[[*keys, *sums]]
    points["sex"] = pd.Series([one or None for one in points.sex], dtype=object)
    return points.astype({"age": "int64", "product": str, "deferment": "int64"})


def model_points(table: Table) -> pd.DataFrame:
    age_column, amount_column = table.require("age"), table.require("amount")
    used = {
        role: table.find(role) for role in ("sex", "age", "product", "deferment", "term", "lives", "amount")
    }
    numeric = {role: j for role in ("amount", "lives", "deferment", "term") if (j := used[role]) is not None}
    is_data = table.convert(age_column, labels.age).astype(bool)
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
    if (bands := np.array([bool(age) and age.first != age.last for age in ages])).any():
        raise table.error("the ages are bands or open; each model point needs a single age", bands)
    age = np.array([age.first if age else -1 for age in ages])
    product = np.full(len(age), "annuity", object)
    deferred = temporary = np.zeros(len(age), bool)
    if (column := used["product"]) is not None:
        product = table.convert(column, _product)
        deferred = table.convert(column, lambda cell: "deferred" in labels.words(cell), bool)
        temporary = table.convert(column, lambda cell: "temporary" in labels.words(cell), bool)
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
        f"age is not a whole number from 0 to {MAX_AGE}": (age < 0) | (age > MAX_AGE),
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
    if listed := [f"{cause} in {table.list_rows(rows)}" for cause, rows in faults.items() if rows.any()]:
        raise table.error("; ".join(listed))
    sex = None if (column := used["sex"]) is None else values.sexes(table, column)
    table.note(
        "amounts are for each life; unless stated, a row is one life with an immediate annuity for life"
    )
    points = aggregate(sex, age, amount, product, deferment, np.where(np.isnan(term), np.inf, term), lives)
    points.attrs["notes"] = tuple(table.notes)
    return points


def _product(cell: object) -> str:
    return next(
        (name for name, pattern in _PRODUCTS.items() if re.fullmatch(pattern, labels.words(cell))), ""
    )


def _is_whole_life(cell: object) -> bool:
    return labels.text(cell).lower() in (
        "life",
        "whole life",
        "whole of life",
        "whole-life",
        "lifetime",
        "inf",
    )
