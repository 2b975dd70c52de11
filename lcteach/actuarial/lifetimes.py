"""Survival from exact ages at an exact time.

q(x, t) is for a life whose birthday x is on 1 January of t. A later birthday weighs q(x, t) and q(x, t + 1),
and within a year of age deaths are spread evenly.
"""

import math
from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from lcteach.actuarial.basis import EVERY, Basis, Life
from lcteach.actuarial.closure import Closure
from lcteach.arrays import Array
from lcteach.errors import InputError

NEARLY = 1e-9  # years: above the rounding error of a decimal year


class Lifetimes:
    """The chance that lives of some exact ages are alive at any later time, on each of some paths."""

    def __init__(
        self,
        basis: Basis,
        ages: Sequence[float] | Array,
        year: float,
        closure: Closure | str | None,
        *,
        span: float = np.inf,
        way: str = "cohort",
        paths: slice = EVERY,
    ) -> None:
        """`span` is the furthest time that will be asked for, and `way` is cohort or period."""
        if not (np.isfinite(year) and np.isfinite(ages).all() and np.min(ages) >= 0):
            raise InputError(
                f"age and year must be numbers, and age at least 0; not {np.min(ages)} and {year}"
            )

        cohort, known = way.lower() == "cohort", dict[tuple[int, int, int | None], Array]()

        @cache
        def carries_on(age: int, year: int, length: int | None) -> bool:
            return length is None and basis.carries_on(Life.of(age, year, way, length, closure))

        def whole(age: int, year: int, length: int | None) -> Array:
            if (key := (age, year, length)) not in known:
                q = known.get(younger := (age - 1, year - cohort, length))
                if q is not None and q.shape[1] > 1 and carries_on(*younger):
                    known[key] = q[:, 1:]
                else:
                    known[key] = basis.death_probabilities(Life.of(age, year, way, length, closure), paths)
            return known[key]

        def from_birthday(age: int, part: float, year: int, length: int | None) -> Array:
            if not part:
                return whole(age, year, length)
            q = whole(age, year if basis.describes(year) else year + 1, length)
            if q.shape[1] == 1 or (basis.describes(year) and carries_on(age, year, length)):
                return q
            # A closure along the cohort depends a little on the age that it starts from.
            older = whole(age + 1, year + cohort, length and length - 1)
            after = (1 - part) * q[:, 1:] + part * older if basis.describes(year) else older
            return np.hstack([q[:, :1], after])

        self.parts, rows = np.empty(len(ages)), []
        for i, exact in enumerate(ages):
            age, self.parts[i] = _split(exact)
            part = float(self.parts[i])
            first, late = _split(year - part if cohort else year)
            length = None if np.isinf(span) else max(1, math.ceil(part + span - NEARLY))
            q = from_birthday(age, part, first, length)
            rows.append((1 - late) * q + late * from_birthday(age, part, first + 1, length) if late else q)
        self.q = np.empty((len(rows), max(q.shape[1] for q in rows) + 1, len(rows[0])))  # ages, years, paths
        for i, q in enumerate(rows):
            self.q[i, : q.shape[1]], self.q[i, q.shape[1] :] = q.T, 1

    @cached_property
    def _alive(self) -> Array:
        return self._by_birthday(self.q)

    def _by_birthday(self, q: Array) -> Array:
        alive = np.empty((len(q), q.shape[1] + 1, q.shape[2]))
        alive[:, 0] = 1 / (1 - self.parts[:, None] * q[:, 0])
        for year in range(q.shape[1]):  # several times as fast as cumprod along a middle axis
            np.multiply(alive[:, year], 1 - q[:, year], out=alive[:, year + 1])
        return alive

    @property
    def end(self) -> int:
        """A time by which all have died."""
        return self.q.shape[1] - 1

    def at(self, times: Array, stress: float = 0) -> Array:
        """The chance of being alive (ages, times, paths), with every q but the last changed by `stress`."""
        alive = self._alive
        if stress:
            alive = self._by_birthday(np.where(self.q < 1 - NEARLY, np.minimum(self.q * (1 + stress), 1), 1))
        since = np.minimum(self.parts[:, None] + times, self.q.shape[1] - NEARLY)
        years, rows = since.astype(int), np.arange(len(alive))[:, None]
        before = alive[rows, years]
        if not self.parts.any() and not (times % 1).any() and times.max() < self.q.shape[1]:
            return before
        return before + (alive[rows, years + 1] - before) * (since - years)[..., None]

    def yearly(self, years: int | None) -> Array:
        """For the first age, q (paths, years) between anniversaries of the valuation."""
        years = min(years or self.end, self.end)
        if not self.parts[0]:
            return np.asfortranarray(self.q[0, :years].T)
        alive = self.at(np.arange(years + 1.0))[0].T
        return 1 - alive[:, 1:] / np.maximum(alive[:, :-1], 1e-300)


def _split(time: float) -> tuple[int, float]:
    whole = math.floor(time + NEARLY)
    return whole, 0.0 if time - whole < NEARLY else time - whole
