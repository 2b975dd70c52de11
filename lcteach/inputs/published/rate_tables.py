"""Mortality tables and improvement scales from any source, checked for being what they claim."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from lcteach.errors import InputError, runs
from lcteach.inputs.limits import MAX_AGE
from lcteach.inputs.populations import arithmetic, facts, population
from lcteach.inputs.populations.grids import RATES, read_grid
from lcteach.inputs.published.xtbml import Content, read_xtbml
from lcteach.inputs.tabular import labels, layout, units
from lcteach.inputs.tabular.loading import only_one
from lcteach.inputs.tabular.options import Options, followed
from lcteach.inputs.tabular.statements import BIRTH_YEAR, BY_BIRTH
from lcteach.inputs.tabular.table import Table

RateSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pd.Series | Mapping[str, object]
FASTEST = 0.2  # no population improves by this much in a year
SLOWEST = 0.001  # a whole scale below this has been divided by 100 once too often
_FROM_THEN_ON = r"(?i)(?<=\d{4}) ?(\+|(and|&) (later|after|beyond)|onwards?|[(\[]?(%|per ?cent|pct)[)\]]?)$"


def read_rates(source: RateSource, how: Options, sex: str | None) -> Content:
    """Probabilities of dying, at consecutive ages up to the first at which all die."""
    source, how = followed(source, how)
    found = _content(source, how, sex, False)
    q, name = found.values, found.name
    if not ((q >= 0) & (q <= 1) | q.isna()).all(axis=None):
        raise InputError(
            f"{name} has values from {q.min(axis=None):g} to {q.max(axis=None):g}, not probabilities"
        )
    # Libraries pad a table with zeros, or with ones after its end.
    used, certain = q.index[(q > 0).any(axis=1)], q.index[(q == 1).all(axis=1)]
    if len(used) < 2:
        raise InputError(f"{name} has rates at fewer than two ages")
    kept = q.loc[used[0] : certain[0] if len(certain) else used[-1]]
    typical = kept.median(axis=1)
    falling = typical.loc[80:95].mean() < 0.9 * typical.loc[35:55].mean()
    if falling or typical.loc[75:95].max() < 0.001 or typical.loc[90:100].max() < 0.02:
        raise InputError(f"{name} is not mortality: its rates do not rise with age as those of death do")
    notes, warnings = list(found.notes), list(found.warnings)
    if len(padding := q.index.difference(kept.index)):
        notes.append(f"Ages {runs(padding)} are blank, zero or past the table's end, and are left out.")
    if 0 < (level := typical.loc[60:74].max()) < 0.0005:
        warnings.append(f"In {name}, q reaches only {level:.2g} at ages 60-74; are its units right?")
    ratio = (typical / typical.rolling(3, center=True).median()).loc[50:95]
    if len(odd := ratio.index[(ratio > 2) | (ratio < 0.5)]):
        warnings.append(f"In {name}, q at {runs(odd)} is far from that at the ages beside; is it mistyped?")
    if found.by_year and how.year_basis == "birth":
        notes.append(f"The table is by year of birth, {runs(kept.columns)}. Later births repeat the last.")
    kept = _by_calendar_year(kept) if found.by_year and how.year_basis == "birth" else _complete(kept, name)
    return replace(found, values=kept, notes=tuple(notes), warnings=tuple(warnings))


def _by_calendar_year(q: pd.DataFrame) -> pd.DataFrame:
    """NaN for those born before the first year."""
    years = pd.RangeIndex(q.columns[0] + q.index[0], q.columns[-1] + q.index[-1] + 1, name="year")
    rows = [rates.reindex(np.minimum(years - age, q.columns[-1])).to_numpy() for age, rates in q.iterrows()]
    return pd.DataFrame(rows, q.index, years)


def read_scale(source: RateSource | float, how: Options, sex: str | None) -> Content:
    """Yearly falls in q, as fractions."""
    if isinstance(source, str) and re.fullmatch(r"-?\d*\.?\d+ ?%", source):
        source = float(source.rstrip(" %")) / 100
    if isinstance(source, int | float):
        found = Content(f"{100 * source:g}% a year", pd.DataFrame(float(source), range(MAX_AGE + 1), [0]))
    else:
        found = _content(*followed(source, how), sex, True)
        if (found.values.fillna(0) <= 0).all(axis=None) and (found.values < 0).any(axis=None):
            raise InputError(f"{found.name} has no positive value; a fall in mortality must be positive")
    scale = _complete(found.values.dropna(how="all"), found.name)
    if not (largest := scale.abs().max(axis=None)) <= FASTEST:
        advice = "write 0.015 for 1.5%, or give its file units: percent"
        raise InputError(f"the improvement ({found.name}) reaches {largest:g} a year; {advice}")
    if not isinstance(source, int | float) and 0 < largest < SLOWEST:
        raise InputError(
            f"the improvement ({found.name}) never passes {largest:.3%} a year; is it in per cent?"
        )
    return replace(found, values=scale)


def _complete(table: pd.DataFrame, name: str) -> pd.DataFrame:
    if table.empty or table.index.min() < 0 or table.index.max() > 200 or np.ptp(table.columns) > 600:
        raise InputError(f"{name} has no rates, or has them at impossible ages or years")
    ages, years = (pd.RangeIndex(axis.min(), axis.max() + 1) for axis in table.axes)
    table = table.reindex(index=ages.rename("age"), columns=years.rename("year"))
    if (gaps := table.isna().any(axis=1)).any():
        raise InputError(
            f"{name} lacks rates at ages {runs(ages[gaps])} in some or all years; each is needed"
        )
    return table


def _content(source: RateSource, how: Options, sex: str | None, is_scale: bool) -> Content:
    if isinstance(source, str | os.PathLike) and (found := read_xtbml(Path(source), how, is_scale)):
        if {sex, found.sex} == {"male", "female"}:
            raise InputError(f"{Path(source).name} ({found.name}) is for {found.sex} lives, not {sex}")
        if how.measure not in (None, "q") or how.cells or how.sizes:
            raise InputError(f"{found.name} holds plain probabilities; set no measure, cells or units")
        return replace(found, values=found.values.sort_index(), sex=found.sex or sex)
    if how.part is not None:
        raise InputError("part is for XTbML files; for a workbook, set sheet")
    if isinstance(source, pd.Series):
        named = str(source.name) if labels.heading(str(source.name))[0] else "value"
        source = source.to_frame(named)
        if source.index.nlevels > 1 and not all(source.index.names):
            raise InputError("a Series with several levels of labels needs them named, as age and year")
    if isinstance(source, pd.DataFrame) and source.shape[1] == 1:
        source = source.rename_axis("age" if source.index.nlevels == 1 else source.index.names).reset_index()
    if isinstance(source, pd.DataFrame) and all(map(labels.year, source.index)) and not source.index.name:
        source = source.rename_axis("year")
    table = with_ages_down(only_one(facts.load_for(source, replace(how, public=True), sex)))
    said = " ".join([table.title, table.sheet, *table.header, *table.subtitle])
    other = re.search(r"\b(lapse|withdrawal|surrender|incidence|claims?)\b", said, re.I)
    if other and not is_scale and "q" not in how.named:
        raise table.which(f"it speaks of {other[0]!r}, and may not be mortality", "q", table.candidates("q"))
    table = _with_year_basis(table, said, is_scale)
    if {"qx", "qy"} <= set(words := list(map(labels.words, table.header))):  # continental names
        sexes = {words.index("qx"): "male", words.index("qy"): "female"}
        table = replace(table, over=table.over | sexes, proved=table.proved | {words.index("qy"): "q"})
        table.note("qx is taken as male, and qy as female")
    return _scale(table, sex) if is_scale else _from_table(table, sex, False, said)


def with_ages_down(table: Table) -> Table:
    """A table with ages across and no years is turned on its side."""
    across = [j for j, name in enumerate(table.header) if labels.age(name)]
    others = [j for j in range(len(table.header)) if j not in across]
    has_years = table.candidates("year") or any(table.convert(j, labels.is_one_year).any() for j in others)
    if len(across) < 5 or has_years or table.is_wide:
        return table
    return layout.turned(table, across, "age")


def _with_year_basis(table: Table, said: str, is_scale: bool) -> Table:
    """Set what is `said` of the years against the user's `year_basis`, and find any column of births."""
    basis, by_birth = table.options.year_basis, re.search(BY_BIRTH, labels.words(said))
    if (by_birth and not basis) or (is_scale and basis == "birth"):
        cause = "it is by year of birth, and not by calendar year"
        raise table.unclear(cause, *([] if is_scale else [{"year_basis": "birth"}]))
    if by_birth and basis == "calendar":
        words = f"it speaks of {by_birth[0]!r}, as a table by year of birth would"
        table.warn("cohort", f"{words}, but its years were taken as calendar years, as year_basis says")
    elif not basis and table.is_by_year and not is_scale:
        table.note("the years were assumed to be calendar years; if they are years of birth, set year_basis")
    born = [j for j, name in enumerate(table.header) if re.fullmatch(BIRTH_YEAR, labels.words(name))]
    if born and not (table.candidates("year") or table.is_wide):
        return replace(table, proved=table.proved | {born[0]: "year"})
    return table


