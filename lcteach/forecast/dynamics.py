"""How the period and cohort indices go on beyond the data."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypedDict

import numpy as np
import pandas as pd

from lcteach.arrays import Array, square_root
from lcteach.display import spelt_out
from lcteach.errors import InputError, choose, runs
from lcteach.forecast.arima import Arima, Estimate, estimate
from lcteach.forecast.box_jenkins import box_jenkins
from lcteach.models.predictor import values
from lcteach.models.result import Fit


@dataclass(frozen=True)
class Dynamics:
    """The settings that `project` and `simulate` share. `project` says what each means."""

    arima: Sequence[int] | str = (0, 1, 0)
    trend: str = "drift"
    cohort_arima: Sequence[int] | str = (1, 1, 0)
    cohort_trend: str = "drift"
    lookback: int | None = None
    shock_years: Iterable[int] = ()
    jump_off: str = "fitted"
    long_term_rate: float | None = None
    convergence: int = 20
    taper_ages: Sequence[int] = (85, 110)

    def __post_init__(self) -> None:
        object.__setattr__(self, "shock_years", tuple(self.shock_years))
        object.__setattr__(self, "jump_off", choose("jump_off", self.jump_off, ["fitted", "observed"]))
        if self.lookback is not None and self.lookback < 3:
            raise InputError(f"lookback must be at least 3 years, not {self.lookback}")
        object.__setattr__(self, "taper_ages", tuple(self.taper_ages))
        if self.long_term_rate is None:
            if chosen := self.departures("convergence", "taper_ages"):
                raise InputError(f"{chosen[0]} shapes a long_term_rate, and none is set")
        elif not abs(self.long_term_rate) <= 0.1:
            raise InputError(f"long_term_rate is a fraction, as 0.015 for 1.5%; not {self.long_term_rate}")
        if not (self.convergence >= 1 and len(self.taper_ages) == 2 and np.diff(self.taper_ages) > 0):
            raise InputError("convergence is 1 year or more, and taper_ages two rising ages, as (85, 110)")

    def departures(self, *names: str) -> list[str]:
        """Which of these settings differ from their defaults."""
        return [name for name in names if not np.array_equal(getattr(self, name), getattr(Dynamics, name))]

    def ordinary_years(self, fit: Fit) -> Array:
        """Which of the fitted years have data and are no shock."""
        years = fit.data.years.to_numpy()
        if outside := set(self.shock_years) - set(years):
            raise InputError(
                f"shock_years: {runs(outside)} is outside the fitted years {years[0]}-{years[-1]}"
            )
        if self.shock_years and not fit.engine.spec.structure.period:
            raise InputError(f"{fit.model} has no period index to keep shock_years out of; use exclude_years")
        seen, shock = fit.engine.problem.cells.used.any(0), np.isin(years, list(self.shock_years))
        if not (seen & ~shock).any():
            raise InputError("shock_years leaves no year to project from")
        if fit.engine.spec.alpha == "last" and shock[seen][-1]:
            raise InputError(
                f"alpha 'last' ties the rates to {years[seen][-1]}, a shock year; "
                "list it in exclude_years instead"
            )
        return seen & ~shock


class DynamicsKeywords(TypedDict, total=False):
    """The fields of `Dynamics`, as an editor sees them in a function that passes them on."""

    arima: Sequence[int] | str
    trend: str
    cohort_arima: Sequence[int] | str
    cohort_trend: str
    lookback: int | None
    shock_years: Iterable[int]
    jump_off: str
    long_term_rate: float | None
    convergence: int
    taper_ages: Sequence[int]


takes_dynamics = spelt_out(Dynamics)


@dataclass(frozen=True)
class Noise:
    """What is random in a set of paths, and where its draws come from."""

    rng: np.random.Generator
    index: bool
    drift: bool
    innovations: str  # normal, resampled or single_draw


class Indices:
    """A fit's indices with their time-series models, which are re-estimated for other parameters."""

    def __init__(self, fit: Fit, dynamics: Dynamics) -> None:
        self.predictor = predictor = fit.engine.problem.predictor
        self.ordinary = dynamics.ordinary_years(fit)
        self.origin = int(np.flatnonzero(self.ordinary)[-1])
        window = np.arange(len(self.ordinary)) > self.origin - (dynamics.lookback or len(self.ordinary))
        self.years, self.cohorts = self.ordinary & window, fit.engine.seen_cohorts
        theta = fit.engine.theta[None]
        kappas = [_series(term.index, theta, self.years) for term in predictor.period]
        self.period = [_chosen(dynamics.arima, dynamics.trend, kappa, "kappa") for kappa in kappas]
        self.cohort = None
        if predictor.cohort:
            gamma = _series(predictor.cohort.index, theta, self.cohorts)
            self.cohort = _chosen(dynamics.cohort_arima, dynamics.cohort_trend, gamma, "gamma")

    def extend(self, theta: Array, horizon: int, n: int, noise: Noise | None = None) -> tuple[Array, Array]:
        """Future kappa (n, terms, horizon) and all of gamma (n, cohorts); central if there is no noise."""
        predictor = self.predictor
        kappa, gamma = np.zeros((n, 0, horizon)), np.zeros((n, 0))
        if self.period:
            fits = [
                _again(base, _series(term.index, theta, self.years), "kappa")
                for base, term in zip(self.period, predictor.period, strict=True)
            ]
            kappa = _paths(fits, len(self.years) - 1 - self.origin + horizon, n, noise)[..., -horizon:]
        if self.cohort and predictor.cohort:
            series = _series(predictor.cohort.index, theta, self.cohorts)
            fitted = _again(self.cohort, series, "gamma")
            seen = np.flatnonzero(self.cohorts)
            gamma = np.full((n, len(self.cohorts) + horizon), np.nan)
            inside = np.arange(seen[0], seen[-1] + 1)  # an excluded cohort lies between its neighbours
            between = np.array([np.interp(inside, seen, row) for row in np.eye(len(seen))])
            gamma[:, inside] = series[seen].T @ between
            gamma[:, seen[-1] + 1 :] = _paths([fitted], gamma.shape[1] - seen[-1] - 1, n, noise)[:, 0]
        return kappa, gamma

    def summary(self) -> dict[str, tuple[str, float, float, float]]:
        """Each index's model in words, its drift, the error in that, and the spread of its shocks."""
        fits = {f"kappa{i + 1}": fitted for i, fitted in enumerate(self.period)}
        rows = {}
        for name, f in (fits | ({"gamma": self.cohort} if self.cohort else {})).items():
            drift, error = (f.trend[0, 0], f.trend_covariance[0, 0, 0] ** 0.5) if len(f.trend) else (0.0, 0.0)
            rows[name] = str(f.model), drift, error, f.sigma[0]
        return rows


