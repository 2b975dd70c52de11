"""Yield curves: annual spot rates by term, from a plain table or from EIOPA's monthly workbook."""

import datetime
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lcteach.display import day
from lcteach.errors import InputError, choose
from lcteach.inputs.data import Curve
from lcteach.inputs.limits import MAX_FILE_BYTES, MAX_TERM
from lcteach.inputs.tabular import files, labels, units
from lcteach.inputs.tabular.loading import Source, load_one
from lcteach.inputs.tabular.options import Options, followed, takes_reading
from lcteach.inputs.tabular.table import Table
from lcteach.inputs.tabular.workbooks import Rows, is_workbook, opened

_LARGEST_BARE = 0.15  # above this, an unmarked number is as likely a low percentage as a high fraction
_TERM = re.compile(r"(\d+(?:[.,]\d+)?) ?(?:(y|yrs?|years?)|(m|mo|months?))?")
_SHEETS = {False: "RFR_spot_no_VA", True: "RFR_spot_with_VA"}
_CODE = re.compile(r"[A-Z]+_(\d\d?)_(\d\d?)_(\d{4})_.*")  # under each curve's name, with its date
_CURRENCIES = {"EUR": "Euro", "GBP": "United Kingdom", "USD": "United States", "CHF": "Switzerland"}
_CURRENCIES |= {"DKK": "Denmark", "SEK": "Sweden", "NOK": "Norway", "PLN": "Poland", "JPY": "Japan"}


def currency_code(currency: str) -> str:
    """Of a curve's name or code; empty if it is not known."""
    codes = (code for code, name in _CURRENCIES.items() if currency.upper() in (code, name.upper()))
    return next(codes, "")


@takes_reading
def read_yield_curve(source: Source, **how: Any) -> pd.Series:
    """Read annual spot rates, for use as `interest`.

    source: a path or a DataFrame, with columns term and rate. Percentages need % in the cells or header.
    sheet, cells, rows, columns, units, overrule, sex_codes, decimal, encoding: as for `read`.
    Returns the rates as fractions, by term in years. `attrs["notes"]` says how they were read.

    >>> lt.read_yield_curve(pd.DataFrame({"term": [1, 10], "rate": ["2%", "3%"]})).to_dict()
    {1.0: 0.02, 10.0: 0.03}
    """
    return read_curve(source, **how)


@takes_reading
def read_curve(
    source: Source, *, currency: str | None = None, volatility_adjustment: bool = False, **how: Any
) -> pd.Series:
    """Read annual spot rates from EIOPA's workbook, or from anything that `read_yield_curve` takes.

    source, sheet, cells, rows, columns, units, overrule, sex_codes, decimal, encoding: as for that.
    currency: for EIOPA's workbook, the curve's name there, such as Euro or Denmark.
    volatility_adjustment: whether to take the curve with it. See `value_book` for the risk margin.
    Returns the rates as fractions, by term in years. EIOPA's have their date in `attrs["date"]`.

    >>> lt.read_curve(pd.DataFrame({"term": [1, 10], "rate": ["2%", "3%"]})).tolist()
    [0.02, 0.03]
    """
    return curve_in(source, currency, volatility_adjustment, Options(**how)).series()


def curve_in(source: Source, currency: str | None, adjusted: bool, how: Options) -> Curve:
    source, how = followed(source, replace(how, public=True))
    is_file = isinstance(source, str | os.PathLike) and how.sheet is None
    if is_file and (curve := read_eiopa(Path(str(source)), currency, adjusted)):
        return curve
    if currency or adjusted:
        raise InputError("currency and volatility_adjustment are for EIOPA's workbook, with no sheet named")
    return yield_curve(load_one(source, how))


