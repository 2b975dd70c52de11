"""A book's value taken apart, by model point or by group. The parts add up to the whole, on the same grid."""

import numpy as np

from lcteach.actuarial.interest import discount
from lcteach.actuarial.level import groups
from lcteach.actuarial.life_tables import survival
from lcteach.actuarial.parts import Part, Survival, Terms, survival_of
from lcteach.actuarial.pensions import Pensions, Shares
from lcteach.actuarial.weights import Bases, Parted
from lcteach.arrays import Array


def only(book: Parted, chosen: np.ndarray) -> Parted:
    """The part of a `book` that holds the points which are `chosen`, a mask by position."""

    def of(parts: list[Part]) -> list[Part]:
        found = []
        for part in parts:
            whole = part.pensions
            if len(points := whole.points[chosen[whole.points.index]]):
                found.append(part._replace(pensions=Pensions(points, whole.advance, whole.grid)))
        return found

    return Parted(book.level[chosen[book.level.index]], of(book.pensions), of(book.expenses))


def point_values(
    bases: Bases, book: Parted, terms: Terms, count: int, stress: float = 0
) -> tuple[Array, Array]:
    """For each of the `count` points, the present value of its benefits and that of its expenses.

    stress: the share by which every q is changed.
    """
    benefits, expenses = np.zeros((2, count))
    for group in groups(bases, book.level, terms):
        q = np.where(group.q[0] < 1, np.minimum(group.q[0] * (1 + stress), 1), 1)
        alive, v = survival(q), discount(terms.interest, len(q))
        of_one = group.if_alive @ (alive * v) + group.on_death @ (alive[:-1] * q * v[1:])
        benefits[book.level.index[group.rows]] = group.amount * of_one
    parts = [*book.pensions, *book.expenses]
    for i, (part, lives) in enumerate(zip(parts, survival_of(parts, terms), strict=True)):
        total, pensions = benefits if i < len(book.pensions) else expenses, part.pensions
        of_one = _of_one_a_year(lives, *part.present_values(terms), stress)
        total[pensions.points.index] = pensions.amount * of_one
    return benefits, terms.expenses * expenses


def _of_one_a_year(lives: Survival, to_member: Array, to_spouse: Array, stress: float) -> Array:
    """The value of each point's pension, per unit of its amount."""
    pensions = lives.pensions
    members, couples = (_in_order(shares) for shares in pensions.shares())
    couples = couples._replace(place=np.searchsorted(pensions.pairs, couples.place))
    member_of_pair = pensions.pairs // max(len(pensions.grid.spouse_ages), 1)
    total = np.zeros(len(pensions.points))

    def add(shares: Shares, first: int, values: Array, schedules: Array) -> None:
        """`values` has a row for each place from the `first`, and a column for each of the `schedules`."""
        own = slice(*np.searchsorted(shares.place, [first, first + len(values)]))
        # A point with no amount may have a schedule that its band lacks. Any value will do for it.
        column = np.searchsorted(schedules, shares.schedule[own]).clip(max=len(schedules) - 1)
        np.add.at(total, shares.point[own], shares.weight[own] * values[shares.place[own] - first, column])

    for band, alive, spouses in lives.central(stress):
        cells = band.schedules, slice(alive.shape[1])
        add(members, band.ages.start, alive @ to_member[cells].T, band.schedules)
        if len(spouses):
            widowed = spouses * (1 - alive)[band.member_of]
            first = int(np.searchsorted(member_of_pair, band.ages.start))
            add(couples, first, widowed @ to_spouse[cells].T, band.schedules)
    return total


def _in_order(shares: Shares) -> Shares:
    order = np.argsort(shares.place, kind="stable")
    return Shares(*(column[order] for column in shares))
