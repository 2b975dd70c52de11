"""A book of model points, and its value on one set of rates or on many."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from lcteach.actuarial.basis import EVERY, Basis, require_basis
from lcteach.actuarial.closure import Closure, closure_of
from lcteach.actuarial.interest import Interest, discount
from lcteach.actuarial.life_tables import BLOCK, Closing, paying, survival
from lcteach.actuarial.lifetimes import Lifetimes
from lcteach.actuarial.pensions import Pensions, Terms
from lcteach.actuarial.terms import expenses_of, has_terms, settled
from lcteach.arrays import Array, generator, slices
from lcteach.errors import InputError, choose, warn
from lcteach.inputs.members.model_points import as_book
from lcteach.workers import HERE, Workers

Bases = Basis | Mapping[str, Basis]  # one basis, or one for each sex
DEPENDANT = " dependant"  # after a sex, the key of any basis for its dependants and spouses
Parts = Iterator[Pensions]  # one for each basis of members and of their spouses


@dataclass(frozen=True, eq=False)
class Group:
    """The model points of one sex and age, which share their rates."""

    lives: Array  # by model point, as are the two amounts
    amount: Array
    amount_squared: Array
    paths: slice
    q: Array  # (paths, years)
    if_alive: Array  # (points, years + 1): 1 where a payment falls due to a survivor
    on_death: Array  # (points, years): 1 where a death is paid for at the end of the year


def terms_of(
    year: float,
    interest: Interest,
    timing: str,
    closure: Closing,
    inflation: Interest | None = None,
    expenses: float = 0,
) -> Terms:
    if not expenses >= 0:
        raise InputError(f"expenses is a yearly cost for each life, from 0; not {expenses}")
    advance = choose("timing", timing, ["arrears", "advance"]) == "advance"
    return Terms(year, interest, advance, closure_of(closure), inflation=inflation, expenses=expenses)


def parted(bases: Bases, book: pd.DataFrame, terms: Terms) -> tuple[pd.DataFrame, Parts, Parts]:
    """The points that pay on whole years and turn on one life; the other pensions; and the expenses."""
    first, *others = each(bases)
    filled = settled(as_book(book), terms.year, own=None if others else first.sex)
    warn(*filled.warnings)
    book = _on_bases(bases, filled.points.fillna({"sex": ""}), terms.closure)
    full = (book["product"] == "annuity") & (has_terms(book) | (book["age"] % 1 != 0))
    costs = expenses_of(book if terms.expenses else book[:0], terms.expenses)
    in_advance = replace(terms, advance=True)
    return book[~full], _pensions(bases, book[full], terms), _pensions(bases, costs, in_advance)


def _on_bases(bases: Bases, book: pd.DataFrame, closure: Closure | None) -> pd.DataFrame:
    """With the key of each life's basis in place of its sex, and no age past the end of that basis."""
    named = bases if isinstance(bases, Mapping) else {}
    own = {key.removesuffix(DEPENDANT): key for key in named if key.endswith(DEPENDANT)}
    book["sex"] = book["sex"].where(book["status"] != "dependant", book["sex"].replace(own))
    if "group" in book:  # rating groups with one basis are valued together
        key_of = {basis: key for key, basis in named.items()}
        rated = book["group"].map({key: key_of[basis] for key, basis in named.items()}).astype(object)
        book["sex"] = book["sex"].where(rated.isna() | book["sex"].isin(own.values()), rated)
    book["spouse_sex"] = book["spouse_sex"].replace(own).where(book["spouse_share"] > 0)
    for sex, age in (("sex", "age"), ("spouse_sex", "spouse_age")):
        last = book[sex].map({k: _basis(bases, k).last_age(closure) for k in book[sex].dropna().unique()})
        if (past := book[age] >= last + 1).any():
            words = "Some lives or spouses are older than their rates go, and are valued at the last age."
            warn(words)
            book[age] = book[age].mask(past, last)
    return book


def _pensions(bases: Bases, points: pd.DataFrame, terms: Terms) -> Parts:
    for (sex, other), alike in points.fillna({"spouse_sex": "none"}).groupby(["sex", "spouse_sex"]):
        yield Pensions(alike, _basis(bases, sex), None if other == "none" else _basis(bases, other), terms)


def groups(
    bases: Bases, book: pd.DataFrame, terms: Terms, blocks: Sequence[slice] = (EVERY,)
) -> Iterator[Group]:
    year, closure = terms.year, terms.closure
    sizes = book[["lives", "amount", "amount_squared"]].to_numpy(float).T
    spans = book[["deferment", "term"]].to_numpy(float).T
    annuities = (book["product"] == "annuity").to_numpy()
    for (sex, age), rows in sorted(book.groupby(["sex", "age"]).indices.items()):
        basis, is_annuity = _basis(bases, sex), annuities[rows, None]
        deferment, term = spans[:, rows, None]
        lives, amount, squared = sizes[:, rows]
        longest = (deferment + term).max()
        length = max(1, int(longest)) if np.isfinite(longest) else None
        for part in blocks:
            q = Lifetimes(basis, [age], year, closure, span=length or np.inf, paths=part).yearly(length)
            times = np.arange(q.shape[1] + 1)
            if_alive = paying(times, terms.advance, deferment, term) & is_annuity
            on_death = paying(times[1:], False, deferment, term) & ~is_annuity
            yield Group(lives, amount, squared, part, q, if_alive, on_death)


