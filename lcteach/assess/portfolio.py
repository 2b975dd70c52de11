"""A portfolio against a fit: its experience, its credibility, and how that does on unseen years."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from lcteach.actuarial.basis import Basis
from lcteach.actuarial.credibility import METHODS, Credibility, weigh
from lcteach.actuarial.experience import Experience, experience_on, terms_for
from lcteach.actuarial.posteriors import fade
from lcteach.actuarial.rules import RULES
from lcteach.arrays import Array
from lcteach.errors import InputError, choose, runs
from lcteach.forecast.blending import PLAT, Blend
from lcteach.forecast.coherent import LiLee
from lcteach.forecast.dynamics import Dynamics, takes_dynamics
from lcteach.forecast.projection import project_quietly
from lcteach.forecast.surface import Projection
from lcteach.inputs import MortalityData
from lcteach.models.fitting import estimate, variant
from lcteach.models.result import Fit
from lcteach.models.specification import Specification

Training = Callable[[MortalityData], Credibility]


@takes_dynamics
def experience(fit: Basis[float], portfolio: MortalityData, **options: Any) -> Experience:
    """Compare a portfolio's deaths with those expected at the population's rates.

    fit: the population's Fit or Blend, which is projected if the portfolio has later years; or a Projection.
    portfolio: deaths and exposure, from `read` or `example`.
    arima, trend, cohort_arima, cohort_trend, lookback, shock_years, jump_off, long_term_rate, convergence,
        taper_ages: as for `project`.
        They apply only where a Fit has to be projected.
    Returns an Experience.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> lt.experience(fit, lt.example("danish_diabetes", "male"))
    <Experience: 1,198 deaths, 170.2% of expected>
    """
    dynamics = Dynamics(**options)
    if not isinstance(fit, Fit | Blend) or portfolio.years[-1] <= (last := int(fit.data.years[-1])):
        return experience_on(fit, portfolio)
    seen = experience_on(project_quietly(fit, int(portfolio.years[-1]) - last, dynamics), portfolio)
    later = runs(portfolio.years[portfolio.years > last])
    note = f"The population data ends in {last}, so expected deaths in {later} use projected rates."
    return replace(seen, notes=(note, *seen.notes))


@takes_dynamics
def credibility(
    fit: Basis[float],
    portfolio: MortalityData,
    method: str = "smooth",
    *,
    phi: float | pd.Series | Literal["lee_carter"] | None = None,
    standard: float = RULES["full credibility"].value,
    **options: Any,
) -> Credibility:
    """Estimate a portfolio's mortality as a multiple of the population's, as far as its deaths justify.

    fit, portfolio: as for `experience`.
    method: smooth, an overall level and a smooth deviation by age, with shrinkage estimated from the data;
        poisson_gamma, a separate factor at each age (Kan, chapter 6);
        limited_fluctuation or limited_fluctuation_amounts, one factor, by lives or by amounts.
    phi: poisson_gamma's prior variance, a number or a Series by age. None takes the population's dispersion,
        from the fit if it has one, or from the same model refitted with one for each age. With
        lee_carter it is that model's, as in Kan's study; a model that fits closely leaves none.
    standard: the deaths that give full credibility under limited fluctuation.
    arima, trend, cohort_arima, cohort_trend, lookback, shock_years, jump_off, long_term_rate, convergence,
        taper_ages: as for `project`.
    Returns a Credibility.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> lt.credibility(fit, lt.example("danish_diabetes", "male"))
    <Credibility by smooth: factors 1.23 to 2.52>
    """
    method = choose("credibility method", method, METHODS)
    seen = experience(fit, portfolio, **options)
    if phi is None or isinstance(phi, str):
        source = fit.fit if isinstance(fit, Projection) else fit
        phi = _population_phi(source, phi) if method == "poisson_gamma" else None
    return weigh(seen, method, phi, standard)


def _population_phi(fit: Basis[float], model: str | None) -> pd.Series | None:
    if model and choose("phi", model, ["lee_carter"]) and isinstance(fit, Fit | Blend):
        fit = estimate(fit.data, Specification(exclude_years=fit.data.years[fit.m.isna().all()]))
    if isinstance(fit, Blend):
        fit = fit.fits[PLAT] if PLAT in fit.fits else estimate(fit.data, Specification())
    if isinstance(fit, LiLee):
        fit = fit.deviation
    if not isinstance(fit, Fit):
        raise InputError(
            f"poisson_gamma needs phi, since {fit.description} has no dispersion to take it from"
        )
    if fit.phi is not None:
        return fit.phi
    return variant(fit, family="negbin_age", link=None, method="likelihood", scale=None).phi


class HeldOut(NamedTuple):
    scores: pd.DataFrame  # by method: the deaths predicted, their 95% limits, and the Poisson deviance by age
    first_year: int  # of those held out
    deaths: float  # seen in them
    n_ages: int  # about the deviance of a perfect method


def held_out(portfolio: MortalityData, seen: Experience, methods: Mapping[str, Training]) -> HeldOut:
    """Train each method on the earlier years, and predict the deaths by age in the last quarter of them."""
    earlier, split = _earlier(portfolio, seen)
    later, due = seen.actual.loc[:, split:].sum(axis=1), seen.expected.loc[:, split:].sum(axis=1)
    deaths, rows = later[due > 0], {}
    for name, train in methods.items():
        trained = train(earlier)
        mu = (trained.factors * due)[due > 0]
        deviance = 2 * np.sum(deaths * np.log(deaths.where(deaths > 0, 1) / mu) - deaths + mu)
        rows[name] = {**trained.predictive(due).loc["all"], "deviance": deviance}
    return HeldOut(pd.DataFrame(rows).T.rename_axis("method"), split, float(later.sum()), len(deaths))


def _earlier(portfolio: MortalityData, seen: Experience) -> tuple[MortalityData, int]:
    years = seen.expected.columns[seen.expected.sum() > 0]
    if len(years) < 2:
        raise InputError("the portfolio has only one year that can be compared")
    split = int(years[-max(1, round(len(years) / 4))])
    return portfolio.select(years=(years[0], split - 1)), split


def by_group(factors: Credibility) -> Array:
    """The factor on each of the portfolio's cells (groups, ages, any year)."""
    groups, posterior = factors.rated()
    effects = terms_for(groups.levels, groups).to_numpy(float) @ posterior.effects[0]
    return (factors.factors.to_numpy() * np.exp(np.outer(effects, fade(factors.factors.index))))[..., None]


def gains(portfolio: MortalityData, factors: Credibility, train: Training) -> pd.Series:
    """By how much each rating factor lowers the deviance of the held-out years, given the others."""
    (earlier, split), seen = _earlier(portfolio, factors.experience), factors.rated()[0]
    deaths, due = (cells[0][..., portfolio.years >= split] for cells in (seen.deaths, seen.exposure))

    def deviance(without: list[str]) -> float:
        groups = earlier.groups and replace(earlier.groups, levels=seen.levels.drop(columns=without))
        factor = by_group(train(replace(earlier, groups=groups)))
        return 2 * np.sum(due * factor - deaths * np.log(factor))

    return pd.Series({name: deviance([name]) for name in seen.levels}) - deviance([])
