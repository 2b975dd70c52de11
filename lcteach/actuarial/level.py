"""Level benefits that pay on whole years and turn on one life: the textbook annuity and term assurance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lcteach.actuarial.basis import EVERY
from lcteach.actuarial.interest import discount
from lcteach.actuarial.life_tables import paying, survival
from lcteach.actuarial.lifetimes import lifetimes
from lcteach.actuarial.parts import Terms
from lcteach.actuarial.weights import Bases, basis_for, each
from lcteach.arrays import Array


@dataclass(frozen=True, eq=False)
class Group:
    """The model points of one sex and age, which share their rates."""

    rows: Array  # the positions of its points
    lives: Array  # by model point, as are the two amounts
    amount: Array
    amount_squared: Array
    paths: slice
    q: Array  # (paths, years)
    if_alive: Array  # (points, years + 1): 1 where a payment falls due to a survivor
    on_death: Array  # (points, years): 1 where a death is paid for at the end of the year


def groups(
    bases: Bases, book: pd.DataFrame, terms: Terms, blocks: Sequence[slice] = (EVERY,)
) -> Iterator[Group]:
    if book.empty:
        return
    year, closure = terms.year, terms.closure
    sizes = book[["lives", "amount", "amount_squared"]].to_numpy(float).T
    spans = book[["deferment", "term"]].to_numpy(float).T
    annuities = (book["product"] == "annuity").to_numpy()
    for (sex, age), rows in sorted(book.groupby(["sex", "age"]).indices.items()):
        basis, is_annuity = basis_for(bases, sex), annuities[rows, None]
        deferment, term = spans[:, rows, None]
        lives, amount, squared = sizes[:, rows]
        longest = (deferment + term).max()
        length = max(1, int(longest)) if np.isfinite(longest) else None
        for part in blocks:
            q = lifetimes(basis, [age], year, closure, span=length or np.inf, paths=part).yearly(length)
            times = np.arange(q.shape[1] + 1)
            if_alive = paying(times, terms.advance, deferment, term) & is_annuity
            on_death = paying(times[1:], False, deferment, term) & ~is_annuity
            yield Group(rows, lives, amount, squared, part, q, if_alive, on_death)


def is_drawn(lives: Array | pd.Series, on_death: Array | pd.Series) -> Any:
    """A normal draw is fair for many annuitants, but not for a few lives or for rare claims.

    A point with no lives holds further benefits of people who are counted elsewhere.
    """
    return (lives > 0) & (lives % 1 == 0) & ((lives <= 20) | on_death)


def level_values(
    bases: Bases, terms: Terms, rng: np.random.Generator | None, book: pd.DataFrame, blocks: list[slice]
) -> Array:
    """On each path of the blocks: the value; and with an `rng`, the variance of the chance not drawn."""
    total, variance = sums = np.zeros((2, each(bases)[0].n))
    for group in groups(bases, book, terms, blocks):
        alive = survival(group.q)
        v, claims = (discount(terms.interest, group.q.shape[1], early) for early in (terms.advance, False))
        # A life dies in one of the years or outlives them all; each outcome has its chance and its cost.
        chances = alive.copy("K")
        chances[:, :-1] *= group.q
        costs = np.cumsum(group.if_alive * v, 1) + np.pad(group.on_death * claims[1:], ((0, 0), (0, 1)))
        amount, squared = group.amount, group.amount_squared
        exact = (rng is not None) & is_drawn(group.lives, group.on_death.any(1))
        total[group.paths] += chances @ (amount[~exact] @ costs[~exact])
        if rng is not None:
            spread = chances @ costs.T**2 - (chances @ costs.T) ** 2
            variance[group.paths] += spread @ (squared - exact * amount**2 / np.maximum(group.lives, 1))
            for k in np.flatnonzero(exact):
                outcomes = rng.multinomial(int(group.lives[k]), chances / chances.sum(1, keepdims=True))
                total[group.paths] += amount[k] / group.lives[k] * (outcomes @ costs[k])
    return sums
