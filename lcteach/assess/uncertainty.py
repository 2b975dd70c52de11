"""Summaries of simulated values."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lcteach.actuarial.basis import Life
from lcteach.actuarial.interest import discount
from lcteach.actuarial.life_tables import Closing, annuities_by_age, survival
from lcteach.actuarial.rules import RULES
from lcteach.arrays import Array
from lcteach.errors import InputError
from lcteach.forecast.surface import Paths
from lcteach.models.result import Fit


def percentiles(values: Array, probabilities: Sequence[float] = (0.025, 0.5, 0.975)) -> pd.DataFrame:
    """Percentiles with their Monte Carlo standard errors, from the spread of the nearby order statistics."""
    p = np.asarray(probabilities, float)
    error = np.sqrt(p * (1 - p) / len(values))
    low, high = np.maximum(p - 2 * error, 0), np.minimum(p + 2 * error, 1)
    slope = (np.quantile(values, high) - np.quantile(values, low)) / np.maximum(high - low, 1e-300)
    return pd.DataFrame(
        {"value": np.quantile(values, p), "error": slope * error}, pd.Index(p, name="probability")
    )


def value_at_risk(values: Array, confidence: float = RULES["confidence"].value) -> pd.Series:
    """The mean, the percentile, capital (their ratio less 1) and its Monte Carlo error."""
    tail, error = percentiles(values, [confidence]).iloc[0]
    mean = float(np.mean(values))
    return pd.Series({"mean": mean, "percentile": tail, "capital": tail / mean - 1, "error": error / mean})


def relative_dispersion(values: Array) -> float:
    """The width of the 90% interval over the median (Butt and Haberman 2010, 5.6)."""
    low, median, high = np.quantile(values, [0.05, 0.5, 0.95])
    return float((high - low) / median)


def relative_width(paths: Paths, base: Paths, ages: Sequence[int], level: float = 0.95) -> pd.Series:
    """How much wider the interval of m is than the base's, averaged over the years (Kan 5.7).

    Years in which the base has no width are left out; if that is all of them, the result is NaN.
    """

    def width(source: Paths, age: int) -> Array:
        return np.diff(np.quantile(source.rates(age), [(1 - level) / 2, (1 + level) / 2], axis=1), axis=0)[0]

    ours, theirs = (pd.DataFrame({age: width(source, age) for age in ages}) for source in (paths, base))
    return ((ours / theirs.where(theirs > 0)).mean() - 1).rename("relative width").rename_axis("age")


def approximate_variance(
    fit: Fit, age: int, year: int, interest: float = 0.0, *, closure: Closing = "kannisto"
) -> float:
    """The sampling variance of a period annuity, or at no interest of life expectancy, from one year's data.

    Haberman and Renshaw (2008, section 3). Ages with no exposure, and those closed, add nothing.
    """
    q = fit.death_probabilities(Life.of(age, year, "period", None, closure))[0]
    if not fit.data.has_counts:
        raise InputError("a sampling variance needs deaths and exposure, not rates alone")
    lives = (fit.data.exposure + fit.data.deaths / 2).loc[age:, year].to_numpy(float)
    v, j = discount(interest, len(q)), np.flatnonzero(lives > 0)
    at_stake = survival(q)[j] * v[j] * annuities_by_age(q, v[1])[j]
    return float((q[j] / ((1 - q[j]) * lives[j]) * at_stake**2).sum())
