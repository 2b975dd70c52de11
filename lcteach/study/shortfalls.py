"""What the best estimate is known to leave out: rows that were set aside, and deaths not yet reported."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lcteach.inputs.members.time_checks import Timeline, timeline_of
from lcteach.study.timelines import experience_baseline
from lcteach.study.valued import ValuedBook, best_estimate_of


class Unreported(NamedTuple):
    deaths: float  # that the records lack
    worth: float  # by which they would move the best estimate


def set_aside_worth(book: ValuedBook) -> float:
    """The likely value of the rows that were set aside, and may be in force.

    Each is valued as the member who is nearest in age, or as the book's average if its age is not known.
    A blank amount is taken to be the average.
    """
    scope = book.stages.scope
    if not scope.stated or "may be in force" not in scope.rows:
        return 0.0
    aside, members = scope.rows[scope.rows["may be in force"].eq(True)], scope.members.sort_values("age")
    amount = aside["amount"].fillna(aside["lives"] * members["amount"].sum() / members["lives"].sum())
    age = aside["age"] if "age" in aside else scope.time - aside["birth"]
    is_known = age.between(0, 110)
    worth = amount[~is_known].sum() * book.best_estimate / (book.points["amount"].sum() or 1)
    for sex, own in aside[is_known].groupby(aside["sex"].fillna("")):
        alike = members[members["sex"] == sex] if sex in set(members["sex"]) else members
        nearest = np.searchsorted(alike["age"], age[own.index]).clip(max=len(alike) - 1)
        points = alike.iloc[nearest].assign(
            amount=amount[own.index].to_numpy(), lives=own["lives"].to_numpy()
        )
        worth += best_estimate_of(book.stages, points.reset_index(drop=True))
    return float(worth)


def unreported(book: ValuedBook) -> Unreported | None:
    """The deaths that the `reporting_delay` lacks, at the level of the window. None if no delay is set."""
    inputs = book.stages.inputs
    if not (inputs.window.delay and book.stages.scope.stated and (baseline := experience_baseline(book))):
        return None
    line = timeline_of(baseline)
    return _lacking(book, line, line.middles > line.edges[-1] - inputs.window.delay / 12)


def lost(book: ValuedBook) -> tuple[list[int], Unreported] | None:
    """The years of `portfolio_exclude` that clearly lack deaths, and those deaths. None if there are none."""
    window = book.stages.inputs.window
    if not (window.excluded and book.stages.scope.stated and (baseline := experience_baseline(book))):
        return None
    line = timeline_of(baseline)
    year = np.where(line.middles < line.edges[-1] - window.delay / 12, line.middles // 1, np.nan)
    # Deaths that were only misdated turn up in the next year, so adjoining years are judged together.
    excluded, short = np.sort(window.excluded), list[int]()
    for run in np.split(excluded, np.flatnonzero(np.diff(excluded) > 1) + 1):
        due = line.ratio * line.expected[np.isin(year, run)].sum()
        if due - line.actual[np.isin(year, run)].sum() > 3 * due**0.5:
            short += run.tolist()
    return (short, _lacking(book, line, np.isin(year, short))) if short else None


def _lacking(book: ValuedBook, line: Timeline, periods: np.ndarray) -> Unreported:
    """The deaths that some `periods` lack, if those who died are still in the book.

    Each member is as likely to be one as their own rate of mortality says, and each death ends a pension and
    starts any spouse's.
    """
    due = line.ratio * line.expected[periods].sum()
    if not (missing := due - line.actual[periods].sum()) > 0:
        return Unreported(0.0, 0.0)
    years = np.diff(line.edges)[periods].sum() * missing / due
    points = book.points
    chance = -np.expm1(-years * _rates(book))
    dying = points.assign(amount=points["amount"] * chance, lives=points["lives"] * chance)
    dying = dying[dying["product"] == "annuity"]
    widowed = dying[dying["spouse_share"] > 0]
    widowed = widowed.assign(
        age=widowed["spouse_age"],
        sex=widowed["spouse_sex"],
        status="dependant",
        amount=widowed["amount"] * widowed["spouse_share"],
        lives=widowed["lives"] * widowed["with_spouse"],
        spouse_share=0,
        guarantee=0,
    )
    ended, begun = (best_estimate_of(book.stages, some) for some in (dying, widowed))
    return Unreported(float(missing), begun - ended)


def _rates(book: ValuedBook) -> np.ndarray:
    """Each model point's m at the valuation, on its own basis."""
    points, year = book.points, pd.Index([book.stages.scope.year])
    keys = points["group"].astype(object) if "group" in points else points["sex"]
    keys = keys.where(keys.isin(list(book.central_bases)), points["sex"])
    found = np.zeros(len(points))
    for key, rows in points.groupby(keys).indices.items():
        m = book.central_bases[str(key)].central_rates(year).iloc[:, 0].dropna()
        found[rows] = np.interp(points["age"].to_numpy()[rows], m.index + 0.5, m)
    return found
