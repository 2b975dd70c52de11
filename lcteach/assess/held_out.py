"""Credibility methods judged on years that they have not seen."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from lcteach.actuarial.credibility import Credibility
from lcteach.actuarial.experience import Experience
from lcteach.errors import InputError
from lcteach.inputs import MortalityData


class HeldOut(NamedTuple):
    scores: pd.DataFrame  # by method: the deaths predicted, their 95% limits, and the Poisson deviance by age
    first_year: int  # of those held out
    deaths: float  # seen in them
    n_ages: int  # about the deviance of a perfect method


def held_out(
    portfolio: MortalityData, seen: Experience, methods: Mapping[str, Callable[[MortalityData], Credibility]]
) -> HeldOut:
    """Train each method on the earlier years, and predict the deaths by age in the last quarter of them."""
    years = seen.expected.columns[seen.expected.sum() > 0]
    if len(years) < 2:
        raise InputError("the portfolio has only one year that can be compared")
    split = int(years[-max(1, round(len(years) / 4))])
    earlier = portfolio.select(years=(years[0], split - 1))
    later, due = seen.actual.loc[:, split:].sum(axis=1), seen.expected.loc[:, split:].sum(axis=1)
    deaths, rows = later[due > 0], {}
    for name, train in methods.items():
        trained = train(earlier)
        mu = (trained.factors * due)[due > 0]
        deviance = 2 * np.sum(deaths * np.log(deaths.where(deaths > 0, 1) / mu) - deaths + mu)
        rows[name] = {**trained.predictive(due).loc["all"], "deviance": deviance}
    return HeldOut(pd.DataFrame(rows).T.rename_axis("method"), split, float(later.sum()), len(deaths))
