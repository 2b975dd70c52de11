"""The rows of a text file, split into columns."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from lcteach.inputs.limits import MAX_CELLS
from lcteach.inputs.table import Table
from lcteach.inputs.values import shows_decimal_point

_REPEATING = ("sex", "birth", "entry", "exit", "death_date", "died", "product")  # few distinct values


def split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.replace("\t", " ").replace("\xa0", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def fill(table: Table, body: str, separator: str, first_row: int) -> Table:
    """The table with the rows of `body`, the text below its header."""
    raw, width = body.encode("utf-8", "replace"), len(table.header)
    lines, separators = (np.count_nonzero(np.frombuffer(raw, np.uint8) == ord(c)) for c in ("\n", separator))
    lines += bool(raw)
    if separator != " " and separators > MAX_CELLS:
        raise table.error(f"there are more than the limit of {MAX_CELLS:,} cells")
    stored = _rectangle(table, raw, separator, int(lines), int(separators))
    if stored is not None:
        return replace(table, stored=stored, rows=np.arange(lines) + first_row, widths=np.full(lines, width))

    reader = split(_lines(raw), separator)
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


def _lines(raw: bytes) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(raw), encoding="utf-8")


def _rectangle(table: Table, raw: bytes, separator: str, lines: int, separators: int) -> list[Any] | None:
    """The columns, if every row has as many fields as the header.

    pandas is several times as fast as the csv module, but cannot say which rows are short.
    """
    width, decimal = len(table.header), table.options.decimal
    sample = list(islice(split(_lines(raw), separator), 200))
    if separator == " " or b"\0" in raw or {len(row) for row in sample} != {width}:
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

    repeating = {j for role in _REPEATING for j in table.candidates(role)}

    def parse(numeric: Iterable[int], repeating: Iterable[int]) -> pd.DataFrame:
        return pd.read_csv(
            io.BytesIO(raw),
            sep=separator,
            header=None,
            dtype={j: "category" if j in repeating else object for j in range(width) if j not in numeric},
            keep_default_na=False,
            na_values={j: [""] for j in numeric},
            skip_blank_lines=False,
            skipinitialspace=True,
            encoding="utf-8",
            low_memory=False,
        )

    try:
        frame = parse(kinds, repeating)
        # pandas guesses the type of categories too, and they must stay as they were written.
        texts = {j for j in repeating - kinds.keys() if frame[j].cat.categories.inferred_type == "string"}
        numeric = {j for j, kind in kinds.items() if frame[j].dtype.kind == kind}
        if numeric | texts != repeating | kinds.keys():
            frame = parse(numeric, texts)
    except (ValueError, KeyError, OverflowError):
        return None
    stored = [
        column.array if column.dtype == "category" else column.to_numpy() for _, column in frame.items()
    ]
    if frame.shape != (lines, width):
        return None
    # pandas has refused rows that are too long, so the right number of separators rules out short ones.
    if b'"' in raw:
        separators -= sum("".join(np.asarray(c)).count(separator) for c in stored if c.dtype.kind == "O")
    return stored if separators == lines * (width - 1) else None
