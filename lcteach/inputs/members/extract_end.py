"""The day on which member records seem to end, where the living have no true date of exit."""

import datetime

import numpy as np

from lcteach.inputs.members import spells, statuses
from lcteach.inputs.members.record_times import read_timed
from lcteach.inputs.tabular.dates import day_at, decimal_year
from lcteach.inputs.tabular.table import Table

RECENT = 20  # deaths and entries, whose spacing says how soon another would have been recorded


def likely_end(table: Table) -> datetime.date | None:
    """The first of a year, quarter or month just after the last death or entry.

    None if the exits of the living give the end themselves, or if there are too few dates to tell by.
    """
    table = statuses.with_death_column(table)
    used = spells.time_columns(table) | {role: table.find(role) for role in ("died", "status")}
    status = statuses.statuses(table, used["status"], used["died"])
    rows = read_timed(table, used, status, None, {}).rows.dropna(subset=["birth", "entry"])
    events = np.unique(np.r_[rows["entry"], rows["exit"][rows["died"]].dropna()])
    if len(events) < RECENT:
        return None
    gap = float(np.median(np.diff(events[-RECENT:])))
    while len(events) > 1 and events[-1] - events[-2] > max(0.5, 20 * gap):  # a slip, such as 2052 for 2025
        events = events[:-1]
    last, exits = events[-1], rows["exit"][~rows["died"]]
    if (exits <= last + max(1, 5 * gap)).mean() > 0.9 or exits.empty:
        return None
    # The last of a few deaths may fall well short of the end, so a rounder date is preferred if it is near.
    ends = [_next_first(day_at(last), months) for months in (12, 3, 1)]
    return next((end for end in ends if decimal_year(end) - last < max(6 * gap, 1 / 12)), ends[-1])


def _next_first(day: datetime.date, months: int) -> datetime.date:
    """The first day of the next period of so many months."""
    year, month = divmod(((12 * day.year + day.month - 1) // months + 1) * months, 12)
    return datetime.date(year, month + 1, 1)
