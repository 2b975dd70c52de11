"""Projected and simulated rates, kept as parameters and formed only for the cells asked for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lcteach.arrays import Array, table
from lcteach.errors import InputError, runs
from lcteach.forecast.dynamics import Indices
from lcteach.forecast.model_error import ErrorPaths
from lcteach.forecast.workers import generator
from lcteach.models.result import Fit

EVERY = slice(None)


@dataclass(frozen=True, eq=False, repr=False)
class Surface:
    """Rates for the fitted ages, over the fitted years and the horizon, on one path or many.

    An array whose first axis has length 1 serves every path.
    """

    fit: Fit
    horizon: int
    _indices: Indices | None
    _theta: Array
    _kappa: Array  # (paths, terms, horizon)
    _gamma: Array  # (paths, cohorts)
    _jump: Array | None = None  # (paths, ages): the move to observed rates
    _error: ErrorPaths | None = None
    _factor: Array | None = None  # (paths, every age from 0): a portfolio's multiple of m
    sources: tuple[str, ...] = ()  # of uncertainty
    _seed: int | None = None

    @property
    def n(self) -> int:
        return len(self._kappa)

    @property
    def ages(self) -> pd.Index:
        return self.fit.data.ages

    @property
    def years(self) -> pd.Index:
        last = int(self.fit.data.years[-1])
        return pd.Index(range(last + 1, last + 1 + self.horizon), name="year")

    def rests_on_projected_cohorts(self, age: int, year: int, basis: str = "cohort") -> bool:
        """Whether a value at this age and year needs a cohort effect that the data did not give."""
        predictor = self.fit._problem.predictor
        born = year - np.arange(age, (max(age, self.ages[-1]) if basis == "period" else age) + 1)
        return bool(predictor.cohort and not np.isin(born, predictor.cohorts[self.fit._seen_cohorts]).all())

    def _eta(self, ages: Array, years: Array, paths: slice = EVERY) -> Array:
        """The predictor (paths, cells) for cells given by their ages and years."""
        predictor = self.fit._problem.predictor

        # Paths are stored with the first axis contiguous, so that each pick below copies whole rows.
        def rows(array: Array) -> Array:
            return (array if len(array) == 1 else array[paths]).T

        x, t = ages - predictor.ages[0], years - predictor.years[0]
        step = t - len(predictor.years)
        ahead, past = np.maximum(step, 0), np.flatnonzero(step < 0)
        theta, kappa = rows(self._theta), rows(self._kappa)
        eta = np.zeros((len(x), kappa.shape[-1]))
        for term in predictor.by_year:
            beta = _by_age(term.age, theta, x)
            if isinstance(term.index, slice):
                index = kappa[ahead, predictor.period.index(term)] if self.horizon else np.empty_like(eta)
                index[past] = np.where(
                    self.fit._seen_years[t[past], None], theta[term.index][t[past]], np.nan
                )
                index *= beta
                eta += index
            else:
                eta += beta * (term.index[0] + t[:, None]) if term.kind == "trend" else beta
        if predictor.cohort:
            beta = _by_age(predictor.cohort.age, theta, x)
            eta += np.where(beta == 0, 0, beta * rows(self._gamma)[t - x + len(predictor.ages) - 1])
        fitted = eta[past]
        if self._jump is not None:
            eta += rows(self._jump)[x]
        if self._error is not None:
            eta += self._error.at(paths, x, ahead)
        eta[past] = fitted
        return eta.T

    def _population(self, ages: Array, years: Array, paths: slice = EVERY) -> Array:
        return self.fit._problem.family.link.m(np.clip(self._eta(ages, years, paths), -300, 30))

    def _scaled(self, m: Array, ages: Array, paths: slice = EVERY) -> Array:
        if self._factor is None:
            return m
        return m * (self._factor if len(self._factor) == 1 else self._factor[paths]).T[ages].T

    def _at_age(self, age: int, years: Array) -> Array:
        if age not in self.ages:
            raise InputError(f"age {age} is outside the fitted ages {self.ages[0]}-{self.ages[-1]}")
        ages = np.full(len(years), age)
        return self._scaled(self._population(ages, years), ages)

    def _describe(self) -> str:
        return f"{self.fit.label}, ages {self.ages[0]}-{self.ages[-1]}, {self.years[0]}-{self.years[-1]}"


def _by_age(side: slice | Array, theta: Array, x: Array) -> Array:
    return theta[side][x] if isinstance(side, slice) else side[x, None]


class Projection(Surface):
    """The central projection: every index follows its expected path."""

    @cached_property
    def m(self) -> pd.DataFrame:
        return self._table(self.years)

    @property
    def q(self) -> pd.DataFrame:
        return -np.expm1(-self.m)

    @property
    def kappa(self) -> pd.DataFrame:
        return pd.DataFrame(self._kappa[0].T, self.years, self.fit.kappa.columns)

    @property
    def gamma(self) -> pd.Series | None:
        """The cohort index, estimated and projected."""
        born = self.fit._problem.predictor.cohorts[0] + np.arange(self._gamma.shape[1])
        return pd.Series(self._gamma[0], pd.Index(born, name="cohort"), name="gamma") if len(born) else None

    @property
    def dynamics(self) -> pd.DataFrame:
        """Each index's time-series model, drift and innovation standard deviation."""
        assert self._indices is not None
        return self._indices.summary()

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the projection."""
        assert self._indices is not None
        found = []
        if any(estimate.cancels_difference for estimate in self._indices.period):
            found.append(
                "The ARIMA model's moving average undoes its differencing, "
                "which leaves almost no trend risk. "
                "Use a lower order or more years."
            )
        if len(self._implausible_ages):
            found.append(
                f"The {self.fit.model} projection is not plausible at ages "
                f"{runs(self._implausible_ages)}: rates "
                "there change by over 8% a year, or pass 3 deaths per person-year. Narrow the ages, "
                "or use another model."
            )
        return tuple(found)

    @cached_property
    def _implausible_ages(self) -> pd.Index:
        if self.horizon < 10:  # a cohort effect can move a rate that fast for a few years
            return self.ages[self.m.max(axis=1) > 3]
        pace = np.log(self.m.iloc[:, -1] / self.m.iloc[:, 0]).abs() / (self.horizon - 1)
        return self.ages[(pace > 0.08) | (self.m.max(axis=1) > 3)]

    @property
    def jump_off_year(self) -> int:
        assert self._indices is not None
        return int(self.fit.data.years[self._indices.origin])

    @property
    def reduction_factors(self) -> pd.DataFrame:
        """Projected m as a share of m in the jump-off year."""
        ages = self.ages.to_numpy()
        eta = self._eta(ages, np.full(len(ages), self.jump_off_year)) + (
            0 if self._jump is None else self._jump
        )
        return self.m.div(self._scaled(self.fit._problem.family.link.m(eta), ages)[0], axis=0)

    def _table(self, years: pd.Index) -> pd.DataFrame:
        ages, when = (grid.ravel() for grid in np.meshgrid(self.ages, years, indexing="ij"))
        m = self._scaled(self._population(ages, when), ages)
        return table(m.reshape(len(self.ages), -1), self.ages, years)

    def __repr__(self) -> str:
        return f"<Projection of {self._describe()}>"


class Paths(Surface):
    """Simulated futures. `sources` names the uncertainty that they hold."""

    def rates(self, age: int) -> pd.DataFrame:
        """m at one age: years down, paths across."""
        return pd.DataFrame(self._at_age(age, self.years.to_numpy()).T, self.years)

    def index(self, term: int = 1) -> pd.DataFrame:
        """A period index: years down, paths across."""
        return pd.DataFrame(self._kappa[:, term - 1].T, self.years)

    def quantile(self, p: float | Sequence[float], exposure: pd.DataFrame | None = None) -> pd.DataFrame:
        """A quantile of m by age and year; for several, by probability and age, and year.

        With `exposure`, of the crude rate that it would show, over the ages and years that it shares.
        """
        levels = np.atleast_1d(np.asarray(p, float))
        if not ((levels >= 0) & (levels <= 1)).all():
            raise InputError(f"a quantile's probability lies between 0 and 1, not {p}")
        ages, years = self.ages, self.years
        if exposure is not None:
            ages, years = ages.intersection(exposure.index), years.intersection(exposure.columns)
            if ages.empty or years.empty:
                raise InputError(f"the exposure shares no cell with the paths of {self._describe()}")
        result = np.empty((len(levels), len(ages), len(years)))
        for i, age in enumerate(ages):
            m = self._at_age(age, years.to_numpy())
            if exposure is not None:
                m = self._observed(m, age, exposure.loc[age, years].to_numpy(float))
            result[:, i] = np.quantile(np.sort(m.T), levels, axis=1, overwrite_input=True)
        tables = {level: table(part, ages, years) for level, part in zip(levels, result, strict=True)}
        return tables[levels[0]] if np.ndim(p) == 0 else pd.concat(tables, names=["probability"])

    def _observed(self, m: Array, age: int, exposure: Array) -> Array:
        rng, x = generator(self._seed, "deaths", age), self.ages.get_loc(age)
        exposed = exposure > 0
        mu = np.minimum(m * np.where(exposed, exposure, 0), 1e12)
        scale = 1.0 if self.fit.family == "gaussian" else self.fit._scale[x, 0]
        if (phi := self.fit.phi) is not None and phi[age] > 1e-12:
            mu *= rng.gamma(1 / phi[age], phi[age], mu.shape)
        return rng.poisson(mu / scale) * scale / np.where(exposed, exposure, np.nan)

    def __repr__(self) -> str:
        return f"<{self.n:,} paths of {self._describe()}; uncertainty: {', '.join(self.sources) or 'none'}>"


def fitted_surface(fit: Fit) -> Surface:
    """A fit as a surface with no future, to value in the fitted years."""
    gamma = np.zeros((1, 0)) if fit.gamma is None else fit.gamma.to_numpy()[None]
    return Surface(fit, 0, None, fit._theta[None], np.zeros((1, len(fit.kappa.columns), 0)), gamma)
