"""The stages of a study, joined up. Each is made from its own settings and the stages above it."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd

from lcteach.actuarial.closure import FOLLOWED_TO, Closure
from lcteach.errors import InputError
from lcteach.study.fits import Fits
from lcteach.study.forecasts import FORECASTS, Forecast
from lcteach.study.projections import Population
from lcteach.study.scope import Scope
from lcteach.study.segments import Segment
from lcteach.study.settings import Settings, Stage, changed, only_keys_of
from lcteach.study.sources import Inputs
from lcteach.study.standards import Modelled, Standard, TableAlone, TableWithRisk


class Stages:
    """The results of a study for one sex, each computed when it is first asked for."""

    def __init__(self, inputs: Inputs, scope: Scope | None = None) -> None:
        self.inputs, self.scope = inputs, scope or Scope(inputs, inputs.settings)
        self.settings, self.cache = inputs.settings, inputs.cache

    def with_settings(self, settings: Settings, scope: Scope | None = None) -> "Stages":
        """The stages under other settings. Any stage that they leave alone is found in the cache."""
        return Stages(replace(self.inputs, settings=settings), scope)

    def with_same_book(self, **changes: object) -> "Stages":
        """The stages with some keys changed, but still valuing this book at this date."""
        return self.with_settings(changed(self.settings, changes), self.scope)

    def with_points(self, points: pd.DataFrame) -> "Stages":
        """The stages that value these settled model points in place of the study's book."""
        return self.with_settings(self.settings, replace(self.scope, given=points))

    def for_sex(self, sex: str, **changes: object) -> "Stages":
        """The stages of another sex in this book, fitted over the same ages."""
        changes |= {"sex": sex, "valuation_date": self.scope.date}
        if self.inputs.has_population:
            changes["ages"] = self.inputs.data.ages[[0, -1]].tolist()
        return self.with_same_book(**changes)

    @cached_property
    def fits(self) -> Fits:
        return self.cache(Fits, self.inputs.data, only_keys_of(self.settings, Stage.MODEL))

    @cached_property
    def forecast(self) -> Forecast:
        s, inputs, kind = self.settings, self.inputs, FORECASTS[self.settings.forecast]
        if unused := [key for key in kind.refuses if getattr(s, key)]:
            raise InputError(f"{unused[0]} plays no part in forecast: {s.forecast}; remove one or the other")
        opposite = inputs.opposite if kind.uses_opposite(s) else None
        own = only_keys_of(s, Stage.FORECAST)
        return self.cache(kind, self.fits, inputs.population, inputs.peers, opposite, own)

    @cached_property
    def population(self) -> Population:
        own = only_keys_of(self.settings, Stage.FORECAST, Stage.PROJECTION, Stage.SIMULATION)
        return self.cache(Population, self.forecast, self.reach, own)

    @cached_property
    def standard(self) -> Standard:
        if (table := self.inputs.table) is None:
            return Modelled(self.population)
        if self.inputs.has_population:
            return TableWithRisk(table, self.population)
        return TableAlone(table, only_keys_of(self.settings, Stage.SIMULATION))

    @cached_property
    def segment(self) -> Segment:
        own = only_keys_of(self.settings, Stage.FORECAST, Stage.PROJECTION, Stage.CREDIBILITY)
        return self.cache(Segment, self.standard.past(), self.inputs.portfolio, own)

    @property
    def closure(self) -> Closure:
        return Closure(self.settings.closure, self.settings.omega, self.settings.q_omega)

    @property
    def terms(self) -> dict[str, Any]:
        """The date, interest, timing and closure, as keywords for `lt.annuity`."""
        time, interest, timing = self.scope.time, self.inputs.interest, self.settings.timing
        return {"year": time, "interest": interest, "timing": timing, "closure": self.closure}

    @property
    def book_terms(self) -> dict[str, Any]:
        """The `terms`, with the inflation and expenses that `lt.value_book` also takes."""
        return {**self.terms, "inflation": self.inputs.inflation, "expenses": self.settings.expenses}

    @cached_property
    def reach(self) -> int:
        """The years to project: the horizon, or more if the youngest life valued needs them."""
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
