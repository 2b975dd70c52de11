"""EIOPA's monthly workbook of risk-free term structures, as it is published."""

import datetime
import re
from pathlib import Path

import pandas as pd

from lcteach.display import day
from lcteach.errors import InputError, choose
from lcteach.inputs.data import Curve
from lcteach.inputs.limits import MAX_FILE_BYTES
from lcteach.inputs.tabular import files, labels
from lcteach.inputs.tabular.workbooks import Rows, is_workbook, opened

_SHEETS = {False: "RFR_spot_no_VA", True: "RFR_spot_with_VA"}
_CODE = re.compile(r"[A-Z]+_(\d\d?)_(\d\d?)_(\d{4})_.*")  # under each curve's name, with its date
_CURRENCIES = {"EUR": "Euro", "GBP": "United Kingdom", "USD": "United States", "CHF": "Switzerland"}
_CURRENCIES |= {"DKK": "Denmark", "SEK": "Sweden", "NOK": "Norway", "PLN": "Poland", "JPY": "Japan"}


def currency_code(currency: str) -> str:
    """Of a curve's name or code; empty if it is not known."""
    codes = (code for code, name in _CURRENCIES.items() if currency.upper() in (code, name.upper()))
    return next(codes, "")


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
