"""Where a table lies among the rows of a file: its title, its headings and its first row of data."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from lcteach.errors import InputError
from lcteach.inputs import limits
from lcteach.inputs.tabular import labels, marks
from lcteach.inputs.tabular.options import Options
from lcteach.inputs.tabular.table import Table

Rows = Sequence[Sequence[object]]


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
    if is_run_of_terms(names):
        return len(known) + 2
    by_age = any("age" in labels.heading(name)[0] for name in known)
    if len(known) > 1 or (years and by_age):
        return len(known) + bool(years) + by_age / 4 if not any(map(labels.age, names)) else 0
    return 0.5 if len(names) > 1 and not any(map(labels.is_numeric, names)) else 0


def is_run_of_terms(names: Sequence[str]) -> bool:
    """Whether a row gives a curve's terms: as "1 Mo, 2 Yr", or as rising numbers after a word like years."""
    terms = [term for term in map(labels.term, names[1:]) if term is not None]
    if len(terms) < max(3, len(names) - 3) or (np.diff(terms) <= 0).any():
        return False
    has_units = not any(map(labels.is_numeric, names[1:]))
    return has_units or bool(
        re.fullmatch(r"(years?|months?|terms?|maturity|tenor)( .*)?", labels.words(names[0]))
    )


def find_header(rows: Rows, options: Options, spaced: bool = False) -> tuple[float, int]:
    """The score and position of the best header above the first rows of data."""
    best, at, rows = 0.0, 0, rows[: limits.MAX_TITLE_ROWS + 3]
    for i, row in enumerate(rows):
        # A title has words and commas too, but they do not line up with the rows below.
        below = [len(later) for later in rows[i + 1 :] if later][:3]
        score = 0 if below and not spaced and max(below) < 2 else _score(row, options)
        if below and (len(row) not in below if spaced and score < 3 else max(below) < 2):
            score = 0
        if spaced and sum(not labels.heading(c)[0] and str(c).isalpha() for c in row) > len(row) / 2:
            score = min(score, 0.25)
        if score > best or (score == best and len(_filled(row)) > len(_filled(rows[at]))):
            best, at = score, i
        if best >= 2 and _is_mostly_numbers(row[:50]):
            break
    return best, at


def _is_mostly_numbers(row: Sequence[object]) -> bool:
    numbers = [labels.text(cell) for cell in row if labels.is_numeric(cell) or labels.age(cell)]
    # A year that stands over several headings is repeated above each.
    spans = all(map(labels.is_one_year, numbers)) and len(set(numbers)) <= len(numbers) / 2
    return len(numbers) >= max(2, len(row) / 3) and not spans


def _filled(row: Sequence[object]) -> list[str]:
    return list(filter(None, map(labels.text, row)))


def titled(table: Table, rows: Rows) -> Table:
    """The table under these rows."""
    above = [line for row in rows if (line := "\t".join(_filled(row)))]
    title = "; ".join(line.replace("\t", " ") for line in above if not line.startswith("sep="))
    return replace(table, title=title[:300], above=above)


