"""Survival from exact ages at an exact time.

q(x, t) is for a life whose birthday x is on 1 January of t. A later birthday weighs q(x, t) and q(x, t + 1),
and within a year of age deaths are spread evenly.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from lcteach.actuarial.basis import EVERY, Basis, Life, probabilities_of
from lcteach.actuarial.closure import Closure
from lcteach.arrays import Array
from lcteach.errors import InputError

NEARLY = 1e-9  # years: above the rounding error of a decimal year

Whole = tuple[int, int, int | None]  # a life's whole age, its year, and any limit on the years followed


@dataclass(frozen=True, eq=False)
class Lifetimes:
    """The chance that lives of some exact ages are alive at any later time, on each of some paths.

    An exact age's q is a mean of those of four lives of whole ages, which `lifetimes` explains.
    Those are looked up once. The means are taken only for the ages and years that are asked for.
    """

    cells: Array  # (cells, paths): every q that is needed. The first cell holds 1
    runs: Array  # (whole lives, years): the cell that each meets in each year of age
    sources: Array  # (ages, 4): the whole lives behind each exact age
    parts: Array  # by age: the part of a year since the last birthday
    late: Array  # by age: the part of its calendar year that had passed at that birthday
    lengths: Array  # by age: the years of age for which it has rates

    def take(self, ages: Array | slice) -> "Lifetimes":
        """Some of the ages, by position."""
        own = self.sources[ages], self.parts[ages], self.late[ages], self.lengths[ages]
        return Lifetimes(self.cells, self.runs, *own)

    @property
    def end(self) -> int:
        """The years of age for which there are rates. Nobody outlives them by more than one."""
        return int(self.lengths.max())

    def q(self) -> Array:
        """By year of age from the last birthday, age and path. A year is added in which all die."""
        runs = self.runs[:, : self.end + 1].T

        def born_in(own: Array, older: Array) -> Array:
            q = self.cells.take(runs[:, own], 0)
            return q if (own == older).all() else _toward(q, self.cells.take(runs[:, older], 0), self.parts)

        sources = self.sources.T
        q = born_in(*sources[:2])
        return _toward(q, born_in(*sources[2:]), self.late) if self.late.any() else q

    def at_birthdays(self, stress: float = 0) -> Array:
        """The chance of reaching each birthday (years, ages, paths), scaled so that all are alive now.

        stress: the share by which every q but the last is changed.
        """
        q = self.q()
        if stress:
            q = np.where(q < 1 - NEARLY, np.minimum(q * (1 + stress), 1), 1)
        alive = np.empty((len(q) + 1, *q.shape[1:]))
        alive[0] = 1 / (1 - self.parts[:, None] * q[0])
        np.subtract(1, q, out=alive[1:])
        if alive[0].size < 200:
            return np.cumprod(alive, 0, out=alive)
        for year in range(len(q)):  # several times as fast as cumprod, once a year has many numbers
            alive[year + 1] *= alive[year]
        return alive

    def at(self, times: Array, stress: float = 0) -> Array:
        """The chance of being alive (times, ages, paths). `stress` is as for `at_birthdays`."""
        return self.between_birthdays(self.at_birthdays(stress), times)

    def between_birthdays(self, alive: Array, times: Array) -> Array:
        """The chances at some `times`, in a straight line between those of being `alive` on birthdays."""
        if len(times) < len(alive) and times[-1] == len(times) - 1 and not (times % 1).any():  # 0, 1, 2, ...
            before, after = alive[: len(times)], alive[1 : len(times) + 1]
            return before + (after - before) * self.parts[:, None] if self.parts.any() else before
        since = np.minimum(times[:, None] + self.parts, len(alive) - 1)
        years, ages = np.minimum(since.astype(int), len(alive) - 2), len(self.parts)
        places, alive = years * ages + np.arange(ages), alive.reshape(-1, alive.shape[-1])
        return _toward(alive.take(places, 0), alive.take(places + ages, 0), since - years)

    def yearly(self, years: int | None) -> Array:
        """For the first age, q (paths, years) between anniversaries of the valuation."""
        years = min(years or self.end, self.end)
        if not self.parts[0]:
            return self.q()[:years, 0].T
        alive = self.at(np.arange(years + 1.0))[:, 0].T
        return 1 - alive[:, 1:] / np.maximum(alive[:, :-1], 1e-300)


def _toward(start: Array, stop: Array, share: Array) -> Array:
    """A `share` of the way from `start` to `stop`, alike on every path. It overwrites `stop`."""
    stop -= start
    stop *= share[..., None]
    stop += start
    return stop


def lifetimes(
    basis: Basis,
    ages: Sequence[float] | Array,
    year: float,
    closure: Closure | str | None,
    *,
    span: float = np.inf,
    way: str = "cohort",
    paths: slice = EVERY,
) -> Lifetimes:
    """The lifetimes of those who have these exact `ages` at the time `year`.

    span: the furthest time that will be asked for. way: cohort or period.

    A life of 65.25 on 1 January 2026 turned 65 three quarters of the way through 2025. So its q is a quarter
    of that of a life of 65 in 2025, and three quarters of that of a life of 65 in 2026. A closure along the
    cohort depends a little on the age that it starts from, so each of the two is itself a mean, of its own
    later rates and those of a life that starts at 66.
    """
    if not (np.isfinite(year) and np.isfinite(ages).all() and np.min(ages) >= 0):
        raise InputError(f"age and year must be numbers, and age at least 0; not {np.min(ages)} and {year}")
    rates = _WholeLives(basis, Life.of(0, 0, way, None, closure), paths)
    whole, parts = _split(np.asarray(ages, float))
    first, late = _split(year - parts * rates.ageing)
    length = np.zeros_like(whole) if np.isinf(span) else np.ceil(parts + span - NEARLY).clip(1).astype(int)
    # Ages that agree in all of these draw on the same whole lives.
    flags = first - first.min(), length - length.min(), parts > 0, late > 0
    _, examples, kinds = np.unique(16 * whole + np.dot([8, 4, 2, 1], flags), True, True)
    starts = [
        ((age, year + later * is_late, limit or None), is_past_birthday)
        for age, year, limit, is_past_birthday, is_late in zip(
            *(column[examples].tolist() for column in (whole, first, length, parts > 0, late > 0)),
            strict=True,
        )
        for later in (0, 1)
    ]
    sources = rates.sources(starts).reshape(-1, 4)[kinds]
    cells, runs, lengths = rates.laid_out()
    return Lifetimes(cells, runs, sources, parts, late, lengths[sources].max(1))


class _WholeLives:
    """The q of lives of whole ages on one basis. A life that follows on from a younger one shares its q."""

    def __init__(self, basis: Basis, like: Life, paths: slice) -> None:
        self.basis, self.like, self.paths, self.ageing = basis, like, paths, like.ageing
        self.found: list[Array] = []  # each is (years, paths)
        self.size = 1  # the cells so far, with the first that holds 1
        self.places: dict[Whole, range] = {}
        # Each run's number, by the life that gives its first q and the life that gives the rest.
        self.runs: dict[tuple[Whole, Whole], int] = {}
        # A cached method of this object would make a cycle, and keep its large arrays until a collection.
        self.describes, self._carries_on = cache(basis.describes), dict[Whole, bool]()

    def _life(self, life: Whole) -> Life:
        return Life(life[0], life[1], self.ageing, life[2], self.like.closure)

    def carries_on(self, life: Whole) -> bool:
        if life not in self._carries_on:
            self._carries_on[life] = life[2] is None and self.basis.carries_on(self._life(life))
        return self._carries_on[life]

    def _a_year(self, life: Whole, on: int) -> Whole:
        age, year, length = life
        return age + on, year + on * self.ageing, length and length - on

    def _look_up(self, lives: Iterable[Whole]) -> None:
        wanted = set(lives) - self.places.keys()
        known = wanted | self.places.keys()
        heirs = {
            life
            for life in wanted
            if (younger := self._a_year(life, -1)) in known and self.carries_on(younger)
        }
        self._ask(wanted - heirs)
        for life in sorted(heirs):
            self.places[life] = self.places[self._a_year(life, -1)][1:]
            if not self.places[life]:  # it is past the last age, which the basis will refuse in its own words
                self._ask({life})

    def _ask(self, lives: set[Whole]) -> None:
        ordered = sorted(lives, key=lambda life: (*life[:2], life[2] or 0))
        found = probabilities_of(self.basis, [self._life(life) for life in ordered], self.paths)
        for life, q in zip(ordered, found, strict=True):
            self.found.append(q.T)
            self.places[life] = range(self.size, self.size + q.shape[1])
            self.size += q.shape[1]

    def sources(self, starts: list[tuple[Whole, bool]]) -> Array:
        """Two runs for each life: its own, and one whose later years are those of a life a year older.

        starts: the lives, each with whether it is past its birthday. If it is not, its two runs are the same.
        """
        # One that is past a birthday in a year with no usable rates takes its first q from the next year.
        firsts = [
            (age, year + (is_past and not self.describes(year)), length)
            for (age, year, length), is_past in starts
        ]
        self._look_up(firsts)
        pairs = []
        for (life, is_past), first in zip(starts, firsts, strict=True):
            own = older = (first, first)
            if is_past and len(self.places[first]) > 1 and not (life == first and self.carries_on(life)):
                older = (first, self._a_year(life, 1))
            pairs += [own if life == first else older, older]
        self._look_up(rest for _, rest in pairs)
        return np.array([self.runs.setdefault(pair, len(self.runs)) for pair in pairs])

    def laid_out(self) -> tuple[Array, Array, Array]:
        """The `cells` and `runs` of a Lifetimes, and the length of each run."""
        ends = [
            (self.places[first].start, self.places[rest].start - (rest != first), self.places[rest].stop)
            for first, rest in self.runs
        ]
        first, start, stop = np.array(ends).T
        runs = start[:, None] + np.arange((stop - start).max() + 1)
        runs[runs >= stop[:, None]] = 0
        runs[:, 0] = first
        return np.concatenate([np.ones_like(self.found[0][:1]), *self.found]), runs, stop - start


def _split(times: Array) -> tuple[Array, Array]:
    """The whole years in each time, and the part of a year that is left."""
    whole = np.floor(times + NEARLY)
    return whole.astype(int), np.where(times - whole < NEARLY, 0, times - whole)
