"""The rows of a text file, split into columns."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from lcteach.inputs.limits import MAX_CELLS
from lcteach.inputs.tabular.table import Table
from lcteach.inputs.tabular.values import shows_decimal_point

_REPEATING = ("sex", "birth", "entry", "exit", "death_date", "died", "product")  # few distinct values


def split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.replace("\t", " ").replace("\xa0", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def fill(table: Table, body: bytes, separator: str, first_row: int) -> Table:
    """The table with the rows of a UTF-8 text, which starts at the file's line `first_row`."""
    body, width = body.rstrip(b"\n"), len(table.header)
    lines, separators = _count(body, "\n") + bool(body), _count(body, separator)
    if separator != " " and separators > MAX_CELLS:
        raise table.error(f"there are more than the limit of {MAX_CELLS:,} cells")
    if stored := _rectangle(table, body, separator, lines, separators):
        return replace(table, stored=stored, rows=np.arange(lines) + first_row, widths=np.full(lines, width))

    reader = _rows(body, separator)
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


def _rows(body: bytes, separator: str) -> Iterator[list[str]]:
    return split(io.TextIOWrapper(io.BytesIO(body), encoding="utf-8"), separator)


def _count(raw: bytes, character: str) -> int:
    """Several times as fast as bytes.count."""
    return int(np.count_nonzero(np.frombuffer(raw, np.uint8) == ord(character)))


def _rectangle(table: Table, body: bytes, separator: str, lines: int, separators: int) -> list[Any]:
    """The columns, if every row has as many fields as the header.

    pandas is several times as fast as the csv module, but cannot say which rows are short.
    """
    width, sample = len(table.header), list(islice(_rows(body, separator), 200))
    if separator == " " or b"\0" in body or {len(row) for row in sample} != {width}:
        return []
    # Leave pandas to convert only those numbers that cannot be read another way.
    kinds = {}
    for j, text in enumerate(map("\n".join, zip(*sample, strict=True))):
        if table.options.verbatim:
            break
        if re.fullmatch(r"((0|[1-9][0-9]{0,14})\n)+", f"{text}\n"):
            kinds[j] = "i"
        elif table.options.decimal != "," and re.fullmatch(r"[0-9.\n]+", text) and shows_decimal_point(text):
            kinds[j] = "f"
    repeating = {j for role in _REPEATING for j in table.candidates(role)}
    repeating.update(table.rating_columns().values())

    def parse(numeric: Collection[int], coded: Collection[int]) -> pd.DataFrame:
        texts = {j: "category" if j in coded else object for j in range(width) if j not in numeric}
        blanks = {"keep_default_na": False, "na_values": {j: [""] for j in numeric}}
        layout = {"sep": separator, "header": None, "skip_blank_lines": False, "skipinitialspace": True}
        return pd.read_csv(io.BytesIO(body), dtype=texts, low_memory=False, **blanks, **layout)

    try:
        frame = parse(kinds, coded := repeating - kinds.keys())
        numeric = {j for j, kind in kinds.items() if frame[j].dtype.kind == kind}
        worded = {j for j in coded if frame[j].cat.categories.dtype.kind == "O"}  # pandas 3.1 makes 01 into 1
        if numeric | worded != coded | kinds.keys():
            frame = parse(numeric, worded)
    except (ValueError, KeyError, OverflowError):
        return []
    stored = [
        column.array if column.dtype == "category" else column.to_numpy() for _, column in frame.items()
    ]
    # pandas has refused rows that are too long, so the right number of separators rules out short ones.
    if b'"' in body:
        separators -= sum("".join(np.asarray(c)).count(separator) for c in stored if c.dtype.kind == "O")
    return stored if frame.shape == (lines, width) and separators == lines * (width - 1) else []
