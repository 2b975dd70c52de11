"""Improvements that move smoothly from a forecast's own to a long-term rate."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lcteach.actuarial.closure import YOUNGEST_TOP, Closure, kannisto_line, kannisto_rates
from lcteach.arrays import Array
from lcteach.forecast.dynamics import Dynamics
from lcteach.inputs.limits import MAX_AGE


def converging(log_m: Array, slope: Array, over: int, first: int = 1) -> Array:
    """log m (..., ages, years), with each yearly change moved toward `slope` (..., ages).

    The move takes `over` years along a cubic. The first change is its year `first`.
    """
    done = np.clip((first + np.arange(log_m.shape[-1] - 1)) / over, 0, 1)
    moves = done**2 * (3 - 2 * done) * (slope[..., None] - np.diff(log_m))
    return log_m + np.concatenate([0 * log_m[..., :1], np.cumsum(moves, -1)], -1)


@dataclass(frozen=True, eq=False)
class LongTerm:
    """What a long-term rate multiplies m by. It is the same on every path."""

    rate: float
    ratio: Array  # (every age from 0, projected years); above the fitted ages, for the closure by year
    first_year: int

    def at(self, ages: Array, years: Array) -> Array:
        return self.ratio[ages, np.maximum(years - self.first_year, 0)]


def long_term(rate: float, central: pd.DataFrame, weights: Array, dynamics: Dynamics) -> LongTerm:
    """For a central forecast of m (ages, projected years), whose closure has these weights by age."""
    m, ages = central.to_numpy(), central.index.to_numpy()
    slope = np.log1p(-rate * np.interp(np.arange(MAX_AGE + 1), dynamics.taper_ages, [1, 0]))

    def aim(rates: Array, at: Array) -> Array:
        # Convergence counts from the last year of data, which is a year before the first of these.
        return np.exp(converging(np.log(rates), slope[at], dynamics.convergence, first=2))

    ratio = np.ones((MAX_AGE + 1, m.shape[1]))
    ratio[ages] = aim(m, ages) / m
    if YOUNGEST_TOP <= ages[-1] < Closure().last_age:
        anchors, older = Closure().anchors(ages), np.arange(ages[-1] + 1, MAX_AGE + 1)
        top = slice(-len(anchors), None)
        own, moved = (
            kannisto_rates(kannisto_line(anchors, rates[top].T, weights[top]), older)
            for rates in (m, m * ratio[ages])
        )
        ratio[older] = aim(own, older) / moved
    return LongTerm(rate, ratio, central.columns[0])
