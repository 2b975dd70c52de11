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
    """Compare a portfolio with a fit, projected (as by `project`) where the portfolio's years are later."""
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
    """Credible experience factors for a portfolio.

    smooth: an overall level and a smooth deviation by age, with shrinkage estimated from the data.
    poisson_gamma: Kan's chapter 6. The prior variance is `phi`, or else the population's dispersion,
        from the fit if it has one, or from the same model refitted with one for each age.
    limited_fluctuation, limited_fluctuation_amounts: one factor; `standard` deaths give full credibility.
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
