"""The dates that administration systems write when they have none."""

from datetime import date

import numpy as np

from lcteach.inputs.tabular.dates import Times, decimal_year

FAR_FUTURE = 2099
# Day zero of the common databases and spreadsheets.
_FIRST_DAYS = [date(year, 1, 1) for year in (1, 1753, 1800, 1900, 1901, 1904, 1970)]
_NULLS = [0.0, *map(decimal_year, [*_FIRST_DAYS, date(1899, 12, 30), date(1899, 12, 31)])]


def is_null(times: np.ndarray) -> np.ndarray:
    """Which times are a system's day zero. A few are real too, so a caller asks for more evidence."""
    return np.isin(times, _NULLS)


def is_unknown(times: np.ndarray) -> np.ndarray:
    """Which dates of a spouse's birth or of a pension's start can only stand for a blank."""
    return (is_null(times) & (times < 1902)) | (times >= FAR_FUTURE)


def stands_for_no_exit(exits: Times, entry: Times, end: float | None) -> np.ndarray:
    """Which exits or deaths are a day zero before the entry, or lie in the far future."""
    latest = max(end or 0, np.max(entry.years, initial=0, where=entry.years < FAR_FUTURE))
    far = exits.years >= max(FAR_FUTURE, latest + 30)
    return far | (is_null(exits.years) & (exits.years < entry.years))


def blanked(times: Times, rows: np.ndarray) -> Times:
    return Times(np.where(rows, np.nan, times.years), times.blank | rows)
