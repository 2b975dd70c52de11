"""Bases made from another: carried down to younger ages, given a model's risk, or repeated on many paths."""

from dataclasses import replace

import numpy as np

from lcteach.actuarial.basis import EVERY, Basis, Derived, FloatOrArray, Life
from lcteach.arrays import Array

SLOPE_AGES = 10  # the youngest ages, whose slope is carried down
STEEPEST = 0.15


def _m(q: Array) -> Array:
    return -np.log1p(-np.clip(q, 1e-12, 1 - 1e-12))


class Younger(Derived[FloatOrArray]):
    """Below its first age, a cohort's log rate follows the line through its first ten."""

    def __init__(self, base: Basis[FloatOrArray]) -> None:
        super().__init__(base, f"{base.description}, extended below age {base.ages[0]}")

    def carries_on(self, life: Life) -> bool:
        return life.age < self.ages[0] or self.base.carries_on(life)

    def death_probabilities(self, life: Life, paths: slice = EVERY) -> Array:
        if (gap := int(self.ages[0]) - life.age) <= 0:
            return self.base.death_probabilities(life, paths)
        length = life.length and max(life.length - gap, SLOPE_AGES)
        later = replace(life, age=life.age + gap, year=life.year + gap * life.ageing, length=length)
        q = self.base.death_probabilities(later, paths)
        log_m = np.log(_m(q[:, :SLOPE_AGES]))
        ages = np.arange(log_m.shape[1]) - (log_m.shape[1] - 1) / 2
        slope = np.clip(log_m @ ages / max(ages @ ages, 1e-9), 0, STEEPEST)[:, None]
        m = np.exp(log_m.mean(1, keepdims=True) + slope * (ages[0] + np.arange(-gap, 0)))
        return np.hstack([-np.expm1(-m), q])[:, : life.length]


class WithRisk(Derived[Array]):
    """A table's m, times the ratio of each simulated path to the model's central projection."""

    def __init__(self, table: Basis, paths: Basis, central: Basis) -> None:
        super().__init__(table, f"{table.description}, with the deviations of {paths.description}")
        self.paths, self.central = paths, central
        self.n, self.simulated, self.seed = paths.n, True, paths.seed
        self._early: dict[tuple[int, int | None, int | None], Array] = {}

    def describes(self, year: int) -> bool:
        return self.base.describes(year) and self.paths.describes(year)

    def death_probabilities(self, life: Life, paths: slice = EVERY) -> Array:
        q = self.base.death_probabilities(life)
        # A life deviates as the model's first age does until it gets there, and as its last beyond that.
        gap = max(int(self.paths.ages[0]) - life.age, 0)
        length = life.length and max(life.length - gap, 1)
        age = min(life.age + gap, int(self.paths.ages[-1]))
        modelled = replace(life, age=age, year=life.year + gap * life.ageing, length=length)
        drawn = self.paths.death_probabilities(modelled, paths)
        central = self.central.death_probabilities(modelled)
        ratio = (_m(drawn) / _m(central))[:, central[0] < 1]
        years = range(life.year, life.year + gap) if life.ageing else [life.year] * gap
        ratio = np.hstack([*(self._at_first_age(year, life, paths) for year in years), ratio])
        return 1 - (1 - q) ** ratio[:, np.minimum(np.arange(q.shape[1]), ratio.shape[1] - 1)]

    def _at_first_age(self, year: int, life: Life, paths: slice) -> Array:
        if (key := (year, paths.start, paths.stop)) not in self._early:
            one = replace(life, age=int(self.paths.ages[0]), year=year, length=1)
            drawn, central = self.paths.death_probabilities(one, paths), self.central.death_probabilities(one)
            self._early[key] = _m(drawn) / _m(central)
        return self._early[key]


class Unchanging(Derived[Array]):
    """The same rates on each of n paths, for risks other than the trend."""

    def __init__(self, base: Basis, n: int, seed: int) -> None:
        super().__init__(base, base.description)
        self.n, self.simulated, self.seed = n, True, seed

    def carries_on(self, life: Life) -> bool:
        return self.base.carries_on(life)

    def death_probabilities(self, life: Life, paths: slice = EVERY) -> Array:
        return self.base.death_probabilities(life).repeat(len(range(self.n)[paths]), 0)
