"""A book of model points: its expected cash flows, and its value on one set of rates or on many.

book + terms          ->  amounts by age and schedule     `Weights`, once for a book
basis + ages          ->  chances of being alive          `survival_of`, once for a basis
amounts x chances     ->  expected payments by date       `cash_flows`
payments x a curve    ->  the value                       `CashFlows.value`
"""

from functools import partial

import numpy as np
import pandas as pd

from lcteach.actuarial.cash_flows import CashFlows, expected_payments, joined
from lcteach.actuarial.closure import closure_of
from lcteach.actuarial.individual_risk import luck
from lcteach.actuarial.interest import Interest
from lcteach.actuarial.level import groups, is_drawn, level_values
from lcteach.actuarial.life_tables import BLOCK, Closing, survival
from lcteach.actuarial.parts import Terms, survival_of
from lcteach.actuarial.pension_paths import values_on_paths
from lcteach.actuarial.weights import Bases, Parted, Weights, each, weights_for
from lcteach.arrays import Array, generator, slices
from lcteach.errors import InputError, choose
from lcteach.workers import HERE, Workers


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


def cash_flows(bases: Bases, book: Parted, terms: Terms) -> CashFlows:
    """The expected payments on one set of rates. The `terms`' interest plays no part."""
    pensions, claims, years = [], [], 0
    for group in groups(bases, book.level, terms):
        q = group.q[0]
        alive, dates, years = survival(q), np.arange(len(q) + 1.0), max(years, len(q))
        pensions.append((dates, group.amount @ group.if_alive * alive))
        claims.append((dates[1:], group.amount @ group.on_death * alive[:-1] * q))
    lives = survival_of([*book.pensions, *book.expenses], terms)
    paid = [expected_payments(one, terms.inflation) for one in lives]
    pensions += paid[: len(book.pensions)]
    expenses = [(dates, terms.expenses * amounts) for dates, amounts in paid[len(book.pensions) :]]
    return CashFlows(joined(pensions, terms.advance), joined(claims, False), joined(expenses, True), years)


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
    return path_values(
        bases, weights_for(bases, book, year), terms, individual, seed, Workers(jobs, scheduler)
    )


def path_values(
    bases: Bases,
    weights: Weights,
    terms: Terms,
    individual: bool = False,
    seed: int | None = None,
    workers: Workers = HERE,
    quick: bool = False,
) -> Array:
    """As `book_values`. `quick` lets a large book be valued roughly on most paths, and then corrected."""
    counts = {basis.n for basis in each(bases)}
    if len(counts) != 1:
        raise InputError("the bases must have the same number of paths")
    n, rng = counts.pop(), generator(seed, "lives")
    book, workers = weights.parted(bases, terms), workers if n > 1 else HERE
    if n == 1 and not individual:
        return np.array([cash_flows(bases, book, terms).value(terms.interest)])
    total, variance = _level_sums(bases, book.level, terms, rng if individual else None, workers)
    total += np.sqrt(np.maximum(variance, 0)) * rng.standard_normal(n)
    if parts := [*book.pensions, *book.expenses]:
        multiples = np.repeat([1, terms.expenses], [len(book.pensions), len(book.expenses)])
        total += multiples @ values_on_paths(parts, terms, quick, workers)
    return np.maximum(total + (luck(book.pensions, terms, rng, n) if individual else 0), 0)


def _level_sums(
    bases: Bases, points: pd.DataFrame, terms: Terms, rng: np.random.Generator | None, workers: Workers
) -> Array:
    """The `level_values` of the points on every path."""
    blocks = slices(each(bases)[0].n, BLOCK)
    if workers.scheduler:  # one path is valued here too, as a warning given on the cluster stays there
        level_values(bases, terms, None, points, [slice(0, 1)])
    # Deaths are drawn in turn from one generator, so the ages that need any are valued here.
    drawn = is_drawn(points["lives"], points["product"] != "annuity") & (rng is not None)
    drawn = drawn.groupby([points["sex"], points["age"]]).transform("any") if drawn.any() else drawn
    level = partial(level_values, bases, terms, rng)
    sums = level(points[drawn], blocks)
    if not drawn.all():
        sums += sum(workers.map(partial(level, points[~drawn]), [[block] for block in blocks]))
    return sums
