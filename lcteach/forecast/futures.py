"""Futures as the engine keeps them: parameters and indices, with rates formed only where asked for."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lcteach.actuarial.basis import EVERY
from lcteach.arrays import Array
from lcteach.forecast.dynamics import Indices
from lcteach.forecast.model_error import ErrorPaths
from lcteach.models.optimum import Optimum


@dataclass(frozen=True, eq=False, repr=False)
class Futures:
    """An array whose first axis has length 1 serves every path."""

    optimum: Optimum
    indices: Indices
    theta: Array
    kappa: Array  # (paths, terms, horizon)
    gamma: Array  # (paths, cohorts)
    jump: Array | None = None  # (paths, ages): the move to observed rates
    error: ErrorPaths | None = None

    @property
    def shape(self) -> tuple[int, int]:
        """The number of paths, and of projected years."""
        return len(self.kappa), self.kappa.shape[-1]

    @property
    def ordinary(self) -> Array:
        return self.indices.ordinary

    def m(self, ages: Array, years: Array, paths: slice = EVERY) -> Array:
        return self.optimum.problem.family.link.m(np.clip(self.eta(ages, years, paths), -300, 30))

    def start(self, ages: Array, year: int) -> Array:
        """m (paths, ages) in the jump-off year."""
        eta = self.eta(ages, np.full(len(ages), year))
        return self.optimum.problem.family.link.m(eta if self.jump is None else eta + self.jump)

    def eta(self, ages: Array, years: Array, paths: slice = EVERY) -> Array:
        """The predictor (paths, cells) for cells given by their ages and years."""
        predictor = self.optimum.problem.predictor

        # Paths are stored with the first axis contiguous, so that each pick below copies whole rows.
        def rows(array: Array) -> Array:
            return (array if len(array) == 1 else array[paths]).T

        x, t = ages - predictor.ages[0], years - predictor.years[0]
        step = t - len(predictor.years)
        ahead, past = np.maximum(step, 0), np.flatnonzero(step < 0)
        theta, kappa = rows(self.theta), rows(self.kappa)
        eta = np.zeros((len(x), kappa.shape[-1]))
        for term in predictor.by_year:
            beta = _by_age(term.age, theta, x)
            if isinstance(term.index, slice):
                index = kappa[ahead, predictor.period.index(term)]
                seen = self.optimum.seen_years[t[past], None]
                index[past] = np.where(seen, theta[term.index][t[past]], np.nan)
                index *= beta
                eta += index
            else:
                eta += beta * (term.index[0] + t[:, None]) if term.kind == "trend" else beta
        if predictor.cohort:
            beta = _by_age(predictor.cohort.age, theta, x)
            eta += np.where(beta == 0, 0, beta * rows(self.gamma)[t - x + len(predictor.ages) - 1])
        fitted = eta[past]
        if self.jump is not None:
            eta += rows(self.jump)[x]
        if self.error is not None:
            eta += self.error.at(paths, x, ahead)
        eta[past] = fitted
        return eta.T


@dataclass(frozen=True, eq=False, repr=False)
class BlendFutures:
    """Log rates for the years until a blend has faded, and a line after that."""

    past: pd.DataFrame  # m in the years of the data
    ordinary: Array
    near: Array  # (1 or paths, ages, years from the jump-off on)
    slope: Array  # (1 or paths, ages)
    shape: tuple[int, int]
    error: ErrorPaths | None = None

    def m(self, ages: Array, years: Array, paths: slice = EVERY) -> Array:
        near, slope = (part if len(part) == 1 else part[paths] for part in (self.near, self.slope))
        x, t = ages - self.past.index[0], years - self.past.columns[0]
        origin = np.flatnonzero(self.ordinary)[-1]
        since = np.maximum(t - origin, 0)
        within, step = np.minimum(since, near.shape[-1] - 1), t - len(self.ordinary)
        log_m = (near[:, x, within] + slope[:, x] * (since - within)).T
        if self.error is not None:
            log_m = log_m + self.error.at(paths, x, np.maximum(step, 0)) * (step >= 0)[:, None]
        m, seen = np.exp(log_m), (step < 0) & (t != origin)
        m[seen] = self.past.to_numpy()[x[seen], t[seen], None]
        return m.T

    def start(self, ages: Array, year: int) -> Array:
        return np.exp(self.near[..., 0])


def _by_age(side: slice | Array, theta: Array, x: Array) -> Array:
    return theta[side][x] if isinstance(side, slice) else side[x, None]
