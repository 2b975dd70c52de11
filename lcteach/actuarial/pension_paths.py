"""The present value of pensions on simulated paths.

A study values its book many times over. So it takes a rough grid on most paths, and corrects those values
by a regression on the finer values of a few.
"""

from collections.abc import Sequence
from functools import partial
from itertools import starmap

import numpy as np

from lcteach.actuarial.parts import Part, Survival, Terms, survival_of
from lcteach.actuarial.pensions import Band
from lcteach.arrays import Array, slices
from lcteach.workers import HERE, Workers

MOST_WORK = 10_000_000  # ages times payment dates times paths, beyond which the paths are many
CHECKED = 50  # paths that are then valued both ways
BLOCK_SIZE = 20_000  # whole ages times the paths that are valued at a time
USUAL_BASES = 4  # members and spouses of each sex. A block holds every basis's rates, so more make it smaller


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
    blocks = slices(n, _paths_at_a_time(used))
    value = partial(_on_block, used, [part.present_values(terms) for part in used], terms)
    if workers.scheduler:  # one path is valued here too, as a warning given on the cluster stays there
        value(slice(0, 1))
    values = np.hstack(list(workers.map(value, blocks)))
    if checked := [part for part, rough in zip(parts, is_rough, strict=True) if rough]:
        pairs = list(zip(checked, survival_of(checked, terms, slice(0, CHECKED)), strict=True))
        finer = Workers(workers.jobs).map(partial(_finer_values, terms), pairs, "finer values")
        values[is_rough] = [_corrected(*both) for both in zip(values[is_rough], finer, strict=True)]
    return values


def _paths_at_a_time(parts: Sequence[Part]) -> int:
    ages = np.unique(np.concatenate([part.pensions.grid.ages // 1 for part in parts]))
    bases = {basis for part in parts for basis in (part.members, part.spouses)}
    return int(np.clip(BLOCK_SIZE / len(ages) * min(USUAL_BASES / len(bases), 1), 100, 2500))


def _finer_values(terms: Terms, pair: tuple[Part, Survival]) -> Array:
    part, survival = pair
    return _value(survival, *part.present_values(terms), CHECKED)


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
    # Through starmap, a band's chances are freed before the next are made.
    of_bands = starmap(partial(_of_band, to_member, to_spouse), survival.by_band(paths))
    return sum(of_bands, np.zeros(paths))


def _of_band(to_member: Array, to_spouse: Array, band: Band, alive: Array, spouses: Array | None) -> Array:
    times, ages = alive.shape[:2]
    weights = (band.members @ to_member[band.schedules, :times]).T
    own = weights.ravel() @ alive.reshape(times * ages, -1)
    if spouses is None:
        return own
    weights = np.zeros((times, ages, spouses.shape[1]))
    weights[:, band.member_of, band.spouse_of] = (band.couples @ to_spouse[band.schedules, :times]).T
    if_widowed = weights @ spouses
    return own + np.einsum("tap,tap->p", *np.broadcast_arrays(1 - alive, if_widowed))
