"""The judgements that a panel puts on sliders, and what a choice of them gives."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from lcteach import life_expectancy
from lcteach.study.analysis import Study
from lcteach.study.valued import ValuedBook


class Dial(NamedTuple):
    label: str
    choices: list[float | None]  # the study's own among them
    value: float | None
    spec: str  # the format of a choice


def _dial(label: str, value: float | None, low: float, high: float, step: float, spec: str = ".2%") -> Dial:
    usual = np.arange(low, high + step / 2, step).round(6) + 0
    return Dial(label, [*sorted({*usual.tolist(), low if value is None else value})], value, spec)


def dials(study: Study) -> dict[str, Dial]:
    """By key of the study. A judgement that the study does not make, such as inflation, has none."""
    s, found = study.settings, dict[str, Dial]()
    if s.yield_curve:
        found["interest_spread"] = _dial("Added to the curve", s.interest_spread, -0.03, 0.03, 0.0025, "+.2%")
    else:
        found["interest"] = _dial("Interest", s.interest, 0, 0.08, 0.0025)
    if isinstance(s.inflation, float):
        found["inflation"] = _dial("Inflation", s.inflation, 0, 0.06, 0.0025)
    elif s.inflation is not None:
        spread = s.inflation_spread
        found["inflation_spread"] = _dial("Added to inflation", spread, -0.03, 0.03, 0.0025, "+.2%")
    found["mortality_multiplier"] = _dial("Level of mortality", s.mortality_multiplier, 0.7, 1.3, 0.01, ".0%")
    if not s.table:
        rate = _dial("Long-term rate", s.long_term_rate, 0, 0.03, 0.0025)
        found["long_term_rate"] = rate._replace(choices=[None, *rate.choices])
    elif isinstance(s.improvement, float):
        found["improvement"] = _dial("Yearly improvement", s.improvement, 0, 0.03, 0.0025)
    return found


class Outcome(NamedTuple):
    best_estimate: float
    duration: float
    cash_flows: pd.Series
    present_values: pd.Series
    lifetimes: dict[str, float]  # for each sex, the cohort life expectancy at the study's age


def outcome(book: ValuedBook, changes: Mapping[str, object]) -> Outcome:
    """The `book`'s figures with some keys of its study changed."""
    book = book.varied(**changes) if changes else book
    found, stages = book.valuation, book.stages
    lifetime = partial(life_expectancy, age=stages.scope.age, year=stages.scope.time, closure=stages.closure)
    lifetimes = {sex: lifetime(book.central_bases[sex]) for sex in book.by_sex}
    return Outcome(found.best_estimate, found.duration, found.cash_flows, found.present_values, lifetimes)
