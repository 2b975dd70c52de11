"""Typed sets of keywords, for functions that pass on only those that they were given."""

from collections.abc import Iterable, Sequence
from typing import TypedDict

import pandas as pd

from lcteach.actuarial.closure import Closure
from lcteach.actuarial.interest import Interest
from lcteach.actuarial.terms import Spouse
from lcteach.arrays import Array


class FitOptions(TypedDict, total=False):
    family: str
    link: str | None
    method: str
    alpha: str | None
    centre: str | None
    normalise: str
    xc: float | None
    positive_beta: bool
    smooth_beta: bool | int
    scale: str | None
    weights: pd.DataFrame | Array | None
    clip_cohorts: int
    exclude_cohorts: Iterable[int]
    exclude_years: Iterable[int]
    search: str


class DynamicsOptions(TypedDict, total=False):
    arima: Sequence[int] | str
    trend: str
    cohort_arima: Sequence[int] | str
    cohort_trend: str
    lookback: int | None
    shock_years: Iterable[int]
    jump_off: str
    long_term_rate: float | None
    convergence: int
    taper_ages: Sequence[int]


class SimulationOptions(DynamicsOptions, total=False):
    horizon: int
    n: int | None
    seed: int | None
    drift_uncertainty: bool
    model_error: bool
    index_noise: bool
    innovations: str


class CredibilityOptions(DynamicsOptions, total=False):
    phi: float | pd.Series | None
    standard: float


class ValuationOptions(TypedDict, total=False):
    year: float
    interest: Interest
    timing: str
    closure: Closure | str | None


class BookOptions(ValuationOptions, total=False):
    inflation: Interest | None
    expenses: float


class AnnuityOptions(ValuationOptions, total=False):
    term: float | None
    deferment: float
    basis: str
    frequency: int
    escalation: float
    guarantee: float
    spouse: Spouse | None


class LifetimeOptions(TypedDict, total=False):
    year: float
    basis: str
    term: int | None
    closure: Closure | str | None
