"""A book's expected payments by date. They are found once, and then discounted on any curve."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lcteach.actuarial.interest import Interest, Later, discount_at
from lcteach.actuarial.lifetimes import NEARLY
from lcteach.actuarial.parts import Survival
from lcteach.arrays import Array


@dataclass(frozen=True, eq=False)
class Payments:
    dates: Array  # in years from the valuation
    amounts: Array
    advance: bool  # whether one that falls on the date of a `Later` is still to be paid then

    def present_values(self, interest: Interest | Later) -> Array:
        return self.amounts * discount_at(interest, self.dates, self.advance)

    def by_year(self, interest: Interest | Later, years: int) -> Array:
        """For each year up to its end: the amounts, their present values, and those times their dates."""
        present = self.present_values(interest)
        year = np.minimum(np.ceil(self.dates - NEARLY), years - 1).astype(int)
        return np.array(
            [np.bincount(year, one, years) for one in (self.amounts, present, present * self.dates)]
        )


def joined(parts: Iterable[tuple[Array, Array]], advance: bool) -> Payments:
    """The payments of several parts, each given as dates and amounts."""
    dates, amounts = map(np.concatenate, zip((np.empty(0), np.empty(0)), *parts, strict=True))
    return Payments(dates[amounts != 0], amounts[amounts != 0], advance)


@dataclass(frozen=True, eq=False)
class CashFlows:
    pensions: Payments
    claims: Payments  # on death
    expenses: Payments
    years: int  # for which level yearly benefits were followed; their last payments may be nil

    def value(self, interest: Interest | Later) -> float:
        return float(
            sum(one.present_values(interest).sum() for one in (self.pensions, self.claims, self.expenses))
        )


def expected_payments(survival: Survival, inflation: Interest | None) -> tuple[Array, Array]:
    """The dates and the expected amounts of some pensions: each amount, times the chance that it is due."""
    pensions, schedules = survival.pensions, survival.pensions.schedules
    to_members, to_spouses = np.zeros((2, len(schedules), len(pensions.times)))
    for band, alive, spouses in survival.central():
        own = band.schedules, slice(alive.shape[1])
        to_members[own] += band.members.T @ alive
        if len(spouses):
            spouses *= (1 - alive)[band.member_of]
            to_spouses[own] += band.couples.T @ spouses
    return schedules.dates, schedules.expected(to_members, to_spouses if pensions.joint else None, inflation)
