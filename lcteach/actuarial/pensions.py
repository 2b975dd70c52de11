"""Pensions on their full terms, set out as amounts by age and schedule. No rate of any kind enters here.

A member is paid while alive, so their amounts are kept by the member's age. A spouse is paid while alive
after the member's death, so those are kept by the pair of ages. A small book uses its own ages and dates.
A large one shares each between the quarter-years on either side, so that the work of valuing it does not
grow with the number of members.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from lcteach.actuarial.interpolation import between
from lcteach.actuarial.lifetimes import NEARLY
from lcteach.actuarial.schedules import KEYS, Schedules
from lcteach.arrays import Array, distinct_rows, slices
from lcteach.inputs.limits import MAX_AGE

STEP = 0.25  # years between the ages and times of a large book
MOST_EXACT = 400_000  # ages times payment dates, beyond which a book is large
ROUGH = 4  # years between the ages at which many paths are valued
CELLS = 200_000  # ages times dates times paths in one band, so that its arrays stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Grid:
    """The ages at which some pensions are valued."""

    ages: Array
    spouse_ages: Array  # empty if no spouse has a pension
    span: float  # the time of the last payment; infinite if any is for life
    end: float  # or, if sooner, the time by which all have died
    step: float | None  # between the ages; None if they are the book's own
    work: float  # ages times payment dates, were they the book's own


def grid_for(points: pd.DataFrame, advance: bool, step: float = STEP) -> Grid:
    """The points' own ages, unless they are too many or another `step` is asked for."""
    deferment, term, frequency = (points[name].to_numpy(float) for name in ("deferment", "term", "frequency"))
    ages = np.unique(points["age"].to_numpy(float))
    spouse_ages = np.unique(points["spouse_age"].to_numpy(float)[points["spouse_share"].to_numpy() > 0])
    span = float((deferment + np.ceil(term * frequency - NEARLY) / frequency - advance / frequency).max())
    end = min(span, MAX_AGE + 1 - np.floor(spouse_ages.min(initial=ages[0])))
    dates_a_year = frequency[distinct_rows(frequency, deferment % 1)[0]].sum()
    work = max(len(ages), len(spouse_ages)) * dates_a_year * max(end, 1)
    if work <= MOST_EXACT and step == STEP:
        return Grid(ages, spouse_ages, span, end, None, work)
    return Grid(_steps_around(ages, step), _steps_around(spouse_ages, step), span, end, step, work)


def _steps_around(ages: Array, step: float) -> Array:
    if not len(ages):
        return ages
    steps = np.unique([np.floor(ages / step + NEARLY), np.ceil(ages / step - NEARLY)]) * step
    return np.unique(np.clip(steps, np.floor(ages.min()), np.ceil(ages.max())))


class Shares(NamedTuple):
    """How the points' amounts are shared out over the grid. Each array has an element for each share."""

    point: Array
    # Among the grid's ages. For a couple, among all pairs of a member's age and a spouse's.
    place: Array
    schedule: Array
    weight: Array  # of the point's amount


class Band(NamedTuple):
    """The pensions of some neighbouring ages. Ages and schedules are given by their positions."""

    ages: slice
    spouse_ages: Array
    schedules: Array
    members: csr_array  # yearly amounts, by the band's ages and its schedules
    couples: csr_array  # spouses' yearly amounts, by the band's pairs of ages and its schedules
    member_of: Array  # for each pair, which of the band's ages the member has
    spouse_of: Array  # and which of its spouses' ages the spouse has


