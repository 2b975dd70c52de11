"""When a pension's instalments are paid, and how large each is."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from lcteach.actuarial.interest import Interest, yearly_inflation
from lcteach.actuarial.lifetimes import NEARLY
from lcteach.arrays import Array, slices
from lcteach.inputs.members.benefits import INDEX, RISES

# The columns of a book that make a schedule. Pensions that agree in all of them are paid alike.
KEYS = ["deferment", "term", "frequency", "guarantee", *RISES]


class Payments(NamedTuple):
    """The instalments of a pension of 1 a year, with a row for each schedule and instalments across."""

    rows: Array  # the positions of these schedules among all of them
    paid: Array  # when, in years from the valuation
    size: Array  # 0 beyond the term
    needs_life_at: Array  # when the member must be alive: at payment, or at retirement if it is guaranteed


def payments(
    schedules: pd.DataFrame, advance: bool, end: float, inflation: Interest | None
) -> Iterator[Payments]:
    """The instalments of the `schedules`, in batches that share a frequency.

    end: the time by which all lives have died. Only guaranteed instalments are needed long after it.
    """
    for frequency, alike in schedules.groupby("frequency").indices.items():
        for part in slices(len(alike), 500):
            rows = alike[part]
            batch = schedules.iloc[rows]
            deferment, term, guarantee = _as_columns(batch, ["deferment", "term", "guarantee"])
            years = np.minimum(term, np.maximum(end + 1 - deferment, guarantee)).max()
            # Each instalment is for a period, which starts this many years into the pension.
            into = np.arange(max(1, np.ceil(years * frequency - NEARLY))) / frequency
            start = deferment + into
            due = into < term - NEARLY if advance else into + 1 / frequency < term + NEARLY
            anniversaries = (start + NEARLY).astype(int)
            grown = growth(batch, inflation, anniversaries.max())
            size = due * np.take_along_axis(grown, anniversaries, 1) / frequency
            paid = start + (0 if advance else 1 / frequency)
            guaranteed = into < guarantee - NEARLY
            yield Payments(rows, paid, size, np.where(guaranteed, deferment, paid))


def _as_columns(points: pd.DataFrame, names: list[str]) -> list[Array]:
    """One array for each name, of shape (points, 1), so that it broadcasts against times."""
    return list(points[names].to_numpy(float).T[..., None])


def growth(points: pd.DataFrame, inflation: Interest | None, years: int) -> Array:
    """What a pension of 1 has risen to: a row for each point, and a column for 0, 1, ..., `years`."""
    wait, escalation, revaluation, cap, floor = _as_columns(points, ["deferment", *RISES])
    rise = np.where(np.arange(1, years + 1) <= wait + NEARLY, revaluation, escalation)
    if (linked := rise == INDEX).any():
        rise = np.where(linked, np.clip(yearly_inflation(inflation, years), floor, cap), rise)
    return np.cumprod(1 + np.pad(rise, ((0, 0), (1, 0))), 1)
