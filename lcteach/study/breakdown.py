"""A study's best estimate by member, and by status, sex or rating level."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lcteach import Valuation
from lcteach.actuarial.book import cash_flows
from lcteach.actuarial.capital import valuation_of
from lcteach.actuarial.pieces import only, point_values
from lcteach.errors import InputError, choose
from lcteach.inputs.members.people import identifier_column
from lcteach.inputs.members.rating import RATED
from lcteach.study.valued import ValuedBook, valued_points


def _descriptions(book: ValuedBook) -> pd.DataFrame:
    """Each point's status, sex, product and rating levels, under the names that the study gives them."""
    points = book.points
    found = points.filter(like=RATED).drop(columns=f"{RATED}amount", errors="ignore")
    if "group" in points:
        found = book.groups.filter(like=RATED).iloc[points["group"].cat.codes].set_axis(points.index)
    found = found.rename(columns=lambda name: name.removeprefix(RATED))
    settled = points[["status", "sex", "product"]]
    return settled.join(found.drop(columns=list(settled), errors="ignore"))


def valuations_by(book: ValuedBook, names: Sequence[str]) -> tuple[pd.DataFrame, list[Valuation]]:
    """The lives and amount of each group, and its valuation. Only the cash flows in those are the group's."""
    described = _descriptions(book)
    known = {name.lower(): name for name in described}
    keys = [described[known[choose("column", name, known)]] for name in names or ["status"]]
    grouped = book.points[["lives", "amount"]].groupby(keys, observed=True, dropna=False)
    bases, terms, number = book.central_bases, book.terms(), grouped.ngroup().to_numpy()
    whole = book.weights.parted(bases, terms)
    flows = (cash_flows(bases, only(whole, number == i), terms) for i in range(grouped.ngroups))
    return grouped.sum(), [valuation_of(bases, book.weights, terms, None, own) for own in flows]


def best_estimate_by(book: ValuedBook, names: Sequence[str]) -> pd.DataFrame:
    sizes, valuations = valuations_by(book, names)
    rows = [(one.best_estimate, one.expenses, one.duration) for one in valuations]
    return sizes.join(pd.DataFrame(rows, sizes.index, ["best estimate", "of which expenses", "duration"]))


def cash_flows_by(book: ValuedBook, names: Sequence[str]) -> pd.DataFrame:
    sizes, valuations = valuations_by(book, names)
    return pd.concat([one.cash_flows for one in valuations], axis=1).fillna(0).set_axis(sizes.index, axis=1)


def member_values(book: ValuedBook) -> pd.DataFrame:
    """A line for each person, under the number of their first row in the book's file."""
    stages = book.stages
    if not stages.scope.stated:
        raise InputError("the study has no model points and no lives in force")
    rows = valued_points(stages, stages.scope.members_as_valued)
    points, bases, terms = rows.points, rows.central_bases, rows.terms()
    benefits, expenses = point_values(bases, rows.weights.parted(bases, terms), terms, len(points))
    sums = points[["lives", "amount"]].assign(benefits=benefits, expenses=expenses, value=benefits + expenses)
    # A dependant may share a member's identifier, but not the member's birth and sex too.
    same = [points[name] for name in (("id", "sex", "age") if "id" in points else ("row",))]
    first = points["row"].groupby(same, dropna=False).transform("min").rename("row")
    about = _descriptions(rows).rename(columns={"amount": "band"}).assign(age=points["age"])
    main = np.argsort(-points["lives"].to_numpy(), kind="stable")  # the benefit that the life is counted with
    found = about.iloc[main].groupby(first.iloc[main]).first().join(sums.groupby(first).sum())
    table = stages.inputs.members_table("portfolio" if stages.scope.records else "model_points")
    if (column := identifier_column(table)) is not None:
        found.insert(0, "id", pd.Series(table.column(column), table.rows))
    return found
