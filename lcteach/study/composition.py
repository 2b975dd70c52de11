"""What a book is made of: totals by sex and product, and the shares with each term or at extreme ages.

A `book` here is a table of model points with every term filled in, as `Liabilities.book` is.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lcteach.study.accounts import FEWEST_LIVES


class TermShares(NamedTuple):
    """The share of a book's amounts that has each term. It is None if no model point has the term."""

    paid_within_year: float | None  # more often than yearly
    fixed_rises: float | None
    index_linked: float | None
    guaranteed: float | None
    deferred: float | None
    with_spouse: float | None


def term_shares(book: pd.DataFrame) -> TermShares:
    """The share of the amounts in a `book` that has each term."""

    def share(has_term: pd.Series) -> float | None:
        return _share_of_amounts(book, has_term) if has_term.any() else None

    return TermShares(
        paid_within_year=share(book["frequency"] > 1),
        fixed_rises=share(np.isfinite(book["escalation"]) & (book["escalation"] != 0)),
        index_linked=share(np.isinf(book[["escalation", "revaluation"]]).any(axis=1)),
        guaranteed=share(book["guarantee"] > 0),
        deferred=share(book["deferment"] > 0),
        with_spouse=share(book["spouse_share"] > 0),
    )


def has_deferred_with_spouse(book: pd.DataFrame) -> bool:
    """Whether any deferred pension carries a spouse's pension."""
    return bool(((book["spouse_share"] > 0) & (book["deferment"] > 0)).any())


def has_caps_or_floors(book: pd.DataFrame) -> bool:
    """Whether any pension has a limit on its rises."""
    return bool(np.isfinite(book[["cap", "floor"]]).any(axis=None))


def share_younger_than(book: pd.DataFrame, age: float, product: str | None = None) -> float:
    """The share of the amounts that is on lives below an `age`: in the whole book, or in one `product`."""
    if product:
        book = book[book["product"] == product]
    return _share_of_amounts(book, book["age"] < age)


def share_older_than(book: pd.DataFrame, age: float) -> float:
    """The share of the amounts that is on lives above an `age`."""
    return _share_of_amounts(book, book["age"] > age)


def _share_of_amounts(book: pd.DataFrame, rows: pd.Series) -> float:
    return book["amount"][rows].sum() / (book["amount"].sum() or 1)


def totals_by_sex_and_product(book: pd.DataFrame) -> pd.DataFrame | None:
    """The lives, mean age and amount of each sex and product.

    If any of these groups has too few lives to disclose, there is one row for the whole book.
    If the whole book has too few, the result is None.
    """
    points = book.replace({"sex": {"": "all"}}).assign(age=book["age"] * book["lives"])
    if points.groupby(["sex", "product"])["lives"].sum().min() < FEWEST_LIVES:
        points = points.assign(sex="all", product="all")
    totals = points.groupby(["sex", "product"])[["lives", "age", "amount"]].sum()
    totals = totals.assign(age=totals["age"] / totals["lives"]).rename(columns={"age": "mean age"})
    return totals if totals["lives"].min() >= FEWEST_LIVES else None
