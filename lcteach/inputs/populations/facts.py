"""What the files say of themselves, reconciled with each other and with the settings."""

import re
from collections.abc import Sequence

import pandas as pd

from lcteach.inputs.data import Finding
from lcteach.inputs.tabular import labels
from lcteach.inputs.tabular.loading import Source, load, several_sheets
from lcteach.inputs.tabular.options import Options
from lcteach.inputs.tabular.publishers import COUNTRIES, eurostat, hmd, ons, wonder
from lcteach.inputs.tabular.statements import Statement, in_words
from lcteach.inputs.tabular.table import Table

_SOURCES = (hmd, eurostat, ons, wonder, in_words)
_NATIONS = {*COUNTRIES.values(), "scotland", "northern ireland", "england and wales"}


def stated(table: Table, fact: str) -> list[Statement]:
    """A table's firm statements of a fact, or else its first hint."""
    found = [one for source in _SOURCES for one in source(table) if one.fact == fact]
    return [one for one in found if not one.hint] or found[:1]


def agreed_sex(tables: Sequence[Table], in_columns: Sequence[list[str]], sex: str | None) -> str | None:
    """The one sex that the setting and the files agree on. `in_columns` are those that each table labels."""
    said = {"the sex setting": sex} if sex else {}
    for table, labelled in zip(tables, in_columns, strict=True):
        if len(labelled) > 1:  # the setting has chosen among them
            continue
        found = [one for one in stated(table, "sex") if not (labelled and one.hint)]
        said |= {table.name: labelled[0]} if labelled else {}
        said |= {f"{table.name} (by {one.where})": one.value for one in found}
        if found and not labelled:
            table.note(f"the sex, {found[0].value}, comes from {found[0].where}")
        elif sex and not labelled:
            table.note(f"no sex is stated, and the data were taken to be {sex} as set")
    if len(set(said.values())) > 1:
        sides = [f"{one.replace('total', 'both sexes (total)')} in {where}" for where, one in said.items()]
        tables[0].conflict("sex", f"the sexes differ: {', '.join(sides)}", named=True)
    return next(iter(said.values()), None)


def require_one_place(first: Table, second: Table) -> None:
    one, other = ({s.where.lower(): s.value for s in stated(table, "place")} for table in (first, second))
    # A table may name both a country and a region, so like is compared with like where that is possible.
    alike = [(one[where], other[where]) for where in one if where in other]
    for a, b in alike or list(zip(one.values(), other.values(), strict=False))[:1]:
        if _place(a) == _place(b):
            continue
        cause = f"{first.name} is for {a} and {second.name} is for {b}"
        if alike or {_place(a), _place(b)} <= _NATIONS:
            first.conflict("place", f"{cause}: different countries or regions", named=True)
        else:  # two publishers may have their own names for one place
            first.findings.append(Finding("place", "warning", f"{cause}. Check that they are the same."))


def _place(name: str) -> str:
    name = labels.words(re.sub(r"\(.*?\)|^[A-Z]{2}:", "", name)).removeprefix("the ")
    return "united states" if name in ("usa", "u s a") else COUNTRIES.get(name, name)


def require_period(table: Table) -> None:
    if not table.options.year_basis and (found := stated(table, "cohort")):
        cause = f"the table is by year of birth (cohort), by {found[0].where}"
        advice = "to value on it, set year_basis; to fit a model, use the period table, by calendar year"
        table.conflict("cohort", f"{cause}; {advice}", {"year_basis": "birth"})


def require_last_birthday(table: Table) -> None:
    for one in stated(table, "ages")[:1] if table.options.age_definition != "year_end" else ():
        table.conflict(
            "ages",
            f"the ages are those reached during the year, by {one.where}, which is half a year above "
            "age last birthday; set age_definition: year_end, or use deaths by age last birthday (at "
            "Eurostat, demo_magec)",
            {"age_definition": "year_end"},
        )


def load_for(source: Source, how: Options, sex: str | None) -> list[Table]:
    """A source's tables. Of a workbook with sheets for each sex, only those of the one asked for."""
    return load(source, how, pick=lambda tables: _of_sex(tables, sex))


def _of_sex(tables: list[Table], sex: str | None) -> list[Table]:
    if len(tables) == 1:
        return tables
    sexes = [{one.value for one in stated(table, "sex")} for table in tables]
    if any(len(found) != 1 for found in sexes):
        return tables
    if sex is None and len(set.union(*sexes)) > 1:
        raise several_sheets(tables, ", or set sex to choose")
    return [table for table, found in zip(tables, sexes, strict=True) if sex in found] or tables


def require_of_death(table: Table) -> None:
    for one in stated(table, "measure"):
        if one.value == "survival":
            table.conflict("measure", f"these are figures of survival and not of death, by {one.where}")


def require_observed(table: Table, heading: str, deaths: pd.DataFrame) -> None:
    """A life table's dx are the deaths of an imagined 100,000, and say nothing of how many died."""
    found = stated(table, "measure")
    signs = [one.where for one in found if one.value == "life table"]
    if re.search("deaths|death count", heading, re.I):  # named as such, in data from which a table was made
        signs = []
    totals = deaths.sum()
    if len(totals) > 1 and len(deaths) > 80 and ((totals - 100_000).abs() < 50).all():
        signs.append("their total of 100,000 in every year")
    if signs:
        cause = f"these are a life table's numbers and not observed deaths, by {signs[0]}"
        table.conflict("measure", f"{cause}; use the table's rates, or a file of deaths")
    for one in found:
        if one.value == "some deaths":
            table.warn("measure", f"there are only some of the deaths, by {one.where}")