def early_end(rates: Content) -> int | None:
    """The last single age of a table that stops while many are still alive, or None if it does not."""
    q = rates.values
    single_ages = q.iloc[:-1] if rates.is_open else q
    return int(single_ages.index[-1]) if q.index[-1] < 110 and single_ages.iloc[-1].min() < 0.6 else None


def stops_early(rates: Content) -> str:
    """The warning for a table that has an `early_end`, and is not carried on."""
    return (
        f"{rates.name} stops at age {rates.values.index[-1]}, where all are made to die, so lifetime values "
        'are too low. Set closure="kannisto" (table_closure in a study).'
    )


def _scale(table: Table, sex: str | None) -> Content:
    """Read once its usual headings, percentages and open ends are made plain."""
    # The 1.5% in a name such as "long-term rate 1.5%" is no unit.
    titled = bool(re.search(r"%|per ?cent", re.sub(r"(?i)\d ?(%|per ?cent)", "", table.title), re.I))
    if titled:
        table.note("the title says that the improvements are in per cent")
    header = [re.sub(_FROM_THEN_ON, "", name) for name in table.header]
    for j, name in enumerate(map(labels.words, header)):
        if re.search(r"\bult|long.term|thereafter", name):
            raise table.error(f"head {table.quote([j])} with the year from which it applies")
        if "rate" in labels.heading(re.sub(r"(mortality )?(improvements?|scale)( rates?)?", "rate", name))[0]:
            table.proved[j] = "rate"
    table = arithmetic.with_keys(table)
    rates = {j for role in (*RATES, "value") for j in table.candidates(role)}
    for j in rates.union(j for j, name in enumerate(header) if labels.year(name)):
        table = table.with_column(j, units.fractions(table, j, "rate", titled=titled))
    plain = replace(table, header=header, title=labels.sex_in(table.title) or "")
    j = plain.find("age") or 0  # a wide table's first column needs no heading
    cells = table.convert(j, lambda age: re.sub(r"^(≤|<=) ?", "", labels.text(age)))  # it serves younger ones
    ages = [labels.age(cell) for cell in cells]
    is_open = np.array([age is not None and age.last is None for age in ages], bool)
    cells[is_open] = [age.first for age in ages if age and age.last is None]
    found = _from_table(plain.with_column(j, cells), sex, True, "")
    if is_open.any():
        older = np.minimum(np.arange(found.values.index[0], MAX_AGE + 1), found.values.index[-1])
        return replace(found, values=found.values.loc[older].set_axis(range(older[0], MAX_AGE + 1)))
    return found


