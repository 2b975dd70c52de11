"""Mortality tables and improvement scales from any source, checked for being what they claim."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from lcteach.errors import InputError, choose, runs
from lcteach.inputs import facts, files, labels, limits, population, units
from lcteach.inputs.grids import RATES, read_grid
from lcteach.inputs.loading import load_one
from lcteach.inputs.table import Options, Table
from lcteach.inputs.xtbml import Content, holds_xtbml, read_xtbml

RateSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pd.Series
FASTEST = 0.2  # no population improves by this much in a year
SLOWEST = 0.001  # a whole scale below this has been divided by 100 once too often


def read_rates(
    source: RateSource,
    how: Options,
    sex: str | None,
    part: str | int | None,
    sheet: str | None,
    measure: str | None,
) -> Content:
    """Probabilities of dying, at consecutive ages up to the first at which all die."""
    found = _content(source, how, sex, part, sheet, measure and choose("measure", measure, ("q", "m")), False)
    q, name = found.values, found.name
    if not ((q >= 0) & (q <= 1) | q.isna()).all(axis=None):
        raise InputError(
            f"{name} has values from {q.min(axis=None):g} to {q.max(axis=None):g}, not probabilities"
        )
    # Libraries pad a table with zeros, or with ones after its end.
    used, certain = q.index[(q > 0).any(axis=1)], q.index[(q == 1).all(axis=1)]
    if len(used) < 2:
        raise InputError(f"{name} has rates at fewer than two ages")
    kept = _complete(q.loc[used[0] : certain[0] if len(certain) else used[-1]], name)
    typical = kept.median(axis=1)
    falling = typical.loc[80:95].mean() < 0.9 * typical.loc[35:55].mean()
    if falling or typical.loc[75:95].max() < 0.001:
        raise InputError(f"{name} is not mortality: its rates do not rise with age as those of death do")
    padding = q.index.difference(kept.index)
    note = f"Ages {runs(padding)} are blank, zero or past the table's end, and are left out."
    notes = (note,) if len(padding) else ()
    return Content(name, kept, found.by_year, found.sex, found.age_basis, found.notes + notes)


def read_scale(
    source: RateSource | float, how: Options, sex: str | None, sheet: str | None = None
) -> Content:
    """Yearly falls in q, as fractions."""
    if isinstance(source, str) and re.fullmatch(r"-?\d*\.?\d+ ?%", source):
        source = float(source.rstrip(" %")) / 100
    if isinstance(source, int | float):
        flat = pd.DataFrame(float(source), range(limits.MAX_AGE + 1), [0])
        found = Content(f"{100 * source:g}% a year", flat, False, None, None, ())
    else:
        found = _content(source, how, sex, None, sheet, None, True)
        if (found.values.fillna(0) <= 0).all(axis=None) and (found.values < 0).any(axis=None):
            raise InputError(f"{found.name} has no positive value; a fall in mortality must be positive")
    scale = _complete(found.values.dropna(how="all"), found.name)
    if not (largest := scale.abs().max(axis=None)) <= FASTEST:
        raise InputError(f"the improvement ({found.name}) reaches {largest:g} a year; write 0.015 for 1.5%")
    if not isinstance(source, int | float) and 0 < largest < SLOWEST:
        raise InputError(
            f"the improvement ({found.name}) never passes {largest:.3%} a year; is it in per cent?"
        )
    return Content(found.name, scale, found.by_year, found.sex, None, found.notes)


def _complete(table: pd.DataFrame, name: str) -> pd.DataFrame:
    if table.empty or table.index.min() < 0 or table.index.max() > 200 or np.ptp(table.columns) > 600:
        raise InputError(f"{name} has no rates, or has them at impossible ages or years")
    ages, years = (pd.RangeIndex(axis.min(), axis.max() + 1) for axis in table.axes)
    table = table.reindex(index=ages.rename("age"), columns=years.rename("year"))
    if (gaps := table.isna().any(axis=1)).any():
        raise InputError(
            f"{name} lacks rates at ages {runs(ages[gaps])}; every single age and year is needed"
        )
    return table


def _content(
    source: RateSource,
    how: Options,
    sex: str | None,
    part: str | int | None,
    sheet: str | None,
    measure: str | None,
    is_scale: bool,
) -> Content:
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        if holds_xtbml(raw := files.read_bytes(path, limits.MAX_FILE_BYTES)):
            found = read_xtbml(raw, path.name, part, is_scale)
            if {sex, found.sex} == {"male", "female"}:
                raise InputError(f"{path.name} ({found.name}) is for {found.sex} lives, not {sex}")
            if measure == "m":
                raise InputError(f"{path.name} is XTbML, which holds probabilities; set no measure")
            return Content(found.name, found.values.sort_index(), found.by_year, found.sex or sex, *found[4:])
    if part is not None:
        raise InputError("part is for XTbML files; for a workbook, set sheet (table_sheet in a study)")
    if isinstance(source, pd.Series):
        named = str(source.name) if labels.heading(str(source.name))[0] else "value"
        source = source.to_frame(named)
        if source.index.nlevels > 1 and not all(source.index.names):
            raise InputError("a Series with several levels of labels needs them named, as age and year")
    if isinstance(source, pd.DataFrame) and source.shape[1] == 1:
        source = source.rename_axis("age" if source.index.nlevels == 1 else source.index.names).reset_index()
    if isinstance(source, pd.DataFrame) and all(map(labels.year, source.index)) and not source.index.name:
        source = source.rename_axis("year")
    table = load_one(source, how, sheet, "improvement_sheet" if is_scale else "sheet or table_sheet")
    said = " ".join([table.title, table.sheet, *table.header, *table.subtitle])
    if (
        not is_scale
        and (other := re.search(r"\b(lapse|withdrawal|surrender|incidence|claims?)\b", said, re.I))
        and "q" not in how.named
    ):
        raise table.error(f"it speaks of {other[0]!r}; if it is mortality, name its column with columns")
    if re.search(r"year of birth|birth ?year|by cohort|\bborn\b", said, re.I):
        raise table.error("it is by year of birth; a table by calendar year is needed")
    if {"qx", "qy"} <= set(map(labels.words, table.header)):  # the continental names for men and women
        sexed = {"qx": "male qx", "qy": "female qx"}
        table = replace(table, header=[sexed.get(labels.words(name), name) for name in table.header])
        table.note("qx is taken as male, and qy as female")
    return _scale(table, sex) if is_scale else _from_table(table, sex, measure, False, said)


def _scale(table: Table, sex: str | None) -> Content:
    """Read once its usual headings, percentages and open ends are made plain."""
    header = [
        re.sub(r"(?i)(mortality )?(improvements?|scale)( rates?)?", "rate", name) for name in table.header
    ]
    header = [
        re.sub(r"(?i)(?<=\d{4}) ?(\+|(and|&) (later|after|beyond)|onwards?)$", "", name) for name in header
    ]
    if late := [j for j, name in enumerate(header) if re.search(r"(?i)\bult|long.term|thereafter", name)]:
        raise table.error(f"head {table.quote(late)} with the year from which it applies")
    # The 1.5% in a name such as "long-term rate 1.5%" is no unit.
    titled = bool(re.search(r"%|per ?cent", re.sub(r"(?i)\d ?(%|per ?cent)", "", table.title), re.I))
    if titled:
        table.note("the title says that the improvements are in per cent")
    # These formats do not show whether a cell is a percentage already.
    least = 0.1 if table.file.lower().endswith((".xls", ".ods")) else 0
    for j, name in enumerate(header):
        roles = labels.heading(name)[0]
        if labels.year(name) or {"rate", "value"} & set(roles):
            table = table.with_column(j, units.fractions(table, j, least, titled=titled))
            header[j] = re.sub(r"(?i)[(\[]?(%|per ?cent|pct)[)\]]?", "", name).strip()
    plain = replace(table, header=header, title=labels.sex_in(table.title) or "")
    j = plain.find("age") or 0  # a wide table's first column needs no heading
    cells = table.convert(
        j, lambda age: re.sub(r"^(≤|<=) ?", "", labels.text(age))
    )  # serves younger ones anyway
    ages = [labels.age(cell) for cell in cells]
    is_open = np.array([age is not None and age.last is None for age in ages], bool)
    cells[is_open] = [age.first for age in ages if age and age.last is None]
    found = _from_table(plain.with_column(j, cells), sex, None, True, "")
    if is_open.any():
        rates = found.values
        older = rates.iloc[[-1] * (limits.MAX_AGE - rates.index[-1])]
        older = older.set_axis(range(rates.index[-1] + 1, limits.MAX_AGE + 1))
        return Content(found.name, pd.concat([rates, older]), *found[2:])
    return found


def _from_table(table: Table, sex: str | None, measure: str | None, is_scale: bool, said: str) -> Content:
    by_year = bool(table.candidates("year")) or any(labels.year(name) for name in table.header)
    grid = read_grid(table, (*RATES, "value"), is_scale, by_year)
    column, kind = next(iter(grid.headings)), "q"
    if not is_scale:
        column, kind = population.require_rates(grid, measure or ("q" if "q" in grid.headings else None))
    rates = grid.grid(column, sex) if is_scale else grid.plain(column, "rates", sex)
    sex = facts.agreed_sex([grid.table], [grid.sexes_of(column)], sex)
    if grid.open_ages:
        rates.loc[rates.index[-1] + 1] = np.inf if kind == "m" else 1.0
    stated = re.search(r"\bage \(?(nearest|last|next)\b", said, re.I)
    name = table.source if table.file != "the DataFrame" else "a given scale" if is_scale else "a given table"
    rates = -np.expm1(-rates) if kind == "m" else rates
    return Content(name, rates, by_year, sex, stated[1].lower() if stated else None, tuple(grid.table.notes))
