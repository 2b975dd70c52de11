"""The present value of pensions on simulated paths, and the chance in who dies when.

A study values its book many times over. So it takes a rough grid on most paths, and corrects those values
by a regression on the finer values of a few.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from lcteach.actuarial.interpolation import nearest
from lcteach.actuarial.lifetimes import Lifetimes
from lcteach.actuarial.parts import Part, Survival, Terms, survival_of
from lcteach.arrays import Array, slices
from lcteach.workers import HERE, Workers

MOST_WORK = 10_000_000  # ages times payment dates times paths, beyond which the paths are many
CHECKED = 50  # paths that are then valued both ways
MOST_DRAWS = 10_000_000  # lives times paths, beyond which individual risk is a normal draw
BLOCK_SIZE = 20_000  # whole ages times the paths that are valued at a time


def values_on_paths(
    parts: Sequence[Part], terms: Terms, quick: bool = False, workers: Workers = HERE
) -> Array:
    """By part and path. `quick` keeps the distribution of the values, but each is a little off."""
    n = max(part.n for part in parts)
    is_rough = np.array([quick and n > CHECKED and part.pensions.grid.work * n > MOST_WORK for part in parts])
    used = [
        part._replace(pensions=part.pensions.rough) if rough else part
        for part, rough in zip(parts, is_rough, strict=True)
    ]
    ages = np.unique(np.concatenate([part.pensions.grid.ages // 1 for part in used]))
    blocks = slices(n, int(np.clip(BLOCK_SIZE / len(ages), 100, 2500)))
    value = partial(_on_block, used, [part.present_values(terms) for part in used], terms)
    if workers.scheduler:  # one path is valued here too, as a warning given on the cluster stays there
        value(slice(0, 1))
    values = np.hstack(list(workers.map(value, blocks)))
    if checked := [part for part, rough in zip(parts, is_rough, strict=True) if rough]:
        finer = _on_block(checked, [part.present_values(terms) for part in checked], terms, slice(0, CHECKED))
        values[is_rough] = [_corrected(*both) for both in zip(values[is_rough], finer, strict=True)]
    return values


def _corrected(rough: Array, finer: Array) -> Array:
    """The `rough` values, plus errors that are regressed on the first few paths' `finer` values."""
    errors, spread = finer - rough[:CHECKED], rough - rough[:CHECKED].mean()
    variation = spread[:CHECKED] @ spread[:CHECKED] + (1e-9 * rough[0]) ** 2
    return rough + errors.mean() + errors @ spread[:CHECKED] / (variation or 1) * spread


def _on_block(
    parts: Sequence[Part], worths: Sequence[tuple[Array, Array]], terms: Terms, paths: slice
) -> Array:
    each = zip(survival_of(parts, terms, paths), worths, strict=True)
    return np.array([_value(survival, *worth, paths.stop - paths.start) for survival, worth in each])


def _value(survival: Survival, to_member: Array, to_spouse: Array, paths: int) -> Array:
    """On each path: the sum, over ages and times, of a present value times the chance that it is due."""
    total = np.zeros(paths)
    for band, alive, spouses in survival.by_band(paths):
        times, ages = alive.shape[:2]
        weights = (band.members @ to_member[band.schedules, :times]).T
        total += weights.ravel() @ alive.reshape(times * ages, -1)
        if spouses is not None:
            weights = np.zeros((times, ages, spouses.shape[1]))
            weights[:, band.member_of, band.spouse_of] = (band.couples @ to_spouse[band.schedules, :times]).T
            if_widowed = weights @ spouses
            total += np.einsum("tap,tap->p", *np.broadcast_arrays(1 - alive, if_widowed))
    return total


def luck(parts: Sequence[Part], terms: Terms, rng: np.random.Generator, n: int) -> Array:
    """n draws of the cost less its mean, from the chance in who dies when, at the paths' mean rates."""
    each = zip(parts, survival_of(parts, terms, slice(0, min(n, 20))), strict=True)
    return sum(
        (_Draws(survival, *part.present_values(terms), rng).luck(n) for part, survival in each), np.zeros(n)
    )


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
            total = np.sqrt(squared[point] / lives[point]) @ self._costs(point, n)
            return total - total.mean()
        costs = self._costs(np.arange(len(lives)), max(10, 1_000_000 // len(lives)))
        return np.sqrt(squared @ costs.var(1, ddof=1)) * self.rng.standard_normal(n)

    def _costs(self, point: Array, n: int) -> Array:
        """The present value of 1 a year to one life of each point, in n draws of the lifetimes."""
        pensions, grid = self.pensions, self.pensions.grid
        row = (pensions.schedule_of[point] * self.to_member.shape[1]).astype(np.int32)[:, None]
        member = row + self._outlived(self.survival.members, nearest(grid.ages, pensions.age[point]), n)
        costs = self.to_member.take(member)
        if self.survival.spouses:
            ages = nearest(grid.spouse_ages, pensions.spouse_age[point])
            spouse = np.maximum(row + self._outlived(self.survival.spouses, ages, n), member)
            costs += pensions.share[point, None] * (self.to_spouse.take(spouse) - self.to_spouse.take(member))
        return costs

    def _outlived(self, lives: Lifetimes, ages: Array, n: int) -> Array:
        """For a life at each of these positions among the `lives`, n draws of how many times it outlives."""
        counts, order = np.empty((len(ages), n), np.int32), np.argsort(ages, kind="stable")
        used, firsts = np.unique(ages[order], return_index=True)
        alike = np.split(order, firsts[1:])
        for part in slices(len(used), 100):
            some = lives.take(used[part])
            alive = some.between_birthdays(some.at_birthdays().mean(-1, keepdims=True), self.pensions.times)
            for chances, rows in zip(np.ascontiguousarray(alive[..., 0].T), alike[part], strict=True):
                counts[rows] = np.searchsorted(-chances, -self.rng.random((len(rows), n)))
        return counts