class Pensions:
    """Settled model points whose members will share one basis, and whose spouses will share one."""

    def __init__(self, points: pd.DataFrame, advance: bool, grid: Grid | None = None) -> None:
        self.points, self.advance = points, advance
        self.grid = grid = grid or grid_for(points, advance)
        self.amount, self.share, self.age, self.spouse_age = (
            points[name].to_numpy(float) for name in ("amount", "spouse_share", "age", "spouse_age")
        )
        self.joint = bool(self.share.any())
        self._point, self._weight, terms = _starts(points[KEYS].to_numpy(float).T, bool(grid.step))
        examples, self._schedule = distinct_rows(*terms)
        # Expenses, like any payments on whole years alone, need no chances in between.
        is_yearly = (points["frequency"] == 1).all() and not (points["deferment"] % 1).any()
        step = 1 if is_yearly else min(grid.step or 1, 1)
        times = np.arange(0, np.ceil(grid.end) + STEP / 2, step) if grid.step else None
        self.schedules = Schedules(terms[:, examples], advance, grid.end, times)
        self.times = self.schedules.times

        members, couples = self.shares()
        self.members = self._summed(members, len(grid.ages))
        self.pairs, pair = np.unique(couples.place, return_inverse=True)
        self.couples = self._summed(couples._replace(place=pair), len(self.pairs))
        self._bands: dict[int, list[Band]] = {}

    @property
    def schedule_of(self) -> Array:
        """The schedule of each point; the earlier, if its start is shared between two."""
        return self._schedule[: len(self.points)]

    def shares(self) -> tuple[Shares, Shares]:
        """Those of the members' pensions, and those of the spouses'."""
        whole = Shares(self._point, np.zeros_like(self._point), self._schedule, self._weight)
        members = _shared(whole, self.grid.ages, self.age)
        couples = _kept(members._replace(weight=members.weight * self.share[members.point]))
        return members, _shared(couples, self.grid.spouse_ages, self.spouse_age) if self.joint else couples

    def _summed(self, shares: Shares, places: int) -> csr_array:
        amounts = self.amount[shares.point] * shares.weight
        return csr_array((amounts, (shares.place, shares.schedule)), (places, len(self.schedules)))

    def bands(self, paths: int = 1) -> list[Band]:
        """The pensions a few ages at a time, for valuing on so many `paths`. Older bands need fewer times."""
        pairs_an_age = max(len(self.pairs) / len(self.grid.ages), 1)
        # Where each age has spouses of many ages, narrow bands would repeat the work on those spouses.
        size = int(max(CELLS / (len(self.times) * max(paths, pairs_an_age)), pairs_an_age / 2, 4))
        if size not in self._bands:
            self._bands[size] = list(self._in_bands_of(size))
        return self._bands[size]

    def _in_bands_of(self, size: int) -> Iterator[Band]:
        member_of, spouse_of = np.divmod(self.pairs, max(len(self.grid.spouse_ages), 1))
        for ages in slices(len(self.grid.ages), size):
            pairs = slice(*np.searchsorted(member_of, [ages.start, ages.stop]))
            members, couples = self.members[ages], self.couples[pairs]
            if not members.nnz:
                continue
            schedules = np.unique(members.indices)
            spouse_ages, own = np.unique(spouse_of[pairs], return_inverse=True)
            amounts = members[:, schedules], couples[:, schedules]
            yield Band(ages, spouse_ages, schedules, *amounts, member_of[pairs] - ages.start, own)

    def regridded(self, points: pd.DataFrame, step: float = STEP) -> "Pensions":
        """Some of the points, or all, on a grid of their own."""
        return Pensions(points, self.advance, grid_for(points, self.advance, step))

    @cached_property
    def rough(self) -> "Pensions":
        """The same pensions at a few ages and at whole years, for valuing on many paths."""
        return self.regridded(self.points, ROUGH)

    @cached_property
    def annuities(self) -> "Pensions | None":
        """Of the expenses of a book, those of its annuities."""
        is_annuity = self.points["product"] == "annuity"
        if is_annuity.all():
            return self
        return self.regridded(self.points[is_annuity]) if is_annuity.any() else None

    @cached_property
    def two_sided(self) -> "Pensions | None":
        """The points that a death can make dearer: a spouse is paid while the member's guarantee runs on."""
        both = self.points[(self.points["guarantee"].to_numpy() > 0) & (self.share > 0)]
        return self.regridded(both, 1 if self.grid.step else STEP) if len(both) else None


def _starts(terms: Array, by_month: bool) -> tuple[Array, Array, Array]:
    """The position of a point, a weight and the terms of a schedule: once for each point, or twice.

    by_month: share each point's start between the first and the last instant of its month.
    """
    point, months = np.arange(terms.shape[1]), 12 * terms[0]
    month = np.floor(months + NEARLY)
    late = np.maximum(months - month, 0) * by_month
    some = late > NEARLY
    both = np.hstack([terms, terms[:, some]])
    # Just short of the next month, since a payment that crosses an anniversary is escalated once more.
    both[0] = np.r_[((months - late) / 12).round(10), (month[some] + 1 - 1e-6) / 12]
    return np.r_[point, point[some]], np.r_[1 - late, late[some]], both


def _shared(shares: Shares, nodes: Array, ages: Array) -> Shares:
    """Each share split between the `nodes` on either side of its point's age."""
    lower, upper, weight = (side[shares.point] for side in between(nodes, np.nan_to_num(ages)))
    place = np.tile(shares.place * len(nodes), 2) + np.r_[lower, upper]
    weight = np.tile(shares.weight, 2) * np.r_[1 - weight, weight]
    return _kept(Shares(np.tile(shares.point, 2), place, np.tile(shares.schedule, 2), weight))


def _kept(shares: Shares) -> Shares:
    """Without the shares that have no weight."""
    used = shares.weight > 0
    return Shares(*(column[used] for column in shares))
