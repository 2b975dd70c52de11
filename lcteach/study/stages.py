"""The stages of a study, joined up. Each is made from its own settings and the stages above it."""

import warnings
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from lcteach import annuity
from lcteach.actuarial.closure import FOLLOWED_TO, Closure
from lcteach.actuarial.credibility import METHODS
from lcteach.errors import FitWarning, InputError, choose
from lcteach.study.file_paths import files_of
from lcteach.study.fits import Fits
from lcteach.study.forecasts import FORECASTS, Forecast
from lcteach.study.projections import Population
from lcteach.study.scope import Scope
from lcteach.study.segments import Segment
from lcteach.study.settings import Settings, Stage, part
from lcteach.study.sources import Inputs
from lcteach.study.standards import Modelled, Standard, TableAlone, TableWithRisk


class Stages:
    def __init__(self, inputs: Inputs, scope: Scope | None = None) -> None:
        self.inputs, self.scope = inputs, scope or Scope(inputs, inputs.settings)
        self.settings, self.cache = inputs.settings, inputs.cache

    def under(self, settings: Settings, scope: Scope | None = None) -> "Stages":
        """Any stage that the new settings leave alone is found in the cache."""
        return Stages(replace(self.inputs, settings=settings), scope)

    @cached_property
    def fits(self) -> Fits:
        return self.cache(Fits, self.inputs.data, part(self.settings, Stage.MODEL))

    @cached_property
    def forecast(self) -> Forecast:
        s, inputs, kind = self.settings, self.inputs, FORECASTS[self.settings.forecast]
        if unused := [key for key in kind.refuses if getattr(s, key)]:
            raise InputError(f"{unused[0]} plays no part in forecast: {s.forecast}; remove one or the other")
        opposite = inputs.opposite if kind.uses_opposite(s) else None
        own = part(s, Stage.FORECAST)
        return self.cache(kind, self.fits, inputs.population, inputs.peers, opposite, own)

    @cached_property
    def population(self) -> Population:
        own = part(self.settings, Stage.FORECAST, Stage.PROJECTION, Stage.SIMULATION)
        return self.cache(Population, self.forecast, self.reach, own)

    @cached_property
    def standard(self) -> Standard:
        if (table := self.inputs.table) is None:
            return Modelled(self.population)
        if self.inputs.has_population:
            return TableWithRisk(table, self.population)
        return TableAlone(table, part(self.settings, Stage.SIMULATION))

    @cached_property
    def segment(self) -> Segment:
        own = part(self.settings, Stage.FORECAST, Stage.PROJECTION, Stage.CREDIBILITY)
        return self.cache(Segment, self.standard.past(), self.inputs.portfolio, own)

    @property
    def closure(self) -> Closure:
        return Closure(self.settings.closure, self.settings.omega, self.settings.q_omega)

    @property
    def terms(self) -> dict[str, Any]:
        """What every value is taken on."""
        time, interest, timing = self.scope.time, self.inputs.interest, self.settings.timing
        return {"year": time, "interest": interest, "timing": timing, "closure": self.closure}

    @property
    def book_terms(self) -> dict[str, Any]:
        return {**self.terms, "inflation": self.inputs.inflation, "expenses": self.settings.expenses}

    @cached_property
    def reach(self) -> int:
        s, book, data = self.settings, self.scope.book.points, self.inputs.data
        spouses = book.loc[book["spouse_share"] > 0, "spouse_age"]
        youngest = min(self.scope.age, book["age"].min(), *spouses.nsmallest(1))
        if s.younger_lives != "extend" and s.table is None:
            youngest = max(data.ages[0], youngest)
        oldest = max(data.ages[-1], FOLLOWED_TO) if self.closure.by_year else data.ages[-1]
        years = self.scope.year + oldest - youngest // 1 - data.years[-1]
        if s.exact_ages or (book["age"] % 1).any() or (spouses % 1).any():
            years += 2  # such a life meets a second cohort's rates
        return int(max(s.horizon, years))

    def check(self) -> None:
        s = self.settings
        for key, path in files_of(s).items():
            if key == "previous" and not path.is_file():
                raise InputError(
                    f"previous: {path.parent} is not a report folder, as it has no manifest.json"
                )
            if not path.is_file():
                raise InputError(f"{key}: there is no file {path}")
        if s.templates and not Path(s.templates).is_dir():
            raise InputError(f"templates: there is no folder {s.templates}")
        choose("credibility method", s.credibility, METHODS)
        if self.inputs.has_population:
            self._check_model()
        elif s.long_term_rate is not None or s.peers:
            raise InputError("peers and long_term_rate need a population; a table has `improvement`")
        _ = self.scope.book, self.inputs.inflation
        with warnings.catch_warnings(action="ignore", category=FitWarning):  # the report gives them
            annuity(self.standard.central(), max(self.scope.age, self.standard.ages[0]), **self.terms)
        if self.inputs.portfolio:
            _ = self.segment.factors

    def _check_model(self) -> None:
        data = self.inputs.data
        for structure in self.fits.structures.values():
            for age_function in filter(callable, (*structure.period, structure.cohort)):
                age_function(data.ages.to_numpy(float))
        if self.scope.year <= data.years[-1]:
            raise InputError(
                f"valuation_date {self.scope.date} lies within the data, "
                f"which ends in {data.years[-1]}; end `years` before it"
            )
        annuity(self.population.projection, self.scope.age, **self.terms)
        if not self.forecast.is_own_model:  # these refuse some settings that only paths read
            self.population.simulate(self.forecast.source, n=1)
        _ = self.inputs.published
