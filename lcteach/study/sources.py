"""The first stage of a study: its files, each read once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from lcteach import MortalityData, MortalityTable, read_table
from lcteach.actuarial.interest import Interest, yearly_inflation
from lcteach.errors import InputError, runs
from lcteach.inputs.data import Book, Curve
from lcteach.inputs.examples import credited, example_file, read_example
from lcteach.inputs.members.benefits import INDEX
from lcteach.inputs.members.model_points import read_book
from lcteach.inputs.members.observation import Observation, observe, to_cells
from lcteach.inputs.members.records import Records, holds_records, read_records
from lcteach.inputs.members.window import Window, cells_within
from lcteach.inputs.published.curves import curve_in
from lcteach.inputs.reading import load_tables, published_rates, read_data
from lcteach.inputs.tabular.loading import SeveralSheets, load_one
from lcteach.inputs.tabular.options import Options, sex_option
from lcteach.inputs.tabular.table import Table
from lcteach.study.cache import Cache
from lcteach.study.handover import read_once
from lcteach.study.own_code import prepared, reference
from lcteach.study.setting_types import is_by_sex
from lcteach.study.settings import (
    EXAMPLE,
    KEYS,
    READING,
    TABLES,
    Settings,
    Stage,
    keys_of,
    only_keys_of,
    values_of,
)

_OF_TABLE = ("improvement", "base_year", "table_multiplier", "age_rating")


@dataclass(frozen=True, eq=False)
class Inputs:
    """What the files hold for the sex that the settings name."""

    settings: Settings
    cache: Cache
    # An analysis of change reads each year's files by that year's settings.
    read_by: Mapping[Stage, Settings] = field(default_factory=dict)

    def _reading(self, stage: Stage, sex: str | None) -> tuple[Settings, str | None]:
        s = self.read_by.get(stage, self.settings)
        return only_keys_of(s, stage, Stage.SPELLING), sex_option(sex or s.sex)

    @property
    def has_population(self) -> bool:
        return bool(self.settings.deaths or self.settings.exposures)

    @cached_property
    def sex(self) -> str | None:
        if self.has_population:
            return sex_option(self.settings.sex) or self.population.sex
        return self._table_sex or (self.table.sex if self.table else None)

    @property
    def _table_sex(self) -> str | None:
        s = self.settings
        return sex_option(s.sex) or (next(iter(s.table)) if is_by_sex(s.table) else None)

    @property
    def _shared(self) -> dict[str, Any]:
        """With no population to speak of, `columns` and `overrule` are for the table, scale and curves."""
        s = self.read_by.get(Stage.TABLE, self.settings)
        return {} if self.has_population else values_of(s, ["columns", "overrule"]) | {"shared": True}

    @cached_property
    def table(self) -> MortalityTable | None:
        s, sex = self._reading(Stage.TABLE, self.sex if self.has_population else self._table_sex)
        try:
            return self.cache(_table, s, sex, self._shared)
        except InputError:
            if sex or self.has_population:
                raise
            return self.cache(_table, s, "male", self._shared)  # it may hold both; each life takes its own

    @cached_property
    def population(self) -> MortalityData:
        return self.cache(_population, *self._reading(Stage.POPULATION, self.settings.sex))

    @cached_property
    def data(self) -> MortalityData:
        return self.cache(_cells, self.population, self.settings.ages, self.settings.years)

    @cached_property
    def peers(self) -> list[MortalityData]:
        s, sex = self._reading(Stage.POPULATION, self.sex)
        how = Options(sex_codes=s.sex_codes, ungroup=s.ungroup)
        return [self.cache(_read, files, how, sex) for files in self.settings.peers]

    @cached_property
    def opposite(self) -> MortalityData | None:
        other_sex = {"male": "female", "female": "male"}.get(self.sex or "")
        if other_sex is None or "sex" in (self.settings.overrule or ()):
            return None
        try:
            other = self.cache(_population, *self._reading(Stage.POPULATION, other_sex))
        except InputError:
            return None
        # A file that does not say whose rates it holds reads the same for either sex.
        return None if other.m.equals(self.population.m) else other

    @cached_property
    def portfolio_options(self) -> Options:
        s = self.read_by.get(Stage.PORTFOLIO, self.settings)
        rated = values_of(s, keys_of(Stage.RATING))
        if "amount" in map(str.lower, s.rating) and s.amount_growth is None:
            inflation = replace(self, settings=s).inflation
            rated["inflation"] = None if inflation is None else float(yearly_inflation(inflation, 1)[0])
            rated["escalation"] = INDEX if s.escalation == "index" else s.escalation
        return Options(
            columns=s.portfolio_columns, may_lack_tranches=bool(s.model_points), **_spelling(s), **rated
        )

    @property
    def window(self) -> Window:
        s = self.settings
        return Window(s.portfolio_start, s.portfolio_exclude, s.reporting_delay)

    @cached_property
    def observation(self) -> Observation | None:
        """The portfolio's member records, of both sexes, in the window. None if it has only cells."""
        if self.settings.portfolio is None:
            return None
        s, sex = self._reading(Stage.PORTFOLIO, self.sex)
        own, how = only_keys_of(s, Stage.PORTFOLIO), self.portfolio_options
        try:
            records = self.cache(read_once, _records, own, how, None)
        except SeveralSheets:  # there may be one for each sex
            records = self.cache(read_once, _records, own, how, sex)
        return self.cache(observe, records, self.window) if records else None

    @cached_property
    def portfolio_cells(self) -> MortalityData:
        """A portfolio that comes as cells, in the window and out of it."""
        s, sex = self._reading(Stage.PORTFOLIO, self.sex)
        return self.cache(_portfolio_cells, only_keys_of(s, Stage.PORTFOLIO), self.portfolio_options, sex)

    @cached_property
    def portfolio(self) -> MortalityData | None:
        if self.settings.portfolio is None:
            return None
        if self.observation is None:
            return self.cache(cells_within, self.portfolio_cells, self.window)
        s, sex = self._reading(Stage.PORTFOLIO, self.sex)
        return self.cache(_portfolio, self.observation, s.portfolio, sex)

    @property
    def model_point_options(self) -> Options:
        s = self.settings
        return Options(columns=s.model_point_columns, rating=s.rating, **_spelling(s))

    @cached_property
    def model_points(self) -> Book | None:
        """The book in the `model_points` file, if the study names one."""
        s = self.settings
        if not s.model_points:
            return None
        return self.cache(read_once, read_book, s.model_points, self.model_point_options)

    def members_table(self, key: str) -> Table:
        """The `portfolio` or `model_points` file, read again with its identifiers as they are written."""
        s = self.settings
        if key == "portfolio":
            return portfolio_tables(s, replace(self.portfolio_options, verbatim=True), self.sex)[0]
        assert s.model_points is not None
        return load_one(s.model_points, replace(self.model_point_options, verbatim=True))

    @cached_property
    def curve(self) -> Curve | None:
        s = self.settings
        if s.yield_curve:
            how = Options(**self._shared)
            read = self.cache(curve_in, s.yield_curve, s.currency, s.volatility_adjustment, how)
            return read.with_spread(s.interest_spread)
        if s.interest_spread:
            raise InputError("interest_spread is added to a yield_curve; for a flat rate, change interest")
        if s.currency or s.volatility_adjustment:
            raise InputError("currency and volatility_adjustment need EIOPA's workbook as the yield_curve")
        return None

    @cached_property
    def interest(self) -> Interest:
        return self.curve.series() if self.curve else self.settings.interest

    @cached_property
    def inflation_curve(self) -> Curve | None:
        given, spread = self.settings.inflation, self.settings.inflation_spread
        if isinstance(given, str | dict):
            return self.cache(curve_in, given, None, False, Options(**self._shared)).with_spread(spread)
        if spread:
            raise InputError("inflation_spread is for a file of rates; for a flat rate, change inflation")
        return None

    @cached_property
    def inflation(self) -> Interest | None:
        return (
            self.inflation_curve.rates
            if self.inflation_curve
            else cast(float | None, self.settings.inflation)
        )

    @property
    def curves(self) -> dict[str, Curve]:
        """Those of interest and of inflation, if they come from files."""
        both = {"interest": self.curve, "inflation": self.inflation_curve}
        return {name: curve for name, curve in both.items() if curve}

    @cached_property
    def published(self) -> tuple[pd.DataFrame | None, tuple[str, ...]]:
        """The rates to lay over the fans, and how they were understood."""
        s = self.settings
        if s.published_table is None:
            return None, ()
        how = Options(measure=s.published_measure, sex_codes=s.sex_codes)
        rates, notes = published_rates(s.published_table, self.population.sex, how)
        if rates.index.intersection(self.data.ages).empty:
            raise InputError("published_table: none of its ages is among those fitted")
        return rates, notes

    @property
    def notes(self) -> list[str]:
        of_curves = [note for curve in self.curves.values() for note in curve.notes]
        return [*of_curves, *self.published[1], *(self.model_points.notes if self.model_points else ())]


