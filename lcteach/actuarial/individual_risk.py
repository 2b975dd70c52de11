"""The chance in who dies when, among pensions on their full terms."""

from collections.abc import Iterator, Sequence

import numpy as np

from lcteach.actuarial.interpolation import nearest
from lcteach.actuarial.lifetimes import Lifetimes
from lcteach.actuarial.parts import Part, Survival, Terms, survival_of
from lcteach.arrays import Array, slices
from lcteach.progress import steps

MOST_DRAWS = 10_000_000  # lives times paths, beyond which individual risk is a normal draw
BINS = 4096  # of the table by which a uniform draw is turned into a lifetime


def luck(parts: Sequence[Part], terms: Terms, rng: np.random.Generator, n: int) -> Array:
    """n draws of the cost less its mean, at the mean rates of the first paths."""
    total = np.zeros(n)
    each = zip(parts, survival_of(parts, terms, slice(0, min(n, 20))), strict=True)
    for part, survival in steps(each, "members' lifetimes", len(parts)):
        total += _Draws(survival, *part.present_values(terms), rng).luck(n)
    return total


class _Draws:
    """Lifetimes drawn at random for the members of some pensions, and for their spouses."""

    def __init__(
        self, survival: Survival, to_member: Array, to_spouse: Array, rng: np.random.Generator
    ) -> None:
        self.survival, self.pensions, self.rng = survival, survival.pensions, rng
        # By schedule, the worth of what is paid up to each time.
        self.to_member, self.to_spouse = (
            np.pad(one.cumsum(1), ((0, 0), (1, 0))) for one in (to_member, to_spouse)
        )

    def luck(self, n: int) -> Array:
        lives, amount, squared = self.pensions.points[["lives", "amount", "amount_squared"]].to_numpy(float).T
        is_whole = (lives % 1 == 0) & ((lives > 0) | (amount == 0))  # further tranches have no lives
        if n > 1 and is_whole.all() and lives.sum() * n <= MOST_DRAWS:
            point = np.repeat(np.arange(len(lives)), lives.astype(int))
            pension = np.sqrt(squared[point] / lives[point])
            total = sum((pension[rows] @ costs for rows, costs in self._costs(point, n)), np.zeros(n))
            return total - total.mean()
        sample = self._costs(np.arange(len(lives)), max(10, 1_000_000 // len(lives)))
        variance = sum(squared[rows] @ costs.var(1, ddof=1) for rows, costs in sample)
        return np.sqrt(variance) * self.rng.standard_normal(n)

    def _costs(self, point: Array, n: int) -> Iterator[tuple[slice, Array]]:
        """The present value of 1 a year to one life of each point, in n draws; a few points at a time."""
        pensions, grid, spouses = self.pensions, self.pensions.grid, None
        members = self._outlived(self.survival.members, nearest(grid.ages, pensions.age[point]), n)
        if self.survival.spouses:
            spouses = self._outlived(
                self.survival.spouses, nearest(grid.spouse_ages, pensions.spouse_age[point]), n
            )
        for rows in slices(len(point), 1 + 50_000 // n):
            start = pensions.schedule_of[point[rows], None] * self.to_member.shape[1]
            member = start + members[rows]
            costs = self.to_member.take(member)
            if spouses is not None:
                widowed = self.to_spouse.take(
                    np.maximum(start + spouses[rows], member)
                ) - self.to_spouse.take(member)
                costs += pensions.share[point[rows], None] * widowed
            yield rows, costs

    def _outlived(self, lives: Lifetimes, ages: Array, n: int) -> Array:
        """For a life at each of these positions among the `lives`, n draws of how many times it outlives."""
        times, order = self.pensions.times, np.argsort(ages, kind="stable")
        counts = np.empty((len(ages), n), np.min_scalar_type(len(times)))
        used, firsts = np.unique(ages[order], return_index=True)
        alike = np.split(order, firsts[1:])
        for part in slices(len(used), 100):
            some = lives.take(used[part])
            alive = some.between_birthdays(some.at_birthdays().mean(-1, keepdims=True), times)
            for chances, rows in zip(np.ascontiguousarray(alive[..., 0].T), alike[part], strict=True):
                counts[rows] = _how_many_above(chances, self.rng.random((len(rows), n)))
        return counts


def _how_many_above(chances: Array, draws: Array) -> Array:
    """For each uniform draw, how many of the falling `chances` exceed it."""
    if draws.size < BINS:
        return np.searchsorted(-chances, -draws)
    # A search is slow. So look the answer up by the draw's bin, and search only in bins that hold a chance.
    in_bin = np.bincount((chances * BINS).astype(int).clip(0, BINS), minlength=BINS + 1)
    found = np.where(in_bin, -1, len(chances) - in_bin.cumsum()).take((draws * BINS).astype(int))
    unsure = found < 0
    found[unsure] = np.searchsorted(-chances, -draws[unsure])
    return found
