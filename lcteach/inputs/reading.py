"""The way in for deaths, exposures, rates and member records."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from lcteach.display import spelt_out
from lcteach.errors import InputError, choose
from lcteach.inputs.data import MortalityData
from lcteach.inputs.members.observation import observe, to_cells
from lcteach.inputs.members.records import holds_records, read_records
from lcteach.inputs.members.window import WHOLE, Window, cells_within
from lcteach.inputs.populations import facts, population
from lcteach.inputs.populations.grids import RATES, read_grid
from lcteach.inputs.tabular import labels
from lcteach.inputs.tabular.loading import (
    Source,
    label_array,
    load,
    only_one,
    require_named_columns,
    several_sheets,
)
from lcteach.inputs.tabular.options import (
    DataKeywords,
    Names,
    Options,
    RateKeywords,
    options_from,
    sex_option,
)
from lcteach.inputs.tabular.table import Table


@spelt_out(Options, "measure", "amount_growth")
def read(
    source: Source,
    exposures: Source | None = None,
    *,
    sex: str | None = None,
    sheets: str | Sequence[str] | None = None,
    exposure_type: str | None = None,
    ages: Sequence[int] | None = None,
    years: Sequence[int] | None = None,
    label: str | None = None,
    end: object = None,
    start: object = None,
    exclude_years: Sequence[int] = (),
    reporting_delay: int = 0,
    **reading: Unpack[DataKeywords],
) -> MortalityData:
    """Read deaths and exposure by age and year, from cells or from member records.

    source, exposures: a path, a DataFrame or a 2-D array. `source` may hold everything.
        To say something of one file alone: {"file": "uk.xlsx", "sheet": "Deaths", "cells": "A5:D99"}.
    sex: male, female or total; needed if the data hold more than one.
    sheet, sheets: a workbook's sheet; or its sheets of deaths and of exposures.
    cells, rows: the range that holds the table, as "H7:L108"; the rows to read, as {"Region": "Wales"}.
    header: the number of the row of headings, or 0 if there is none. transpose: turn the table on its side.
    columns: our names to the file's headings, or to positions from 1, as {"deaths": "D", "age": 1}.
    units: of the main figures, as "per 1000", "percent" or "thousands"; or as {"guarantee": "months"}.
    sex_codes: as {1: "male", 2: "female"}.
    exposure_type: what the file holds: central, initial, mid_year or january_1. It is converted to central.
    age_definition: year_end, if the ages are those at the end of the year. They are made ages last birthday.
    year: the calendar year of a table that gives none.
    measure: deaths, m, q or l (survivors), for a `source` that does not say which it holds.
    decimal, date_order, encoding: "." or ","; day_first or month_first; a name such as cp1250.
    date_system: 1904, if a text file's serial dates came from a workbook that counts from that year.
    ages, years: the labels of an array; otherwise the first and last to keep.
    label: the name shown in figures and reports.
    end: the end of observation of member records, as a date or a decimal year.
    start: the date from which a portfolio's deaths are completely recorded. Earlier exposure is left out.
    exclude_years, reporting_delay: calendar years, and months before the `end`, that are left out too.
        None of these three changes who is in force.
    status_codes: what the records' own words mean, as {"RIP": "dead", "RET": "pensioner"}. A status is dead,
        alive, pensioner, deferred or dependant.
    overrule: facts on which a file is wrong about itself: sex, place, measure, units, ages, cohort or
        completeness. The numbers are then used as given, with a warning.
    ungroup: split age bands into single ages.
    unused_columns: those of member records that do not bear on the value, and so need no warning.
    tranches: columns of amounts, each with its own terms, as {"Pre 97": {"escalation": 0}, "Post 97": {}}.
    bad_rows: refuse members' rows that cannot be used; or set_aside, to go on without them and count them.
    rating: columns of member records by which mortality may differ, as ["amount", "section"].
    rating_bands: the limits between bands of amount. None makes up to six bands.
    amount_growth: the yearly rise that brings past amounts to one date. None takes the records' escalation.
    Returns a MortalityData, whose `notes` say how the source was understood.

    >>> cells = pd.DataFrame({"year": 2020, "age": [65, 66], "deaths": [12, 15], "exposure": [1000, 950]})
    >>> lt.read(cells, label="Scheme")
    MortalityData(Scheme, ages 65-66, years 2020, 27 deaths, 1,950 years lived)
    """
    given = [source] if exposures is None else [source, exposures]
    if any(isinstance(one, np.ndarray) for one in given):
        given = [label_array(one, ages, years) if isinstance(one, np.ndarray) else one for one in given]
        ages = years = None
    window = Window(start, tuple(exclude_years), reporting_delay)
    how = for_years(options_from(reading), years)
    data = read_data(given, how, sex_option(sex), sheets, end, exposure_type, window)
    return replace(data, label=label or data.label).select(ages, years)


def for_years(how: Options, years: Sequence[int] | None) -> Options:
    """If one year is asked for, it is also the year of a table that gives none."""
    is_one = isinstance(years, Sequence) and len(set(years)) == 1
    return replace(how, year=years[0]) if years and is_one and how.year is None else how


def read_data(
    given: Sequence[Source],
    how: Options,
    sex: str | None,
    sheets: Names | None = None,
    end: object = None,
    exposure_type: str | None = None,
    window: Window = WHOLE,
) -> MortalityData:
    exposure_type = exposure_type and choose("exposure_type", exposure_type, population.EXPOSURE_TYPES)
    tables = load_tables(given, sheets, how, sex)
    if holds_records(tables[0]):
        if len(tables) > 1 or exposure_type not in (None, "central") or tables[0].options.measure:
            raise tables[0].error("member records take no exposures, exposure_type or measure")
        return to_cells(observe(read_records(tables.pop(), end), window), sex)
    if end is not None or set(how.factors) - {"amount"}:
        raise tables[0].error("end and rating are for member records, and these are cells by age and year")
    cells = [read_grid(table) for table in tables]
    return cells_within(
        population.combine(cells[0], cells[1] if cells[1:] else None, sex, exposure_type), window
    )


def load_tables(given: Sequence[Source], sheets: Names | None, how: Options, sex: str | None) -> list[Table]:
    """One table, or a table of deaths and one of exposures."""
    names = [] if sheets is None else [sheets] if isinstance(sheets, str | int) else list(sheets)
    if len(names) > 2:
        raise InputError("sheets must name one sheet, or two: deaths, then exposures")
    if len(given) == 1:
        tables = load(given[0], how, names) if names else facts.load_for(given[0], how, sex)
        if not names and len(tables) > 1:
            tables = _pair(tables)
    else:
        tables = []
        for i, one in enumerate(given):
            found = load(one, how, [names[i % len(names)]]) if names else facts.load_for(one, how, sex)
            if len(found) > 1:
                raise several_sheets(found)
            tables.append(found[0])
        if not any(isinstance(one, str | os.PathLike) for one in given):
            tables = [replace(tables[0], file="the first table"), replace(tables[1], file="the second table")]
    if names and not any(table.sheet for table in tables):
        raise tables[0].error("sheets is set, but this is not a workbook")
    require_named_columns(tables)
    return tables


def _pair(tables: list[Table]) -> list[Table]:
    """A workbook's two sheets, if their names say which is which."""
    named = {labels.measure_in(table.sheet): table for table in tables}
    if len(tables) != 2 or named.keys() != {"deaths", "exposure"}:
        raise several_sheets(tables)
    return [named["deaths"], named["exposure"]]


