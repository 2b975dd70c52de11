"""Years that should not set a trend: shocks, and those before a break."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from lcteach.inputs import MortalityData
from lcteach.inputs.populations.checks import outlying_levels, yearly_levels

PANDEMIC = (2020, 2021, 2022)
SINCE_BREAK, BEFORE_BREAK = 15, 10  # the fewest years on each side of a break
PENSION_AGES = 55  # from which the trend is taken
LOOKED_AT = 60  # the last years, in which a break is looked for
LEAST_CHANGE = 0.004  # in the yearly fall


def shock_years(data: MortalityData) -> list[int]:
    """Outlying years; and all of the pandemic's, if any strays from the line of the ten years before."""
    level, error = yearly_levels(data)
    during, others = level.index.intersection(PANDEMIC), level.index.difference(PANDEMIC)
    found = list(outlying_levels(level[others], error[others]).index) if len(others) >= 7 else []
    before = level.drop(found).loc[: PANDEMIC[0] - 1].tail(10)
    if len(during) and len(before) >= 5:
        line = np.polynomial.Polynomial.fit(before.index, before, 1)
        usual = (before - line(before.index.to_numpy())).std(ddof=2)
        if (abs(level[during] - line(during.to_numpy())) > max(0.02, 1.5 * usual)).any():
            found += list(during)
    return sorted(map(int, found))


class Break(NamedTuple):
    year: int
    before: float  # the yearly fall in mortality
    since: float


def trend_break(data: MortalityData, without: Iterable[int]) -> Break | None:
    """The bend in the best line of two pieces, if the pace since differs clearly from that before."""
    if data.ages[0] < PENSION_AGES < data.ages[-1] - 10:  # children's deaths would swamp the early years
        data = data.select((PENSION_AGES, data.ages[-1]))
    level = yearly_levels(data)[0].drop(list(without), errors="ignore")
    found = _bend(level, level.tail(LOOKED_AT))
    if found or len(level) <= LOOKED_AT:
        return found
    # With no recent bend, a long history may still have had another pace.
    whole = _paces(level, int(level.index[-LOOKED_AT + BEFORE_BREAK]))
    return whole if abs(whole.since - whole.before) > LEAST_CHANGE else None


def _paces(level: pd.Series, year: int) -> Break:
    return Break(
        year, *(-np.polyfit(part.index, part, 1)[0] for part in (level.loc[:year], level.loc[year:]))
    )


def _bend(level: pd.Series, recent: pd.Series) -> Break | None:
    time = recent.index.to_numpy(float)

    def squares(bend: int) -> float:
        design = np.c_[np.ones(len(time)), time - bend, np.maximum(time - bend, 0)]
        return float(np.linalg.lstsq(design, recent)[1].sum())

    bends = list(recent.index[BEFORE_BREAK - 1 : 1 - SINCE_BREAK])
    if not bends:
        return None
    year, before, since = found = _paces(level, int(min(bends, key=squares)))
    # A random walk has spells too: the gap must be large beside what its yearly changes could give.
    changes = recent.diff(5).dropna() / 5 + np.where(recent.index[5:] > year, since, before)
    error = np.sqrt(5 * (changes**2).mean() * (1 / len(level.loc[:year]) + 1 / len(level.loc[year:])))
    return found if abs(since - before) > max(1.5 * error, LEAST_CHANGE) else None
