"""Bases made from another: scaled, carried down to younger ages, given a model's risk, and the like."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lcteach.actuarial.basis import EVERY, Basis, Derived, FloatOrArray, Life
from lcteach.arrays import Array
from lcteach.inputs.limits import MAX_AGE

SLOPE_AGES = 10  # how many of the youngest ages give the slope that is carried down
STEEPEST = 0.15  # the most that log m may rise with a year of age, on that slope


def _m(q: Array) -> Array:
    """The central death rate that goes with q, kept finite and above 0."""
    return -np.log1p(-np.clip(q, 1e-12, 1 - 1e-12))


def times(basis: Basis[FloatOrArray], multiple: float) -> Basis[FloatOrArray]:
    """The `basis` with its force of mortality times a `multiple` at every age."""
    # Basis's own method lays this on top of any experience factor, where a projection's would replace it.
    return basis if multiple == 1 else Basis.with_factor(basis, np.full((1, MAX_AGE + 1), multiple), False)


class Faster(Derived[FloatOrArray]):
    """A basis whose q falls by a further `rate` in each year after the `first`."""

    def __init__(self, base: Basis[FloatOrArray], first: int, rate: float) -> None:
        super().__init__(base, f"{base.description}, with {rate:+.1%} a year on its improvements")
        self.first, self.rate = first, rate

    def carries_on(self, life: Life) -> bool:
        return self.base.carries_on(life)

    def death_probabilities(self, life: Life, paths: slice = EVERY) -> Array:
        q = self.base.death_probabilities(life, paths)
        years = np.maximum(life.year + life.ageing * np.arange(q.shape[1]) - self.first, 0)
        return np.where(q < 1, np.minimum(q * (1 - self.rate) ** years, 1), 1)


def _older(life: Life, years: int, shortest: int) -> Life:
    """The same life some `years` later. If it has a length, at least `shortest` years of it are left."""
    year = life.year + years if life.ageing else life.year
    length = max(life.length - years, shortest) if life.length else life.length
    return replace(life, age=life.age + years, year=year, length=length)


class Younger(Derived[FloatOrArray]):
    """A basis extended to ages below its first.

    A straight line is fitted to the log m that a life will meet at the basis's first ten ages.
    The life's rates at younger ages are read from that line.
    """

    def __init__(self, base: Basis[FloatOrArray]) -> None:
        super().__init__(base, f"{base.description}, extended below age {base.ages[0]}")

    def carries_on(self, life: Life) -> bool:
        return life.age < self.ages[0] or self.base.carries_on(life)

    def death_probabilities(self, life: Life, paths: slice = EVERY) -> Array:
        return self._for_lives([life], paths)[0]

    def _for_lives(self, lives: Sequence[Life], paths: slice) -> list[Array]:
        first = int(self.ages[0])
        in_range = [
            life if life.age >= first else _older(life, first - life.age, SLOPE_AGES) for life in lives
        ]
        return [
            q if life.age >= first else _carried_down(q, first - life.age)[:, : life.length]
            for life, q in zip(lives, self.base._for_lives(in_range, paths), strict=True)
        ]


def _carried_down(q: Array, years: int) -> Array:
    """The `q` (paths, years) of a life, with so many younger `years` put in front."""
    log_m = np.log(_m(q[:, :SLOPE_AGES])).T
    ages = np.arange(len(log_m)) - (len(log_m) - 1) / 2
    slope = np.clip(ages @ log_m / max(ages @ ages, 1e-9), 0, STEEPEST)
    m = np.exp(log_m.mean(0) + np.outer(ages[0] + np.arange(-years, 0), slope))
    return np.concatenate([1 - np.exp(-m), q.T]).T


class WithRisk(Derived[Array]):
    """A published table, given the risk of a fitted model.

    On each path, the table's m is multiplied by the model's simulated m over its central projection.
    """

    def __init__(self, table: Basis, paths: Basis, central: Basis) -> None:
        super().__init__(table, f"{table.description}, with the deviations of {paths.description}")
        self.paths, self.central = paths, central
        self.n, self.simulated, self.seed = paths.n, True, paths.seed
        self._first_age_ratios: dict[tuple[int, int | None, int | None], Array] = {}

    def describes(self, year: int) -> bool:
        return self.base.describes(year) and self.paths.describes(year)

    def death_probabilities(self, life: Life, paths: slice = EVERY) -> Array:
        return self._for_lives([life], paths)[0]

    def _for_lives(self, lives: Sequence[Life], paths: slice) -> list[Array]:
        # Below the model's ages, a life takes the ratio at its first age. Above them, it takes the last.
        first, last = self.paths.ages[[0, -1]].tolist()
        modelled = [_older(life, max(first - life.age, 0), shortest=1) for life in lives]
        modelled = [replace(life, age=min(life.age, last)) for life in modelled]
        table, central = self.base._for_lives(lives, EVERY), self.central._for_lives(modelled, EVERY)
        drawn = self.paths._for_lives(modelled, paths)
        each = zip(lives, table, central, drawn, strict=True)
        return [self._deviated(*own, paths) for own in each]

    def _deviated(self, life: Life, q: Array, central: Array, drawn: Array, paths: slice) -> Array:
        gap = max(int(self.paths.ages[0]) - life.age, 0)
        ratio = (_m(drawn) / _m(central))[:, central[0] < 1]
        years = range(life.year, life.year + gap) if life.ageing else [life.year] * gap
        ratio = np.hstack([*(self._ratio_at_first_age(year, life, paths) for year in years), ratio])
        return 1 - (1 - q) ** ratio[:, np.minimum(np.arange(q.shape[1]), ratio.shape[1] - 1)]

    def _ratio_at_first_age(self, year: int, life: Life, paths: slice) -> Array:
        """Simulated over central m at the model's first age in one `year`, as a column."""
        if (key := (year, paths.start, paths.stop)) not in self._first_age_ratios:
            one = replace(life, age=int(self.paths.ages[0]), year=year, length=1)
            drawn, central = self.paths.death_probabilities(one, paths), self.central.death_probabilities(one)
            self._first_age_ratios[key] = _m(drawn) / _m(central)
        return self._first_age_ratios[key]


class Unchanging(Derived[Array]):
    """One set of rates repeated on `n` paths, so that other risks can be simulated with no trend risk."""

    def __init__(self, base: Basis, n: int, seed: int) -> None:
        super().__init__(base, base.description)
        self.n, self.simulated, self.seed = n, True, seed

    def carries_on(self, life: Life) -> bool:
        return self.base.carries_on(life)

    def death_probabilities(self, life: Life, paths: slice = EVERY) -> Array:
        return self._for_lives([life], paths)[0]

    def _for_lives(self, lives: Sequence[Life], paths: slice) -> list[Array]:
        return [q.repeat(len(range(self.n)[paths]), 0) for q in self.base._for_lives(lives, EVERY)]
