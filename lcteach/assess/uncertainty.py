"""Summaries of simulated values."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lcteach.actuarial.basis import Life
from lcteach.actuarial.interest import discount
from lcteach.actuarial.life_tables import Closing, annuities_by_age, survival
from lcteach.actuarial.rules import RULES
from lcteach.arrays import Array
from lcteach.errors import InputError, require_probability
from lcteach.forecast.surface import Paths
from lcteach.models.result import Fit


def percentiles(values: Array, probabilities: Sequence[float] = (0.025, 0.5, 0.975)) -> pd.DataFrame:
    """Percentiles of simulated values, with how precisely the simulation gives them.

    values: one for each path, as from `annuity`. probabilities: each between 0 and 1.
    Returns a row for each probability, with the value and its Monte Carlo standard error, which comes from
    the spread of the nearby order statistics.

    >>> lt.percentiles(np.arange(1001))["value"].round().to_dict()
    {0.025: 25.0, 0.5: 500.0, 0.975: 975.0}
    """
    require_probability("a probability", *probabilities)
    p = np.asarray(probabilities, float)
    error = np.sqrt(p * (1 - p) / len(values))
    low, high = np.maximum(p - 2 * error, 0), np.minimum(p + 2 * error, 1)
    slope = (np.quantile(values, high) - np.quantile(values, low)) / np.maximum(high - low, 1e-300)
    return pd.DataFrame(
        {"value": np.quantile(values, p), "error": slope * error}, pd.Index(p, name="probability")
    )


def interval_95(values: Array) -> list[float]:
    """The 2.5th and 97.5th percentiles of simulated `values`."""
    return np.quantile(values, [0.025, 0.975]).tolist()


def share_inside(paths: Paths, rates: pd.DataFrame) -> float | None:
    """The share of the `rates` (ages down, years across) that lie inside the 95% interval of the `paths`.

    Only ages and years that both have are counted. If there are none, the result is None.
    """
    cells = rates.reindex(index=paths.ages, columns=paths.years)
    if not (count := cells.count().sum()):
        return None
    limits = paths.quantile([0.025, 0.975])
    return ((cells >= limits.loc[0.025]) & (cells <= limits.loc[0.975])).sum().sum() / count


def value_at_risk(values: Array, confidence: float = RULES["confidence"].value) -> pd.Series:
    """The capital needed, above the mean, to meet a liability with a given confidence.

    values: one for each path, as from `book_values`. confidence: a probability; Solvency II's by default.
    Returns a Series: mean and percentile, in the values' units; capital (their ratio less 1, so a fraction
    of the mean) and its Monte Carlo error.

    >>> lt.value_at_risk(np.linspace(90, 110, 1001)).round(3).to_dict()
    {'mean': 100.0, 'percentile': 109.9, 'capital': 0.099, 'error': 0.0}
    """
    tail, error = percentiles(values, [confidence]).iloc[0]
    mean = float(np.mean(values))
    return pd.Series({"mean": mean, "percentile": tail, "capital": tail / mean - 1, "error": error / mean})


def relative_dispersion(values: Array) -> float:
    """Measure the spread of simulated values against their size (Butt and Haberman 2010, 5.6).

    values: one for each path, as from `annuity`.
    Returns the width of the 90% interval as a fraction of the median.

    >>> round(lt.relative_dispersion(np.linspace(90, 110, 1001)), 2)
    0.18
    """
    low, median, high = np.quantile(values, [0.05, 0.5, 0.95])
    return float((high - low) / median)


def relative_width(paths: Paths, base: Paths, ages: Sequence[int], level: float = 0.95) -> pd.Series:
    """How much wider one simulation's interval of m is than another's, averaged over the years (Kan 5.7).

    Years in which the base has no width are left out; if that is all of them, the result is NaN.

    paths, base: the Paths to measure, and those to measure against, over the same years.
    ages: a list of the ages to compare. level: the probability of the intervals.
    Returns a fraction for each age: 0.1 is 10% wider.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> paths, base = (lt.simulate(fit, n=500, seed=1, drift_uncertainty=on) for on in (True, False))
    >>> lt.relative_width(paths, base, ages=[65]).round(1).to_dict()
    {65: 0.3}
    """
    require_probability("level", level)

    def width(source: Paths, age: int) -> Array:
        return np.diff(np.quantile(source.rates(age), [(1 - level) / 2, (1 + level) / 2], axis=1), axis=0)[0]

    ours, theirs = (pd.DataFrame({age: width(source, age) for age in ages}) for source in (paths, base))
    return ((ours / theirs.where(theirs > 0)).mean() - 1).rename("relative width").rename_axis("age")


def approximate_variance(
    fit: Fit, age: int, year: int, interest: float = 0.0, *, closure: Closing = "kannisto"
) -> float:
    """The sampling variance of a period annuity, or at no interest of life expectancy, from one year's data.

    Haberman and Renshaw (2008, section 3). Ages with no exposure, and those closed, add nothing.

    fit: to deaths and exposure. age, year: the life's age, and a fitted year.
    interest: a flat annual rate, as 0.04. closure: as for `life_expectancy`.
    Returns the variance, in years squared for life expectancy; its root is the standard error.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> round(lt.approximate_variance(fit, age=65, year=2012) ** 0.5, 2)
    0.05
    """
    q = fit.death_probabilities(Life.of(age, year, "period", None, closure))[0]
    if not fit.data.has_counts:
        raise InputError("a sampling variance needs deaths and exposure, not rates alone")
    lives = (fit.data.exposure + fit.data.deaths / 2).loc[age:, year].to_numpy(float)
    v, j = discount(interest, len(q)), np.flatnonzero(lives > 0)
    at_stake = survival(q)[j] * v[j] * annuities_by_age(q, v[1])[j]
    return float((q[j] / ((1 - q[j]) * lives[j]) * at_stake**2).sum())
