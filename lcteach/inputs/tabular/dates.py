"""Columns of dates or of decimal years. Messages give rows, never a member's date."""

import calendar
import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lcteach.errors import InputError
from lcteach.inputs.limits import MAX_YEAR, MIN_YEAR
from lcteach.inputs.tabular import labels, values
from lcteach.inputs.tabular.table import Table

_MONTHS = "january february march april may june july august september october november december"
_MONTH = {name: i for i, month in enumerate(_MONTHS.split(), 1) for name in (month, month[:3], month[:4])}
_TIME = r"(?:[ t]\d\d?:\d\d[\d:.]*(?: ?[ap]m|z|[+-]\d\d:?\d\d)?)?"
_FORMS = (
    re.compile(rf"(?P<y>\d{{4}})([-/.])(?P<m>\d\d?)\2(?P<d>\d\d?){_TIME}"),
    re.compile(r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)"),
    re.compile(rf"(?P<d>\d\d?)[-/. ]*(?P<m>[a-z]+)[-/., ]*(?P<y>\d{{4}}){_TIME}"),
    re.compile(rf"(?P<m>[a-z]+)[. ]+(?P<d>\d\d?),? (?P<y>\d{{4}}){_TIME}"),
)
_SERIAL = re.compile(r"[1-7]\d{4}(\.\d+)?")  # 1927 to 2119, and neither a year nor 20050101
_EITHER = re.compile(rf"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{{4}}){_TIME}")


@dataclass(frozen=True)
class Times:
    """Decimal years, NaN where blank or unreadable."""

    years: np.ndarray
    blank: np.ndarray


def decimal_year(day: dt.date) -> float:
    """The start of a day."""
    passed = day.toordinal() - dt.date(day.year, 1, 1).toordinal()
    return day.year + passed / (365 + calendar.isleap(day.year))


def years_since(times: pd.Series, now: float) -> pd.Series:
    """Whole on an anniversary, though a leap year gives the same date another decimal."""
    return (now - times).where(abs(_day_of_year(times) - _day_of_year(now)) > 1e-6, (now - times).round())


def _day_of_year(time: pd.Series | float) -> np.ndarray:
    """As in a common year, in which 29 February falls between two days."""
    leap = is_leap(np.nan_to_num(time).astype(int).clip(0, MAX_YEAR))
    day = time % 1 * (365 + leap)
    return day - leap * np.clip((day - 58) / 2, 0, 1)


def _is_iso(cell: object) -> bool:
    return isinstance(cell, str) and len(cell) == 10 and cell[4] == cell[7] == "-" and cell.isascii()


def _text(cell: object) -> str:
    return (cell.strip() if isinstance(cell, str) and cell.isascii() else labels.text(cell)).lower()


def parse_date(cell: object, order: str | None) -> dt.date | None:
    if isinstance(cell, dt.date):
        return cell
    try:
        if _is_iso(cell):
            return dt.date.fromisoformat(str(cell))
        text = _text(cell)
        for form in _FORMS:
            if match := form.fullmatch(text):
                return dt.date(int(match["y"]), _MONTH.get(match["m"]) or int(match["m"]), int(match["d"]))
        if (match := _EITHER.fullmatch(text)) and (order or int(match[1]) == int(match[2])):
            day, month = (match[1], match[2]) if order == "day_first" else (match[2], match[1])
            return dt.date(int(match[3]), int(month), int(day))
    except ValueError:
        pass
    return None


def is_no_date(cell: object) -> bool:
    """Whether a cell is blank, or is all zeros as in 0000-00-00."""
    if _is_iso(cell) and cell != "0000-00-00":
        return False
    return values.is_missing(cell) or bool(re.fullmatch(r"[-0/.: ]+", labels.text(cell)))


def day_at(time: float) -> dt.date:
    """The day that starts nearest a decimal year."""
    return dt.date(int(time), 1, 1) + dt.timedelta(round(time % 1 * (365 + calendar.isleap(int(time)))))


def holds_dates(table: Table, column: int) -> bool:
    sample = table.stored[column][:200]
    return any(parse_date(cell, "day_first") or parse_date(cell, "month_first") for cell in sample)


def times_in(table: Table, j: int) -> np.ndarray:
    """One column of dates, serial numbers or years, as decimal years; NaN where blank or not a date."""
    if any(_SERIAL.fullmatch(labels.text(cell)) for cell in table.distinct(j)[1][:200]):
        table = without_serial_numbers(table, [j])
    if holds_dates(table.take(~table.convert(j, is_no_date, bool)), j):
        return dates(table, [j])[0][0].years
    return decimal_years(table, [j])[0].years


