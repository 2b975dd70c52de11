"""Text files, workbooks, DataFrames and arrays, each turned into a Table."""

import csv
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from lcteach.errors import InputError, choose
from lcteach.inputs import limits
from lcteach.inputs.tabular import delimited, files, labels, layout, publishers, workbooks
from lcteach.inputs.tabular.options import Options, followed
from lcteach.inputs.tabular.table import Table, Unclear

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | np.ndarray | Mapping[str, object]
Tables: TypeAlias = list[Table]
_COVER = r"summary|structure|(table of )?contents|cover( sheet)?|notes?|meta ?data|read ?me|about|flags"


class SeveralSheets(Unclear):
    """A workbook has more than one table, and none was named."""


def load(
    source: Source, options: Options, sheets: Sequence[str] = (), pick: Callable[[Tables], Tables] = list
) -> Tables:
    """One table, or from a workbook one for each sheet named or each that holds a table.

    pick: chooses among a workbook's sheets, before `rows` is looked for in them.
    """
    source, options = followed(source, options)
    tables = map(_wanted_rows, pick(_tables(source, options, [options.sheet] if options.sheet else sheets)))
    return [_on_its_side(table) if options.transpose else table for table in tables]


def _on_its_side(table: Table) -> Table:
    """Columns headed by numbers are turned, if there are several; otherwise all but the first."""
    coded = [re.fullmatch(r"([^\W\d]+)(\d+)", name) for name in table.header]
    if len({one[1] for one in coded if one}) == 1 and sum(map(bool, coded)) > 2:  # as SVENY01, SVENY02, ...
        header = [one[2] if one else name for one, name in zip(coded, table.header, strict=True)]
        return layout.turned(replace(table, header=header), [j for j, one in enumerate(coded) if one], "")
    later = range(1, len(table.header))
    numbered = [j for j in later if labels.term(name := table.header[j]) is not None or labels.age(name)]
    return layout.turned(table, numbered if len(numbered) > 1 else later, table.header[0])


def _wanted_rows(table: Table) -> Table:
    for name, wanted in table.options.wanted.items():
        j = table.header.index(choose("heading in rows", name, table.header))
        if not (keep := table.convert(j, lambda cell: labels.text(cell).lower()) == wanted).any():
            raise table.unclear(f"no row has {wanted!r} in {table.quote([j])}")
        table.note(
            f"{keep.sum():,} of {len(keep):,} rows have {wanted!r} in {table.quote([j])}, and were read"
        )
        table = table.take(keep)
    return table


def _tables(source: Source, options: Options, sheets: Sequence[str]) -> list[Table]:
    if isinstance(source, pd.DataFrame):
        if options.cells:
            raise InputError("cells is for files; take part of a DataFrame with iloc")
        return [_from_frame(source, options)]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"the data must be a path, a DataFrame or a 2-D array, not {type(source).__name__}")
    path = Path(source)
    raw = files.read_bytes(path, limits.MAX_FILE_BYTES)
    if workbooks.is_workbook(raw):
        return _from_workbook(raw, path, sheets, options)
    text, guess = files.decode(raw, path.name, options.encoding)
    del raw
    if re.match(r'\s*(\[\s*)?\{\s*"', text):
        raise InputError(f"{path.name} is a JSON file, not a table; download or save it as CSV or a workbook")
    table = _from_text(publishers.with_plain_columns(text), _empty(path, options))
    if guess:
        table.note(f"the text is not UTF-8 and was read as {guess}, which affects only letters outside ASCII")
    return [table]


def load_one(source: Source, options: Options) -> Table:
    return only_one(load(source, options))


def only_one(tables: Sequence[Table]) -> Table:
    if len(tables) > 1:
        raise several_sheets(tables)
    require_named_columns(tables)
    return tables[0]


def require_named_columns(tables: Sequence[Table]) -> None:
    for table in tables:
        for role, name in table.options.named.items():
            if table.options.shared and name.isdecimal() and not table.pointed(role):
                raise table.unclear("give a position beside its file", {"columns": {role: int(name)}})
            if not table.options.shared and not any(one.pointed(role) for one in tables):
                among = table.quote(range(len(table.header)))
                raise table.unclear(f"columns gives {name!r} for {role}, but the columns are {among}")


def several_sheets(tables: Sequence[Table], more: str = "") -> InputError:
    names = ", ".join(repr(table.sheet) for table in tables[:30])
    cause = f"{tables[0].file} has tables on several sheets; name those to read from {names}{more}"
    error = SeveralSheets(cause)
    error.remedies = [{"sheet": table.sheet} for table in tables]
    error.__notes__ = tables[0].unclear(cause, *error.remedies, named=True).__notes__
    return error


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


