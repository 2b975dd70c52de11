"""A study's settings, and its files read as they say."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from lcteach import inputs
from lcteach.actuarial.interest import Interest
from lcteach.actuarial.published import MortalityTable, read_table
from lcteach.errors import InputError, runs
from lcteach.inputs import MortalityData
from lcteach.inputs.table import sex_option
from lcteach.keywords import spelt_out
from lcteach.store import once
from lcteach.study.own_code import Reference, prepared, reference
from lcteach.study.settings import EXAMPLE, FILES, READING, TABLES, TYPES, Settings
from lcteach.study.study_file import anchored, differs, located, resolved, stored_values

_OF_TABLE = ("improvement", "base_year", "table_multiplier", "age_rating")
_AFTER_FITTING = {"long_term_rate", "convergence", "taper_ages", "closure", "omega", "interest", "lookback"}
_AFTER_FITTING |= {"valuation_date", "exact_ages", "younger_lives", "credibility", "credibility_standard"}
_AFTER_FITTING |= {"portfolio"}


@contextmanager
def naming_portfolio_end() -> Iterator[None]:
    """An error that asks for the reader's `end` asks for the study's key instead."""
    try:
        yield
    except InputError as error:
        raise InputError(re.sub(r"\bset end\b", "set portfolio_end", str(error))) from None


def _example(name: str, sex: str | None) -> MortalityData:
    return once(inputs.example, name.removeprefix(EXAMPLE), sex)


def _read(file: str, exposures: str | None = None, **options: Any) -> MortalityData:
    # The store knows a Path by its contents.
    return once(inputs.read, Path(file), Path(exposures) if exposures else None, **options)


class StudySources:
    @spelt_out(TYPES, "as in the file")
    def __init__(self, study_file: str | Path | None = None, **settings: object) -> None:
        self.file = located(study_file)
        self.folder = self.file.absolute().parent if self.file else Path.cwd()
        values = stored_values(self.file)
        self.saved = resolved(values, str(self.file))
        # An unknown key is refused even if it is None.
        given = {key: value for key, value in settings.items() if value is not None or key not in TYPES}
        self.settings = resolved(values | anchored(given, Path.cwd(), self.folder), "parameters")
        self.changed = tuple(key for key in given if differs(key, self.settings, self.saved))

    def under(self, settings: Settings) -> Self:
        """The study with these settings in place of its own, and nothing yet computed."""
        other = object.__new__(type(self))
        other.file, other.folder, other.saved = self.file, self.folder, self.saved
        other.settings, other.changed = settings, ()
        return other

    def varied(self, **changes: object) -> Self:
        """The study with some judgements changed. It keeps what was read, and any fit that they spare."""
        other = self.under(self.settings.model_copy(update=changes))
        spared = {"population", "portfolio", "model_points", "peers", "opposite"}
        spared |= set() if set(changes) & {"valuation_date", "exact_ages"} else {"book", "valuation_date"}
        spared |= {"data", "fit", "forecast"} if set(changes) <= _AFTER_FITTING else set()
        spared -= set(changes)
        vars(other).update({name: value for name, value in vars(self).items() if name in spared})
        return other

    @property
    def own_code(self) -> list[Reference]:
        """Every mention of the analyst's Python."""
        s = self.settings
        found = map(reference, (s.prepare or "", s.model, *(s.candidates or ())))
        return list(dict.fromkeys(filter(None, found)))

    @property
    def files(self) -> dict[str, Path]:
        """Each input file by its key. Those of Python are code, code2, ..."""
        named = {key: value for key in FILES if (value := getattr(self.settings, key))}
        for key in TABLES:
            value = getattr(self.settings, key)
            by_key = (
                {f"{key}_{sex}": one for sex, one in value.items()}
                if isinstance(value, dict)
                else {key: value}
            )
            named |= {key: file for key, file in by_key.items() if isinstance(file, str)}
        if self.settings.previous:
            named["previous"] = f"{self.settings.previous}/manifest.json"
        named |= {f"previous_{key}": file for key, file in (self.settings.previous_inputs or {}).items()}
        for i, peer in enumerate(self.settings.peers, 1):
            named |= dict(zip((f"peer{i}", f"peer{i}_exposures"), peer, strict=False))
        for i, file in enumerate(dict.fromkeys(own.file for own in self.own_code)):
            named[f"code{i + 1}" if i else "code"] = file
        return {
            key: inputs.example_file(value.removeprefix(EXAMPLE))
            if value.startswith(EXAMPLE)
            else Path(value)
            for key, value in named.items()
        }

    @property
    def has_population(self) -> bool:
        """False for a study on a table alone."""
        return bool(self.settings.deaths or self.settings.exposures)

    @property
    def sex(self) -> str | None:
        """Whose mortality the chapters show."""
        return self._stated_sex or (self.table.sex if self.table and not self.has_population else None)

    @property
    def _stated_sex(self) -> str | None:
        s = self.settings
        if self.has_population:
            return sex_option(s.sex) or self.population.sex
        return sex_option(s.sex) or (next(iter(s.table)) if isinstance(s.table, dict) else None)

    @cached_property
    def table(self) -> MortalityTable | None:
        """The published table that the book is valued on, if there is one."""
        try:
            return self._table(self._stated_sex)
        except InputError:
            if self._stated_sex or self.has_population:
                raise
            return self._table("male")  # a file may hold both sexes; the book still takes each one's own

    def _table(self, sex: str | None) -> MortalityTable | None:
        s = self.settings

        def own(key: str) -> Any:
            if not isinstance(value := getattr(s, key), dict):
                return value
            if sex not in value and (key in TABLES or sex not in ("male", "female")):
                raise InputError(f"{key} is given by sex, and has none for {sex or 'unstated'} lives")
            return value.get(sex, Settings.model_fields[key].default)

        if s.table is None:
            if idle := [key for key in _OF_TABLE if getattr(s, key) != Settings.model_fields[key].default]:
                raise InputError(f"{idle[0]} adjusts a table, and the study names no `table`")
            return None
        try:
            return once(
                read_table,
                Path(own("table")),
                improvement=Path(scale) if isinstance(scale := own("improvement"), str) else scale,
                improvement_sheet=own("improvement_sheet"),
                base_year=s.base_year,
                sex=sex,
                part=own("table_part"),
                sheet=own("table_sheet"),
                measure=s.table_measure,
                age_basis=s.table_ages,
                multiplier=own("table_multiplier"),
                age_rating=own("age_rating"),
                sex_codes=s.sex_codes,
            )
        except InputError as error:  # a study has its own names for these
            cause = re.sub(r"\b(with|set|leave) (part|sheet|measure)\b", r"\1 table_\2", str(error))
            raise InputError(cause) from None

    @cached_property
    def population(self) -> MortalityData:
        """Every age and year in the files, after any `prepare`."""
        s = self.settings
        if s.deaths is None:
            cause = (
                "names `exposures` but no `deaths`"
                if s.exposures
                else "has a table, and no population to model"
            )
            raise InputError(f"the study {cause}")
        if s.deaths.startswith(EXAMPLE):
            data = _example(s.deaths, s.sex)
            data = replace(data, label=s.label or data.label)
        else:
            data = _read(s.deaths, s.exposures, label=s.label, sex=s.sex, **s.model_dump(include=READING))
        own = reference(s.prepare or "")
        return prepared(own, data) if own else data

    @cached_property
    def peers(self) -> list[MortalityData]:
        """The other populations that the study names, of its own sex."""
        s, sex = self.settings, self.sex
        return [
            _example(files[0], sex)
            if files[0].startswith(EXAMPLE)
            else _read(*files, sex=sex, sex_codes=s.sex_codes, ungroup=s.ungroup)
            for files in s.peers
        ]

    @cached_property
    def opposite(self) -> MortalityData | None:
        """The population's other sex, if its files hold both."""
        if self.sex in ("male", "female") and "sex" not in (self.settings.overrule or ()):
            sex = "male" if self.sex == "female" else "female"
            with suppress(InputError):
                other = self.under(self.settings.model_copy(update={"sex": sex})).population
                # A file that does not say whose rates it holds reads the same for either sex.
                return None if other.m.equals(self.population.m) else other
        return None

    @cached_property
    def data(self) -> MortalityData:
        """The ages and years of the study."""
        data = self.population.select(self.settings.ages, self.settings.years)
        if self.settings.ages:
            return data
        # Files run on to ages that hardly anyone reaches; no trend can be estimated there.
        enough = data.ages[(data.m > 0).sum(axis=1) >= np.isfinite(data.m).any().sum() / 2]
        some = data.ages[(data.m > 0).sum(axis=1) >= 2]
        if enough.empty or some.empty or (some[0], enough[-1]) == (data.ages[0], data.ages[-1]):
            return data
        kept = data.select((some[0], enough[-1]))
        note = (
            f"No ages were set, so ages {runs(data.ages.difference(kept.ages))}, with too few deaths, "
            "are left out."
        )
        return replace(kept, notes=(*kept.notes, note))

    @cached_property
    def portfolio(self) -> MortalityData | None:
        """The portfolio's deaths and exposure, for the population's sex."""
        s = self.settings
        if s.portfolio is None:
            return None
        if s.portfolio.startswith(EXAMPLE):
            return _example(s.portfolio, self.sex)
        with naming_portfolio_end():
            return _read(
                s.portfolio,
                sex=self.sex,
                sheets=(s.portfolio_sheet,) if s.portfolio_sheet else None,
                columns=s.portfolio_columns,
                sex_codes=s.sex_codes,
                decimal=s.portfolio_decimal,
                encoding=s.portfolio_encoding,
                date_order=s.date_order,
                end=s.portfolio_end,
                status_codes=s.status_codes,
            )

    @cached_property
    def model_points(self) -> pd.DataFrame | None:
        """From their own file, or else the portfolio's lives in force."""
        s = self.settings
        if s.model_points:
            return once(
                inputs.read_model_points,
                Path(s.model_points),
                columns=s.model_point_columns,
                sex_codes=s.sex_codes,
                decimal=s.portfolio_decimal,
                encoding=s.portfolio_encoding,
                date_order=s.date_order,
            )
        in_force = self.portfolio.in_force if self.portfolio else None
        return None if in_force is None or in_force.empty else in_force

    @cached_property
    def interest(self) -> Interest:
        """The yield curve if there is one, or else the flat rate."""
        s = self.settings
        if s.yield_curve:
            return once(
                inputs.read_curve,
                Path(s.yield_curve),
                currency=s.currency,
                volatility_adjustment=s.volatility_adjustment,
            )
        if s.currency or s.volatility_adjustment:
            raise InputError("currency and volatility_adjustment need EIOPA's workbook as the yield_curve")
        return s.interest

    @cached_property
    def published(self) -> pd.DataFrame | None:
        """The published table's m by age and year."""
        s = self.settings
        if s.published_table is None:
            return None
        table = once(
            inputs.read_published_table,
            Path(s.published_table),
            sex=self.population.sex,
            measure=s.published_measure,
            sex_codes=s.sex_codes,
        )
        if table.index.intersection(self.data.ages).empty:
            raise InputError(f"{Path(s.published_table).name}: none of its ages is among those fitted")
        return table

    @property
    def notes(self) -> list[str]:
        """How the yield curve, the published table and the model points were understood."""
        tables = (self.interest, self.published, self.model_points if self.settings.model_points else None)
        return [note for table in tables for note in getattr(table, "attrs", {}).get("notes", ())]
