"""Stochastic mortality: the Lee-Carter family and its relatives, from data to capital."""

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
from lcteach.study.analysis import Study
from lcteach.study.change import Change, analyse_change
from lcteach.study.liabilities import Liabilities
from lcteach.study.sensitivities import sensitivities

__all__ = [
    "Backtest",
    "Blend",
    "Bootstrap",
    "Change",
    "Closure",
    "Credibility",
    "Experience",
    "Fit",
    "FitWarning",
    "InputError",
    "LiLee",
    "Liabilities",
    "MortalityData",
    "MortalityTable",
    "Paths",
    "Projection",
    "RULES",
    "Spouse",
    "Structure",
    "Study",
    "Valuation",
    "actual_expected",
    "analyse_change",
    "analytic_interval",
    "analytic_quantile",
    "annuity",
    "approximate_variance",
    "backtest",
    "blend",
    "book_values",
    "bootstrap",
    "box_jenkins",
    "check",
    "compare",
    "credibility",
    "example",
    "experience",
    "fit",
    "li_lee",
    "life_expectancy",
    "life_table",
    "likelihood_ratio",
    "one_year_on",
    "overdispersion_tests",
    "percentiles",
    "project",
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
    "sensitivities",
    "simulate",
    "suggest_period",
    "value_at_risk",
    "value_book",
    "xc_profile",
]
