"""Carry a fit forward: centrally, or along simulated paths."""

from dataclasses import replace
from typing import Unpack

import numpy as np

from lcteach.arrays import Array, generator, one_thread, slices
from lcteach.errors import InputError, choose, runs, warn
from lcteach.forecast.blending import HISTORY, Blend
from lcteach.forecast.coherent import CoherentIndices, LiLee
from lcteach.forecast.dynamics import Dynamics, DynamicsKeywords, Indices, Noise, takes_dynamics
from lcteach.forecast.futures import BlendFutures, Futures
from lcteach.forecast.long_term import long_term
from lcteach.forecast.model_error import RECENT, ErrorPaths, blend_error, model_error_of
from lcteach.forecast.pooled_trend import trust
from lcteach.forecast.resampling import Bootstrap
from lcteach.forecast.surface import Paths, Projection
from lcteach.inputs.limits import MAX_HORIZON
from lcteach.models.result import Fit
from lcteach.workers import require_count


@takes_dynamics
def project(fit: Fit | Blend, horizon: int = 50, **options: Unpack[DynamicsKeywords]) -> Projection:
    """Carry a fit forward on its expected path, with a FitWarning if the result looks implausible.

    fit: from `fit`, `blend` or `li_lee`.
    horizon: the number of years after the data.
    arima: the order (p, d, q) for each period index, by default a random walk; or aic or bic to choose it.
    trend: what the differenced index varies about: none (0), drift (a constant) or trend (a line in time).
    cohort_arima, cohort_trend: the same for the cohort index.
    lookback: estimate the period indices' models from only this many last years; None uses all.
    shock_years: years, such as a pandemic's, kept out of the drift, the variance and the jump-off.
    jump_off: start from the fitted or the observed rates of the last year that is no shock.
    long_term_rate: a yearly fall in m, as 0.015, to which each age's improvement moves; None keeps its own.
    convergence: the years that this takes. taper_ages: between which the long-term rate falls to 0.
    Returns a Projection.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> lt.project(fit, horizon=20).m.loc[65, [2013, 2032]].round(4).to_dict()
    {2013: 0.014, 2032: 0.0099}
    """
    projection = project_quietly(fit, horizon, Dynamics(**options))
    warn(*projection.warnings)
    return projection


def project_quietly(fit: Fit | Blend, horizon: int, dynamics: Dynamics) -> Projection:
    """`project` without the warnings, which stay on the result."""
    _require_horizon(horizon)
    if isinstance(fit, Blend):
        fit = fit.under(dynamics)
        own = Projection(fit, fit.futures(horizon))
    elif isinstance(fit, Fit):
        own = Projection(fit, central(fit, fit.engine.theta[None], horizon, dynamics))
    else:
        raise InputError(f"a projection needs a fit or a blend, not {type(fit).__name__}")
    if dynamics.long_term_rate is None:
        return own
    return replace(own, long_term=long_term(dynamics.long_term_rate, own.m, own.closure_weights, dynamics))


def central(fit: Fit, theta: Array, horizon: int, dynamics: Dynamics, last: Array | None = None) -> Futures:
    """The central projection of each row of theta; `last` holds their own last crude rates."""
    _require_horizon(horizon)
    with one_thread():
        indices = CoherentIndices(fit, dynamics) if isinstance(fit, LiLee) else Indices(fit, dynamics)
        theta, kappa, gamma = map(np.asfortranarray, (theta, *indices.extend(theta, horizon, len(theta))))
        return _jumped(fit, Futures(fit.engine, indices, theta, kappa, gamma), dynamics, last)


