"""Last time's forecast, judged by the deaths seen since."""

import numpy as np
import pandas as pd

from lcteach import MortalityData
from lcteach.actuarial.experience import Experience, experience_on
from lcteach.arrays import Array
from lcteach.errors import InputError, runs
from lcteach.study.analysis import Study
from lcteach.study.change import Change

DRAWS = 2000
_OF_THE_BOOK = ("portfolio", "model_points", "yield_curve", "inflation")


def deaths_against_forecast(walk: Change) -> pd.DataFrame:
    """By population or portfolio, and sex: the deaths over those forecast, with that ratio's 95% limits."""
    missing, rows = walk.previous.missing, {}
    if lacking := [why for key, why in missing.items() if key not in _OF_THE_BOOK]:
        raise InputError(lacking[0])
    for sex, new in walk.liabilities.studies.items():
        old, seed = walk.old(sex or None).varied(model_points=None), new.settings.seed  # its book may be gone
        if old.has_population and new.has_population and new.data.has_counts:
            bare = old.varied(portfolio=None)
            if later := _after(new.data, bare.data):
                seen = experience_on(bare.projection, later)
                rows["Population", sex or "all"] = _row(runs(later.years), seen, _means(bare, seen), seed)
        before = None if "portfolio" in missing else old.portfolio
        if before and new.portfolio and (later := _after(new.portfolio, before)):
            seen = experience_on(old.credibility().apply(old.basis), later)
            end = (later.in_force_at or later.years[-1] + 1) - (new.settings.reporting_delay or 0) / 12
            years = f"{later.years[0]}.00 to {end:.2f}"
            means = np.full(DRAWS, seen.expected.to_numpy().sum())
            rows["Portfolio", sex or "all"] = _row(years, seen, means, seed)
    return pd.DataFrame(rows).T


def _after(new: MortalityData, old: MortalityData) -> MortalityData | None:
    years = new.years[new.years > old.years[-1]]
    return new.select(years=years[[0, -1]]) if len(years) else None


def _means(old: Study, seen: Experience) -> Array:
    """The deaths expected on each of last time's paths."""
    years = seen.expected.columns
    paths = old.simulate(old.forecast, n=DRAWS, horizon=int(years[-1] - old.data.years[-1]))
    exposure = seen.expected / old.projection.m.loc[:, years]
    return np.sum([exposure.loc[age] @ paths.rates(age).loc[years] for age in old.data.ages], axis=0)


def _row(years: str, seen: Experience, means: Array, seed: int) -> dict[str, object]:
    actual, expected = seen.actual.to_numpy().sum(), seen.expected.to_numpy().sum()
    low, high = np.quantile(np.random.default_rng(seed).poisson(means), [0.025, 0.975]) / expected
    return {
        "years": years,
        "actual": actual,
        "forecast": expected,
        "ratio": seen.ratio,
        "lower": low,
        "upper": high,
    }
