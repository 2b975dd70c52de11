"""Pensions with the bases on which they are valued, and the chances that their lives are alive."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lcteach.actuarial.basis import EVERY, Basis
from lcteach.actuarial.closure import Closure
from lcteach.actuarial.interest import Interest, Later, discount_at
from lcteach.actuarial.lifetimes import Lifetimes, lifetimes
from lcteach.actuarial.pensions import Band, Pensions
from lcteach.arrays import Array


@dataclass(frozen=True)
class Terms:
    """What a whole valuation shares."""

    year: float
    interest: Interest | Later
    advance: bool
    closure: Closure | None
    way: str = "cohort"
    inflation: Interest | None = None
    expenses: float = 0  # a year, for each life


class Part(NamedTuple):
    """Some of a book's pensions, with the basis of their members and that of their spouses."""

    pensions: Pensions
    members: Basis
    spouses: Basis

    @property
    def n(self) -> int:
        """The number of paths."""
        return max(self.members.n, self.spouses.n)

    def present_values(self, terms: Terms) -> tuple[Array, Array]:
        """By schedule and time, the worth of 1 a year that is due then: to a member, and to a spouse."""
        schedules = self.pensions.schedules
        discount = discount_at(terms.interest, schedules.dates, self.pensions.advance)
        return schedules.present_values(discount, terms.inflation)


@dataclass(frozen=True, eq=False)
class Survival:
    """The lifetimes at every age of some pensions' grid."""

    pensions: Pensions
    members: Lifetimes
    spouses: Lifetimes | None

    def by_band(self, paths: int = 1, stress: float = 0) -> Iterator[tuple[Band, Array, Array | None]]:
        """Each band, with the chances that its members and any spouses are alive (times, ages, paths).

        The times stop when all of the band have died. `stress` is the share by which every q is changed.
        """
        for band in self.pensions.bands(paths):
            members = self.members.take(band.ages)
            spouses = self.spouses.take(band.spouse_ages) if self.spouses and len(band.spouse_ages) else None
            times = self.pensions.times
            times = times[: np.searchsorted(times, max(members.end, spouses.end if spouses else 0) + 1)]
            yield band, members.at(times, stress), spouses.at(times, stress) if spouses else None

    def central(self, stress: float = 0) -> Iterator[tuple[Band, Array, Array]]:
        """As `by_band` on the first path, with times across. The spouses have a row for each pair of ages."""
        for band, members, spouses in self.by_band(stress=stress):
            alive = np.ascontiguousarray(members[..., 0].T)
            yield band, alive, alive[:0] if spouses is None else spouses[..., 0].T[band.spouse_of]


def survival_of(parts: Sequence[Part], terms: Terms, paths: slice = EVERY) -> list[Survival]:
    """That of each part. A basis is asked once, for all the ages that any part needs of it."""

    def ages_on(basis: Basis, pensions: Pensions, ages: Array) -> Array:
        # A grid's step above the oldest life may lie past the end of the rates.
        return np.minimum(ages, basis.last_age(terms.closure) + 0.999) if pensions.grid.step else ages

    wanted, places = defaultdict[tuple[Basis, float], list[Array]](list), []
    for pensions, members, spouses in parts:
        grid, own = pensions.grid, []
        for basis, ages in [(members, grid.ages), (spouses, grid.spouse_ages)][: 1 + pensions.joint]:
            before = sum(map(len, asked := wanted[basis, grid.span]))
            asked.append(ages_on(basis, pensions, ages))
            own.append(((basis, grid.span), slice(before, before + len(ages))))
        places.append(own)
    found = {
        (basis, span): lifetimes(
            basis,
            np.concatenate(ages),
            terms.year,
            terms.closure,
            span=span,
            way=terms.way,
            paths=paths if basis.n > 1 else EVERY,
        )
        for (basis, span), ages in wanted.items()
    }
    lives = [[found[key].take(ages) for key, ages in own] for own in places]
    return [
        Survival(part.pensions, own[0], own[1] if part.pensions.joint else None)
        for part, own in zip(parts, lives, strict=True)
    ]
