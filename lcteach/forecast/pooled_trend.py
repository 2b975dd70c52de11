"""The pooled trend: a population's own recent slopes, weighed against what has usually followed elsewhere.

It is a regression of the change in log m, up to ten years on, on a few terms. benchmarks/pool.py fits its
constants to other countries' past, once for each vintage: the last year of the data that they have seen.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from lcteach import kit
from lcteach.arrays import Array
from lcteach.forecast.local_trend import Window
from lcteach.forecast.long_term import converging

COUNTRIES = (
    "Austria, Denmark, Finland, France, Ireland, the Netherlands, New Zealand, Norway, Switzerland, "
    "the USA and West Germany"
)
TERMS = ("constant", "age", "mean slope", "cohort slope", "cohort's last five", "bump")
YEARS, HORIZON = 10, 10  # behind the slopes; and ahead, as far as the regression was fitted
AGES = (50, 92)  # that it was fitted to
BEYOND_AGES = 12  # years of age over which it gives way outside them
PACE_YEARS = 20  # over which a population's pace is measured, to tell whether it is like the pool
PACES = (-0.04, -0.003)  # the yearly changes in log m that have been usual in the pool
BEYOND_PACES = 0.005  # how far outside them it has given way altogether
SMOOTH = 6.0  # years of age: the width of the local curve that a bump stands out from


@dataclass(frozen=True, eq=False)
class Vintage:
    """What the pool's history showed by the end of one year."""

    year: int
    constants: pd.Series  # by term

    def forecast(self, window: Window, ages: Array) -> Array:
        """log m (..., ages, years from 1 to the HORIZON)."""
        level, terms = terms_of(window, ages)
        return level[..., None] + sum(self.constants[name] * terms[name] for name in TERMS)

    def gap_from(self, other: Array, window: Window, ages: Array) -> Array:
        """What turns the `other` forecast of log m (..., ages, years from the jump-off on) into this one.

        Past the HORIZON the gap grows ever more slowly, and by the last of those years it has stopped.
        """
        gap = self.forecast(window, ages) - other[..., 1 : HORIZON + 1]
        kernel, left = window.kernel(), other.shape[-1] - 1 - HORIZON
        pace = (gap[..., -1] - gap[..., -6]) / 5 @ (kernel / kernel.sum(0))
        growth = converging(np.arange(left + 1.0), np.zeros(()), left)[1:]
        at_jump_off, later = np.zeros_like(gap[..., :1]), gap[..., -1:] + pace[..., None] * growth
        return trust(window, ages)[..., None] * np.concatenate([at_jump_off, gap, later], -1)


@dataclass(frozen=True, eq=False)
class Pool:
    constants: pd.DataFrame  # vintages down, and the TERMS across

    def known_by(self, year: int) -> Vintage | None:
        """The latest vintage whose data had ended by then, so that no backtest has seen its own future."""
        early = self.constants.loc[:year]
        return Vintage(int(early.index[-1]), early.iloc[-1]) if len(early) else None

    def renewal(self, year: int, window: Window, ages: Array, steps: int) -> Array:
        """How far a new vintage has usually moved log m (ages, years from the jump-off on), up to a `year`.

        It is the root mean square of the moves that each past change in the constants would make today.
        """
        flat = np.zeros((len(ages), steps + 1))
        known = self.constants.loc[:year]
        forecasts = [Vintage(year, row).gap_from(flat, window, ages) for _, row in known.iterrows()]
        return np.sqrt((np.diff(forecasts, axis=0) ** 2).mean(0)) if len(known) > 1 else flat


@cache
def shipped_pool() -> Pool:
    return Pool(pd.read_csv(kit.DATA / "pooled_trend.csv", index_col="vintage", comment="#"))


def terms_of(window: Window, ages: Array) -> tuple[Array, dict[str, Array]]:
    """log m now (..., ages), and each of the TERMS (..., ages, years from 1 to the HORIZON)."""
    level, slope = window.last(YEARS).trend()
    ahead = np.arange(1, HORIZON + 1)
    places = np.arange(len(ages))[:, None]
    age_now = np.maximum(places - ahead, 0)  # of the cohort that will have reached each age

    def of_cohort(slopes: Array, years: int) -> Array:
        """The mean slope at the ages that the cohort has just passed through."""
        passed = np.maximum(places - np.arange(years), 0)
        return slopes[..., passed].mean(-1)[..., age_now]

    return level, {
        "constant": ahead**2 / HORIZON / 100,
        "age": (np.clip(ages, *AGES)[:, None] - 70) / 20 * ahead / 100,
        "mean slope": mean_over_ages(slope, ages)[..., None, None] * ahead,
        "cohort slope": of_cohort(slope, YEARS) * ahead,
        "cohort's last five": of_cohort(window.last(5).slope(), 5) * ahead,
        "bump": (level - level @ _local_quadratic(len(ages)).T)[..., None],
    }


def mean_over_ages(slope: Array, ages: Array) -> Array:
    """The mean of slopes (..., ages) over those ages that the regression speaks for."""
    weights = reach(ages) + 1e-12
    return slope @ weights / weights.sum()


def trust(window: Window, ages: Array) -> Array:
    """How far the pool speaks for this population at each age (..., ages), from 0 to 1."""
    return likeness(window, ages)[..., None] * reach(ages)


def likeness(window: Window, ages: Array) -> Array:
    """1 (...) if the population's mortality has fallen at one of the pool's PACES, and 0 if far from it."""
    return _giving_way(mean_over_ages(window.last(PACE_YEARS).slope(), ages), PACES, BEYOND_PACES)


def reach(ages: Array) -> Array:
    """1 at the AGES that the regression was fitted to, falling to 0 beyond them."""
    return _giving_way(ages, AGES, BEYOND_AGES)


def _giving_way(values: Array, known: tuple[float, float], over: float) -> Array:
    """1 within the `known` range, falling along a cubic to 0 at a distance of `over`."""
    beyond = np.minimum(np.abs(values - np.clip(values, *known)) / over, 1)
    return 1 - beyond**2 * (3 - 2 * beyond)


@cache
def _local_quadratic(count: int) -> Array:
    """The matrix that smooths `count` ages, each by a quadratic through the ages near it."""
    rows = []
    for place in range(count):
        distance = np.arange(count) - place
        root_weight = np.exp(-0.25 * (distance / SMOOTH) ** 2)
        design = np.vander(distance, 3, increasing=True) * root_weight[:, None]
        rows.append(np.linalg.pinv(design)[0] * root_weight)
    return np.array(rows)
