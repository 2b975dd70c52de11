"""The keywords of a study's methods, for editors and type checkers. A test holds each to its source."""

from typing import Literal, TypedDict

import pandas as pd

from lcteach.actuarial.interest import Interest
from lcteach.actuarial.life_tables import Closing
from lcteach.actuarial.terms import Spouse
from lcteach.forecast.dynamics import DynamicsKeywords


class SimulationKeywords(DynamicsKeywords, total=False):
    """The arguments of `lt.simulate` after its source."""

    horizon: int
    n: int | None
    seed: int | None
    drift_uncertainty: bool
    model_error: bool
    index_noise: bool
    innovations: str


class CredibilityKeywords(DynamicsKeywords, total=False):
    """The arguments of `lt.credibility` after its method."""

    phi: float | pd.Series | Literal["lee_carter"] | None
    standard: float


class LifeExpectancyKeywords(TypedDict, total=False):
    """The arguments of `lt.life_expectancy` after the age."""

    year: float
    basis: str
    term: int | None
    closure: Closing


class AnnuityKeywords(TypedDict, total=False):
    """The arguments of `lt.annuity` after the age."""

    year: float
    interest: Interest
    term: float | None
    deferment: float
    timing: str
    basis: str
    closure: Closing
    frequency: int
    escalation: float
    guarantee: float
    spouse: Spouse | None


class BookKeywords(TypedDict, total=False):
    """The arguments of `lt.value_book` that say when and how a book is valued."""

    year: float
    interest: Interest
    timing: str
    closure: Closing
    inflation: Interest | None
    expenses: float


class StudyKeywords(TypedDict, total=False):
    """The keys of `Settings`. Their values are checked when they are read, since "4%" serves for 0.04."""

    format: object
    title: object
    author: object
    firm: object
    date: object
    logo: object
    templates: object
    amounts_in: object
    audience: object
    purpose: object
    users: object
    responsible: object
    data_date: object
    assumptions_set_by: object
    reliance: object
    limitations: object
    example: object
    deaths: object
    exposures: object
    label: object
    sheets: object
    columns: object
    measure: object
    exposure_type: object
    decimal: object
    encoding: object
    overrule: object
    age_definition: object
    ungroup: object
    prepare: object
    sex_codes: object
    date_order: object
    status_codes: object
    unused_columns: object
    tranches: object
    bad_rows: object
    portfolio_decimal: object
    portfolio_encoding: object
    sex: object
    ages: object
    years: object
    model: object
    family: object
    link: object
    method: object
    alpha: object
    centre: object
    xc: object
    positive_beta: object
    smooth_beta: object
    scale: object
    clip_cohorts: object
    exclude_cohorts: object
    exclude_years: object
    search: object
    candidates: object
    forecast: object
    peers: object
    peers_from: object
    link_sexes: object
    pooled_trend: object
    shock_years: object
    horizon: object
    arima: object
    trend: object
    cohort_arima: object
    cohort_trend: object
    lookback: object
    jump_off: object
    long_term_rate: object
    convergence: object
    taper_ages: object
    closure: object
    omega: object
    q_omega: object
    table: object
    improvement: object
    dependant_table: object
    base_year: object
    table_part: object
    table_sheet: object
    improvement_sheet: object
    table_measure: object
    table_ages: object
    table_closure: object
    table_multiplier: object
    age_rating: object
    simulations: object
    seed: object
    strategy: object
    bootstrap_deaths: object
    innovations: object
    drift_uncertainty: object
    model_error: object
    jobs: object
    scheduler: object
    published_table: object
    published_measure: object
    portfolio: object
    portfolio_sheet: object
    portfolio_columns: object
    portfolio_end: object
    portfolio_start: object
    portfolio_exclude: object
    reporting_delay: object
    rating: object
    rating_bands: object
    amount_growth: object
    credibility: object
    credibility_standard: object
    prior_phi: object
    mortality_multiplier: object
    model_points: object
    model_point_columns: object
    checked: object
    valuation_age: object
    valuation_date: object
    exact_ages: object
    younger_lives: object
    timing: object
    frequency: object
    guarantee: object
    guarantee_from: object
    retirement_age: object
    spouse_share: object
    escalation: object
    revaluation: object
    cap: object
    floor: object
    inflation: object
    inflation_spread: object
    expenses: object
    proportion_married: object
    spouse_age_gap: object
    interest: object
    yield_curve: object
    interest_spread: object
    currency: object
    volatility_adjustment: object
    one_year_risks: object
    regime: object
    taper: object
    previous: object
    previous_inputs: object
    previous_python: object
