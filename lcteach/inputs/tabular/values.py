"""Columns of numbers and of sexes."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import compress
from numbers import Number
from typing import TypeVar

import numpy as np
import pandas as pd

from lcteach.errors import InputError
from lcteach.inputs.tabular import labels
from lcteach.inputs.tabular.table import Table

T = TypeVar("T")
MISSING = {
    *("", ".", "..", "...", ":", "-", "--", "\u2014", "x", "[x]", "[z]", "[c]", "na", "n/a", "n.a.", "#n/a"),
    *("nan", "nat", "null", "none", "missing", "not applicable", "not available", "suppressed", "unreliable"),
}


def _grammar(point: str, comma: str) -> str:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:(?:{comma}\d{{3}})+|(?:[ '\u2019]\d{{3}})+))"
    return rf"[-+]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?"


_NUMBER = {".": re.compile(_grammar(r"\.", ",")), ",": re.compile(_grammar(",", r"\."))}
_ONLY = {
    mark: re.compile(rf"^(?!{_NUMBER[other].pattern}$){_NUMBER[mark].pattern}$", re.M)
    for mark, other in (".,", ",.")
}
_EITHER = re.compile(r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$", re.M)


def is_missing(cell: object) -> bool:
    return labels.text(cell).lower() in MISSING


def numbers(
    table: Table, columns: Sequence[int], *, small: bool = False, private: bool = False
) -> np.ndarray:
    """The columns as floats, NaN where missing, with one decimal mark for them all.

    `small` says that values stay far below a thousand. `private` keeps them out of messages.
    """
    result = np.empty((len(table.rows), len(columns)), order="F")
    written = [not table.holds_numbers(j) for j in columns]
    for k in np.flatnonzero(np.logical_not(written)).tolist():
        result[:, k] = table.stored[columns[k]]
    if any(written):
        # A text file's column is stored as floats only if it showed a decimal point beyond doubt.
        point = table.widths is not None and any(table.stored[j].dtype.kind == "f" for j in columns)
        result[:, written] = _parse(table, list(compress(columns, written)), point, small, private)
    if np.isinf(result).any():
        raise table.error("a number is infinite", np.nonzero(np.isinf(result))[0])
    return result


def not_numbers(table: Table, j: int) -> np.ndarray:
    """Which rows of a column hold something that is neither a number nor a blank."""

    def is_other(cell: object) -> bool:
        text = labels.text(cell).strip("£$€¥% ")
        return not (is_missing(cell) or any(form.fullmatch(text) for form in _NUMBER.values()))

    return table.convert(j, is_other, bool)


def despite_words(
    table: Table, columns: Sequence[int], read: Callable[[Table], T]
) -> tuple[T, list[np.ndarray]]:
    """What `read` gives once any cells that are not numbers are blanked; and for each column, those rows."""
    try:
        return read(table), [np.zeros(len(table.rows), bool) for _ in columns]
    except InputError:
        unread = [not_numbers(table, j) for j in columns]
        if not np.any(unread):
            raise
    for j, rows in zip(columns, unread, strict=True):
        table = table.with_column(j, np.where(rows, "", table.column(j)))
    return read(table), unread


def shows_decimal_point(text: str) -> bool:
    return bool(_ONLY["."].search(text))


def _parse(table: Table, columns: list[int], point: bool, small: bool, private: bool) -> np.ndarray:
    cells = np.column_stack([table.column(j) for j in columns])
    codes, distinct = pd.factorize(cells.ravel())
    is_text = np.array([isinstance(c, (str, bool)) or not isinstance(c, Number) for c in distinct], bool)
    texts = list(map(str, distinct[is_text]))
    joined = "\n".join(texts)
    plain = not re.search(r"[^\d.\n]", joined)
    if not plain:
        texts = [labels.text(text) for text in texts]
        currency = re.search("[£$€¥]", joined)  # only the first is allowed: a mixture cannot be added up
        texts = [text.strip(currency[0] + " ") for text in texts] if currency else texts
        joined = "\n".join(texts)

    def refuse(text: str, cause: str) -> Exception:
        code = np.flatnonzero(is_text)[next(i for i, t in enumerate(texts) if text in (t, *t.split("\n")))]
        i, j = divmod(int(np.argmax(codes == code)), len(columns))
        value = "a value" if private else repr(text[:40])
        return table.error(f"{value} in column {table.quote([columns[j]])} {cause}", np.array([i]))

    mark = table.options.decimal
    if mark is None:
        marks = ["."] if point or shows_decimal_point(joined) else []
        marks += [","] if "," in joined and _ONLY[","].search(joined) else []
        if len(marks) == 2 and (odd := _ONLY[","].search(joined)):
            raise refuse(odd[0], "has a decimal comma, but other numbers have a decimal point")
        if not marks and (either := _EITHER.search(joined)):
            if not small:
                raise refuse(
                    either[0], "could hold a decimal mark or a thousands separator; set decimal to . or ,"
                )
            marks = ["," if "," in either[0] else "."]
        mark = marks[0] if marks else "."
    if mark == "," and "," in joined:
        table.note("the comma was read as the decimal mark")

    def parse(text: str) -> float:
        if _NUMBER[mark].fullmatch(text):
            return float(re.sub(rf"[^\deE+{mark}-]", "", text).replace(",", "."))
        if not is_missing(text):
            raise refuse(
                text, "is not a number" + (f" with decimal {mark!r}" if table.options.decimal else "")
            )
        return np.nan

    values = np.empty(len(distinct))
    parsed = None
    if plain and mark == ".":
        with suppress(ValueError):
            parsed = [float(text or "nan") for text in texts]
    values[is_text] = parsed or [parse(text) for text in texts]
    values[~is_text] = distinct[~is_text]
    return values[codes].reshape(cells.shape)


def sex_of(table: Table, cell: object) -> str:
    """The sex that a cell names, or "" if it names none."""
    code = re.sub(r"^(\d+)[.,]0+$", r"\1", labels.text(cell).lower())
    unisex = code == "u" and table.candidates("q")  # among members it means unknown
    return table.options.sexes.get(code) or labels.sex(cell) or ("total" if unisex else "")


def sexes(table: Table, column: int, faults: dict[str, np.ndarray] | None = None) -> pd.Categorical:
    """Each row's sex. Rows that name none are refused, or if `faults` is given, are added to it."""
    codes, distinct = table.distinct(column)
    found = pd.Categorical([sex_of(table, cell) for cell in distinct])[codes]
    if (unread := found == "").any():
        code = table.text(int(unread.argmax()), column)
        what = "is blank" if not code else f"{code!r} is not known" if len(code) < 3 else "is not known"
        advice = "write male or female, or give sex_codes, as {1: male, 2: female}"
        if faults is None:
            raise table.error(f"the sex {what}; {advice}", unread)
        faults[f"the sex {what} ({advice})"] = unread
    if table.options.sexes:
        said = ", ".join(f"{code} as {sex}" for code, sex in table.options.sexes.items())
        table.note(f"sex codes were read as stated: {said}")
    return found


def pick_sex(table: Table, present: Sequence[str], sex: str | None) -> list[str]:
    """The sexes in a file that make up the one asked for."""
    held = " and ".join(sorted(present))
    if sex is None and len(present) > 1:
        raise table.error(f"there are data for {held}; set sex to choose")
    if sex is None or sex in present:
        return [sex or present[0]]
    if sex == "total" and {"male", "female"} <= set(present):
        table.note("males and females were added together")
        return ["male", "female"]
    raise table.error(f"sex is set to {sex}, but the data are for {held}")
