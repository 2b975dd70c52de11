"""Yield curves: annual spot rates by term, from a plain table or from EIOPA's monthly workbook."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from lcteach.errors import InputError
from lcteach.inputs.data import Curve
from lcteach.inputs.limits import MAX_TERM
from lcteach.inputs.published.eiopa import read_eiopa
from lcteach.inputs.tabular import labels, units
from lcteach.inputs.tabular.loading import Source, load_one
from lcteach.inputs.tabular.options import FileKeywords, Options, followed, takes_reading
from lcteach.inputs.tabular.table import Table

_LARGEST_BARE = 0.15  # above this, an unmarked number is as likely a low percentage as a high fraction
_TERM = re.compile(r"(\d+(?:[.,]\d+)?) ?(?:(y|yrs?|years?)|(m|mo|months?))?")


@takes_reading
def read_yield_curve(source: Source, **how: Unpack[FileKeywords]) -> pd.Series:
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
    source: Source,
    *,
    currency: str | None = None,
    volatility_adjustment: bool = False,
    **how: Unpack[FileKeywords],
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
