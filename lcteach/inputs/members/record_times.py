"""When each row of member records starts and ends, and whether it ends in death."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lcteach.inputs.limits import MAX_AGE, MAX_YEAR, MIN_YEAR
from lcteach.inputs.members import placeholders, spells, statuses
from lcteach.inputs.members.lexis import INSTANT
from lcteach.inputs.members.screening import Faults
from lcteach.inputs.tabular import dates
from lcteach.inputs.tabular.table import Table

LAST_DAYS = 7.5 / 365  # survivors who leave together as near the end as this were still there at the end


class Timed(NamedTuple):
    rows: pd.DataFrame  # birth, entry, exit (NaN if there is none) and died
    end: float | None  # of observation, if it was stated
    dated: bool  # whether times are days, and not instants
    order: str | None  # of day and month


def read_timed(
    table: Table, used: spells.Columns, status: pd.Categorical, end: object, faults: Faults
) -> Timed:
    """The times in each row. `faults` gains the rows whose times cannot be."""
    (birth, entry, leaving, death), dated, order = spells.read_times(table, used)
    last = None if end is None else dates.time_of("end", end, order)
    no_exit, no_death = (placeholders.stands_for_no_exit(times, entry, last) for times in (leaving, death))
    table.count(no_exit | no_death, "have a placeholder such as 9999-12-31 for exit or death (taken as none)")
    leaving, death = placeholders.blanked(leaving, no_exit), placeholders.blanked(death, no_death)
    for role, time in zip(spells.TIMES, (birth, entry, leaving, death), strict=True):
        faults[f"{role.replace('_', ' ')} is not a valid date"] = np.isnan(time.years) & ~time.blank
    faults |= {"birth is blank": birth.blank, "entry is blank": entry.blank}
    died = statuses.deaths(table, used["died"], death, leaving, faults)
    faults["the status is dead, but no death is recorded"] = (status == "dead") & ~died & death.blank
    left, still_in = np.fmin(leaving.years, death.years), leaving.blank & death.blank
    faults["died, but exit is blank"] = still_in & died
    faults["the status says that the member left, but exit is blank"] = still_in & (status == "left")
    if last is None:
        faults["exit is blank; set end (or portfolio_end) to the end of observation"] = still_in & ~died

    seen_to = np.fmin(left, last or np.inf)
    no_birth = placeholders.is_null(birth.years) & (seen_to - birth.years > 110)
    no_birth |= birth.years >= np.maximum(placeholders.FAR_FUTURE, entry.years + 1)
    no_entry = placeholders.is_null(entry.years) & (entry.years < birth.years) & ~no_birth
    faults["birth is a placeholder, such as 1900-01-01"] = no_birth
    faults["entry is a placeholder, such as 1900-01-01"] = no_entry
    born = np.where(no_birth, np.nan, birth.years)
    faults["exit before entry"] = left < entry.years
    unborn = (born > entry.years) & ~no_entry
    a_century_out = unborn & (born > 2000) & (born < 2050) & (entry.years - (born - 100) < 110)
    faults["birth after entry"] = unborn & ~a_century_out
    faults["birth after entry (it may be a century out, from a year of two digits)"] = a_century_out
    outside = (born < MIN_YEAR) | ((seen_to > MAX_YEAR) & np.isfinite(seen_to))
    faults[f"a time outside {MIN_YEAR}-{MAX_YEAR} (for no exit, set end or portfolio_end)"] = outside
    faults[f"age above {MAX_AGE}"] = (seen_to - born >= MAX_AGE + 1) & np.isfinite(seen_to) & ~outside
    return Timed(
        pd.DataFrame({"birth": born, "entry": entry.years, "exit": left, "died": died}), last, dated, order
    )


def closed(table: Table, rows: pd.DataFrame, last: float | None, by_age: bool) -> tuple[pd.DataFrame, float]:
    """The rows cut off at the end of observation, and that end. `by_age` is whether exits were given as ages.

    The rows gain `again`, when their person is next observed, and `amount_at`, the date of their amounts.
    """
    died, again = spells.with_shared_deaths(rows), spells.next_observed(rows)
    stated, is_final = rows["exit"].to_numpy(), ~died & np.isnan(again)
    left = stated.copy()
    if by_age:  # rounded ages scatter the survivors about the end
        close = last or np.nanmax(left[~died], initial=0)
        left[is_final & (abs(left - close) < _rounding(stated - rows["birth"].to_numpy()))] = close
    if last is None:
        last = _last_exit(table, left[np.isnan(again)], died[np.isnan(again)])
        return rows.assign(exit=left, died=died, again=again, amount_at=stated), last

    on_last_day = _leave_on_the_last_day(left, is_final & ~rows["has left"].to_numpy(), last)
    table.count(on_last_day, "leave alive together in the last week (taken as in force at the end)")
    table.count(late := left > last, "leave after the end of observation (taken as alive until then)")
    table.count(rows["entry"].to_numpy() > last, "enter after the end of observation (left out)", "warning")
    # An amount is as it stood at exit or, for those still in, when the file was made.
    # No death is in the future, so an exit long after the last death is only planned.
    is_past = (stated <= np.max(stated, initial=last, where=died) + 1) & ~on_last_day
    amount_at = np.where(is_past, stated, np.max(stated, initial=last, where=is_past))
    left[late | on_last_day | np.isnan(left)] = last
    return rows.assign(exit=left, died=died & ~late, again=again, amount_at=amount_at), last


def _leave_on_the_last_day(left: np.ndarray, survives: np.ndarray, last: float) -> np.ndarray:
    """Survivors whose exit is only the day on which the file was made."""
    near = survives & (left < last - INSTANT) & (left >= last - LAST_DAYS)
    times, counts = np.unique(left[near], return_counts=True)
    return near & np.isin(left, times[counts >= 0.05 * survives.sum()])


def _rounding(ages: np.ndarray) -> float:
    """The unit to which the ages were rounded, and no less than a few days."""
    return next((unit for unit in (1, 0.1) if np.nanmax((ages / unit + 1e-6) % 1) < 1e-5), 0.01)


def _last_exit(table: Table, left: np.ndarray, died: np.ndarray) -> float:
    """The end of observation where none is stated: when the last survivors leave."""
    if died.all():
        return float(left.max())
    times, counts = np.unique(left[~died], return_counts=True)
    if counts[-1] < counts.max():
        words = f"more survivors leave at {times[counts.argmax()]:.3f} than at the last exit, {times[-1]:.3f}"
        table.warn("records", f"{words}, which decides who is in force. Set end if observation ends earlier")
    table.count(
        left > times[-1], "end in death after the last survivor left (overstating mortality)", "warning"
    )
    return float(times[-1])