def each(bases: Bases) -> list[Basis]:
    found = list(bases.values()) if isinstance(bases, Mapping) else [bases]
    for basis in found:
        require_basis(basis)
    return found


def each_changed(bases: Mapping[str, Basis], change: Callable[[Basis], Basis]) -> dict[str, Basis]:
    """Keys that share a basis still do."""
    return dict(zip(bases, map(cache(change), bases.values()), strict=True))


def _basis(bases: Bases, sex: str) -> Basis:
    if isinstance(bases, Basis):
        if {sex, bases.sex} == {"male", "female"}:
            raise InputError(f"the book has {sex} lives but the basis is {bases.sex}; give one for each sex")
        return bases
    if not sex and len(bases) == 1:
        return next(iter(bases.values()))
    if sex not in bases:
        raise InputError(f"the book has lives of sex {sex or 'unstated'}, and no basis was given for them")
    return bases[sex]


def book_values(
    bases: Bases,
    book: pd.DataFrame,
    year: float,
    interest: Interest = 0.04,
    *,
    timing: str = "arrears",
    closure: Closing = "kannisto",
    individual: bool = False,
    seed: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    inflation: Interest | None = None,
    expenses: float = 0,
) -> Array:
    """Value a book of model points on each simulated path.

    bases: Paths or a Projection; or a dict of them by sex, with the same number of paths.
    book, year, interest, timing, closure, inflation, expenses: as for `value_book`.
    individual: add the chance in who dies when. Deaths are drawn where lives or claims are few,
        and otherwise their variance is added as a normal draw.
    seed: a whole number, to get the same individual deaths again.
    jobs, scheduler: as for `bootstrap`. Each worker values 2,500 paths at a time, or fewer.
    Returns an array of present values, one for each path, in the currency of the amounts.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> book = pd.DataFrame({"age": [65, 75], "amount": [9000, 6000]})
    >>> lt.book_values(lt.simulate(fit, n=200, seed=1), book, year=2013).shape
    (200,)
    """
    terms = terms_of(year, interest, timing, closure, inflation, expenses)
    return path_values(bases, book, terms, individual, seed, Workers(jobs, scheduler))


def path_values(
    bases: Bases,
    book: pd.DataFrame,
    terms: Terms,
    individual: bool,
    seed: int | None,
    workers: Workers = HERE,
    quick: bool = False,
) -> Array:
    counts = {basis.n for basis in each(bases)}
    if len(counts) != 1:
        raise InputError("the bases must have the same number of paths")
    n, rng = counts.pop(), generator(seed, "lives")
    workers, blocks = workers if n > 1 else HERE, slices(n, BLOCK)
    book, pensions, costs = parted(bases, book, terms)
    if workers.scheduler:  # one path is valued here too, as a warning given on the cluster stays there
        _level_values(bases, terms, None, book, [slice(0, 1)])
    # Deaths are drawn in turn from one generator, so the ages that need any are valued here.
    drawn = _is_drawn(book["lives"], book["product"] != "annuity") & individual
    drawn = drawn.groupby([book["sex"], book["age"]]).transform("any") if drawn.any() else drawn
    level = partial(_level_values, bases, terms, rng if individual else None)
    sums = level(book[drawn], blocks)
    if not drawn.all():
        sums += sum(workers.map(partial(level, book[~drawn]), [[block] for block in blocks]))
    total = sums[0] + np.sqrt(np.maximum(sums[1], 0)) * rng.standard_normal(n)
    for part in pensions:
        if workers.scheduler:
            part.on(slice(0, 1))
        total += part.values(quick, workers) + (part.luck(rng, n) if individual else 0)
    return np.maximum(total + sum(part.values(quick, workers) for part in costs), 0)


def _is_drawn(lives: Array | pd.Series, on_death: Array | pd.Series) -> Any:
    """A normal draw is fair for many annuitants, but not for a few lives or for rare claims.

    A point with no lives holds further benefits of people who are counted elsewhere.
    """
    return (lives > 0) & (lives % 1 == 0) & ((lives <= 20) | on_death)


def _level_values(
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
        exact = (rng is not None) & _is_drawn(group.lives, group.on_death.any(1))
        total[group.paths] += chances @ (amount[~exact] @ costs[~exact])
        if rng is not None:
            spread = chances @ costs.T**2 - (chances @ costs.T) ** 2
            variance[group.paths] += spread @ (squared - exact * amount**2 / np.maximum(group.lives, 1))
            for k in np.flatnonzero(exact):
                outcomes = rng.multinomial(int(group.lives[k]), chances / chances.sum(1, keepdims=True))
                total[group.paths] += amount[k] / group.lives[k] * (outcomes @ costs[k])
    return sums