def _from_table(table: Table, sex: str | None, is_scale: bool, said: str) -> Content:
    by_year = table.is_by_year and not (table.is_wide and any(map(table.pointed, RATES)))
    grid = read_grid(table, ("rate" if is_scale else "q", *RATES, "value"), is_scale, by_year)
    column, kind = (next(iter(grid.headings)), "q") if is_scale else population.require_rates(grid, "q")
    if column == "l" and by_year and not (table.candidates("year") or table.options.year_basis):
        cause = "the years of these survivors could be those of birth; set year_basis"
        raise table.unclear(cause, {"year_basis": "birth"}, {"year_basis": "calendar"})
    rates = grid.grid(column, sex) if is_scale else grid.plain(column, "rates", sex)
    if not is_scale:
        population.require_per_life(grid.table, rates, kind)
    sex = facts.agreed_sex([grid.table], [grid.sexes_of(column)], sex)
    if grid.open_ages:
        rates.loc[rates.index[-1] + 1] = np.inf if kind == "m" else 1.0
    stated = re.search(r"\bage \(?(nearest|last|next)\b", said, re.I)
    name = table.source if table.path else "a given scale" if is_scale else "a given table"
    rates = -np.expm1(-rates) if kind == "m" else rates
    warnings = tuple(one.message for one in table.findings if one.level == "warning" and one.check != "ages")
    age_basis, is_open = stated[1].lower() if stated else None, bool(grid.open_ages) or column == "l"
    return Content(name, rates, by_year, sex, age_basis, tuple(dict.fromkeys(table.notes)), warnings, is_open)
