"""What `lcteach check` prints."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from lcteach.errors import InputError, runs
from lcteach.inputs.checks import check
from lcteach.inputs.curves import yield_curve
from lcteach.inputs.data import MortalityData
from lcteach.inputs.grids import Grid, read_grid
from lcteach.inputs.loading import Source
from lcteach.inputs.model_points import model_points, reconciled, rows_of
from lcteach.inputs.population import main_measure
from lcteach.inputs.reading import load_tables, read
from lcteach.inputs.records import holds_records, read_records, to_cells
from lcteach.inputs.table import Options, Table, sex_option


def describe(*paths: Source, **settings: Any) -> list[str]:
    """What was read, how it was understood and what the checks found. The settings are those of `read`.

    Two tables by age and year are deaths and exposures, unless each is complete. Other files stand alone.
    """
    if not paths:
        raise InputError("name at least one file")
    how = Options(**{key: value for key, value in settings.items() if key in Options.__annotations__})
    sex = sex_option(settings.get("sex"))
    if len(paths) == 2:
        tables = load_tables(paths, settings.get("sheets"), how, sex)
        if all(_kind(table) == "cells" for table in tables):
            cells = [read_grid(table) for table in tables]
            if not all(map(_is_complete, cells)):
                return list(_mortality(paths, cells, settings))
    lines: list[str] = []
    for path in paths:
        lines += [
            *([""] if lines else []),
            *_alone(path, load_tables([path], settings.get("sheets"), how, sex), settings),
        ]
    return lines


def _kind(table: Table) -> str:
    if holds_records(table) and (table.candidates("entry") or not table.candidates("amount")):
        return "records"
    has = {role for role in ("age", "year", "term", "rate", "amount", "deaths") if table.candidates(role)}
    if "rate" in has and "age" not in has and has & {"term", "year"}:
        return "curve"
    is_book = "amount" in has and ("age" in has or table.candidates("birth"))
    return "points" if is_book and "deaths" not in has else "cells"


def _is_complete(cells: Grid) -> bool:
    return len(cells.headings) > 1 and bool(cells.headings.keys() & {"exposure", "population"})


def _alone(path: Source, tables: list[Table], settings: dict[str, Any]) -> Iterator[str]:
    table, kind = tables[0], _kind(tables[0])
    if kind == "curve":
        curve = yield_curve(table).rates
        yield (
            f"{table.source}: a yield curve with {len(curve)} terms, from {curve.iloc[0]:.3%} at term "
            f"{curve.index[0]:g} to {curve.iloc[-1]:.3%} at term {curve.index[-1]:g}"
        )
    elif kind == "points":
        book = model_points(table)
        points = book.points
        by, when = ("ages", points.age) if "age" in points else ("born", points.birth // 1)
        yield f"{table.source}: {len(points):,} distinct model points, {by} {when.min():g}-{when.max():g}"
        yield from totals_in_words(reconciled(book.rows() if book.rows else points))
        yield from (f"  [warning] {message}" for message in book.warnings)
        yield from (f"  {note}" for note in dict.fromkeys(book.notes))
        return
    elif kind == "records":
        records = read_records(table, settings.get("end"))
        for sex in _sexes(records.sexes, settings):
            data = to_cells(records, sex).select(settings.get("ages"), settings.get("years"))
            yield from _report(replace(data, label=settings.get("label") or data.label))
        yield "As a book:"
        yield from totals_in_words(reconciled(rows_of(records.keys | records.marks, records.amount)))
        yield from (f"  [warning] {message}" for message in records.doubts)
        return
    else:
        cells = [read_grid(table) for table in tables]
        if len(cells) > 1 or _is_complete(cells[0]) or not (what := _half(cells[0], settings)):
            yield from _mortality((path,), cells, settings)
            return
        yield f"{table.source}: {what} alone; give deaths and exposures together for every check"
        for sex in _sexes(cells[0].sexes, settings):
            grid = cells[0].grid(next(iter(cells[0].headings)), sex)
            yield (
                f"  {sex or 'sex not given'}: ages {runs(grid.index)}, years {runs(grid.columns)}, "
                f"total {grid.sum().sum():,.0f}, {grid.isna().sum().sum():,} cells missing"
            )
        yield from (f"  The open age group {age}+ was left out." for age in cells[0].open_ages)
    yield from (f"  {note}" for note in dict.fromkeys(table.notes))
    yield from (f"  [{f.level}] {f.check}: {f.message}" for f in table.findings)


def totals_in_words(totals: pd.DataFrame) -> Iterator[str]:
    for (status, sex), (rows, lives, amount) in totals.iterrows():
        yield f"  {status}, {sex}: {rows:,.0f} rows, {lives:,.10g} lives, total amount {amount:,.2f}"


def _half(cells: Grid, settings: dict[str, Any]) -> str | None:
    """What a table holds if that is only half of a pair."""
    if cells.headings.keys() <= {"exposure", "population"} or (
        "value" in cells.headings and cells.described == "exposure"
    ):
        return "exposure"
    return (
        "deaths" if main_measure(cells, settings.get("measure"), has_exposure=False)[1] == "deaths" else None
    )


def _sexes(present: list[str], settings: dict[str, Any]) -> list[str | None]:
    return [sex_option(settings.get("sex"))] if settings.get("sex") or not present else list(present)


def _mortality(paths: tuple[Source, ...], cells: list[Grid], settings: dict[str, Any]) -> Iterator[str]:
    shared = [sex for sex in cells[0].sexes if sex in cells[-1].sexes]
    for sex in _sexes(shared, settings):
        yield from _report(read(*paths, **{**settings, "sex": sex}))


def _report(data: MortalityData) -> Iterator[str]:
    yield repr(data).removeprefix("MortalityData(")[:-1]
    yield from (f"  Source: {source}" for source in data.sources)
    repeated = {finding.message for finding in data.findings}
    yield from (f"  {note}" for note in data.notes if note not in repeated)
    yield from (f"  [{f.level}] {f.check}: {f.message}" for f in check(data))
