"""When a pension's instalments are paid, and how large each is."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from lcteach.actuarial.interest import Interest, yearly_inflation
from lcteach.actuarial.lifetimes import NEARLY
from lcteach.arrays import Array, slices
from lcteach.inputs.members.benefits import INDEX, RISES

KEYS = ["deferment", "term", "frequency", "guarantee", *RISES]


class Payments(NamedTuple):
    """Of 1 a year, for some schedules (rows) and each of their instalments (columns)."""

    rows: Array
    paid: Array  # years from the valuation
    size: Array  # 0 beyond the term
    needs_life_at: Array  # when the member must be alive: at payment, or under a guarantee at the start


def payments(
    schedules: pd.DataFrame, advance: bool, end: float, inflation: Interest | None
) -> Iterator[Payments]:
    """The instalments of each schedule, until time `end` or the end of its guarantee."""
    for frequency, alike in schedules.groupby("frequency").indices.items():
        for part in slices(len(alike), 500):
            rows = alike[part]
            deferment, term, _, guarantee = schedules[KEYS[:4]].to_numpy(float)[rows].T[..., None]
            years = np.minimum(term, np.maximum(end + 1 - deferment, guarantee)).max()
            into = np.arange(max(1, np.ceil(years * frequency - NEARLY))) / frequency
            start = deferment + into  # of the period that an instalment is for
            due = into < term - NEARLY if advance else into + 1 / frequency < term + NEARLY
            passed = (start + NEARLY).astype(int)  # anniversaries
            grown = growth(schedules.iloc[rows], inflation, passed.max())
            size = due * np.take_along_axis(grown, passed, 1) / frequency
            paid = start + (not advance) / frequency
            yield Payments(rows, paid, size, np.where(into < guarantee - NEARLY, deferment, paid))


def growth(points: pd.DataFrame, inflation: Interest | None, years: int) -> Array:
    """What 1 a year has risen to, now and at each anniversary (across)."""
    wait, escalation, revaluation, cap, floor = points[["deferment", *RISES]].to_numpy(float).T[..., None]
    rise = np.where(np.arange(1, years + 1) <= wait + NEARLY, revaluation, escalation)
    if (linked := rise == INDEX).any():
        rise = np.where(linked, np.clip(yearly_inflation(inflation, years), floor, cap), rise)
    return np.cumprod(1 + np.pad(rise, ((0, 0), (1, 0))), 1)
