"""Text files, workbooks, DataFrames and arrays, each turned into a Table."""

import csv
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from lcteach.errors import InputError
from lcteach.inputs import delimited, files, labels, limits, marks, publishers, workbooks
from lcteach.inputs.table import Options, Table

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | np.ndarray


_COVER = r"summary|structure|(table of )?contents|cover( sheet)?|notes?|meta ?data|read ?me|about|flags"


def load(source: Source, options: Options, sheets: Sequence[str] = ()) -> list[Table]:
    """One table, or from a workbook one for each sheet named or each that holds a table."""
    if isinstance(source, pd.DataFrame):
        return [_from_frame(source, options)]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"the data must be a path, a DataFrame or a 2-D array, not {type(source).__name__}")
    path = Path(source)
    raw = files.read_bytes(path, limits.MAX_FILE_BYTES)
    if workbooks.is_workbook(raw):
        return _from_workbook(raw, path.name, sheets, options)
    text, guess = files.decode(raw, path.name, options.encoding)
    del raw
    if re.match(r'\s*(\[\s*)?\{\s*"', text):
        raise InputError(f"{path.name} is a JSON file, not a table; download or save it as CSV or a workbook")
    table = _from_text(publishers.with_plain_columns(text), path.name, options)
    if guess:
        table.note(f"the text is not UTF-8 and was read as {guess}, which affects only letters outside ASCII")
    return [table]


def load_one(source: Source, options: Options, sheet: str | None, argument: str = "sheet") -> Table:
    tables = load(source, options, [] if sheet is None else [sheet])
    if len(tables) > 1:
        raise InputError(f"{several_sheets(tables)}, with {argument}")
    require_named_columns(tables)
    return tables[0]


def require_named_columns(tables: Sequence[Table]) -> None:
    names = {name.lower() for table in tables for name in table.header}
    for role, name in tables[0].options.named.items():
        if name.lower() not in names:
            among = tables[0].quote(range(len(tables[0].header)))
            raise tables[0].error(f"columns gives {name!r} for {role}, but the columns are {among}")


def several_sheets(tables: Sequence[Table]) -> InputError:
    names = ", ".join(repr(table.sheet) for table in tables[:30])
    return InputError(f"{tables[0].file} has tables on several sheets; name those to read from {names}")


def label_array(array: np.ndarray, ages: Iterable[int] | None, years: Iterable[int] | None) -> pd.DataFrame:
    values = np.ma.filled(array.astype(float), np.nan) if np.ma.isMA(array) else np.asarray(array)
    if values.ndim != 2 or ages is None or years is None:
        raise InputError("an array must have ages down and years across, and needs ages and years as labels")
    axes = []
    for what, given, size in (("ages", list(ages), len(values)), ("years", list(years), values.shape[1])):
        if len(given) == 2 and all(isinstance(end, int | np.integer) for end in given):
            given = list(range(given[0], given[1] + 1)) if given[1] - given[0] + 1 == size else given
        if len(given) != size:
            raise InputError(
                f"the array has {size} {what}, with ages down and years across, not {len(given)}"
            )
        axes.append(given)
    return pd.DataFrame(values, index=pd.Index(axes[0], name="age"), columns=axes[1])


def _from_frame(frame: pd.DataFrame, options: Options) -> Table:
    name = "the DataFrame"
    limits.require_size(name, *frame.shape)
    if frame.columns.nlevels > 1:
        raise InputError(f"{name} has several levels of column names; keep one")
    only_labels = len(frame.columns) and all(labels.year(c) or labels.age(c) for c in frame.columns)
    if (
        only_labels
        and frame.index.name is None
        and isinstance(frame.index, pd.RangeIndex)
        and 0 in frame.index
    ):
        raise InputError(f"{name} is indexed by row number; if those are ages, use rename_axis('age')")
    if only_labels or any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    stored = []
    for _, series in frame.items():
        is_number = series.dtype in (np.int64, np.float64)
        stored.append(
            series.to_numpy() if is_number else np.where(series.isna(), "", series.to_numpy(object))
        )
    header = [labels.text(column) for column in frame.columns]
    return Table(name, header, stored, np.arange(1, len(frame) + 1), options)


def _score(row: Sequence[object], options: Options) -> float:
    """How much a row looks like a header: 2 or more if it is recognised, 0.5 if it is merely all words."""
    names = [name for name in map(labels.text, row[: limits.MAX_COLUMNS]) if name]
    chosen = {name.lower() for name in options.named.values()}
    known = {name for name in names if name.lower() in chosen or labels.heading(name)[0]}
    years = [found[0] for found in map(labels.year, names) if found]
    ages = [found.first for found in map(labels.age, names) if found]
    is_data = bool(names) and labels.text(row[0]) == names[0] and bool(labels.age(names[0]))
    for run in (years, ages):
        steps = np.diff(run)
        in_order = (
            len(run) > 1 and np.median(abs(steps)) in (1, 4, 5, 10) and (steps * steps[0] > 0).mean() > 0.6
        )
        if not is_data and in_order and not (run is ages and years) and len(run) >= len(names) / 2:
            return len(known) + 2
    if len(known) > 1 or (years and any("age" in labels.heading(name)[0] for name in known)):
        return len(known) + bool(years) if not any(map(labels.age, names)) else 0
    return 0.5 if len(names) > 1 and not any(map(labels.is_numeric, names)) else 0


