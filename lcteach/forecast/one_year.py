"""The projections that might be made a year from now (Richards, Currie and Ritchie 2014)."""

from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np
import pandas as pd

from lcteach.arrays import Array, generator, one_thread, slices
from lcteach.errors import InputError
from lcteach.forecast.blending import Blend
from lcteach.forecast.coherent import LiLee, coherent_fit
from lcteach.forecast.dynamics import Dynamics, DynamicsKeywords, takes_dynamics
from lcteach.forecast.futures import BlendFutures, Futures
from lcteach.forecast.pooled_trend import HORIZON, shipped_pool
from lcteach.forecast.projection import central, project_quietly, simulate
from lcteach.forecast.resampling import Resampler, gather
from lcteach.forecast.surface import Paths, Projection
from lcteach.inputs import MortalityData
from lcteach.models.cells import Cells
from lcteach.models.fitting import variant
from lcteach.models.refit import Refitter
from lcteach.models.result import Fit
from lcteach.workers import Workers


@takes_dynamics
def one_year_on(
    fit: Fit | Blend,
    horizon: int = 50,
    n: int = 1000,
    seed: int | None = None,
    *,
    model_error: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    **options: Unpack[DynamicsKeywords],
) -> Paths:
    """Simulate the projections that might be made after one more year of data, for one-year capital.

    Next year's deaths are drawn on the jump-off year's exposure; the model is then refitted and projected.

    fit: from `fit`, `blend` or `li_lee`. horizon: the number of years after next year.
    n, seed: the number of paths, and a whole number to get the same ones again.
    model_error: let next year's rates stray from the model, as in `simulate`.
    jobs, scheduler: as for `bootstrap`.
    arima, trend, cohort_arima, cohort_trend, lookback, shock_years, jump_off, long_term_rate, convergence,
        taper_ages: as for `project`.
    Returns Paths, each the central projection of one refit.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> lt.one_year_on(fit, horizon=30, n=20, seed=1)
    <20 paths of LC, Poisson, ages 55-89, 2014-2043; uncertainty: one more year of data>
    """
    dynamics, workers = Dynamics(**options), Workers(jobs, scheduler)
    projection = project_quietly(fit, horizon + 1, dynamics)
    news = simulate(fit := projection.fit, 1, n, seed, model_error=model_error, **options)
    data = _a_year_longer(projection)
    with one_thread():
        if isinstance(fit, Blend):
            # The pool's next year is unknown too.
            recipe = replace(fit.recipe, known_by=int(fit.data.years[-1]))
            base, futures = _blend_again(replace(fit, data=data, recipe=recipe), news, horizon, workers)
        elif isinstance(fit, LiLee):
            base, futures = _li_lee_again(fit, data, news, horizon, dynamics, workers)
        else:
            base = variant(fit, data)
            theta, crude = _refitted(base, _next_eta(news), news.seed, workers)
            futures = central(base, theta, horizon, dynamics, crude)
    sources = ("one more year of data", *{"model error"}.intersection(news.sources))
    return Paths(base, futures, sources, seed, long_term=projection.long_term)


def _a_year_longer(projection: Projection) -> MortalityData:
    """The data, with the deaths expected next year on the jump-off year's exposure."""
    data, year, m = projection.fit.data, int(projection.years[0]), projection.m.iloc[:, 0]
    exposure = data.exposure[projection.jump_off_year]

    def longer(table: pd.DataFrame, column: pd.Series) -> pd.DataFrame:
        return pd.concat([table, column.rename(year)], axis=1).rename_axis(columns="year")

    return replace(
        data,
        deaths=longer(data.deaths, exposure * m),
        exposure=longer(data.exposure, exposure),
        given_rates=None if data.has_counts else longer(data.m, m),
        amounts=None,
    )


def _next_eta(news: Paths) -> Array:
    ages = news.ages.to_numpy()
    return news.indexed()[1].eta(ages, np.full(len(ages), news.years[0]))


