"""Carry a fit forward: centrally, or along simulated paths."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from lcteach.arrays import Array, one_thread, slices
from lcteach.errors import FitWarning, InputError, choose, runs
from lcteach.forecast.dynamics import Dynamics, Indices, Noise
from lcteach.forecast.futures import Futures
from lcteach.forecast.model_error import RECENT, model_error_of
from lcteach.forecast.resampling import Bootstrap
from lcteach.forecast.surface import Paths, Projection
from lcteach.forecast.workers import require_count
from lcteach.inputs.limits import MAX_HORIZON
from lcteach.models.result import Fit
from lcteach.streams import generator


def project(
    fit: Fit,
    horizon: int = 50,
    *,
    arima: Sequence[int] | str = (0, 1, 0),
    trend: str = "drift",
    cohort_arima: Sequence[int] | str = (1, 1, 0),
    cohort_trend: str = "drift",
    lookback: int | None = None,
    shock_years: Iterable[int] = (),
    jump_off: str = "fitted",
) -> Projection:
    """Carry a fit forward on its expected path, with a FitWarning if the result looks implausible.

    fit: from `fit`.
    horizon: the number of years after the data.
    arima: the order (p, d, q) for each period index, by default a random walk; or aic or bic to choose it.
    trend: what the differenced index varies about: none (0), drift (a constant) or trend (a line in time).
    cohort_arima, cohort_trend: the same for the cohort index.
    lookback: estimate the period indices' models from only this many last years; None uses all.
    shock_years: years, such as a pandemic's, kept out of the drift, the variance and the jump-off.
    jump_off: start from the fitted or the observed rates of the last year that is no shock.
    Returns a Projection.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> lt.project(fit, horizon=20).m.loc[65, [2013, 2032]].round(4).to_dict()
    {2013: 0.014, 2032: 0.0099}
    """
    projection = project_quietly(
        fit, horizon, Dynamics(arima, trend, cohort_arima, cohort_trend, lookback, shock_years, jump_off)
    )
    for message in projection.warnings:
        warnings.warn(message, FitWarning, stacklevel=2)
    return projection


def project_quietly(fit: Fit, horizon: int, dynamics: Dynamics) -> Projection:
    """`project` without the warnings, which stay on the result."""
    return Projection(fit, central(fit, fit.engine.theta[None], horizon, dynamics))


def central(fit: Fit, theta: Array, horizon: int, dynamics: Dynamics, last: Array | None = None) -> Futures:
    """The central projection of each row of theta; `last` holds their own last crude rates."""
    _require_horizon(horizon)
    with one_thread():
        indices = Indices(fit, dynamics)
        theta, kappa, gamma = map(np.asfortranarray, (theta, *indices.extend(theta, horizon, len(theta))))
        return _jumped(fit, Futures(fit.engine, indices, theta, kappa, gamma), dynamics, last)


def simulate(
    source: Fit | Bootstrap,
    horizon: int = 50,
    n: int | None = None,
    seed: int | None = None,
    *,
    drift_uncertainty: bool = True,
    model_error: bool = False,
    index_noise: bool = True,
    innovations: str = "normal",
    arima: Sequence[int] | str = (0, 1, 0),
    trend: str = "drift",
    cohort_arima: Sequence[int] | str = (1, 1, 0),
    cohort_trend: str = "drift",
    lookback: int | None = None,
    shock_years: Iterable[int] = (),
    jump_off: str = "fitted",
) -> Paths:
    """Simulate possible futures of the death rates.

    source: a Fit; or a Bootstrap, which adds parameter uncertainty. The time-series models are then
        re-estimated on each replicate.
    horizon: the number of years after the data.
    n: the number of paths: 5,000 unless stated, or one for each replicate of a bootstrap.
    seed: a whole number, to get the same paths again.
    index_noise, drift_uncertainty: include the indices' yearly shocks, and the error in their drifts.
    model_error: include an allowance for the model itself being wrong, sized from its residuals.
    innovations: normal, resampled from the residuals, or single_draw (Butt and Haberman 2010, 2.8).
    arima, trend, cohort_arima, cohort_trend, lookback, shock_years, jump_off: as for `project`.
    Returns Paths.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> lt.simulate(fit, horizon=20, n=200, seed=1)
    <200 paths of LC, Poisson, ages 55-89, 2013-2032; uncertainty: index noise, drift>
    """
    _require_horizon(horizon)
    if isinstance(source, Bootstrap):
        fit, theta = source.fit, source.thetas
        if n not in (None, source.n):
            raise InputError(f"a bootstrap gives one path for each of its {source.n} replicates; leave n out")
    else:
        fit, theta = source, source.engine.theta[None]
    n = n if n is not None else len(theta) if isinstance(source, Bootstrap) else 5000
    require_count(n)
    if seed is None:  # so that later draws about these paths agree with one another
        seed = int(np.random.default_rng().integers(2**63))
    settings = Dynamics(arima, trend, cohort_arima, cohort_trend, lookback, shock_years, jump_off)
    innovations = choose("innovations", innovations, ["normal", "resampled", "single_draw"])
    noise = Noise(index_noise, drift_uncertainty, innovations)
    with one_thread():
        indices = Indices(fit, settings)
        kappa, gamma = (
            np.empty((n, *a.shape[1:]), order="F") for a in indices.extend(fit.engine.theta[None], horizon, 1)
        )
        for i, part in enumerate(slices(n, 1000)):
            rows, rng = theta if len(theta) == 1 else theta[part], generator(seed, "index", i)
            kappa[part], gamma[part] = indices.extend(rows, horizon, part.stop - part.start, rng, noise)
        error = None
        if model_error:
            sizes = model_error_of(
                fit, indices.ordinary, indices.extend(fit.engine.theta[None], RECENT, 1)[0][0]
            )
            error = sizes.draw(generator(seed, "model error"), n, horizon)
    held = {
        "index noise": index_noise,
        "drift": drift_uncertainty,
        "parameters": isinstance(source, Bootstrap),
        "model error": model_error,
    }
    sources = tuple(name for name, on in held.items() if on)
    futures = Futures(fit.engine, indices, theta, kappa, gamma, error=error)
    return Paths(fit, _jumped(fit, futures, settings), sources, seed)


def _require_horizon(horizon: int) -> None:
    if not isinstance(horizon, int | np.integer) or not 1 <= horizon <= MAX_HORIZON:
        raise InputError(f"horizon must be a whole number of years from 1 to {MAX_HORIZON}, not {horizon}")


def _jumped(fit: Fit, futures: Futures, dynamics: Dynamics, last: Array | None = None) -> Futures:
    """Move the future so that it starts from the observed rates, if asked to."""
    if dynamics.jump_off == "fitted":
        return futures
    data, family = fit.data, fit.engine.problem.family
    ages, year = data.ages.to_numpy(), int(data.years[futures.indices.origin])
    m = data.m[year].to_numpy(float)
    with np.errstate(all="ignore"):
        observed = family.link.eta(m / family.size(m, np.ones(len(m))) if last is None else last)
    jump = observed - futures.eta(ages, np.full(len(ages), year))
    if (bad := ~np.isfinite(jump).all(0)).any():
        raise InputError(
            f"jump_off 'observed' needs a crude rate above 0 and a fitted one, but ages {runs(ages[bad])} "
            f"lack one in {year}; use jump_off 'fitted' or narrow `ages`"
        )
    return replace(futures, jump=jump)