def _series(index: slice | Array, theta: Array, usable: Array) -> Array:
    return np.where(usable, values(index, theta), np.nan).T


def _chosen(order: Sequence[int] | str, trend: str, series: Array, what: str) -> Estimate:
    if isinstance(order, str):
        order = _searched(order, trend, series.tobytes())
    if len(order) != 3:
        raise InputError(f"an ARIMA order is three numbers (p, d, q), or aic or bic, not {order}")
    return _of_one(Arima(order[0], order[1], order[2], trend), series.tobytes(), what)


def _again(base: Estimate, series: Array, what: str) -> Estimate:
    """The same model on other series, starting from the `base`."""
    if series.shape[1] == 1:
        return _of_one(base.model, series.tobytes(), what, base.arma.tobytes())
    return estimate(base.model, series, what, base.arma)


# A fit is projected many times over, so these two remember their answers. Bytes can be a key; arrays cannot.
@lru_cache(32)
def _searched(criterion: str, trend: str, series: bytes) -> Sequence[int]:
    return box_jenkins(pd.Series(np.frombuffer(series).copy()), criterion, trend=trend).order


@lru_cache(256)
def _of_one(model: Arima, series: bytes, what: str, start: bytes = b"") -> Estimate:
    arma = np.frombuffer(start)[:, None] if start else None
    return estimate(model, np.frombuffer(series)[:, None], what, arma)


def _paths(fits: list[Estimate], steps: int, n: int, noise: Noise | None) -> Array:
    """Paths (n, indices, steps) whose shocks are correlated as the indices' residuals are."""
    if noise is None:
        return np.array([f.forecast(np.zeros((steps, n))) for f in fits]).transpose(2, 0, 1)
    residuals = np.array([f.residuals for f in fits]).transpose(2, 0, 1)
    residuals = residuals / np.sqrt((residuals**2).mean(-1, keepdims=True) + 1e-300)
    root = square_root(residuals @ residuals.swapaxes(1, 2) / residuals.shape[-1])
    # Drawn year by year, so that a longer horizon only adds to the same paths.
    errors, years = noise.rng.spawn(2)
    trend_error = root @ errors.standard_normal((n, len(fits), 2))
    if noise.innovations == "resampled":
        picks = years.integers(residuals.shape[-1], size=(steps, n)).T[:, None]
        centred = np.broadcast_to(residuals - residuals.mean(-1, keepdims=True), (n, *residuals.shape[1:]))
        shocks = np.take_along_axis(centred, picks, -1)
    else:
        shocks = root @ years.standard_normal((steps, n, len(fits))).transpose(1, 2, 0)
    paths = np.empty((n, len(fits), steps))
    for k, f in enumerate(fits):
        trend = trend_error[:, k, : len(f.trend)].T if noise.drift else None
        state = errors.standard_normal((len(f.state), n)) if noise.index else None
        shock = shocks[:, k].T * noise.index
        if noise.innovations == "single_draw":  # Butt and Haberman (2010, 2.8)
            impulse = f.forecast(np.eye(steps, 1)) - f.forecast(np.zeros((steps, 1)))
            path = f.forecast(0 * shock, trend, state) + np.sqrt(np.cumsum(impulse**2, 0)) * shock[0]
        else:
            path = f.forecast(shock, trend, state)
        paths[:, k] = path.T
    return paths


def suggest_period(fit: Fit, shortest: int = 20, shock_years: Iterable[int] = ()) -> tuple[int, int]:
    """Find the recent years over which the first period index is most nearly a straight line.

    As in Denuit and Goderniaux (2005), the first year is the one that maximises the line's R squared.

    fit: from `fit`. shortest: the fewest years to accept. shock_years: years to ignore.
    Returns the first and the last year, for `data.select(years=...)`.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> lt.suggest_period(fit)
    (1993, 2012)
    """
    if fit.kappa.empty:
        raise InputError(f"{fit.model} has no period index to choose a period by")
    kappa = fit.kappa[1].drop(list(shock_years), errors="ignore").dropna()
    starts = kappa.index[: max(1, len(kappa) - shortest + 1)]
    first = max(starts, key=lambda year: abs(np.corrcoef(kappa.loc[year:].index, kappa.loc[year:])[0, 1]))
    return int(first), int(fit.data.years[-1])
