"""Yield curves: annual spot rates by term, from a plain table or from EIOPA's monthly workbook."""

import datetime
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from lcteach.display import spelt_out
from lcteach.errors import InputError, warn
from lcteach.inputs.data import Curve
from lcteach.inputs.limits import MAX_TERM
from lcteach.inputs.published import conventions
from lcteach.inputs.published.eiopa import read_eiopa
from lcteach.inputs.tabular import dates, labels, layout, units, values
from lcteach.inputs.tabular.loading import Source, load_one
from lcteach.inputs.tabular.options import CurveKeywords, Options, followed, options_from
from lcteach.inputs.tabular.table import Table

_LARGEST_BARE = 0.15  # above this, an unmarked number is as likely a low percentage as a high fraction
_USUAL = (0.001, 0.25)  # the largest rate of a curve lies between these, unless its units are misread
_takes_reading = spelt_out(Options, "sheet", "encoding", also=("compounding", "date"))


@_takes_reading
def read_yield_curve(source: Source, **how: Unpack[CurveKeywords]) -> pd.Series:
    """Read annual spot rates, for use as `interest`.

    source: a path or a DataFrame, with columns term and rate. Percentages need % in the cells or header.
        The terms may run across instead, with a row for each day.
    compounding: annual, semiannual or continuous, if the file does not say. The rates are made annual.
    date: the day to take, from a file of many days' curves.
    sheet, cells, header, transpose, rows, columns: where the data is, as for `read`.
    units, overrule, sex_codes, decimal, encoding: how it is written, as for `read`.
    Returns the rates as fractions, by term in years. `attrs["notes"]` says how they were read.

    >>> lt.read_yield_curve(pd.DataFrame({"term": [1, 10], "rate": ["2%", "3%"]})).to_dict()
    {1.0: 0.02, 10.0: 0.03}
    """
    return read_curve(source, **how)


@_takes_reading
def read_curve(
    source: Source,
    *,
    currency: str | None = None,
    volatility_adjustment: bool = False,
    **how: Unpack[CurveKeywords],
) -> pd.Series:
    """Read annual spot rates from EIOPA's workbook, or from anything that `read_yield_curve` takes.

    source, compounding, date, sheet, cells, header, transpose, rows, columns: as for that.
    units, overrule, sex_codes, decimal, encoding: likewise.
    currency: for EIOPA's workbook, the curve's name there, such as Euro or Denmark.
    volatility_adjustment: whether to take the curve with it. See `value_book` for the risk margin.
    Returns the rates as fractions, by term in years. EIOPA's have their date in `attrs["date"]`.

    >>> lt.read_curve(pd.DataFrame({"term": [1, 10], "rate": ["2%", "3%"]})).tolist()
    [0.02, 0.03]
    """
    curve = curve_in(source, currency, volatility_adjustment, options_from(how))
    warn(*curve.warnings)
    return curve.series()


def curve_in(source: Source, currency: str | None, adjusted: bool, how: Options) -> Curve:
    source, how = followed(source, replace(how, public=True))
    is_file = isinstance(source, str | os.PathLike) and how.sheet is None
    if is_file and (curve := read_eiopa(Path(str(source)), currency, adjusted)):
        if how.compounding not in (None, "annual") or how.date:
            raise InputError("EIOPA's workbook holds one day's annual rates; set no compounding or date")
        return curve
    if currency or adjusted:
        raise InputError("currency and volatility_adjustment are for EIOPA's workbook, with no sheet named")
    return yield_curve(load_one(source, how))


def yield_curve(table: Table) -> Curve:
    # What a curve is comes before how it is laid out, so that nobody mends a layout in vain.
    conventions.require_spot(table, "")
    table, date, is_across = _of_one_day(table)
    term_column = table.find("term")
    if term_column is None:
        term_column = table.require("year" if table.candidates("year") else "term")
    spot = {j: "rate" for j, name in enumerate(table.header) if "spot" in labels.words(name).split()}
    rate_column = (table if table.candidates("rate") else replace(table, proved=spot)).require("rate")
    heading = table.header[rate_column].lower()
    if (points := re.search(r"\bbps?\b|basis point", heading)) and "rate" not in table.options.sizes:
        raise table.unclear(f"the rates are marked {points[0]!r}; set units", {"units": "per 10000"})
    in_months, size = "month" in table.header[term_column].lower(), table.options.sizes.get("term")

    def years(cell: object) -> float:
        if size and size < 1 / 12 and re.fullmatch(r"\d+([.,]\d{3})?", text := labels.text(cell)):
            return size * int(re.sub(r"\D", "", text))  # days are whole, so a mark parts the thousands
        return np.nan if (term := labels.term(cell, in_months or size == 1 / 12)) is None else term

    table = table.take(table.data_rows(~np.isnan(table.convert(term_column, years, float)), [rate_column]))
    table.require_even_rows()
    if not is_across:
        table.note_columns({"term": term_column, "rate": rate_column})
    conventions.require_spot(table, heading)  # the notes below the table are known only now
    terms = table.convert(term_column, years, float)
    if (bad := ~(terms <= MAX_TERM)).any():
        cause = f"the term is not a number of years from 0 to {MAX_TERM}"
        in_units = ({"units": {"term": unit}} for unit in ("months", "days", "business days"))
        raise table.unclear(f"{table.name}, {table.list_rows(bad)}: {cause}", *in_units, named=True)
    if (twice := pd.Index(terms).duplicated(keep=False)).any():
        raise table.error("a term is given twice", twice)
    rates = conventions.annual(table, heading, _rates(table, rate_column))
    curve = pd.Series(rates, pd.Index(terms, name="term"), name="rate").sort_index()
    return Curve(curve, tuple(table.notes), date, warnings=tuple(table.said("warning")))