@takes_dynamics
def simulate(
    source: Fit | Blend | Bootstrap,
    horizon: int = 50,
    n: int | None = None,
    seed: int | None = None,
    *,
    drift_uncertainty: bool = True,
    model_error: bool = False,
    index_noise: bool = True,
    innovations: str = "normal",
    **options: Unpack[DynamicsKeywords],
) -> Paths:
    """Simulate possible futures of the death rates.

    source: a Fit or a Blend; or a Bootstrap, which adds parameter uncertainty. The time-series models are
        then re-estimated on each replicate.
    horizon: the number of years after the data.
    n: the number of paths: 5,000 unless stated, or one for each replicate of a bootstrap.
    seed: a whole number, to get the same paths again.
    index_noise, drift_uncertainty: include the indices' yearly shocks, and the error in their drifts.
    model_error: include an allowance for the model itself being wrong. A blend's drift always has it.
    innovations: normal, resampled from the residuals, or single_draw (Butt and Haberman 2010, 2.8).
    arima, trend, cohort_arima, cohort_trend, lookback, shock_years, jump_off, long_term_rate, convergence,
        taper_ages: as for `project`.
    Returns Paths.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> lt.simulate(fit, horizon=20, n=200, seed=1)
    <200 paths of LC, Poisson, ages 55-89, 2013-2032; uncertainty: index noise, drift>
    """
    replicates = source if isinstance(source, Bootstrap) else None
    fit = source.fit if isinstance(source, Bootstrap) else source
    if replicates and n not in (None, replicates.n):
        raise InputError(f"a bootstrap gives one path for each of its {replicates.n} replicates; leave n out")
    n = replicates.n if replicates else 5000 if n is None else n
    require_count(n)
    if seed is None:  # so that later draws about these paths agree with one another
        seed = int(np.random.default_rng().integers(2**63))
    dynamics = Dynamics(**options)
    innovations = choose("innovations", innovations, ["normal", "resampled", "single_draw"])
    if innovations != "normal" and isinstance(fit, Blend | LiLee):
        raise InputError(f"innovations must be normal for the {fit.model} forecast")
    noise = Noise(generator(seed, "model error"), index_noise, drift_uncertainty, innovations)
    model_error = model_error or (isinstance(fit, Blend) and drift_uncertainty)
    held = {
        "yearly shocks" if isinstance(fit, Blend) else "index noise": index_noise,
        "drift": drift_uncertainty,
        "parameters": replicates is not None,
        "model error": model_error,
    }
    projection = project_quietly(fit, horizon, dynamics)
    futures: Futures | BlendFutures
    with one_thread():
        if isinstance(fit := projection.fit, Blend):
            elapsed, surprise = fit.data.years[-1] - fit.jump_off_year, fit.recipe.surprise * model_error
            sizes = blend_error(fit.window.last(HISTORY), elapsed, noise, surprise)
            if fit.vintage:
                narrowing = (1 - fit.recipe.pooled_spread) * trust(fit.window, fit.ages.to_numpy())
                sizes = replace(sizes, trend=sizes.trend * (1 - narrowing))
            error = ErrorPaths(sizes, noise.rng, n, horizon)
            futures = replace(fit.futures(horizon), shape=(n, horizon), error=error)
        else:
            theta = replicates.thetas if replicates else fit.engine.theta[None]
            futures = _drawn(projection, theta, n, seed, noise, model_error)
            futures = _jumped(fit, futures, dynamics)
    sources = tuple(name for name, on in held.items() if on)
    return Paths(fit, futures, sources, seed, long_term=projection.long_term)


def _drawn(
    projection: Projection, theta: Array, n: int, seed: int, noise: Noise, model_error: bool
) -> Futures:
    (fit, own), horizon = projection.indexed(), projection.horizon
    indices = own.indices
    kappa, gamma = (np.empty((n, *part.shape[1:]), order="F") for part in (own.kappa, own.gamma))
    for i, part in enumerate(slices(n, 1000)):
        rows = theta if len(theta) == 1 else theta[part]
        block = replace(noise, rng=generator(seed, "index", i))
        kappa[part], gamma[part] = indices.extend(rows, horizon, part.stop - part.start, block)
    error = None
    if model_error:
        sizes = model_error_of(fit, indices.ordinary, indices.extend(own.theta, RECENT, 1)[0][0])
        error = ErrorPaths(sizes, noise.rng, n, horizon)
    return Futures(fit.engine, indices, theta, kappa, gamma, error=error)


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
