"""The projections that might be made a year from now (Richards, Currie and Ritchie 2014)."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lcteach.arrays import Array, one_thread, slices
from lcteach.errors import InputError
from lcteach.forecast.dynamics import Dynamics
from lcteach.forecast.projection import central, project_quietly, simulate
from lcteach.forecast.resampling import Resampler, gather
from lcteach.forecast.surface import Paths
from lcteach.models.cells import Cells
from lcteach.models.fitting import variant
from lcteach.models.result import Fit
from lcteach.streams import generator


def one_year_on(
    fit: Fit,
    horizon: int = 50,
    n: int = 1000,
    seed: int | None = None,
    *,
    arima: Sequence[int] | str = (0, 1, 0),
    trend: str = "drift",
    cohort_arima: Sequence[int] | str = (1, 1, 0),
    cohort_trend: str = "drift",
    lookback: int | None = None,
    shock_years: Iterable[int] = (),
    jump_off: str = "fitted",
) -> Paths:
    """Simulate the projections that might be made after one more year of data, for one-year capital.

    Next year's deaths are drawn on the jump-off year's exposure; the model is then refitted and projected.

    fit: from `fit`. horizon: the number of years after next year.
    n, seed: the number of paths, and a whole number to get the same ones again.
    arima, trend, cohort_arima, cohort_trend, lookback, shock_years, jump_off: as for `project`.
    Returns Paths, each the central projection of one refit.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> lt.one_year_on(fit, horizon=30, n=20, seed=1)
    <20 paths of LC, Poisson, ages 55-89, 2014-2043; uncertainty: one more year of data>
    """
    dynamics = Dynamics(arima, trend, cohort_arima, cohort_trend, lookback, shock_years, jump_off)
    projection, data = project_quietly(fit, 1, dynamics), fit.data
    year, m = int(projection.years[0]), projection.m.iloc[:, 0]
    exposure = data.exposure[projection.jump_off_year]

    def longer(table: pd.DataFrame, column: pd.Series) -> pd.DataFrame:
        return pd.concat([table, column.rename(year)], axis=1).rename_axis(columns="year")

    rates = None if data.has_counts else longer(data.m, m)
    extended = replace(
        data,
        deaths=longer(data.deaths, exposure * m),
        exposure=longer(data.exposure, exposure),
        given_rates=rates,
    )
    base = variant(fit, replace(extended, amounts=None))
    if not base.converged:
        raise InputError(f"{fit.label} does not converge with a year added, so it has no one-year view")
    ages = data.ages.to_numpy()
    eta = simulate(fit, 1, n, seed, **vars(dynamics)).engine.eta(ages, np.full(len(ages), year))
    resampler = Resampler(base, "semiparametric", "observed")
    family, cells, refit = resampler.family, resampler.cells, resampler.refit
    column = Cells(cells.deaths[:, -1:], cells.size[:, -1:], None, cells.phi)
    mu = family.mean(np.clip(eta, -300, 5)[..., None], column)
    drawn = family.draw(generator(seed, "one year"), mu, column, n, resampler.scale[:, -1:])

    def block(part: slice) -> tuple[Array, Array]:
        deaths = np.tile(cells.deaths, (part.stop - part.start, 1, 1))
        deaths[..., -1:] = drawn[part]
        return refit(deaths)

    with one_thread():
        theta = gather(base, map(block, slices(n, refit.stack_size)), n)[0]
        theta = refit.constraints.apply(theta)
    with np.errstate(invalid="ignore"):  # a cell left out of the fit keeps its simulated rate
        crude = np.where(drawn > 0, drawn, np.minimum(0.5, column.size / 2)) / column.size
    crude = np.where(column.used, crude, family.link.rate(eta)[..., None])[..., 0]
    return Paths(base, central(base, theta, horizon, dynamics, crude), ("one more year of data",), seed)
