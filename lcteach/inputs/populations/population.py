"""Deaths, exposures and rates from one or two tables, combined into MortalityData."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from lcteach.errors import InputError, runs
from lcteach.inputs.data import Finding, MortalityData
from lcteach.inputs.populations import arithmetic, bands, facts
from lcteach.inputs.populations.grids import RATES, Grid
from lcteach.inputs.tabular import labels, publishers
from lcteach.inputs.tabular.table import Table

RATES_ALONE = "The data are rates alone: they allow the SVD fit, but a likelihood needs counts of deaths."
UNGROUPED = (
    "Deaths came in age bands, and were split into single ages by the penalised composite link model "
    "(Rizzi, Gampe and Eilers 2015), keeping each band's total. The cells are smoother than real ones, "
    "and cohort effects cannot be recovered from them."
)
EXPOSURE_TYPES = {
    "central": "Exposure was taken as central, in years lived",
    "initial": "Exposure was taken as initial, and made central by subtracting half the deaths",
    "mid_year": "The population was taken as mid-year or mean, and used as central exposure",
    "january_1": "The population was taken as at 1 January, and central exposure as the mean of "
    "one year's figure and the next at the same age",
    "december_31": "The population was taken as at 31 December, and central exposure as the mean of "
    "one year's figure and the last at the same age",
}
_JANUARY = r"\b(0?1(st)? (of )?jan(uary)?|jan(uary)? 1(st)?)\b"
_STATED = {
    "initial": r"\binitial (exposed|exposure|etr)|(exposures?|etr|risk) initial\b",
    "central": r"\bcentral (exposed|exposure|etr)|person years|exposure to risk period",
}
_STATED_POPULATION = {
    "mid_year": r"mid ?year|\b(mean|average) population|30 june|1 july|july 1\b",
    "december_31": r"31(st)? dec|december 31|(population|pop)( \w+){0,2} (end of (the )?year|year end)",
    "january_1": rf"population( \w+){{0,2}} {_JANUARY}|{_JANUARY} pop|population size 1 year|pjan",
}


def combine(first: Grid, second: Grid | None, sex: str | None, exposure_type: str | None) -> MortalityData:
    parts = [first] if second is None else [first, second]
    names = " and ".join(part.table.name for part in parts)
    holder = second or (first if first.headings.keys() & {"exposure", "population"} else None)
    column, kind = main_measure(first, has_exposure=holder is not None)
    if holder is None and kind == "deaths":
        raise first.table.error("there are deaths but no exposure; give the exposures or population as well")
    if first.table.options.year_basis == "birth":
        raise first.table.error("a table by year of birth can be valued on, but not fitted or compared")
    notes = []
    main = first.plain(column, "deaths" if kind == "deaths" else "rates", sex)
    facts.require_last_birthday(first.table)
    if first.bands and (holder is None or kind == "q"):
        raise first.table.error("ungroup needs each band's exposure, with its deaths or its central rate")
    if kind == "deaths":
        facts.require_observed(first.table, first.headings[column], main)
        main = _by_last_birthday(first, main, "deaths")
    elif first.table.options.age_definition == "year_end":
        raise first.table.error("age_definition: year_end needs counts of deaths, and not rates")
    else:
        given, main = main, central_rates(first.table, main, kind)
    if holder is None:
        sex = facts.agreed_sex([first.table], [first.sexes_of(column)], sex)
        deaths = exposure = main * np.nan
        notes.append(RATES_ALONE)
    else:
        if second is not None:
            facts.require_one_place(first.table, second.table)
        exposure, exposure_sexes, exposure_type = _exposure(holder, sex, exposure_type, notes)
        sex = facts.agreed_sex([first.table, holder.table], [first.sexes_of(column), exposure_sexes], sex)
        main, exposure = _common(main, exposure, names, notes)
        deaths = main
        if kind != "deaths":
            notes.append("Deaths were calculated as rate times exposure, so they need not be whole numbers.")
            if exposure_type == "initial":
                main = given.reindex_like(main) if kind == "q" else main / (1 + main / 2)
            deaths = (main * exposure).mask(exposure == 0, 0.0)
        if first.bands:
            deaths = bands.split_deaths(deaths, exposure, first.bands)
            first.table.findings.append(Finding("age bands", "warning", UNGROUPED))
        _require_right_way_round(deaths, exposure, names)
        if exposure_type == "initial":
            for i, j in np.argwhere((deaths > exposure).to_numpy())[:1]:
                cell = f"age {deaths.index[i]} in {deaths.columns[j]}"
                raise InputError(f"{names}: deaths exceed the initial exposure at {cell}")
            exposure = exposure - deaths / 2
    if not (main if holder is None else deaths + exposure).notna().any(axis=None):
        raise InputError(f"{names}: every cell is missing")

    opens = sorted({age for part in parts for age in part.open_ages})
    open_age = next((age for age in opens if age > deaths.index[-1]), None)
    if opens:
        said = ", ".join(f"{age}+" for age in opens)
        notes.append(f"The open age group {said} is not a single age and was left out.")
    findings = [finding for part in parts for finding in part.table.findings]
    notes = [note for part in parts for note in part.table.notes] + [f.message for f in findings] + notes
    return MortalityData(
        deaths,
        exposure,
        label=publishers.hmd_country(first.table) or Path(first.table.file).stem,
        sex=sex,
        sources=tuple(part.table.source for part in parts),
        notes=tuple(dict.fromkeys(notes)),
        open_age=open_age,
        given_rates=main if holder is None else None,
        findings=tuple(dict.fromkeys(findings)),
        bands=first.bands,
    )


def main_measure(cells: Grid, has_exposure: bool, first: str = "m") -> tuple[str, str]:
    """The measure to take, and whether it is "deaths", "m", "q" or "rate" (either of those two)."""
    table, measure = cells.table, cells.table.options.measure
    chosen = [m for m in ("deaths", *RATES) if m in table.options.named]
    order = ["deaths", *RATES] if has_exposure else [first, *RATES, "deaths"]
    column = next((m for m in (measure, *chosen, *order, "value") if m in cells.headings), None)
    if column is None or (column == "value" and measure is None and cells.titled == "exposure"):
        raise table.error(
            "this holds exposure where deaths were expected; are the files swapped? Deaths go first"
        )
    if column == "l":
        return column, "q"
    if column == "value":
        facts.require_of_death(table)
    if column == "value" and not has_exposure and measure != "deaths":
        grid = cells.grid(column, next(iter(cells.sexes), None))
        if arithmetic.is_survivors(grid.iloc[:, -1]):
            bases = [{"year_basis": one} for one in ("birth", "calendar")] if grid.shape[1] > 1 else [{}]
            cause = "the values fall with age as survivors do; set measure to l"
            raise table.unclear(cause, *({"measure": "l"} | basis for basis in bases))
    kind: str | None = column
    if column in ("value", "rate"):
        kind = cells.titled if measure else cells.described
        if symbol := re.search(r"[(\[]([qm])x?[)\]]", cells.headings[column].lower()):
            kind = symbol[1]
        kind = kind if kind in RATES or (column == "value" and kind == "deaths") else None
        kind = kind or ("rate" if column == "rate" else None)
    if measure and kind not in (None, measure) and not (kind == "rate" and measure != "deaths"):
        table.conflict("measure", f"measure is set to {measure}, but the table says that it holds {kind}")
    kind = measure or kind
    numbers = cells.long.value[(cells.long.measure == column) & (cells.long.value > 0)]
    fractional = numbers.size and (numbers.max() < 1 or (numbers.median() < 1 and numbers.min() < 0.01))
    if column == "value" and measure is None and kind in (None, "deaths") and fractional:
        if not publishers.has_hmd_layout(table):
            cause = "the values look like rates; set measure to m or q, or else to deaths"
            raise table.unclear(cause, {"measure": "q"}, {"measure": "m"})
        kind = "m"  # the database has no other rate in this layout
    kind = "m" if kind == "rate" and publishers.has_hmd_layout(table) else kind or "deaths"
    if column == "value" and kind == "deaths":
        table.note("the values were taken as deaths")
    return column, kind


def require_rates(cells: Grid, first: str) -> tuple[str, str]:
    """As `main_measure`, for a table that must hold q, m or survivors."""
    column, kind = main_measure(cells, False, first)
    if kind not in ("q", "m"):
        cause = "it does not say if it holds q or m; set measure"
        raise cells.table.unclear(cause, {"measure": "q"}, {"measure": "m"})
    return column, kind


def require_per_life(table: Table, rates: pd.DataFrame, kind: str) -> None:
    # Crude central rates pass 1 only where few are alive.
    typical = rates.loc[:99].T.dropna(axis=1, how="all").median()
    if (rates > 1).any(axis=None) if kind == "q" else (typical.loc[:89] > 1).any() or (typical > 3).any():
        cause = f"rates reach {rates.max(axis=None):g}; they must be per life, or else set units"
        unit = arithmetic.unit_of_rates(typical)
        raise table.unclear(cause, *([] if unit in (None, "plain") else [{"units": unit}]))
    if typical.loc[20:70].median() > 0.5 and typical.iloc[0] > typical.iloc[-1]:
        table.conflict("measure", "these look like chances of survival, and not of death")


def central_rates(table: Table, rates: pd.DataFrame, kind: str) -> pd.DataFrame:
    require_per_life(table, rates, kind)
    if kind != "q":
        table.note("the rates were taken as central death rates m, not probabilities q")
        return rates
    table.note("probabilities of death q were converted by m = -log(1 - q)")
    if (certain := (rates == 1).any(axis=1)).any():
        table.note(f"q = 1 at ages {runs(rates.index[certain])} has no finite m and is treated as missing")
    return -np.log1p(-rates.where(rates < 1))


def _exposure(
    cells: Grid, sex: str | None, kind: str | None, notes: list[str]
) -> tuple[pd.DataFrame, list[str], str]:
    table = cells.table
    column = next((m for m in ("exposure", "population", "value") if m in cells.headings), None)
    if column is None or (column == "value" and cells.titled in ("deaths", *RATES)):
        raise table.error("this holds deaths or rates where exposure was expected; are the files swapped?")
    said = "; ".join(map(labels.words, (cells.headings[column], cells.title, table.sheet)))
    kind = _exposure_type(cells, column, said, kind, notes)
    if "by year of birth" in said and not table.options.age_definition:
        words = "the title says 'by year of birth', so the ages may be those reached by the end of the year"
        table.warn(
            "exposure", f"{words}, half a year off age last birthday. If so, set age_definition: year_end"
        )
    exposure = cells.plain(column, "exposure", sex)
    if kind == "january_1":
        if table.options.age_definition == "year_end":
            raise table.error(
                "a 1 January population must be by age on that day; set no age_definition for it"
            )
        following = cells.plain(column, "exposure", sex, mark="-").shift(-1, axis=1)
        exposure = ((exposure + following) / 2).iloc[:, :-1]
    elif kind == "december_31":  # on that day, the age at the year's end is the age last birthday
        exposure = ((exposure + exposure.shift(axis=1)) / 2).iloc[:, 1:]
    else:
        exposure = _by_last_birthday(cells, exposure, "exposure")
    if exposure.empty:
        raise table.error("a population on one day needs the following year too, or the one before")
    if cells.bands:
        exposure = bands.split_exposure(exposure, cells.bands)
        table.note("exposure came in age bands, and was split smoothly into single ages")
    return exposure, cells.sexes_of(column), kind


def _by_last_birthday(cells: Grid, counts: pd.DataFrame, what: str) -> pd.DataFrame:
    """Counts over a year by age last birthday, from counts by age at the year's end if that is what they are.

    Those who end the year aged x spend half of it aged x - 1, unless they were born in it.
    """
    if cells.table.options.age_definition != "year_end":
        return counts
    if cells.bands:
        raise cells.table.error("age_definition: year_end needs single ages")
    cells.table.note(
        f"each count of {what} by age at the year's end was shared equally with the age below, to give ages "
        f"last birthday; so age {counts.index[-1]} is incomplete, and was left out"
    )
    own = counts.mul(np.where(counts.index == 0, 1, 0.5), axis=0)
    return (own + counts.shift(-1) / 2).iloc[:-1]


def _exposure_type(cells: Grid, column: str, said: str, kind: str | None, notes: list[str]) -> str:
    """As set, or else as the heading, title, sheet or file name says."""
    table, named = cells.table, labels.words(Path(cells.table.file).stem)
    is_population = column != "exposure" and re.search(r"\b(pops?|populations?|pjan)\b", f"{said}; {named}")
    patterns = _STATED | (_STATED_POPULATION if is_population else {})
    stated = [name for name, pattern in patterns.items() if re.search(pattern, said)]
    stated = stated or [one.value for one in facts.stated(table, "exposure")[:1]]
    if not stated and publishers.has_hmd_layout(table) and (cells.long["mark"].any() or is_population):
        stated = ["january_1"]
    stated = stated or [name for name, pattern in patterns.items() if re.search(pattern, named)]
    if kind is None and len(stated) > 1:
        raise table.error(f"the exposure could be {' or '.join(stated)}; set exposure_type")
    if kind is None and not stated and is_population:
        if re.search(r"end of (the )?year|year end", said) and not table.options.age_definition:
            raise table.error(
                "it may be the population at the year's end; if so, set exposure_type: december_31"
            )
        if re.search(_JANUARY, said):
            raise table.error("the population could be mid_year or january_1; set exposure_type")
    if kind and stated and kind not in stated and {kind, *stated} != {"central", "mid_year"}:
        table.warn("exposure", f"exposure_type is set to {kind}, but the file suggests {stated[0]}")
    why = "as set" if kind else "as the file says" if stated else "by default; exposure_type changes this"
    usual = "december_31" if table.options.age_definition == "year_end" else "mid_year"
    kind = kind or (stated[0] if stated else usual if is_population else "central")
    notes.append(f"{EXPOSURE_TYPES[kind]} ({why}).")
    return kind


def _common(
    deaths: pd.DataFrame, exposure: pd.DataFrame, names: str, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    for what, one, other in zip(("ages", "years"), deaths.axes, exposure.axes, strict=True):
        spans = f"deaths or rates cover {what} {runs(one)} and exposures {runs(other)}"
        if one.intersection(other).empty:
            raise InputError(f"{names} have no {what} in common: {spans}")
        if not one.equals(other):
            notes.append(f"The {spans}, so only {runs(one.intersection(other))} were kept.")
    return deaths.align(exposure, join="inner")


def _require_right_way_round(deaths: pd.DataFrame, exposure: pd.DataFrame, names: str) -> None:
    both = deaths.notna() & (exposure > 0)
    died, lived = deaths.where(both).sum(axis=1), exposure.where(both).sum(axis=1)
    if died.sum() >= lived.sum() > 0:
        raise InputError(
            f"{names}: deaths total {died.sum():,.0f} and exposure only {lived.sum():,.0f}; "
            "are they swapped, the same file, or in different units?"
        )
    if (impossible := ((died > 2 * lived) & (died > 100)).loc[:99]).any():
        raise InputError(
            f"{names}: deaths are more than twice the exposure at ages {runs(impossible.index[impossible])}; "
            "are they from different countries, or in different units?"
        )