def _rates(table: Table, column: int) -> np.ndarray:
    in_percent = conventions.is_bank_of_england(table)
    rates = units.fractions(table, column, "rate", most=_LARGEST_BARE, titled=in_percent)
    if np.isnan(rates).any():
        raise table.error("the rate is missing", np.isnan(rates))
    if (wild := abs(rates) >= 1).any():
        raise table.error("a rate is 100% or more in size", wild)
    largest = abs(rates).max()
    if largest and not _USUAL[0] <= largest <= _USUAL[1]:
        size = "only " if largest < _USUAL[0] else ""
        table.warn("curve", f"the rates reach {size}{largest:.3%}. Is that meant? If not, set units")
    return rates


def terms_across(table: Table) -> list[int]:
    """The columns that are headed by terms, if the table has several and no column of rates."""
    across = [j for j, name in enumerate(table.header) if labels.term(name) is not None]
    return across if len(across) > 2 and not (table.candidates("rate") or table.is_wide) else []


def _of_one_day(table: Table) -> tuple[Table, datetime.date | None, bool]:
    """One day's rates with their terms down; that day, if the file has days; and whether terms ran across."""
    across, terms = terms_across(table), table.candidates("term")
    # A column of dates beside distinct terms gives the days on which they mature.
    has_days = (
        across or table.options.date or (terms and len(table.distinct(terms[0])[1]) < len(table.rows) / 1.5)
    )
    date = None
    if has_days and (days := _days(table, across)) is not None:
        date = _chosen(table, sorted(set(filter(None, days))))
        is_note = ~np.any([table.convert(j, labels.is_numeric, bool) for j in across or terms[:1]], axis=0)
        table.footer.extend(table.text(i, 0) for i in np.flatnonzero(is_note & ~days.astype(bool)).tolist())
        table = table.take(days == date)
    elif table.options.date:
        raise table.error("date picks one of many days' curves, but there is no column of dates")
    if not across:
        return table, date, False
    corner = " ".join(name for j, name in enumerate(table.header) if j not in across)
    table = layout.turned(table, across, "term in months" if "month" in corner.lower() else "term")
    if len(table.header) == 1:
        raise table.error(f"there are no rates{f' for {date}' if date else ''}; it may have been a holiday")
    if len(table.header) == 2:
        is_given = ~table.convert(1, values.is_missing, bool)
        if not is_given.all():
            table.note(f"{(~is_given).sum()} of the terms have no rate, and were left out")
        return replace(table.take(is_given), proved={0: "term", 1: "rate"}), date, True
    return replace(table, proved={0: "term"}), date, False


def _days(table: Table, across: list[int]) -> np.ndarray | None:
    """Each row's day, from the first column that holds dates; None where the row has none."""
    for j in range(len(table.header)):
        if j not in across and dates.holds_dates(table, j):
            times = dates.dates(table, [j])[0][0].years
            return np.array([None if np.isnan(time) else dates.day_at(time) for time in times], object)
    return None


def _chosen(table: Table, days: list[datetime.date]) -> datetime.date:
    if (wanted := table.options.date) is None:
        if len(days) > 1:
            cause = (
                f"there are curves for {len(days):,} days, from {days[0]} to {days[-1]}; choose one with date"
            )
            raise table.unclear(cause, {"date": str(days[-1])})
        return days[0]
    if (day := dates.day_at(dates.time_of("date", wanted, table.options.date_order))) not in days:
        near = [*[one for one in days if one < day][-1:], *[one for one in days if one > day][:1]]
        raise table.unclear(f"there is no curve for {day}", *({"date": str(one)} for one in near))
    table.note(f"the reader took the curve of {day}")
    return day
