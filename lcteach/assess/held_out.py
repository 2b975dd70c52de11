"""How well credibility and rating factors predict years that they were not fitted to."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from lcteach.actuarial.credibility import Credibility
from lcteach.actuarial.experience import Experience, terms_for
from lcteach.actuarial.posteriors import fade
from lcteach.arrays import Array
from lcteach.errors import InputError
from lcteach.inputs import MortalityData

Training = Callable[[MortalityData], Credibility]


class HeldOut(NamedTuple):
    scores: pd.DataFrame  # by method: the deaths predicted, their 95% limits, and the Poisson deviance by age
    first_year: int  # of those held out
    deaths: float  # seen in them
    n_ages: int  # about the deviance of a perfect method


def held_out(portfolio: MortalityData, seen: Experience, methods: Mapping[str, Training]) -> HeldOut:
    """Train each method on the earlier years, and predict the deaths by age in the last quarter of them."""
    earlier, split = _earlier(portfolio, seen)
    later, due = seen.actual.loc[:, split:].sum(axis=1), seen.expected.loc[:, split:].sum(axis=1)
    deaths, rows = later[due > 0], {}
    for name, train in methods.items():
        trained = train(earlier)
        mu = (trained.factors * due)[due > 0]
        deviance = 2 * np.sum(deaths * np.log(deaths.where(deaths > 0, 1) / mu) - deaths + mu)
        rows[name] = {**trained.predictive(due).loc["all"], "deviance": deviance}
    return HeldOut(pd.DataFrame(rows).T.rename_axis("method"), split, float(later.sum()), len(deaths))


def _earlier(portfolio: MortalityData, seen: Experience) -> tuple[MortalityData, int]:
    years = seen.expected.columns[seen.expected.sum() > 0]
    if len(years) < 2:
        raise InputError("the portfolio has only one year that can be compared")
    split = int(years[-max(1, round(len(years) / 4))])
    return portfolio.select(years=(years[0], split - 1)), split


def by_group(factors: Credibility) -> Array:
    """The factor on each of the portfolio's cells (groups, ages, any year)."""
    groups, posterior = factors.rated()
    effects = terms_for(groups.levels, groups).to_numpy(float) @ posterior.effects[0]
    return (factors.factors.to_numpy() * np.exp(np.outer(effects, fade(factors.factors.index))))[..., None]


def gains(portfolio: MortalityData, factors: Credibility, train: Training) -> pd.Series:
    """By how much each rating factor lowers the deviance of the held-out years, given the others."""
    (earlier, split), seen = _earlier(portfolio, factors.experience), factors.rated()[0]
    deaths, due = (cells[0][..., portfolio.years >= split] for cells in (seen.deaths, seen.exposure))

    def deviance(without: list[str]) -> float:
        groups = earlier.groups and replace(earlier.groups, levels=seen.levels.drop(columns=without))
        factor = by_group(train(replace(earlier, groups=groups)))
        return 2 * np.sum(due * factor - deaths * np.log(factor))

    return pd.Series({name: deviance([name]) for name in seen.levels}) - deviance([])