@spelt_out(Options, "measure", "encoding")
def read_published_table(
    source: Source, *, sex: str | None = None, **how: Unpack[RateKeywords]
) -> pd.DataFrame:
    """Read a published table of rates, to set beside a projection.

    source: a path or a DataFrame.
    sex, measure, sheet, cells, header, transpose, rows, columns: where the data is, as for `read`.
    units, overrule, sex_codes, decimal, encoding: how it is written, as for `read`.
    Returns central rates m, ages down and years across. `attrs["notes"]` says how the file was understood.

    >>> table = pd.DataFrame({"year": 2030, "age": [80, 81], "qx": [0.05, 0.06]})
    >>> lt.read_published_table(table)[2030].round(4).to_dict()
    {80: 0.0513, 81: 0.0619}
    """
    rates, notes = published_rates(source, sex_option(sex), options_from(how))
    rates.attrs["notes"] = notes
    return rates


def published_rates(source: Source, sex: str | None, how: Options) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """m by age and year, and how the file was understood."""
    table = only_one(facts.load_for(source, replace(how, public=True), sex))
    cells = read_grid(table, wanted=("q", *RATES, "value"))
    population.require_rates(cells, "m")
    data = population.combine(cells, None, sex, None)
    notes = tuple(note for note in data.notes if note != population.RATES_ALONE)
    return data.m.loc[: data.m.last_valid_index()], notes
