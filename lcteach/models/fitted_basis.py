"""A model's rates as a basis: its own as far as it was fitted, and a closure beyond."""

from abc import abstractmethod
from functools import cached_property

import numpy as np
import pandas as pd

from lcteach.actuarial.basis import EVERY, Basis, FloatOrArray, Life
from lcteach.actuarial.closure import FOLLOWED_TO, Closure, kannisto_line
from lcteach.arrays import Array, slices, table
from lcteach.display import Plotted
from lcteach.errors import InputError, runs
from lcteach.inputs import MortalityData


def population_facts(data: MortalityData) -> dict[str, str | None]:
    """Whose mortality a model describes, for the head of its card."""
    return {"Population": data.label, "Sex": data.sex, "Ages": runs(data.ages)}


class FittedBasis(Basis[FloatOrArray], Plotted):
    """What fits, projections and paths share."""

    @abstractmethod
    def rates_at(self, ages: Array, years: Array, paths: slice = EVERY) -> Array:
        """The population's m (paths, cells), for cells given by their ages and years."""

    @abstractmethod
    def extent(self) -> tuple[MortalityData, Array, int]:
        """The data fitted, the deaths used at each age, and the years projected."""

    def scaled(self, m: Array, ages: Array, paths: slice = EVERY) -> Array:
        """m under any experience factor, which applies after the closure."""
        return m

    def beyond(self, ages: Array, years: Array) -> Array | float:
        """What multiplies m at ages that are closed by year."""
        return 1.0

    @cached_property
    def closure_weights(self) -> Array:
        data, deaths, _ = self.extent()
        return deaths + 1e-9 if data.has_counts else np.ones(len(deaths))

    @property
    def ages(self) -> pd.Index:
        return self._limits[0]

    @cached_property
    def _limits(self) -> tuple[pd.Index, int, int, int]:
        """The ages; the first and the last year of the data; and the last year with rates."""
        data, _, horizon = self.extent()
        return data.ages, int(data.years[0]), int(data.years[-1]), int(data.years[-1]) + horizon

    @property
    def sex(self) -> str | None:
        return self.extent()[0].sex

    def central_rates(self, years: pd.Index) -> pd.DataFrame:
        data, _, horizon = self.extent()
        known = years[(years >= data.years[0]) & (years <= data.years[-1] + horizon)]
        ages, when = (grid.ravel() for grid in np.meshgrid(self.ages, known, indexing="ij"))
        m = self.scaled(self.rates_at(ages, when), ages)[0]
        return table(m.reshape(len(self.ages), len(known)), self.ages, known).reindex(columns=years)

    def last_age(self, closure: Closure | None) -> int:
        return closure.last_age if closure else super().last_age(closure)

    def carries_on(self, life: Life) -> bool:
        if life.closure is None or life.age >= FOLLOWED_TO:
            return False
        return life.closure.by_year or life.age < life.closure.anchors(self.ages.to_numpy())[0]

    def death_probabilities(self, life: Life, paths: slice = EVERY) -> Array:
        fitted, age, closure = self.ages.to_numpy(), life.age, life.closure
        top = int(fitted[-1])
        if age < fitted[0]:
            raise InputError(f"age {age} is below the fitted ages {fitted[0]}-{top}; fit younger ages")
        if life.length is not None and age + life.length - 1 <= top:
            ages = np.arange(age, age + life.length)
            return -np.expm1(-self.scaled(self._met(life, ages, paths), ages, paths))
        if closure is None:
            raise InputError(
                f"this value runs past the last fitted age, {top}; name a closure or shorten the term"
            )
        if age > closure.last_age:
            raise InputError(f"age {age} is beyond the end of the table at {closure.last_age}; raise omega")
        anchors, ages = closure.anchors(fitted), np.arange(age, closure.last_age + 1)
        m = self._met(life, np.arange(min(age, anchors[0]), top + 1), paths)
        weights = self.closure_weights[-len(anchors) :]
        older = np.arange(top + 1, closure.last_age + 1)
        if closure.by_year:
            closed = self._closed_by_year(life, older, anchors, weights, paths)
        else:
            closed = closure.extend(anchors, m[:, -len(anchors) :], weights, older)
        q = 1 - np.exp(-self.scaled(np.concatenate([m.T, closed.T])[-len(ages) :].T, ages, paths))
        q[:, -1] = 1
        return q[:, : life.length]

    def _closed_by_year(self, life: Life, ages: Array, anchors: Array, weights: Array, paths: slice) -> Array:
        """m at older ages, each from the curve through the year in which the life reaches it."""
        years = life.year + life.ageing * np.maximum(ages - life.age, 0)
        needed = ages <= max(FOLLOWED_TO, life.age)
        if life.length is not None:
            needed &= ages < life.age + life.length
        self._require_years(life, int(years[needed].max(initial=life.year)))
        years = np.minimum(years, self._limits[3])
        lines = self.closure_lines.setdefault((paths.start, paths.stop), {})
        missing = sorted(set(years.tolist()) - set(lines))
        for part in slices(len(missing), 1 + 5000 // len(range(self.n)[paths])):  # small enough for the cache
            new = missing[part]
            at = np.tile(anchors, len(new)), np.repeat(new, len(anchors))
            m = self._known(*at, paths).T.reshape(len(new), len(anchors), -1).swapaxes(1, 2)
            lines |= zip(new, kannisto_line(anchors, m, weights).swapaxes(0, 1), strict=True)
        intercept, slope = np.array([lines[year] for year in years.tolist()]).swapaxes(0, 1)
        return (1 / (1 + np.exp(-intercept - ages[:, None] * slope))).T * self.beyond(ages, years)

    @cached_property
    def closure_lines(self) -> dict[tuple[int | None, int | None], dict[int, Array]]:
        """For the package's own use: the closure's line in each year, for some of the paths."""
        return {}

    def _require_years(self, life: Life, until: int) -> None:
        _, first, last, end = self._limits
        if life.year < first:
            raise InputError(f"{life.year} is before the first fitted year, {first}")
        if until > end:
            raise InputError(
                f"a life aged {life.age} in {life.year} needs rates up to {until}, but they end in "
                f"{end}; project with a horizon of at least {until - last}"
            )

    def _met(self, life: Life, ages: Array, paths: slice) -> Array:
        """The population's m at these fitted ages, in the years that the life reaches them."""
        years = life.year + life.ageing * np.maximum(ages - life.age, 0)
        self._require_years(life, int(years.max(initial=life.year)))
        return self._known(ages, years, paths)

    def _known(self, ages: Array, years: Array, paths: slice) -> Array:
        m = self.rates_at(ages, years, paths)
        if (unknown := np.isnan(m).any(0)).any():
            raise InputError(
                f"there is no fitted rate at age {ages[unknown][0]} in {years[unknown][0]}, as its year or "
                "cohort had no weight in the fit; value in a projected year"
            )
        return m
