"""Typed sets of keywords, for functions that pass on only those that they were given."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypedDict, TypeVar

import pandas as pd

from lcteach.actuarial.closure import Closure
from lcteach.actuarial.interest import Interest
from lcteach.actuarial.terms import Spouse
from lcteach.arrays import Array

F = TypeVar("F", bound=Callable[..., object])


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


class _Words(str):
    """A default that a signature shows without quotes."""

    def __repr__(self) -> str:
        return f"<{self}>"


def spelt_out(types: Mapping[str, object], default: object = "as in the study") -> Callable[[F], F]:
    """Show these keywords in place of a function's last, ** argument, so that Shift-Tab lists them.

    `default` is words, or an object whose attributes are the defaults.
    """

    def usual(name: str) -> object:
        return _Words(default) if isinstance(default, str) else getattr(default, name)

    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        named = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=usual(name), annotation=kind)
            for name, kind in types.items()
        ]
        shown = signature.replace(parameters=[*list(signature.parameters.values())[:-1], *named])
        function.__dict__["__signature__"] = shown
        return function

    return decorate
