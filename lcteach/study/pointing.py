"""What a form needs in order to point at a study's file: the file's top, and what the study makes of it."""

import datetime
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from lcteach.errors import InputError
from lcteach.inputs.members.records import holds_records
from lcteach.inputs.members.roll import reconciled
from lcteach.inputs.populations import arithmetic, facts
from lcteach.inputs.tabular import labels, layout
from lcteach.inputs.tabular.loading import first_rows
from lcteach.inputs.tabular.options import Options, followed
from lcteach.inputs.tabular.table import Table
from lcteach.study.accounts import FEWEST_LIVES, too_few_to_disclose
from lcteach.study.findings import findings_of
from lcteach.study.lives import of_dependants
from lcteach.study.stages import Stages
from lcteach.study.valued import valued_book

KIND_OF = {
    "deaths": "population",
    "exposures": "population",
    "portfolio": "members",
    "model_points": "members",
}
KIND_OF |= {"table": "table", "dependant_table": "table", "improvement": "scale"}
KIND_OF |= {"yield_curve": "curve", "inflation": "curve"}
_OF_CELLS = ("age", "year", "sex", "deaths", "exposure", "population", "m", "q")
_NOT_OF_MEMBERS = ("m", "q", "l", "rate", "value", "measure", "triangle", "open", "country", "population")
ROLES = {
    "population": (*_OF_CELLS, "value"),
    "table": ("age", "year", "sex", "q", "m", "l"),
    "scale": ("age", "year", "sex", "rate"),
    "curve": ("term", "rate"),
    "members": tuple(role for role in labels.ROLES if role not in _NOT_OF_MEMBERS),
}
_ROWS, _COLUMNS = 6, 40  # shown


class Column(NamedTuple):
    heading: str
    cells: list[str]
    role: str  # as the reader takes it; "" if it is not used
    common: list[str]  # the values that many rows share, such as codes


@dataclass(frozen=True)
class Top:
    """The top of a file. In a members' file, a cell that few rows share shows only its form, as 99-99."""

    sheets: list[str]
    sheet: str
    rows: dict[int, str]  # those that could hold the headings, by number
    heading_row: int | None
    columns: list[Column]


def top_of(pointing: Mapping[str, Any], kind: str, sex: str | None) -> Top:
    file, how = followed(pointing, Options(verbatim=True))
    sheets, is_private = first_rows(Path(file), how), kind == "members"
    table = None
    with suppress(InputError):  # the preview gives the cause
        table = facts.load_for(pointing, Options(verbatim=True), sex)[0]
    sheet = table.sheet if table else how.sheet if how.sheet in sheets else next(iter(sheets), "")
    texts = [list(map(labels.text, row[:_COLUMNS])) for row in sheets.get(sheet or "", ())[:30]]
    rows = {
        number: " | ".join(filter(None, row))[:70]
        for number, row in enumerate(texts, 1)
        if any(row) and not (is_private and any(map(labels.is_numeric, row)))
    }
    if table:
        columns = _columns(table if is_private else _as_identified(table, kind), kind)
    else:
        corner = pd.DataFrame(texts[: 2 * _ROWS]).fillna("").map(layout.masked if is_private else str)
        columns = [Column("", cells.tolist(), "", []) for _, cells in corner.items()]
    return Top(list(sheets), sheet or "", rows, table.heading_row if table else None, columns)


def _as_identified(table: Table, kind: str) -> Table:
    with suppress(InputError):
        table = arithmetic.with_keys(table) if kind != "curve" else table
        table = arithmetic.identified(table) if kind in ("table", "population") else table
    return table


def _columns(table: Table, kind: str) -> list[Column]:
    # A heading such as Deaths or Status could be the mark of death, but only in records.
    is_timed = kind == "members" and holds_records(table)
    unlikely = {"deaths", "died"} - {"died" if is_timed else "deaths"}
    offered = [role for role in ROLES[kind] if role not in unlikely]
    found = []
    for j, heading in enumerate(table.header[:_COLUMNS]):
        roles = [*table.given_roles(j), *(role for role in offered if j in table.candidates(role))]
        cells, counts = (
            [table.text(i, j) for i in range(min(_ROWS, len(table.rows)))],
            Counter(table.first_cells(j)),
        )
        common = [cell for cell, count in counts.items() if count >= FEWEST_LIVES and len(counts) <= 12]
        if kind == "members":
            cells = [cell if cell in common else layout.masked(cell) for cell in cells]
            heading = layout.masked(heading) if any(map(labels.is_numeric, table.header)) else heading
        found.append(Column(heading, cells, next(iter(roles), ""), common))
    return found


class Preview(NamedTuple):
    notes: list[str]
    warnings: list[str]
    lines: dict[str, pd.Series] | None = None  # rates, to be drawn
    totals: pd.DataFrame | None = None  # of a members' file


def preview_of(stages: Stages, key: str) -> Preview:
    """What the study reads from the file of a `key`. It raises InputError just as the study would."""
    inputs, kind = stages.inputs, KIND_OF[key]
    if kind == "members":
        return _of_members(stages, key)
    if kind == "curve":
        curve = inputs.curves["interest" if key == "yield_curve" else key]
        return Preview(list(curve.notes), list(curve.warnings), {"Annual spot rate": curve.rates})
    if kind == "population":
        data = inputs.population
        warnings = [one.message for one in data.findings if one.level == "warning"]
        lines = {f"m in {year}": data.m[year].where(data.m[year] > 0) for year in data.years[[0, -1]]}
        return Preview([note for note in data.notes if note not in warnings], warnings, lines)
    if key == "dependant_table":
        inputs = (of_dependants(stages) or stages).inputs
    if (table := inputs.table) is None:
        raise InputError("an improvement scale is read with a table; choose the table first")
    year = (stages.settings.valuation_date or datetime.date.today()).year
    years = table.q.columns.intersection([year, year + 20])
    lines = {f"q in {one}": table.q[one] for one in (years if len(years) else table.q.columns[-1:])}
    return Preview(list(table.notes), list(table.warnings), lines)


def _of_members(stages: Stages, key: str) -> Preview:
    inputs = stages.inputs
    if key == "model_points" and (book := inputs.model_points) and book.rows:
        rows, notes, doubts = book.rows(), list(book.notes), list(book.doubts)
    elif seen := inputs.observation:
        rows, notes = seen.records.roll.rows(), seen.records.table.notes
        doubts = [*seen.doubts, *seen.records.table.doubts(), *seen.records.book_doubts]
    else:
        return Preview([repr(inputs.portfolio_cells), *inputs.portfolio_cells.notes], [])
    try:
        doubts = findings_of(valued_book(stages)).open
    except InputError as error:  # the file is read, and that is worth showing
        notes = [f"The study cannot value it yet: {error}.", *notes]
    totals = reconciled(rows)
    totals["amount"] = totals["amount"].mask(too_few_to_disclose(totals["lives"]))
    # A finding's size may be the value of one member, so only its words are given.
    return Preview(notes, [doubt.text for doubt in doubts], totals=totals)
