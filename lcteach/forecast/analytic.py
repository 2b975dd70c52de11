"""Lee-Carter intervals without simulation, after Denuit (2007): a cross-check on the paths."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from lcteach.arrays import Array, table
from lcteach.errors import InputError, choose, require_probability
from lcteach.forecast.arima import Arima
from lcteach.forecast.surface import Paths, Projection


def analytic_quantile(projection: Projection, p: float, drift_uncertainty: bool = True) -> pd.DataFrame:
    """The exact quantile of m when only the random walk is uncertain: a check on `simulate`.

    projection: of a model with one period index, a random walk with drift, and no cohort term.
    p: a probability, such as 0.975.
    drift_uncertainty: include the error in the estimated drift.
    Returns m, with ages down and projected years across.

    >>> projection = lt.project(lt.fit(lt.example("denmark", "male").select(ages=(55, 89))))
    >>> print(lt.analytic_quantile(projection, 0.975).loc[65, 2032].round(4))
    0.0139
    """
    require_probability("p", p)
    spread = ndtri(p) * np.sqrt(_covariance(projection, drift_uncertainty).diagonal())
    paths, rising = _shifted(projection, np.array([-spread, spread])), projection.indexed()[0].beta[1] >= 0
    rows = [paths.rates(age)[int(rising[age])] for age in projection.ages]
    return table(np.array(rows), projection.ages, projection.years)


def analytic_interval(
    projection: Projection,
    value: Callable[[Paths], Array],
    probabilities: Sequence[float] = (0.025, 0.5, 0.975),
    method: str = "conditional",
    drift_uncertainty: bool = True,
) -> pd.Series:
    """Approximate the quantiles of a value, such as an annuity, without simulating.

    projection, drift_uncertainty: as for `analytic_quantile`.
    value: a function that gives a number for each path of a Paths; it must move one way with the index.
    probabilities: of the quantiles, each between 0 and 1.
    method: conditional takes the expected path given the value's linear part, which is very close;
        comonotonic puts every year's index at the same quantile, which gives too wide an interval.
    Returns the quantiles, in the value's units, by probability.

    >>> projection = lt.project(lt.fit(lt.example("denmark", "male").select(ages=(55, 89))))
    >>> lt.analytic_interval(projection, lambda paths: lt.annuity(paths, 65, 2013)).round(1).to_dict()
    {0.025: 11.4, 0.5: 11.9, 0.975: 12.3}
    """
    require_probability("a probability", *probabilities)
    covariance = _covariance(projection, drift_uncertainty)
    spread = np.sqrt(covariance.diagonal())
    h = 1e-4 * spread[0]
    bumped = value(_shifted(projection, np.r_[np.zeros((1, len(spread))), h * np.eye(len(spread))]))
    gradient = (bumped[1:] - bumped[0]) / h
    direction = spread * np.sign(gradient @ spread)
    if choose("method", method, ["conditional", "comonotonic"]) == "conditional":
        direction = covariance @ gradient / np.sqrt(gradient @ covariance @ gradient + 1e-300)
    return pd.Series(
        value(_shifted(projection, ndtri(probabilities)[:, None] * direction)), list(probabilities)
    )


def _covariance(projection: Projection, drift_uncertainty: bool) -> Array:
    indices = projection.indexed()[1].indices
    if [f.model for f in indices.period] != [Arima()] or indices.cohort:
        raise InputError(
            "analytic intervals need one period index, a random walk with drift, and no cohort term"
        )
    walk, steps = indices.period[0], projection.years.to_numpy() - projection.jump_off_year
    drift = walk.trend_covariance[0, 0, 0] * drift_uncertainty
    return walk.sigma[0] ** 2 * np.minimum.outer(steps, steps) + drift * np.outer(steps, steps)


def _shifted(projection: Projection, shifts: Array) -> Paths:
    central = projection.indexed()[1]
    futures = replace(central, kappa=central.kappa + shifts[:, None])
    parts = {field.name: getattr(projection, field.name) for field in fields(projection)}
    return replace(Paths(**parts), engine=futures)
