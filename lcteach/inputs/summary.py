"""What `lcteach check` prints."""

import inspect
import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from lcteach.errors import BadRows, InputError, choose, runs
from lcteach.inputs.data import Curve, MortalityData
from lcteach.inputs.doubted import Doubted, faulty_rows, set_aside_in
from lcteach.inputs.kinds import KINDS, has_records, kind_of
from lcteach.inputs.members.baseline import baseline_of
from lcteach.inputs.members.model_points import model_points
from lcteach.inputs.members.observation import observe, to_cells
from lcteach.inputs.members.records import read_records
from lcteach.inputs.members.roll import reconciled
from lcteach.inputs.members.time_checks import timeline_of, uneven_deaths
from lcteach.inputs.members.window import Window
from lcteach.inputs.populations.checks import check
from lcteach.inputs.populations.grids import Grid, read_grid
from lcteach.inputs.populations.population import main_measure
from lcteach.inputs.published.curves import curve_in, yield_curve
from lcteach.inputs.published.eiopa import read_eiopa
from lcteach.inputs.published.rate_tables import early_end, read_rates, read_scale, stops_early
from lcteach.inputs.published.xtbml import library_root
from lcteach.inputs.reading import for_years, load_tables, read
from lcteach.inputs.tabular.loading import Source
from lcteach.inputs.tabular.options import Options, followed, options_from, sex_option
from lcteach.inputs.tabular.table import Table

_OF_READ = set(inspect.signature(read).parameters) - set(Options.__annotations__)  # its own arguments


def describe(*paths: Source, **settings: Any) -> list[str]:
    """What was read, how it was understood and what the checks found. The settings are those of `read`.

    Two tables by age and year are deaths and exposures, unless each is complete. Other files stand alone.
    `kind` says what the files are: members, population, table, scale or curve.
    """
    lines: list[str] = []
    for found in survey(*paths, **settings):
        lines += [found] if isinstance(found, str) else [f"  [warning] {one.text}" for one in found.doubts]
    return lines


def survey(*paths: Source, **settings: Any) -> Iterator[str | Doubted]:
    """The lines of `describe`, but with the doubts about each members' file left for the caller to word.

    A file that is refused for its bad rows is yielded too, just before the error is raised.
    """
    if not paths:
        raise InputError("name at least one file")
    settings["public"], currency, kind = True, settings.pop("currency", "Euro"), settings.pop("kind", None)
    kind = kind and choose("kind", kind, KINDS)
    how = options_from({key: value for key, value in settings.items() if key not in _OF_READ})
    how, sex = for_years(how, settings.get("years")), sex_option(settings.get("sex"))
    known = [_of_own_format(*followed(path, how), sex, currency, kind) for path in paths]
    if len(paths) == 2 and not any(known) and kind in (None, "population"):
        tables = load_tables(paths, settings.get("sheets"), how, sex)
        if all(kind_of(table, kind) == "population" for table in tables):
            cells = [read_grid(table) for table in tables]
            if not all(map(_is_complete, cells)):
                yield from _mortality(paths, cells, settings)
                return
    for i, (path, own) in enumerate(zip(paths, known, strict=True)):
        yield from [""] if i else []
        yield from own or _alone(path, load_tables([path], settings.get("sheets"), how, sex), kind, settings)


def _of_own_format(
    source: Source, how: Options, sex: str | None, currency: str, kind: str | None
) -> list[str]:
    if not isinstance(source, str | os.PathLike):
        return []
    if kind in (None, "curve") and not how.sheet and read_eiopa(Path(source), currency, adjusted=False):
        return list(_curve(Path(source).name, curve_in(source, currency, False, how)))
    if (
        kind not in (None, "table", "scale")
        or (root := library_root(Path(source), how, kind == "scale")) is None
    ):
        return []
    is_scale = kind == "scale" if kind else root.findtext(".//ContentType") == "Projection Scale"
    return list(_rates(source, how, sex, is_scale))