def _refitted(base: Fit, eta: Array, seed: int | None, workers: Workers) -> tuple[Array, Array]:
    """The parameters and last crude rates, had the last year's deaths been drawn at each row of eta."""
    if not base.converged:
        raise InputError(f"{base.label} does not converge with a year added, so it has no one-year view")
    resampler = Resampler(base, "semiparametric", "observed")
    family, cells = resampler.family, resampler.cells
    column = Cells(cells.deaths[:, -1:], cells.size[:, -1:], None, cells.phi)
    mu = family.mean(np.clip(eta, -300, 5)[..., None], column)
    drawn = family.draw(generator(seed, "one year"), mu, column, len(eta), resampler.scale[:, -1:])
    with np.errstate(invalid="ignore"):  # a cell left out of the fit keeps its simulated rate
        crude = np.where(drawn > 0, drawn, np.minimum(0.5, column.size / 2)) / column.size
    crude = np.where(column.used, crude, family.link.rate(eta)[..., None])[..., 0]
    return _with_last_deaths(base, resampler.refit, drawn[..., 0], workers), crude


def _ending_in(deaths: Array, last: Array) -> Array:
    """A copy of the deaths for each row of `last`, which takes the place of their last year."""
    stack = np.tile(deaths, (len(last), 1, 1))
    stack[..., -1] = last
    return stack


def _on_last_year(refit: Refitter, drawn: Array) -> tuple[Array, Array]:
    cells = refit.problem.cells
    return refit(_ending_in(cells.deaths, drawn * cells.used[:, -1]))


def _with_last_deaths(base: Fit, refit: Refitter, drawn: Array, workers: Workers) -> Array:
    stacks = [drawn[part] for part in slices(len(drawn), refit.stack_size)]
    blocks = workers.map(partial(_on_last_year, refit), stacks, "next year's refits")
    return refit.constraints.apply(gather(base, blocks, len(drawn))[0])


def _blended(base: Blend, drawn: Array, thetas: dict[str, Array], part: slice) -> tuple[Array, Array]:
    window = replace(base.window, deaths=_ending_in(base.window.deaths, drawn[part]))
    return base.combined(window, {name: theta[part] for name, theta in thetas.items()})


def _blend_again(
    base: Blend, news: Paths, horizon: int, workers: Workers
) -> tuple[Fit | Blend, Futures | BlendFutures]:
    ages, window = base.ages.to_numpy(), base.window
    m = news.rates_at(ages, np.full(len(ages), news.years[0]))
    drawn = generator(news.seed, "one year").poisson(m * window.exposure[:, -1])
    thetas = {
        name: _with_last_deaths(
            fit, Refitter(fit, fit.engine.problem.cells.deaths), drawn[:, fit.ages - ages[0]], workers
        )
        for name, fit in base.fits.items()
    }
    blocks = workers.map(partial(_blended, base, drawn, thetas), slices(news.n, 250), "next year's blends")
    near, slope = map(np.concatenate, zip(*blocks, strict=True))
    return base, replace(
        base.futures(horizon), near=_renewed(base, near), slope=slope, shape=(news.n, horizon)
    )


def _renewed(base: Blend, near: Array) -> Array:
    """Next year's possible log rates (replicates, ages, years), once any pool has gained that year too.

    Countries share their mild years, so the pool is taken to move in step with the population's own news.
    """
    news = near[..., HORIZON].mean(-1)
    if not base.vintage or not news.std():
        return near
    pool = base.recipe.pool or shipped_pool()
    usual = pool.renewal(base.vintage, base.window, base.ages.to_numpy(), near.shape[-1] - 1)
    return near + base.recipe.pooled_weight * usual * ((news - news.mean()) / news.std())[:, None, None]


def _li_lee_again(
    fit: LiLee, data: MortalityData, news: Paths, horizon: int, dynamics: Dynamics, workers: Workers
) -> tuple[Fit | Blend, Futures | BlendFutures]:
    """The group is taken to be so large that its index is seen without error."""
    group = project_quietly(
        fit.group, 1, Dynamics(lookback=dynamics.lookback, shock_years=dynamics.shock_years)
    )
    base = coherent_fit(data, _a_year_longer(group), fit.group.engine.spec.exclude_years)
    index = news.index(1).to_numpy()[0]
    common = fit.group.parameters["alpha"].to_numpy() + np.outer(index, fit.group.beta[1])
    deviations, crude = _refitted(base.deviation, _next_eta(news) - common, news.seed, workers)
    theta, at = base.joined(deviations), base.engine.problem.predictor.period[0].index
    theta[:, at][:, -1] += index - group.kappa.iloc[0, 0]
    return base, central(base, theta, horizon, dynamics, crude * np.exp(common))
