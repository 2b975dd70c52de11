"""Stochastic mortality: the Lee-Carter family and its relatives, from data to capital."""

import importlib
from typing import TYPE_CHECKING

from lcteach.actuarial.book import book_values
from lcteach.actuarial.capital import Valuation, value_book
from lcteach.actuarial.closure import Closure
from lcteach.actuarial.credibility import Credibility
from lcteach.actuarial.experience import Experience
from lcteach.actuarial.life_tables import annuity, life_expectancy, life_table
from lcteach.actuarial.published import MortalityTable, read_table
from lcteach.actuarial.rules import RULES
from lcteach.actuarial.terms import Spouse
from lcteach.assess.backtests import Backtest, backtest, robustness
from lcteach.assess.comparison import compare, likelihood_ratio, overdispersion_tests
from lcteach.assess.graduation import graduation_tests
from lcteach.assess.portfolio import credibility, experience
from lcteach.assess.residuals import actual_expected, residual_patterns, residuals
from lcteach.assess.uncertainty import (
    approximate_variance,
    percentiles,
    relative_dispersion,
    relative_width,
    value_at_risk,
)
from lcteach.errors import FitWarning, InputError
from lcteach.forecast.analytic import analytic_interval, analytic_quantile
from lcteach.forecast.blending import Blend, blend
from lcteach.forecast.box_jenkins import box_jenkins
from lcteach.forecast.coherent import LiLee, li_lee
from lcteach.forecast.dynamics import suggest_period
from lcteach.forecast.one_year import one_year_on
from lcteach.forecast.projection import project, simulate
from lcteach.forecast.resampling import Bootstrap, bootstrap
from lcteach.forecast.surface import Paths, Projection
from lcteach.inputs import (
    MortalityData,
    check,
    example,
    read,
    read_curve,
    read_model_points,
    read_published_table,
    read_yield_curve,
)
from lcteach.models.fitting import fit, xc_profile
from lcteach.models.result import Fit
from lcteach.models.structures import Structure

if TYPE_CHECKING:
    from lcteach.study.accounts import account
    from lcteach.study.analysis import Study
    from lcteach.study.change import Change, analyse_change
    from lcteach.study.liabilities import Liabilities
    from lcteach.study.sensitivities import sensitivities

# A study needs pydantic and YAML, which a lesson or a program need not wait for.
_IN_STUDY = {
    "Study": "analysis",
    "account": "accounts",
    "Change": "change",
    "analyse_change": "change",
    "Liabilities": "liabilities",
    "sensitivities": "sensitivities",
}
__all__ = [
    "account",
    "actual_expected",
    "analyse_change",
    "analytic_interval",
    "analytic_quantile",
    "annuity",
    "approximate_variance",
    "Backtest",
    "backtest",
    "Blend",
    "blend",
    "book_values",
    "Bootstrap",
    "bootstrap",
    "box_jenkins",
    "Change",
    "check",
    "Closure",
    "compare",
    "Credibility",
    "credibility",
    "example",
    "Experience",
    "experience",
    "Fit",
    "fit",
    "FitWarning",
    "graduation_tests",
    "InputError",
    "li_lee",
    "Liabilities",
    "life_expectancy",
    "life_table",
    "likelihood_ratio",
    "LiLee",
    "MortalityData",
    "MortalityTable",
    "one_year_on",
    "overdispersion_tests",
    "Paths",
    "percentiles",
    "project",
    "Projection",
    "read",
    "read_curve",
    "read_model_points",
    "read_published_table",
    "read_table",
    "read_yield_curve",
    "relative_dispersion",
    "relative_width",
    "residual_patterns",
    "residuals",
    "robustness",
    "RULES",
    "sensitivities",
    "simulate",
    "Spouse",
    "Structure",
    "Study",
    "suggest_period",
    "Valuation",
    "value_at_risk",
    "value_book",
    "xc_profile",
]

if not TYPE_CHECKING:  # a type checker that saw __getattr__ would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name not in _IN_STUDY:
            raise AttributeError(f"module 'lcteach' has no attribute {name!r}")
        return getattr(importlib.import_module(f"lcteach.study.{_IN_STUDY[name]}"), name)


def __dir__() -> list[str]:
    return [*globals(), *_IN_STUDY]