def headed(table: Table, rows: Rows, spaced: bool = False, top: int = 0) -> tuple[Table, int]:
    """The table with its headings, and how many of the rows come before its data.

    top: how many of the file's rows lie above these.
    """
    start = next((i for i, row in enumerate(rows[: limits.MAX_TITLE_ROWS]) if _is_mostly_numbers(row)), None)
    at = _row_of_headings(table, rows, start, spaced, top)
    if at is None:
        start = start or 0
        return replace(titled(table, rows[:start]), header=[""] * len(rows[start]), heading_row=0), start
    header, upper = (list(map(labels.text, row)) for row in (rows[at], rows[at - 1] if at else ()))
    upper = (upper + [""] * len(header))[: len(header)]
    over = _spanning(upper, header)
    if over:  # a heading may fill both rows
        header = [own or name for own, name in zip(header, upper, strict=True)]
    if header and not header[0] and rows[at + 1 :] and _is_row_of_units(header, rows[at + 1]):
        header[0] = labels.text(rows[at + 1][0])
    while header and not header[-1]:
        header.pop()
    # The flags of a last column stand in one with no heading.
    if any(marks.is_flag(row[-1]) for row in rows[at + 1 :] if len(row) == len(header) + 1):
        header.append("")
    for i, row in enumerate(
        rows[:at] if table.options.header is None and not is_run_of_terms(header) else ()
    ):
        if len(filled := _filled(row)) == len(header) and _is_mostly_numbers(filled):
            cause = (
                f"row {top + i + 1} holds data above the header in row {top + at + 1}; set cells or header"
            )
            raise table.unclear(cause, {"header": top + at + 1}, {"header": top + i + 1})
    return replace(titled(table, rows[:at]), header=header, over=over, heading_row=top + at + 1), at + 1


def _row_of_headings(table: Table, rows: Rows, start: int | None, spaced: bool, top: int) -> int | None:
    """Its position among the `rows`, whose data begin at `start`; None if the columns have no headings."""
    options = table.options
    if options.header is not None:
        if not rows or (options.header and not 0 < options.header - top <= len(rows)):
            raise table.unclear(
                f"header is {options.header}, which is not among the first rows that are read"
            )
        return options.header - top - 1 if options.header else None
    score, at = find_header(rows, options, spaced)
    is_pointed = options.cells or any(map(str.isdecimal, options.named.values()))
    if start is not None and is_pointed and (not score or start < at):
        return None
    if not score:
        cause = "found no header row, such as year, age, deaths, exposure, near the top"
        raise table.unclear(
            f"{cause}; set header to its number, or give columns by position, as {{age: 1, q: 2}}"
        )
    below = _filled(rows[at + 1]) if rows[at + 1 :] and not spaced else []
    in_two_rows = len(below) > len(_filled(rows[at])) and not any(re.match(r"[-+.]?\d", c) for c in below)
    is_lower = in_two_rows and len(set(below)) < len(below)
    return at + 1 if is_lower and not _is_row_of_units(list(map(labels.text, rows[at])), rows[at + 1]) else at


def _is_row_of_units(header: list[str], below: Sequence[object]) -> bool:
    """Whether every column but the first has a heading, and the row `below` adds only a word to each."""
    measures = {labels.heading(name)[0] for name in header} - {(), ("value",)}
    return all(header[1:]) and len(measures) > 1 and bool(below) and not any(map(labels.is_numeric, below))


def turned(table: Table, across: Sequence[int], name: str) -> Table:
    """The table on its side. The headings of the columns `across` run down a first column with this `name`.

    Each row becomes a column, and is headed by its other cells. A lone row is headed "value".
    """
    table = table.take(np.any([table.column(j) != "" for j in across], axis=0))
    limits.require_size(table.name, len(across), len(table.rows))
    others = [j for j in range(len(table.header)) if j not in across]
    names = [" ".join(filter(None, (table.text(i, j) for j in others))) for i in range(len(table.rows))]
    cells = np.array([table.column(j) for j in across], object)
    table.note("the table was turned on its side, so a row's number in a message is that of a column")
    return replace(
        table,
        header=[name, *(names if len(names) > 1 else ["value"])],
        stored=[np.array([table.header[j] for j in across], object), *cells.T],
        rows=np.array(across) + 1,
        subtitle=[*table.subtitle, *names] if len(names) == 1 else table.subtitle,
        widths=None,
        over={},
        units={},
        proved={},
    )


