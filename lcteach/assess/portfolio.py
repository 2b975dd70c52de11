"""A portfolio against a fit: its experience and its credibility."""

from dataclasses import replace
from typing import Literal, Unpack

import pandas as pd

from lcteach.actuarial.basis import Basis
from lcteach.actuarial.credibility import METHODS, Credibility, weigh
from lcteach.actuarial.experience import Experience, experience_on
from lcteach.actuarial.rules import RULES
from lcteach.errors import InputError, choose, runs
from lcteach.forecast.blending import PLAT, Blend
from lcteach.forecast.coherent import LiLee
from lcteach.forecast.dynamics import Dynamics, DynamicsKeywords, takes_dynamics
from lcteach.forecast.projection import project_quietly
from lcteach.forecast.surface import Projection
from lcteach.inputs import MortalityData
from lcteach.models.fitting import estimate, variant
from lcteach.models.result import Fit
from lcteach.models.specification import Specification


@takes_dynamics
def experience(
    fit: Basis[float], portfolio: MortalityData, **options: Unpack[DynamicsKeywords]
) -> Experience:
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
    **options: Unpack[DynamicsKeywords],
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