def _from_text(text: str, table: Table) -> Table:
    count, options = text.count("\n"), table.options
    limits.require_size(table.file, count, 1)
    lines = _first_lines(text)
    try:
        separator, rows = _split_best(lines, options)
        table = replace(table, corner=partial(layout.corner, rows, options.public))
        if options.cells:
            limits.require_size(table.file, count, text.count(separator) // (count + 1))
            return layout.from_rows(table, list(delimited.split(text.split("\n"), separator)), is_text=True)
        table, start = layout.headed(table, rows, spaced=separator == " ")
        if separator in " ,\t":  # these are a title's own punctuation
            above = lines[: start - any(table.header)]
            table = layout.titled(table, [[line.strip('",\t').replace('"', "")] for line in above])
        limits.require_size(table.file, count, len(table.header))
        body = text[sum(len(line) + 1 for line in lines[:start]) :].encode("utf-8", "replace")
        return delimited.fill(table, body, separator, first_row=start + 1)
    except csv.Error:
        raise table.error("there is a quotation mark that is never closed, or it is not a table") from None


def _first_lines(text: str) -> list[str]:
    return text[:5_000_000].split("\n", limits.MAX_TITLE_ROWS + 3)[: limits.MAX_TITLE_ROWS + 3]


def _split_best(lines: list[str], options: Options) -> tuple[str, list[list[str]]]:
    """The separator that gives the best headings and the most even rows, and the `lines` split by it."""
    tried = {s: [next(delimited.split([line[:100_000]], s), []) for line in lines] for s in "\t;,| "}
    merit = {s: (layout.find_header(rows, options, s == " ")[0], _alike(rows)) for s, rows in tried.items()}
    separator = max(merit, key=merit.__getitem__)
    return separator, tried[separator]


def first_rows(path: Path, options: Options) -> dict[str, layout.Rows]:
    """The top of each sheet as it lies, even if it cannot be read. A text file's one sheet has no name."""
    raw = files.read_bytes(path, limits.MAX_FILE_BYTES)
    if workbooks.is_workbook(raw):
        with workbooks.opened(raw, path.name) as pages:
            return {name: rows()[: limits.MAX_TITLE_ROWS] for name, rows in pages.items()}
    text = publishers.with_plain_columns(files.decode(raw, path.name, options.encoding)[0])
    return {"": _split_best(_first_lines(text), options)[1]}


def _alike(rows: list[list[str]]) -> int:
    """How many rows split into the same number of fields."""
    return np.bincount([len(row) for row in rows])[2:].max(initial=0)


def _from_workbook(raw: bytes, path: Path, sheets: Sequence[str], options: Options) -> list[Table]:
    with workbooks.opened(raw, path.name) as pages:
        names = [choose(f"sheet of {path.name}", name, pages) for name in sheets] or list(pages)
        grids = [(name, pages[name]()) for name in names]
        if options.date_system is None and workbooks.counts_from_1904(raw):
            options = replace(options, date_system=1904)
    covers = []
    if not sheets:
        filled = [grid for grid in grids if sum(len(row) > 1 for row in grid[1]) > 2]
        grids = [grid for grid in grids if _holds_table(grid[1], options)] or filled or grids[:1]
        covers = [name for name, _ in grids if re.fullmatch(_COVER, labels.words(name))]
        covers = covers if len(covers) < len(grids) else []
    if not grids:
        raise InputError(f"{path.name} has no sheets")
    tables = [_from_sheet(rows, _empty(path, options, name)) for name, rows in grids if name not in covers]
    for table in tables:
        table.sheets.extend(pages)
        if covers:
            table.note(f"the sheets {', '.join(map(repr, covers))} were taken to be covers and not read")
    return tables


def _empty(path: Path, options: Options, sheet: str = "") -> Table:
    return Table(path.name, [], [], np.empty(0, int), options, sheet, path=path.as_posix())


def _holds_table(rows: workbooks.Rows, options: Options) -> bool:
    start = rows[: limits.MAX_TITLE_ROWS + 3]
    if all(len(row) < 2 for row in start):
        return layout.find_header([str(row[0]).split() for row in start if row], options, spaced=True)[0] >= 2
    return layout.find_header(start, options)[0] >= 2


def _from_sheet(rows: workbooks.Rows, table: Table) -> Table:
    if sum(len(row) > 1 for row in rows) < 2 < len(rows):  # text pasted as whole lines into one column
        return _from_text("\n".join("\t".join(map(str, row)) for row in rows), table)
    return layout.from_rows(table, rows)