def _find_header(
    rows: Sequence[Sequence[object]], options: Options, spaced: bool = False
) -> tuple[float, int]:
    """The score and position of the best header above the first rows of data."""
    best, at = 0.0, 0
    for i, row in enumerate(rows):
        # A title has words and commas too, but they do not line up with the rows below.
        below = [len(later) for later in rows[i + 1 :] if later][:3]
        score = 0 if below and not spaced and max(below) < 2 else _score(row, options)
        if below and (len(row) not in below if spaced and score < 3 else max(below) < 2):
            score = 0
        if spaced and sum(not labels.heading(c)[0] and str(c).isalpha() for c in row) > len(row) / 2:
            score = min(score, 0.25)
        if score > best or (score == best and len(row) > len(rows[at])):
            best, at = score, i
        if best >= 2 and _is_mostly_numbers(row[:50]):
            break
    return best, at


def _is_mostly_numbers(row: Sequence[object]) -> bool:
    return sum(map(labels.is_numeric, row)) >= max(2, len(row) / 3)


def _from_text(text: str, file: str, options: Options, sheet: str = "") -> Table:
    count = text.count("\n")
    limits.require_size(file, count, 1)
    start = text[:5_000_000].split("\n", limits.MAX_TITLE_ROWS + 3)[: limits.MAX_TITLE_ROWS + 3]
    try:
        tried = {s: [next(delimited.split([line[:100_000]], s), []) for line in start] for s in "\t;,| "}
        found = {s: _find_header(rows, options, spaced=s == " ") for s, rows in tried.items()}
        separator = max(found, key=lambda s: found[s][0])
        score, at = found[separator]
        table = _begin(file, sheet, tried[separator], score, at, options)
        if separator in " ,\t":  # these are a title's own punctuation
            lines = [[line.strip('",\t').replace('"', "")] for line in start[:at]]
            table = replace(table, title=_title(lines), above=_lines(lines))
        limits.require_size(file, count, len(tried[separator][at]))
        body = text[sum(len(line) + 1 for line in start[: at + 1]) :].encode("utf-8", "replace")
        return delimited.fill(table, body, separator, first_row=at + 2)
    except csv.Error:
        raise InputError(f"{file} has a quotation mark that is never closed, or is not a table") from None


def _lines(rows: Sequence[Sequence[object]]) -> list[str]:
    """Each row that holds anything, with tabs between its cells."""
    return [line for row in rows if (line := "\t".join(filter(None, map(labels.text, row))))]


def _title(rows: Sequence[Sequence[object]]) -> str:
    lines = [" ".join(filter(None, map(labels.text, row))) for row in rows]
    return "; ".join(line for line in lines if line and not line.startswith("sep="))[:300]


def _begin(
    file: str, sheet: str, rows: Sequence[Sequence[object]], score: float, at: int, options: Options
) -> Table:
    """A table with its header and title, and no rows yet."""
    header = [labels.text(cell) for cell in rows[at]] if score else []
    while header and not header[-1]:
        header.pop()
    table = Table(file, header, [], np.empty(0, int), options, sheet, _title(rows[:at]), _lines(rows[:at]))
    if not header:
        raise table.error("found no header row, such as year, age, deaths, exposure, near the top")
    for i, row in enumerate(rows[:at]):
        filled = [cell for cell in row if labels.text(cell)]
        if len(filled) == len(header) and _is_mostly_numbers(filled):
            raise table.error(f"row {i + 1} holds data above the header in row {at + 1}")
    return table


def _from_workbook(raw: bytes, file: str, sheets: Sequence[str], options: Options) -> list[Table]:
    grids, names = workbooks.read_sheets(raw, file, sheets)
    covers = []
    if not sheets:
        filled = [grid for grid in grids if sum(len(row) > 1 for row in grid[1]) > 2]
        grids = [grid for grid in grids if _holds_table(grid[1], options)] or filled or grids[:1]
        covers = [name for name, _ in grids if re.fullmatch(_COVER, labels.words(name))]
        covers = covers if len(covers) < len(grids) else []
    if not grids:
        raise InputError(f"{file} has no sheets")
    tables = [_from_sheet(rows, file, name, options) for name, rows in grids if name not in covers]
    for table in tables:
        table.sheets.extend(names)
        if covers:
            table.note(
                f"the other sheets {', '.join(map(repr, covers))} were taken to be covers and not read"
            )
    return tables


def _holds_table(rows: list[list[object]], options: Options) -> bool:
    start = rows[: limits.MAX_TITLE_ROWS + 3]
    if all(len(row) < 2 for row in start):
        return _find_header([str(row[0]).split() for row in start if row], options, spaced=True)[0] >= 2
    return _find_header(start, options)[0] >= 2


def _from_sheet(rows: list[list[object]], file: str, sheet: str, options: Options) -> Table:
    if sum(len(row) > 1 for row in rows) < 2 < len(rows):  # text pasted as whole lines into one column
        return _from_text("\n".join("\t".join(map(str, row)) for row in rows), file, options, sheet)
    score, at = _find_header(rows[: limits.MAX_TITLE_ROWS + 3], options)
    table = _begin(file, sheet, rows, score, at, options)
    # The flags of a Eurostat workbook's last year stand in a column with no heading.
    if any(marks.is_flag(row[-1]) for row in rows[at + 1 :] if len(row) == len(table.header) + 1):
        table.header.append("")
    width = len(table.header)
    cells = np.full((len(rows) - at - 1, width), "", object)
    for i, row in enumerate(rows[at + 1 :]):
        cells[i, : len(row)] = row[:width]
    if any(labels.text(cell) for row in rows[at + 1 :] for cell in row[width:]):
        table.note("cells to the right of the last named column were not used")
    return replace(table, stored=list(cells.T), rows=np.arange(len(cells)) + at + 2)