def _read(files: Sequence[Any], how: Options, sex: str | None, **more: Any) -> MortalityData:
    if name := _example_in(files[0]):
        return read_example(name, how, sex)
    return read_data(list(filter(None, files)), how, sex, **more)


def _population(s: Settings, sex: str | None) -> MortalityData:
    if s.deaths is None and s.exposures:
        raise InputError("the study names `exposures` but no `deaths`")
    if s.deaths is None:
        raise InputError("the study has a table, and no population to model")
    how = values_of(s, sorted(READING))
    more = {key: how.pop(key) for key in ("sheets", "exposure_type")}
    data = _read([s.deaths, s.exposures], Options(**how), sex, **more)
    data = replace(data, label=s.label or data.label)
    own = reference(s.prepare or "")
    return prepared(own, data) if own else data


def _cells(
    population: MortalityData, ages: tuple[int, int] | None, years: tuple[int, int] | None
) -> MortalityData:
    data = population.select(ages, years)
    if ages:
        return data
    # Files run on to ages that hardly anyone reaches; no trend can be estimated there.
    enough = data.ages[(data.m > 0).sum(axis=1) >= np.isfinite(data.m).any().sum() / 2]
    some = data.ages[(data.m > 0).sum(axis=1) >= 2]
    if enough.empty or some.empty or (some[0], enough[-1]) == (data.ages[0], data.ages[-1]):
        return data
    kept = data.select((some[0], enough[-1]))
    left_out = runs(data.ages.difference(kept.ages))
    note = f"No ages were set, so ages {left_out}, with too few deaths, are left out."
    return replace(kept, notes=(*kept.notes, note))


