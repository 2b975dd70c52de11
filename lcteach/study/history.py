"""A portfolio's deaths against those expected, through time, of both sexes together."""

import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from lcteach.actuarial.experience import ratio_with_limits
from lcteach.errors import InputError
from lcteach.inputs.members.time_checks import Timeline, timeline_of
from lcteach.inputs.tabular.dates import day_at
from lcteach.study.timelines import experience_baseline
from lcteach.study.valued import ValuedBook

LAST_YEARS = 2  # that are drawn month by month
_FEWEST_EXPECTED = 2  # deaths. With fewer, a period's interval would dwarf the others'


class Dates(NamedTuple):
    """When the deaths that set the factors happened."""

    start: datetime.date
    stop: datetime.date
    excluded: list[int]  # calendar years between the two


class History(NamedTuple):
    """Each table has a row for the middle of each period: as `ratio_with_limits`, and whether `inside`."""

    years: pd.DataFrame
    months: pd.DataFrame  # the last ones. It is empty unless deaths are dated by month, and are many enough
    end: float  # of the records
    left_out: list[tuple[float, float]]  # the stretches of time outside the window
    level: float  # actual over expected in the window
    level_outside: float | None

    @property
    def years_in_line(self) -> tuple[int, int]:
        """How many of the window's years have an interval that holds its level, and of how many."""
        years = self.years[self.years["inside"]]
        return int(((years["lower"] <= self.level) & (self.level <= years["upper"])).sum()), len(years)


def _timeline(book: ValuedBook) -> Timeline | None:
    baseline = experience_baseline(book)
    return line if baseline and (line := timeline_of(baseline)).inside.any() else None


def dates_used(book: ValuedBook) -> Dates | None:
    """The window, less any years for which the standard has no rates. None if no experience is used."""
    if not (line := _timeline(book)):
        return None
    first, last = np.flatnonzero(line.inside)[[0, -1]]
    used = set(line.middles[line.inside].astype(int).tolist())
    excluded = [year for year in range(min(used), max(used)) if year not in used]
    return Dates(day_at(line.edges[first]), day_at(line.edges[last + 1]), excluded)


def history_of(book: ValuedBook) -> History:
    """Actual over expected deaths by year, and by month near the end, in the window and out of it."""
    if not (line := _timeline(book)):
        raise InputError("no life in the book is valued on the portfolio's experience")
    if (years := _ratios(line.by_year())).empty:
        raise InputError(f"no year expects as many as {_FEWEST_EXPECTED} deaths")
    months = _ratios(line).loc[line.edges[-1] - LAST_YEARS :]
    if len(months) < 6 * LAST_YEARS or not line.has_months():
        months = months[:0]
    outside = ~line.inside & (line.expected > 0)
    ends = line.edges[np.flatnonzero(np.diff(np.r_[False, outside, False]))].reshape(-1, 2)
    due = line.expected[outside].sum()
    level_outside = line.actual[outside].sum() / due if due >= _FEWEST_EXPECTED else None
    return History(
        years, months, line.edges[-1], [(start, stop) for start, stop in ends], line.ratio, level_outside
    )


def _ratios(line: Timeline) -> pd.DataFrame:
    found = ratio_with_limits(pd.Series(line.actual, line.middles), pd.Series(line.expected, line.middles))
    return found.assign(inside=line.inside)[line.expected >= _FEWEST_EXPECTED]
