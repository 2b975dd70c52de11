"""The files of a study, read as its settings say."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from lcteach import inputs
from lcteach.actuarial.interest import Interest
from lcteach.errors import InputError, runs
from lcteach.inputs import MortalityData
from lcteach.study.settings import EXAMPLE, FILES, READING, Settings


@dataclass(frozen=True)
class Sources:
    settings: Settings

    @property
    def files(self) -> dict[str, Path]:
        """Each input file by its key."""
        named = {key: value for key in FILES if (value := getattr(self.settings, key))}
        return {
            key: inputs.example_file(value.removeprefix(EXAMPLE))
            if value.startswith(EXAMPLE)
            else Path(value)
            for key, value in named.items()
        }

    @cached_property
    def population(self) -> MortalityData:
        """Every age and year in the files."""
        s = self.settings
        assert s.deaths is not None
        if s.deaths.startswith(EXAMPLE):
            data = inputs.example(s.deaths.removeprefix(EXAMPLE), s.sex)
            return replace(data, label=s.label or data.label)
        return inputs.read(s.deaths, s.exposures, label=s.label, **s.model_dump(include=READING))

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
        s = self.settings
        return inputs.read_yield_curve(s.yield_curve) if s.yield_curve else s.interest

    @cached_property
    def published(self) -> pd.DataFrame | None:
        s = self.settings
        if s.published_table is None:
            return None
        table = inputs.read_published_table(
            s.published_table, sex=self.population.sex, measure=s.published_measure, sex_codes=s.sex_codes
        )
        if table.index.intersection(self.data.ages).empty:
            raise InputError(f"{Path(s.published_table).name}: none of its ages is among those fitted")
        return table
