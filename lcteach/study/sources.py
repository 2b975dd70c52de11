"""A study's settings, its files read as they say, and the ages and dates that follow."""

import datetime
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from lcteach import inputs
from lcteach.actuarial.closure import Closure
from lcteach.actuarial.interest import Interest
from lcteach.errors import InputError, runs
from lcteach.inputs import MortalityData
from lcteach.keywords import spelt_out
from lcteach.study.own_code import Reference, prepared, reference
from lcteach.study.settings import EXAMPLE, FILES, READING, TYPES, Settings
from lcteach.study.study_file import anchored, differs, located, resolved, stored_values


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
        for i, file in enumerate(dict.fromkeys(own.file for own in self.own_code)):
            named[f"code{i + 1}" if i else "code"] = file
        return {
            key: inputs.example_file(value.removeprefix(EXAMPLE))
            if value.startswith(EXAMPLE)
            else Path(value)
            for key, value in named.items()
        }

    @cached_property
    def population(self) -> MortalityData:
        """Every age and year in the files, after any `prepare`."""
        s = self.settings
        if s.deaths is None:
            raise InputError("the study names `exposures` but no `deaths`")
        if s.deaths.startswith(EXAMPLE):
            data = inputs.example(s.deaths.removeprefix(EXAMPLE), s.sex)
            data = replace(data, label=s.label or data.label)
        else:
            data = inputs.read(s.deaths, s.exposures, label=s.label, **s.model_dump(include=READING))
        own = reference(s.prepare or "")
        return prepared(own, data) if own else data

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
            return inputs.example(s.portfolio.removeprefix(EXAMPLE), self.population.sex or s.sex)
        return inputs.read(
            s.portfolio,
            sex=self.population.sex or s.sex,
            sheets=(s.portfolio_sheet,) if s.portfolio_sheet else None,
            columns=s.portfolio_columns,
            sex_codes=s.sex_codes,
            decimal=s.portfolio_decimal,
            encoding=s.portfolio_encoding,
            date_order=s.date_order,
            end=s.portfolio_end,
        )

    @cached_property
    def model_points(self) -> pd.DataFrame | None:
        """From their own file, or else the portfolio's lives in force."""
        s = self.settings
        if s.model_points:
            return inputs.read_model_points(
                s.model_points,
                columns=s.model_point_columns,
                sex_codes=s.sex_codes,
                decimal=s.portfolio_decimal,
                encoding=s.portfolio_encoding,
            )
        in_force = self.portfolio.in_force if self.portfolio else None
        return None if in_force is None or in_force.empty else in_force

    @cached_property
    def interest(self) -> Interest:
        """The yield curve if there is one, or else the flat rate."""
        s = self.settings
        return inputs.read_yield_curve(s.yield_curve) if s.yield_curve else s.interest

    @cached_property
    def published(self) -> pd.DataFrame | None:
        """The published table's m by age and year."""
        s = self.settings
        if s.published_table is None:
            return None
        table = inputs.read_published_table(
            s.published_table, sex=self.population.sex, measure=s.published_measure, sex_codes=s.sex_codes
        )
        if table.index.intersection(self.data.ages).empty:
            raise InputError(f"{Path(s.published_table).name}: none of its ages is among those fitted")
        return table

    @property
    def notes(self) -> list[str]:
        """How the yield curve, the published table and the model points were understood."""
        tables = (self.interest, self.published, self.model_points if self.settings.model_points else None)
        return [note for table in tables for note in getattr(table, "attrs", {}).get("notes", ())]

    @property
    def closure(self) -> Closure:
        return Closure(self.settings.closure, self.settings.omega, self.settings.q_omega)

    @property
    def age(self) -> int:
        """The age of the headline values."""
        chosen = self.settings.valuation_age
        return int(np.clip(65, self.data.ages[0], self.data.ages[-1])) if chosen is None else chosen

    @property
    def chart_ages(self) -> list[int]:
        """Three ages spread over the fitted range, the headline age among them."""
        ages = self.data.ages
        spread = [int(ages[int(share * (len(ages) - 1))]) for share in (0.1, 0.5, 0.9)]
        spread[int(np.argmin([abs(age - self.age) for age in spread]))] = min(self.age, int(ages[-1]))
        return sorted(set(spread))

    @cached_property
    def valuation_date(self) -> datetime.date:
        """Unless set, the first 1 January after the population's data and the portfolio's records."""
        year = int(self.data.years[-1]) + 1
        if portfolio := self.portfolio:
            year = max(year, round(portfolio.in_force_at or int(portfolio.years[-1]) + 1))
        return self.settings.valuation_date or datetime.date(year, 1, 1)

    @property
    def year(self) -> int:
        """The calendar year whose rates come first in a valuation: the one that starts nearest its date."""
        return self.valuation_date.year + (self.valuation_date.month > 6)

    @property
    def reach(self) -> int:
        """The horizon, or longer if the youngest life valued needs it."""
        book = self.model_points
        youngest = max(self.data.ages[0], min(self.age, self.age if book is None else book["age"].min()))
        return int(
            max(self.settings.horizon, self.year + self.data.ages[-1] - youngest - self.data.years[-1])
        )
