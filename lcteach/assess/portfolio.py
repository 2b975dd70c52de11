"""The way in to experience and credibility, which projects a fit where the portfolio's years need it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import pandas as pd

from lcteach.actuarial.basis import Basis
from lcteach.actuarial.credibility import METHODS, Credibility, weigh
from lcteach.actuarial.experience import Experience, experience_on
from lcteach.actuarial.rules import RULES
from lcteach.errors import InputError, choose, runs
from lcteach.forecast.dynamics import Dynamics
from lcteach.forecast.projection import project_quietly
from lcteach.forecast.surface import Projection
from lcteach.inputs import MortalityData
from lcteach.models.fitting import variant
from lcteach.models.result import Fit


def experience(
    fit: Basis[float],
    portfolio: MortalityData,
    *,
    arima: Sequence[int] | str = (0, 1, 0),
    trend: str = "drift",
    cohort_arima: Sequence[int] | str = (1, 1, 0),
    cohort_trend: str = "drift",
    lookback: int | None = None,
    shock_years: Iterable[int] = (),
    jump_off: str = "fitted",
) -> Experience:
    """Compare a portfolio's deaths with those expected at the population's rates.

    fit: the population's Fit, which is projected if the portfolio has later years; or a Projection.
    portfolio: deaths and exposure, from `read` or `example`.
    arima, trend, cohort_arima, cohort_trend, lookback, shock_years, jump_off: as for `project`.
        They apply only where a Fit has to be projected.
    Returns an Experience.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> lt.experience(fit, lt.example("danish_diabetes", "male"))
    <Experience: 1,198 deaths, 170.2% of expected>
    """
    return _experience(
        fit, portfolio, Dynamics(arima, trend, cohort_arima, cohort_trend, lookback, shock_years, jump_off)
    )


def _experience(basis: Basis[float], portfolio: MortalityData, dynamics: Dynamics) -> Experience:
    if not isinstance(basis, Fit) or portfolio.years[-1] <= (last := int(basis.data.years[-1])):
        return experience_on(basis, portfolio)
    seen = experience_on(project_quietly(basis, int(portfolio.years[-1]) - last, dynamics), portfolio)
    later = runs(portfolio.years[portfolio.years > last])
    note = f"The population data ends in {last}, so expected deaths in {later} use projected rates."
    return replace(seen, notes=(note, *seen.notes))


def credibility(
    fit: Basis[float],
    portfolio: MortalityData,
    method: str = "smooth",
    *,
    phi: float | pd.Series | None = None,
    standard: float = RULES["full credibility"].value,
    arima: Sequence[int] | str = (0, 1, 0),
    trend: str = "drift",
    cohort_arima: Sequence[int] | str = (1, 1, 0),
    cohort_trend: str = "drift",
    lookback: int | None = None,
    shock_years: Iterable[int] = (),
    jump_off: str = "fitted",
) -> Credibility:
    """Estimate a portfolio's mortality as a multiple of the population's, as far as its deaths justify.

    fit, portfolio: as for `experience`.
    method: smooth, an overall level and a smooth deviation by age, with shrinkage estimated from the data;
        poisson_gamma, a separate factor at each age (Kan, chapter 6);
        limited_fluctuation or limited_fluctuation_amounts, one factor, by lives or by amounts.
    phi: poisson_gamma's prior variance, a number or a Series by age. None takes the population's dispersion,
        from the fit if it has one, or from the same model refitted with one for each age.
    standard: the deaths that give full credibility under limited fluctuation.
    arima, trend, cohort_arima, cohort_trend, lookback, shock_years, jump_off: as for `project`.
    Returns a Credibility.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> lt.credibility(fit, lt.example("danish_diabetes", "male"))
    <Credibility by smooth: factors 1.23 to 2.52>
    """
    method = choose("credibility method", method, METHODS)
    seen = _experience(
        fit, portfolio, Dynamics(arima, trend, cohort_arima, cohort_trend, lookback, shock_years, jump_off)
    )
    if method == "poisson_gamma" and phi is None:
        phi = _population_phi(fit.fit if isinstance(fit, Projection) else fit)
    return weigh(seen, method, phi, standard)


def _population_phi(fit: Basis[float]) -> pd.Series | None:
    if not isinstance(fit, Fit):
        raise InputError(
            f"poisson_gamma needs phi, since {fit.description} has no dispersion to take it from"
        )
    if fit.phi is not None:
        return fit.phi
    return variant(fit, family="negbin_age", link=None, method="likelihood", scale=None).phi
