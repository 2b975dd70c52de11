"""A model's rates as a basis: its own as far as it was fitted, and a closure beyond."""

from abc import abstractmethod
from collections.abc import Sequence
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
    def _ages(self) -> Array:
        return self.ages.to_numpy()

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
        return life.closure.by_year or life.age < life.closure.anchors(self._ages)[0]

    def death_probabilities(self, life: Life, paths: slice = EVERY) -> Array:
        return self._for_lives([life], paths)[0]

    def _for_lives(self, lives: Sequence[Life], paths: slice) -> list[Array]:
        """Each life passes through a run of cells. The runs are laid end to end, and worked on together."""
        closure, top = lives[0].closure, self._ages[-1]
        counts = np.array([self._years_followed(life) for life in lives])
        starts, owner = np.cumsum(counts) - counts, np.repeat(np.arange(len(lives)), counts)
        passed = np.arange(len(owner)) - starts[owner]
        age, year = np.array([(life.age, life.year) for life in lives]).T
        ages, years = age[owner] + passed, year[owner] + lives[0].ageing * passed
        is_closed = ages > top
        m = np.empty((len(ages), len(range(self.n)[paths])))
        if not is_closed.all():
            m[~is_closed] = self._known(ages[~is_closed], years[~is_closed], paths).T
        if closure and is_closed.any():
            if closure.by_year:
                m[is_closed] = self._closed_by_year(closure, ages[is_closed], years[is_closed], paths)
            else:
                closed, which = np.unique(owner[is_closed], return_inverse=True)
                older = self._closed_by_cohort(closure, [lives[i] for i in closed], paths)
                m[is_closed] = older[which, :, ages[is_closed] - top - 1]
        q = np.negative(self.scaled(m.T, ages, paths).T, order="C")
        np.subtract(1, np.exp(q, out=q), out=q)
        if closure:
            q[is_closed & (ages == closure.last_age)] = 1
        return [run.T for run in np.split(q, starts[1:])]

    def _years_followed(self, life: Life) -> int:
        """For how many years the `life` needs rates. Raises InputError if it cannot have them."""
        first, top, age, closure = int(self._ages[0]), int(self._ages[-1]), life.age, life.closure
        if age < first:
            raise InputError(f"age {age} is below the fitted ages {first}-{top}; fit younger ages")
        if life.length is not None and age + life.length - 1 <= top:
            self._require_years(life, age + life.length - 1)
            return life.length
        if closure is None:
            raise InputError(
                f"this value runs past the last fitted age, {top}; name a closure or shorten the term"
            )
        if age > closure.last_age:
            raise InputError(f"age {age} is beyond the end of the table at {closure.last_age}; raise omega")
        if closure.last_age <= top + 1:
            closure.anchors(self._ages)  # refuses an omega among the fitted ages
        last = closure.last_age if life.length is None else min(closure.last_age, age + life.length - 1)
        self._require_years(life, max(top, min(last, FOLLOWED_TO)) if closure.by_year else top)
        return last - age + 1

    def _closed_by_cohort(self, closure: Closure, lives: Sequence[Life], paths: slice) -> Array:
        """m (lives, paths, ages past the fitted ones), from the curve through each life's own last rates."""
        anchors = closure.anchors(self._ages)
        age, year = np.array([(life.age, life.year) for life in lives]).T[..., None]
        years = year + lives[0].ageing * np.maximum(anchors - age, 0)
        m = self._known(np.tile(anchors, len(lives)), years.ravel(), paths)
        m = m.T.reshape(len(lives), len(anchors), -1).swapaxes(1, 2).reshape(-1, len(anchors))
        older = np.arange(anchors[-1] + 1, closure.last_age + 1)
        closed = closure.extend(anchors, m, self.closure_weights[-len(anchors) :], older)
        return closed.reshape(len(lives), -1, len(older))

    def _closed_by_year(self, closure: Closure, ages: Array, years: Array, paths: slice) -> Array:
        """m (cells, paths) at ages past the fitted ones, each from the curve through its own year."""
        anchors = closure.anchors(self._ages)
        weights = self.closure_weights[-len(anchors) :]
        years = np.minimum(years, self._limits[3])
        needed, which = np.unique(years, return_inverse=True)
        lines = self.closure_lines.setdefault((paths.start, paths.stop), {})
        missing = sorted(set(needed.tolist()) - set(lines))
        for part in slices(len(missing), 1 + 5000 // len(range(self.n)[paths])):  # small enough for the cache
            new = missing[part]
            at = np.tile(anchors, len(new)), np.repeat(new, len(anchors))
            m = self._known(*at, paths).T.reshape(len(new), len(anchors), -1).swapaxes(1, 2)
            lines |= zip(new, kannisto_line(anchors, m, weights).swapaxes(0, 1), strict=True)
        intercept, slope = np.array([lines[year] for year in needed.tolist()]).swapaxes(0, 1)
        odds_of_living = np.exp(-intercept[which] - ages[:, None] * slope[which])
        return np.reshape(self.beyond(ages, years), (-1, 1)) / (1 + odds_of_living)

    @cached_property
    def closure_lines(self) -> dict[tuple[int | None, int | None], dict[int, Array]]:
        """For the package's own use: the closure's line in each year, for some of the paths."""
        return {}

    def _require_years(self, life: Life, oldest: int) -> None:
        """Raise InputError unless there are rates for the years in which the `life` reaches `oldest`."""
        _, first, last, end = self._limits
        until = life.year + life.ageing * max(oldest - life.age, 0)
        if life.year < first:
            raise InputError(f"{life.year} is before the first fitted year, {first}")
        if until > end:
            raise InputError(
                f"a life aged {life.age} in {life.year} needs rates up to {until}, but they end in "
                f"{end}; project with a horizon of at least {until - last}"
            )

    def _known(self, ages: Array, years: Array, paths: slice) -> Array:
        m = self.rates_at(ages, years, paths)
        if (unknown := np.isnan(m).any(0)).any():
            raise InputError(
                f"there is no fitted rate at age {ages[unknown][0]} in {years[unknown][0]}, as its year or "
                "cohort had no weight in the fit; value in a projected year"
            )
        return m
