"""Lives split exactly by age last birthday and calendar year.

Each calendar year of a life has two stretches, before and after the birthday, and each stretch lies in one
cell. Stretch 2y is the first of year y and 2y + 1 the second. A life's first and last stretches are added
directly and the whole ones between them by a running sum, so the cost does not grow with time observed.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lcteach.arrays import Array, slices
from lcteach.inputs.tabular.dates import is_leap

INSTANT = 1e-9  # years: above the rounding error of a decimal year, far below a day


@dataclass(frozen=True)
class Lives:
    """One element for each life. Times are decimal years."""

    cohort: np.ndarray  # year of birth
    birthday: np.ndarray  # as a fraction of a common year
    leap_birthday: np.ndarray  # and of a leap year
    entry: np.ndarray
    exit: np.ndarray
    died: np.ndarray
    dated: bool  # exits are calendar days, not instants

    def take(self, rows: np.ndarray | slice) -> "Lives":
        arrays = {name: value[rows] for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return Lives(**arrays, dated=self.dated)

    def birthday_in(self, year: np.ndarray) -> np.ndarray:
        return year + self._part_of(year)

    def _part_of(self, year: np.ndarray) -> np.ndarray:
        return np.where(is_leap(year), self.leap_birthday, self.birthday)

    def stretch_at(self, time: np.ndarray) -> np.ndarray:
        year = np.floor(time).astype(np.int64)
        return 2 * year + (time >= self.birthday_in(year))

    def start_of(self, stretch: np.ndarray) -> np.ndarray:
        year = stretch >> 1
        return year + (stretch & 1) * self._part_of(year)

    def age_in(self, stretch: np.ndarray) -> np.ndarray:
        return ((stretch - 1) >> 1) - self.cohort


def _ends(lives: Lives) -> tuple[np.ndarray, ...]:
    """Each life's first and last stretch, that of its death, and its time in the first and in the last."""
    first = lives.stretch_at(lives.entry + INSTANT)
    last = np.maximum(lives.stretch_at(lives.exit - INSTANT), first)
    # A date names a day, which has its own cell. An instant on a boundary ends the cell before it.
    fatal = np.where(lives.died, lives.stretch_at(lives.exit + INSTANT), last) if lives.dated else last
    opening = np.where(last > first, lives.start_of(first + 1), lives.exit) - lives.entry
    closing = np.where(last > first, lives.exit - lives.start_of(last), 0.0)
    return first, last, fatal, opening, closing


def split(lives: Lives, weights: list[Array], group: Array) -> tuple[pd.Index, pd.Index, Array, Array]:
    """Ages, years, deaths and central exposure. The last two are (sets of weights, groups, ages, years)."""
    parts = [_ends(lives.take(part)) for part in slices(len(lives.died), 20_000)]  # to stay in the cache
    first, last, fatal, opening, closing = map(np.concatenate, zip(*parts, strict=True))
    ages = pd.RangeIndex(lives.age_in(first).min(), lives.age_in(fatal).max() + 1, name="age")
    years = pd.RangeIndex(first.min() >> 1, (fatal.max() >> 1) + 1, name="year")

    cohorts = np.arange(lives.cohort.min(), lives.cohort.max() + 1)
    stretches = np.arange(2 * years.start, 2 * years.stop)
    shape = int(group.max()) + 1, len(cohorts), len(stretches)
    origin = (group * len(cohorts) + lives.cohort - cohorts[0]) * len(stretches) - stretches[0]

    at_first, at_last = origin + first, origin + last
    at_second = at_first + (last > first)

    def add(at: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.bincount(at, values, np.prod(shape)).reshape(shape)

    def between(values: np.ndarray) -> np.ndarray:
        return np.cumsum(add(at_second, values) - add(at_last, values), axis=-1)

    def by_age(sums: np.ndarray) -> np.ndarray:
        """A cell holds one cohort's second stretch, and the first of the cohort before."""
        born = years.to_numpy() - ages.to_numpy()[:, None] - cohorts[0]
        sums, start = np.pad(sums, ((0, 0), (0, 1), (0, 0))), 2 * np.arange(len(years))  # an empty cohort
        before, after = (np.clip(cohort, -1, len(cohorts)) for cohort in (born - 1, born))
        return sums[:, before, start] + sums[:, after, start + 1]

    leap = is_leap(stretches >> 1)
    everyone, deaths_at = between(np.ones(len(first))), (origin + fatal)[lives.died]
    tables = []
    for weight in weights:
        before = np.where(leap, between(weight * lives.leap_birthday), between(weight * lives.birthday))
        whole = np.where(stretches & 1, between(weight) - before, before)
        # Running sums leave rounding dust where nobody is left; a count of lives is exact.
        counted = everyone if weight.all() else between(weight > 0)
        whole[(counted == 0) | (whole < INSTANT * weight.mean())] = 0.0
        exposure = whole + add(at_first, weight * opening) + add(at_last, weight * closing)
        tables.append((by_age(add(deaths_at, weight[lives.died])), by_age(exposure)))
    deaths, lived = np.swapaxes(tables, 0, 1)
    return ages, years, deaths, lived