def yield_curve(table: Table) -> Curve:
    term_column = table.find("term")
    if term_column is None:
        term_column = table.require("year" if table.candidates("year") else "term")
    spot = {j: "rate" for j, name in enumerate(table.header) if "spot" in labels.words(name).split()}
    rate_column = (table if table.candidates("rate") else replace(table, proved=spot)).require("rate")
    heading = table.header[rate_column].lower()
    if other := re.search(r"forward|continuous|\bpar\b|\bbps?\b|basis point", heading):
        raise table.error(f"the rates are marked {other[0]!r}; annually compounded spot rates are needed")
    in_months = "month" in table.header[term_column].lower() or table.options.sizes.get("term") == 1 / 12

    def years(cell: object) -> float:
        match = _TERM.fullmatch(labels.text(cell).lower())
        if not match:
            return np.nan
        return float(match[1].replace(",", ".")) / (12 if match[3] or (in_months and not match[2]) else 1)

    table = table.take(table.data_rows(~np.isnan(table.convert(term_column, years, float)), [rate_column]))
    table.require_even_rows()
    table.note_columns({"term": term_column, "rate": rate_column})
    terms = table.convert(term_column, years, float)
    if (bad := ~(terms <= MAX_TERM)).any():
        raise table.error(f"the term is not a number of years from 0 to {MAX_TERM}", bad)
    if (twice := pd.Index(terms).duplicated(keep=False)).any():
        raise table.error("a term is given twice", twice)

    rates = units.fractions(table, rate_column, "rate", most=_LARGEST_BARE)
    if np.isnan(rates).any():
        raise table.error("the rate is missing", np.isnan(rates))
    if (wild := abs(rates) >= 1).any():
        raise table.error("a rate is 100% or more in size", wild)
    table.note(f"the rates were read as annual spot rates, from {rates.min():.3%} to {rates.max():.3%}")
    return Curve(pd.Series(rates, pd.Index(terms, name="term"), name="rate").sort_index(), tuple(table.notes))


def read_eiopa(path: Path, currency: str | None, adjusted: bool) -> Curve | None:
    """None if the file is not such a workbook."""
    if not is_workbook(raw := files.read_bytes(path, MAX_FILE_BYTES)):
        return None
    with opened(raw, path.name) as pages:
        if _SHEETS[False] not in pages:
            return None
        sheets = {name: pages[choose("sheet", name, pages)]() for name in {_SHEETS[False], _SHEETS[adjusted]}}
    rates, date = _curve(sheets[_SHEETS[adjusted]], path.name, currency)
    what = f"{rates.name} spot rates of {day(date)}, {'with' if adjusted else 'without'}"
    note = f"In {path.name}, the reader took the {what} the volatility adjustment."
    unadjusted = _curve(sheets[_SHEETS[False]], path.name, currency)[0] if adjusted else None
    return Curve(rates.rename("rate"), (note,), date, unadjusted)


def _curve(rows: Rows, file: str, currency: str | None) -> tuple[pd.Series, datetime.date]:
    coded = [i for i, row in enumerate(rows[:10]) if any(_CODE.fullmatch(str(cell)) for cell in row)]
    if not coded or not coded[0]:
        raise InputError(f"{file} is not laid out as EIOPA publishes it: no row has the curves' codes")
    names, codes = rows[coded[0] - 1], rows[coded[0]]
    columns = {
        labels.text(names[j]): j for j, code in enumerate(codes[: len(names)]) if _CODE.fullmatch(str(code))
    }
    if currency is None:
        raise InputError(f"{file} is EIOPA's workbook; set currency to one of {', '.join(columns)}")
    name = choose("currency", _CURRENCIES.get(currency.upper(), currency), columns)
    column, term = columns[name], min(columns.values()) - 1
    dated = [row for row in rows[coded[0] + 1 :] if len(row) > term and isinstance(row[term], int | float)]
    rates = {row[term]: row[column] if len(row) > column else "" for row in dated}
    if not rates or not all(isinstance(rate, int | float) and abs(rate) < 1 for rate in rates.values()):
        raise InputError(f"{file} lacks some spot rates for {name}")
    curve = pd.Series(rates, dtype=float, name=name).rename(index=float).rename_axis("term")
    day, month, year = map(int, _CODE.findall(str(codes[column]))[0])
    return curve, datetime.date(year, month, day)
