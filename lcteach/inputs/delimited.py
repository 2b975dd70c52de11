"""The rows of a text file, split into columns."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from lcteach.arrays import slices
from lcteach.inputs.limits import MAX_CELLS
from lcteach.inputs.table import Table
from lcteach.inputs.values import shows_decimal_point

_REPEATING = ("sex", "birth", "entry", "exit", "death_date", "died", "product")  # few distinct values
_MIXERS = np.array([1, 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB], np.uint64)  # any odd ones


@dataclass(frozen=True)
class _Body:
    """The text below a header, without a copy of it, which in a large file takes a tenth of the time."""

    raw: bytes  # ends with the last row, and perhaps one line end
    start: int

    @classmethod
    def of(cls, raw: bytes, first_row: int) -> "_Body":
        raw, start = raw.rstrip(b"\n") if raw.endswith(b"\n\n") else raw, 0
        for _ in range(first_row - 1):
            start = raw.find(b"\n", start) + 1 or len(raw)
        return cls(raw, start)

    @property
    def view(self) -> memoryview:
        return memoryview(self.raw)[self.start : len(self.raw) - self.raw.endswith(b"\n")]

    def holds(self, character: bytes) -> bool:
        return self.raw.find(character, self.start) >= 0

    def open(self) -> io.BytesIO:
        stream = io.BytesIO(self.raw)
        stream.seek(self.start)
        return stream

    def lines(self) -> io.TextIOWrapper:
        return io.TextIOWrapper(self.open(), encoding="utf-8")


def split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.replace("\t", " ").replace("\xa0", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def fill(table: Table, raw: bytes, separator: str, first_row: int) -> Table:
    """The table with the rows of a UTF-8 text, from line `first_row` on."""
    body, width = _Body.of(raw, first_row), len(table.header)
    lines, separators = count(body.view, "\n") + bool(body.view), count(body.view, separator)
    if separator != " " and separators > MAX_CELLS:
        raise table.error(f"there are more than the limit of {MAX_CELLS:,} cells")
    stored = _rectangle(table, body, separator, lines, separators)
    if stored is not None:
        return replace(table, stored=stored, rows=np.arange(lines) + first_row, widths=np.full(lines, width))

    reader = split(body.lines(), separator)
    blocks, widths = [np.empty((0, width), object)], [np.empty(0, int)]
    while block := list(islice(reader, 500)):  # small blocks keep the garbage collector idle
        sizes = np.fromiter(map(len, block), int)
        for i in np.flatnonzero(sizes != width):
            sizes[i] = -1 if "".join(block[i][width:]).strip() else sizes[i]
            block[i] = (block[i] + [""] * width)[:width]
        blocks.append(np.array(block, object))
        widths.append(sizes)
    cells = np.concatenate(blocks)
    rows = np.arange(len(cells)) + first_row
    table = replace(table, stored=list(cells.T), rows=rows, widths=np.concatenate(widths))
    if len(cells) < lines:  # some field spans lines
        for (i, _), cell in np.ndenumerate(cells):
            later = cell.partition("\n")[2]
            if later and later.count(separator) >= width - 1 and re.search(r"\d", later):
                raise table.error("a quotation mark is not closed and swallows later rows", np.array([i]))
    return table


def count(raw: bytes | memoryview, character: str) -> int:
    """Several times as fast as bytes.count."""
    codes = np.frombuffer(raw, np.uint8)
    return sum(int(np.count_nonzero(codes[part] == ord(character))) for part in slices(len(raw), 500_000))


def _rectangle(table: Table, body: _Body, separator: str, lines: int, separators: int) -> list[Any] | None:
    """The columns, if every row has as many fields as the header.

    pandas is several times as fast as the csv module, but cannot say which rows are short.
    """
    width, decimal = len(table.header), table.options.decimal
    sample = list(islice(split(body.lines(), separator), 200))
    if separator == " " or body.holds(b"\0") or {len(row) for row in sample} != {width}:
        return None
    # Leave pandas to convert only those numbers that cannot be read another way.
    kinds = {}
    for j, cells in enumerate(zip(*sample, strict=True)):
        if all(re.fullmatch(r"0|[1-9][0-9]{0,14}", cell) for cell in cells):
            kinds[j] = "i"
        elif (
            decimal != ","
            and re.fullmatch(r"[0-9.\n]+", text := "\n".join(cells))
            and shows_decimal_point(text)
        ):
            kinds[j] = "f"

    repeating = {j for role in _REPEATING for j in table.candidates(role)} - kinds.keys()
    size = {j: 8 * (max(len(row[j].encode()) for row in sample) // 8 + 1) for j in repeating}
    size = {j: max(room, 16) for j, room in size.items() if room <= 32}  # a blank sample may hide dates

    def parse(numeric: Iterable[int], short: Iterable[int]) -> pd.DataFrame:
        return pd.read_csv(
            body.open(),
            sep=separator,
            header=None,
            dtype={j: f"S{size[j]}" if j in short else object for j in range(width) if j not in numeric},
            keep_default_na=False,
            na_values={j: [""] for j in numeric},
            skip_blank_lines=False,
            skipinitialspace=True,
            encoding="utf-8",
            low_memory=False,
        )

    try:
        frame = parse(kinds, size)
        found = {j: _categories(np.asarray(frame[j], f"S{room}")) for j, room in size.items()}
        short = {j: column for j, column in found.items() if column is not None}
        numeric = {j for j, kind in kinds.items() if frame[j].dtype.kind == kind}
        if numeric | short.keys() != size.keys() | kinds.keys():
            frame = parse(numeric, short)
    except (ValueError, KeyError, OverflowError):
        return None
    stored = [short[j] if j in short else column.to_numpy() for j, column in frame.items()]
    if frame.shape != (lines, width):
        return None
    # pandas has refused rows that are too long, so the right number of separators rules out short ones.
    if body.holds(b'"'):
        separators -= sum("".join(np.asarray(c)).count(separator) for c in stored if c.dtype.kind == "O")
    return stored if separators == lines * (width - 1) else None


def _categories(cells: np.ndarray) -> pd.Categorical | None:
    """Cells of a fixed number of bytes, as text; None if one fills them all, and so may have been cut.

    pandas makes these twice as fast as its own categories, and they can be told apart as whole numbers.
    """
    cells = np.ascontiguousarray(cells)
    if cells.view(np.uint8)[cells.itemsize - 1 :: cells.itemsize].any():
        return None
    words = cells.view(np.uint64).reshape(len(cells), -1)
    codes = pd.factorize(words @ _MIXERS[: words.shape[1]], size_hint=30_000)[0]
    rows = np.empty(codes.max() + 1, int)
    rows[codes] = np.arange(len(cells))
    if not np.array_equal(words[rows].take(codes, 0), words):  # two cells were mixed to one number
        return None
    texts = pd.Index([cell.decode() for cell in cells[rows].tolist()], dtype=object)
    return pd.Categorical.from_codes(codes, texts, validate=False)