def holds_serial_numbers(table: Table, j: int) -> bool:
    if not _SERIAL.fullmatch(table.text(0, j)):
        return False
    cells = [labels.text(cell) for cell in table.distinct(j)[1] if cell != ""]
    return sum(bool(_SERIAL.fullmatch(cell)) for cell in cells) >= 0.99 * len(cells)


def without_serial_numbers(table: Table, columns: Sequence[int]) -> Table:
    """Dates in place of a spreadsheet's day numbers."""

    def day(cell: object) -> object:
        if not re.fullmatch(r"(\d{1,6}|2958465)(\.\d+)?", text := labels.text(cell)):
            return cell
        if not (days := int(float(text))):
            return ""
        if table.options.date_system == 1904 and days < 2_957_003:  # a larger one is 9999-12-31 either way
            return dt.date(1904, 1, 1) + dt.timedelta(days)
        return dt.date(1899, 12, 30) + dt.timedelta(days + (days < 61))  # it counts a 29 February 1900

    for j in columns:
        cells = [labels.text(cell) for cell in table.distinct(j)[1] if cell != ""]
        yearly = [cell for cell in cells if re.fullmatch(r"(18|19|20)\d\d(\.\d+)?", cell)]
        if 0 < len(yearly) < len(cells):
            table.warn("records", f"some of {table.quote([j])} could be years, but were read as days in 1905")
        elif yearly:
            raise table.error(f"{table.quote([j])} holds years, but entry holds spreadsheet serial numbers")
        table = table.with_column(j, table.convert(j, day))
    words = f"dates are spreadsheet serial numbers, read in the {table.options.date_system or 1900} system"
    if not (table.options.date_system or table.sheet):  # a workbook says which it has
        words += "; if they came from a workbook that counts from 1904, set date_system: 1904"
    table.warn("records", words, "note")
    return table


def dates(table: Table, columns: Sequence[int]) -> tuple[list[Times], str | None]:
    """Columns of dates, and the one order of day and month that they share."""
    factors = [table.distinct(j) for j in columns]
    order = table.options.date_order
    shown: dict[str, np.ndarray] = {}  # a row that shows each order, or that could be either
    for codes, distinct in factors:
        for code, cell in enumerate(distinct):
            match = None if _is_iso(cell) else _EITHER.fullmatch(_text(cell))
            if match and (a := int(match[1])) != (b := int(match[2])):
                kind = "day_first" if a > 12 else "month_first" if b > 12 else "either"
                if kind not in shown:
                    shown[kind] = np.array([np.argmax(codes == code)])
    if shown and order is None:
        orders = [kind for kind in shown if kind != "either"]
        if len(orders) == 2:
            rows = np.concatenate([shown[kind] for kind in orders])
            raise table.error("some dates are day-first and others month-first; write them one way", rows)
        if not orders:
            cause = "dates could be day-first or month-first; set date_order to day_first or month_first"
            raise table.error(cause, shown["either"])
        order = orders[0]
    if shown and order:
        why = "as set" if table.options.date_order else "the only order that fits them all"
        table.note(f"dates were read {order.replace('_', ' ')}, {why}")
    times = []
    for codes, distinct in factors:
        years = np.array([decimal_year(day) if (day := parse_date(c, order)) else np.nan for c in distinct])
        blank = np.isnan(years)
        blank[blank] = [is_no_date(distinct[i]) for i in np.flatnonzero(blank)]
        times.append(Times(years[codes], blank[codes]))
    return times, order


def decimal_years(table: Table, columns: Sequence[int]) -> list[Times]:
    first = table.text(0, columns[0])
    if re.fullmatch(r"\d\d?[-/. ]\w+[-/. ]\d\d", first):
        raise table.error("dates with two-digit years leave the century open; write years in full")
    years, unread = values.despite_words(table, columns, lambda t: values.numbers(t, columns, private=True))
    if (years[:, min(1, len(columns) - 1)] > MAX_YEAR).all():
        raise table.error("the dates look like spreadsheet serial numbers; format them as dates")
    return [
        Times(np.ascontiguousarray(column), np.isnan(column) & ~words)
        for column, words in zip(years.T, unread, strict=True)
    ]


def time_of(what: str, given: object, order: str | None) -> float:
    """A setting that is a date or a decimal year, as a decimal year."""
    day = parse_date(given, order)
    text = labels.text(given).replace(",", ".")
    time = decimal_year(day) if day else float(text) if re.fullmatch(r"\d{4}(\.\d*)?", text) else np.nan
    if not MIN_YEAR <= time <= MAX_YEAR:
        raise InputError(f"{what} must be a date such as 2024-12-31 or a decimal year, not {given!r}")
    return time


_LEAP = np.array([calendar.isleap(year) for year in range(10_000)])


def is_leap(year: np.ndarray) -> np.ndarray:
    return _LEAP.take(year)
