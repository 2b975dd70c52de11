"""The rows of members' files that are in doubt, as a list to send back to the administrator."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from lcteach.errors import BadRows, Doubt, InputError
from lcteach.inputs.members.people import identifier_column
from lcteach.inputs.members.screening import SET_ASIDE
from lcteach.inputs.tabular.table import Table

HEADER = ["file", "row", "identifier", "reason"]
# A spreadsheet would run these as a formula, or read them as a number or a date and so rewrite them.
_FORMULA = re.compile(r"[=+\-@]")
_PLAIN_NUMBER = re.compile(r"0|[1-9]\d{0,10}")
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_CONVERTED = re.compile(rf"(?i)(?=.*\d)([\d\s.,:/()%$£€+-]|(?<=\d)e(?=[\d+-])|{_MONTH})+|true|false")


class Doubted(NamedTuple):
    """What is doubtful about one members' file."""

    table: Callable[[], Table]  # reads the file again, since nothing else keeps its identifiers
    doubts: Sequence[Doubt]
    aside: pd.DataFrame | None = None  # the rows that were set aside, each with why it is `out`


def is_unended(doubt: Doubt) -> bool:
    """Whether rows were refused only because the end of observation is not set. They are not at fault."""
    return doubt.text == "exit is blank"


def faulty_rows(error: BadRows) -> list[Doubt]:
    """The causes of a refusal that the administrator must mend."""
    return [doubt for doubt in error.doubts if not is_unended(doubt)]


def set_aside_in(rows: pd.DataFrame) -> pd.DataFrame:
    """Of the rows of a book's file, those that were set aside."""
    return rows[rows["out"].astype(str).str.startswith(SET_ASIDE)]


def require_writable(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse a place where the list would destroy a file, or be sent out with a report."""
    place = path.resolve()
    if place.exists() and any(one.exists() and place.samefile(one) for one in inputs):
        raise InputError(f"--rows: {path} is one of the input files; name a new file")
    for folder in place.parents:
        if (folder / "manifest.json").is_file() and (folder / "results.json").is_file():
            raise InputError(
                f"--rows: {folder} is a report folder, which must identify no member; name a file outside it"
            )
    if path.suffix.lower() != ".csv":
        raise InputError(f"--rows writes CSV; name a file that ends in .csv, not {path}")
    if not place.parent.is_dir():
        raise InputError(f"--rows: there is no folder {path.parent}")
    if place.exists() and not _is_a_list(place):
        raise InputError(f"--rows: {path} exists, and is not an earlier list of rows; name a new file")


def _is_a_list(path: Path) -> bool:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        return file.readline(100).strip() == ",".join(HEADER)


def write_rows(path: Path, files: Iterable[Doubted]) -> int:
    """Write a line for each row and each reason to doubt it. Returns the number of rows."""
    lines = list(dict.fromkeys(line for file in files for line in _lines(file)))
    # The byte order mark tells Excel that the text is UTF-8.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows([HEADER, *lines])
    return len({line[:2] for line in lines})


def _lines(file: Doubted) -> Iterator[tuple[str, int, str, str]]:
    # Rows that were set aside are listed with their own causes, and not with the warning that sums them up.
    reasons = [(row, doubt.text) for doubt in file.doubts if doubt.check != "set_aside" for row in doubt.rows]
    if file.aside is not None:
        reasons += zip(file.aside["row"], file.aside["out"], strict=True)
    if not reasons:
        return
    table = file.table()
    column, place = identifier_column(table), {row: i for i, row in enumerate(table.rows.tolist())}
    for row, reason in sorted(reasons):
        identifier = "" if column is None else table.text(place[row], column)
        reason = reason.removeprefix(f"In {table.name}, ")
        yield as_text(table.name), int(row), as_text(identifier), as_text(reason[0].upper() + reason[1:])


def as_text(cell: str) -> str:
    """The cell, after an apostrophe if a spreadsheet would otherwise run it or change it.

    >>> print(*map(as_text, ["M007", "7", "007", "1E5", "3-4", "=1+1"]))
    M007 7 '007 '1E5 '3-4 '=1+1
    """
    is_changed = _CONVERTED.fullmatch(cell) and not _PLAIN_NUMBER.fullmatch(cell)
    return f"'{cell}" if is_changed or _FORMULA.match(cell) else cell