def _curve(name: str, curve: Curve) -> Iterator[str]:
    rates = curve.rates
    some = rates.iloc[sorted({0, min(9, len(rates) // 2), len(rates) - 1})]
    values = ", ".join(f"{rate:.3%} at term {term:g}" for term, rate in some.items())
    yield f"{name}: a yield curve with {len(rates)} terms: {values}"
    yield from (f"  {note}" for note in curve.notes)
    yield from (f"  [warning] {message}" for message in curve.warnings)


def _rates(source: Any, how: Options, sex: str | None, is_scale: bool) -> Iterator[str]:
    reader = read_scale if is_scale else read_rates
    try:
        found = [reader(source, how, sex)]
    except InputError:  # it may hold both sexes; if not, the error comes again
        found = [reader(source, how, one) for one in ([sex] if sex else ["male", "female"])]
    for one in found:
        what = "an improvement scale" if is_scale else "a mortality table"
        yield f"{one.name}: {what} for ages {runs(one.values.index)}, {one.sex or 'sex not given'}"
        rates = one.values[one.values.count().idxmax()].dropna()
        some = rates[rates.index.isin([rates.index[0], 65, 85, rates.index[-1]])]
        values = ", ".join(f"{rate:.6g} at {age}" for age, rate in some.items())
        yield f"  {'Yearly fall' if is_scale else 'q'}{f' in {rates.name}' if one.by_year else ''}: {values}"
        yield from (f"  {note}" for note in one.notes)
        yield from (f"  [warning] {message}" for message in one.warnings)
        yield from [f"  [warning] {stops_early(one)}"] if not is_scale and early_end(one) else []


def _is_complete(cells: Grid) -> bool:
    return len(cells.headings) > 1 and bool(cells.headings.keys() & {"exposure", "population"})


def _alone(
    path: Source, tables: list[Table], stated: str | None, settings: dict[str, Any]
) -> Iterator[str | Doubted]:
    table, kind = tables[0], kind_of(tables[0], stated)
    if kind == "curve":
        yield from _curve(table.source, yield_curve(table))
    elif kind in ("table", "scale"):
        how = replace(table.options, sheet=table.sheet or None)
        yield from _rates(path, how, sex_option(settings.get("sex")), kind == "scale")
    elif kind == "members":
        how = replace(table.options, verbatim=True)

        def again() -> Table:
            return load_tables([path], table.sheet or None, how, None)[0]

        try:
            yield from _records(table, settings, again) if has_records(table) else _points(table, again)
        except BadRows as error:
            yield Doubted(again, faulty_rows(error))
            raise
    else:
        cells = [read_grid(table) for table in tables]
        if len(cells) > 1 or _is_complete(cells[0]) or not (what := _half(cells[0])):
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


def _points(table: Table, again: Callable[[], Table]) -> Iterator[str | Doubted]:
    book = model_points(table)
    assert book.rows is not None
    points, rows = book.points, book.rows()
    by, when = ("ages", points.age) if "age" in points else ("born", points.birth // 1)
    yield f"{table.source}: {len(points):,} distinct model points, {by} {when.min():g}-{when.max():g}"
    yield from totals_in_words(reconciled(rows))
    yield from (f"  {note}" for note in dict.fromkeys(book.notes))
    yield Doubted(again, book.doubts, set_aside_in(rows))


def _records(table: Table, settings: dict[str, Any], again: Callable[[], Table]) -> Iterator[str | Doubted]:
    window = Window(
        settings.get("start"), tuple(settings.get("exclude_years", ())), settings.get("reporting_delay", 0)
    )
    seen = observe(records := read_records(table, settings.get("end")), window)
    uneven = uneven_deaths(timeline_of(baseline_of(seen.periods, seen.span)), window)
    doubts = [*uneven, *seen.doubts, *records.table.doubts(), *records.book_doubts]
    # The warnings are of the whole file, so they are listed once, and not under each sex.
    warnings = {doubt.text for doubt in doubts}
    remarks = tuple(finding for finding in records.table.findings if finding.message not in warnings)
    for sex in _sexes(records.sexes, settings):
        data = to_cells(seen, sex).select(settings.get("ages"), settings.get("years"))
        notes = tuple(note for note in data.notes if note not in warnings)
        yield from _report(
            replace(data, label=settings.get("label") or data.label, notes=notes, findings=remarks)
        )
    yield "As a book:"
    yield from totals_in_words(reconciled(records.roll.rows()))
    yield Doubted(again, doubts, records.roll.aside)


def totals_in_words(totals: pd.DataFrame) -> Iterator[str]:
    for (status, sex), (rows, lives, amount) in totals.iterrows():
        yield f"  {status}, {sex}: {rows:,.0f} rows, {lives:,.10g} lives, total amount {amount:,.2f}"


def _half(cells: Grid) -> str | None:
    """What a table holds if that is only half of a pair."""
    if cells.headings.keys() <= {"exposure", "population"} or (
        "value" in cells.headings and cells.described == "exposure"
    ):
        return "exposure"
    return "deaths" if main_measure(cells, has_exposure=False)[1] == "deaths" else None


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