def _spelling(s: Settings) -> dict[str, Any]:
    """How the members' files are written."""
    shared = values_of(
        s, ["sex_codes", "date_order", "status_codes", "unused_columns", "tranches", "bad_rows"]
    )
    return shared | {"decimal": s.portfolio_decimal, "encoding": s.portfolio_encoding}


def _example_in(file: object) -> str | None:
    return str(file).removeprefix(EXAMPLE) if str(file).startswith(EXAMPLE) else None


def portfolio_tables(s: Settings, how: Options, sex: str | None) -> list[Table]:
    source = example_file(name) if (name := _example_in(s.portfolio)) else s.portfolio
    assert source is not None
    return load_tables([source], s.portfolio_sheet or None, how, sex)


def _records(s: Settings, how: Options, sex: str | None) -> Records | None:
    tables = portfolio_tables(s, how, sex)
    is_one = len(tables) == 1 and holds_records(tables[0]) and not tables[0].options.measure
    end = None if _example_in(s.portfolio) else s.portfolio_end
    return read_records(tables.pop(), end) if is_one else None


def _portfolio_cells(s: Settings, how: Options, sex: str | None) -> MortalityData:
    return _read([s.portfolio], how, sex, sheets=s.portfolio_sheet or None, end=s.portfolio_end)


def _portfolio(seen: Observation, file: object, sex: str | None) -> MortalityData:
    return credited(to_cells(seen, sex), name) if (name := _example_in(file)) else to_cells(seen, sex)


def _table(s: Settings, sex: str | None, how: dict[str, Any]) -> MortalityTable | None:
    def own(key: str) -> Any:
        if not is_by_sex(value := getattr(s, key)):
            return value
        if sex not in value and (key in TABLES or sex not in ("male", "female")):
            raise InputError(f"{key} is given by sex, and has none for {sex or 'unstated'} lives")
        return value.get(sex, KEYS[key].default)

    if s.table is None:
        idle = [key for key in _OF_TABLE if getattr(s, key) != KEYS[key].default]
        if idle and not s.dependant_table:
            raise InputError(f"{idle[0]} adjusts a table, and the study names no `table`")
        return None
    return read_table(
        own("table"),
        improvement=own("improvement"),
        improvement_sheet=own("improvement_sheet"),
        base_year=s.base_year,
        sex=sex,
        part=own("table_part"),
        sheet=own("table_sheet"),
        measure=s.table_measure,
        age_basis=s.table_ages,
        multiplier=own("table_multiplier"),
        age_rating=own("age_rating"),
        closure=s.table_closure,
        sex_codes=s.sex_codes,
        **how,
    )