def _spanning(upper: list[str], header: list[str]) -> dict[int, str]:
    """The upper row's cell over each heading, if it tells sexes or repeated headings apart."""
    over = list(upper)
    for j in range(1, len(over)):
        over[j] = over[j] or over[j - 1]
    repeated: dict[str, list[str]] = {}
    for above, name in zip(over, header, strict=True):
        if name and header.count(name) > 1 and "age" not in labels.heading(name)[0]:
            repeated.setdefault(above, []).append(name)
    if "" in repeated or len(set(map(tuple, repeated.values()))) > 1:  # centred, so the spans are not known
        return {}
    both_sexes = {"male", "female"} <= {labels.sex_in(cell) for cell in upper}
    return dict(enumerate(over)) if both_sexes or (repeated and len(_filled(upper)) > 1) else {}


def from_rows(table: Table, rows: Rows, is_text: bool = False) -> Table:
    """The table in these rows, or in the range of them that `cells` gives."""
    before: Rows = []
    left, top, widths = 0, 0, np.array([len(row) for row in rows]) if is_text else None
    if table.options.cells:
        (left, top), (right, bottom) = _range(table.options.cells)
        # The title runs back to any table above, and leaves out the headings of any beside.
        for row in rows[:top]:
            own = row[left:right] if len(_filled(row)) > 1 else row
            before = [] if _is_mostly_numbers(row) else [*before, own]
        if bottom:
            table = replace(table, beyond=_rows_following([row[left:right] for row in rows[bottom - 1 :]]))
        rows = [row[left:right] for row in rows[top:bottom]]
    table = replace(table, corner=partial(corner, rows[:110], table.options.public, left, top))
    table, start = headed(table, rows, top=top)
    table = titled(table, [*before, *rows[: start - any(table.header)]])
    width = len(table.header)
    cells = np.full((len(rows) - start, width), "", object)
    for i, row in enumerate(rows[start:]):
        cells[i, : len(row)] = row[:width]
    if any(_filled(row[width:]) for row in rows[start:]):
        table.note("cells to the right of the last named column were not used")
    at = np.arange(len(cells)) + top + start
    return replace(table, stored=list(cells.T), rows=at + 1, widths=None if widths is None else widths[at])


def _rows_following(rows: Rows) -> int:
    """How many rows carry on from the first, before a blank line, a total or a note."""
    if not rows or not _filled(rows[0]):
        return 0
    width = len(_filled(rows[0]))
    for count, row in enumerate(rows[1:]):
        filled = _filled(row)
        if 2 * len(filled) <= width or any(map(labels.is_total, filled[:2])):
            return count
    return len(rows) - 1


def _range(cells: str) -> tuple[tuple[int, int], tuple[int | None, int | None]]:
    from openpyxl.utils import range_boundaries

    try:
        left, top, right, bottom = range_boundaries(str(cells).replace(" ", "").upper())
    except ValueError:
        raise InputError(f"cells must be a range such as H7:L108, H:L or 7:108, not {cells!r}") from None
    return ((left or 1) - 1, (top or 1) - 1), (right, bottom)


def corner(rows: Rows, public: bool, left: int = 0, top: int = 0) -> str:
    """The first cells as a spreadsheet shows them. Those that may be members' show only their form."""
    from openpyxl.utils import get_column_letter

    start = next((i for i, row in enumerate(rows) if _is_mostly_numbers(row)), 0)
    shown = {}
    for i, row in list(enumerate(rows))[max(start - 6, 0) : start + 4]:
        cells = enumerate(row[:10], left + 1)
        shown[top + i + 1] = {get_column_letter(j): shortened(labels.text(cell), 14) for j, cell in cells}
    frame = pd.DataFrame(list(shown.values()), list(shown)).fillna("")
    return (frame if public else frame.map(masked)).to_string() + "\n"


def shortened(text: str, most: int) -> str:
    """With its middle left out if it is too long, so that a number keeps its exponent."""
    return text if len(text) <= most else f"{text[: most - 5]}~{text[-4:]}"


def masked(text: str) -> str:
    """Only the form of a cell, as 9999-99-99 or xxxx."""
    return re.sub(r"\d", "9", re.sub(r"[^\W\d]", "x", text))
