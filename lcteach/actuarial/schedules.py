"""When pensions' instalments are paid, and how large each is.

A *schedule* is the terms on which a pension of 1 a year is paid. A book has thousands, since each deferred
member starts at another time. But they fall on a few *streams*: series of payment dates, each with one
pattern of rises. A schedule is a stretch of a stream, times its revaluation before it starts.
"""

import numpy as np
import pandas as pd
from scipy.sparse import csc_array

from lcteach.actuarial.interest import Interest, yearly_inflation
from lcteach.actuarial.interpolation import between
from lcteach.actuarial.lifetimes import NEARLY
from lcteach.arrays import Array, distinct_rows
from lcteach.inputs.members.benefits import INDEX, RISES

# The columns of a book that make a schedule. Pensions that agree in all of them are paid alike.
KEYS = ["deferment", "term", "frequency", "guarantee", *RISES]


class Schedules:
    """Some schedules, and the instalments of all their streams, laid end to end.

    Survival is known only at the `times`, so a chance at any other date is read from the two on either side.
    """

    def __init__(self, terms: Array, advance: bool, end: float, times: Array | None = None) -> None:
        """terms: a row for each of the KEYS, and a column for each schedule.

        end: the time by which all lives have died. Only guaranteed instalments are needed long after it.
        times: None takes every whole year and every date that matters.
        """
        self.deferment, term, frequency, guarantee = terms[:4]
        self.rises = terms[4:]
        escalation, _, cap, floor = self.rises
        skipped = np.floor((self.deferment + NEARLY) * frequency)  # its stream's instalments before its own
        offset = (self.deferment - skipped / frequency).round(9).clip(0)
        due = np.ceil((term - NEARLY) * frequency) if advance else np.ceil((term + NEARLY) * frequency) - 1
        needed = np.ceil(np.maximum(end + 1 - self.deferment, guarantee) * frequency - NEARLY).clip(1)
        count = np.minimum(due, needed)
        certain = np.ceil((guarantee - NEARLY) * frequency).clip(0, count)

        self.examples, self.stream = distinct_rows(frequency, offset, escalation, cap, floor)
        lengths = np.zeros(len(self.examples), int)
        np.maximum.at(lengths, self.stream, (skipped + count.clip(1)).astype(int))
        opens = np.cumsum(lengths) - lengths
        # Of each schedule's instalments: the first, the first with no guarantee, and that after the last.
        self.first, self.unsure, self.stop = (
            opens[self.stream] + (skipped + more).astype(int) for more in (0, certain, count)
        )
        # Pensions for life all stop where their stream does, which leaves fewer places to sum at.
        self.stop = np.where(np.isinf(term), (opens + lengths)[self.stream], self.stop)

        self.stream_of = np.repeat(np.arange(len(lengths)), lengths)  # by instalment, as are the next three
        self.period = 1 / frequency[self.examples][self.stream_of]
        place = np.arange(len(self.period)) - opens[self.stream_of]
        begins = offset[self.examples][self.stream_of] + place / frequency[self.examples][self.stream_of]
        self.year = (begins + NEARLY).astype(int)  # the anniversaries passed when its period begins
        self.dates = begins if advance else begins + self.period

        if times is None:
            own = np.concatenate([self.dates, self.deferment[certain > 0]])
            times = np.unique(
                np.concatenate([np.arange(np.ceil(end) + 1), own[own <= end + NEARLY]]).round(10)
            )
        self.times = times
        self.when_paid, self.when_retired = between(times, self.dates), between(times, self.deferment)

    def __len__(self) -> int:
        return len(self.stream)

    def _sizes(self, inflation: Interest | None) -> tuple[Array, Array]:
        """Each instalment of a pension of 1 in payment; and each schedule's multiple of that."""
        in_payment = _growth(
            np.zeros(len(self.examples)), self.rises[:, self.examples], inflation, self.year.max()
        )
        waited = (self.deferment + NEARLY).astype(int)
        revalued = _growth(self.deferment, self.rises, inflation, waited.max())[np.arange(len(self)), waited]
        return self.period * in_payment[self.stream_of, self.year], revalued / in_payment[self.stream, waited]

    def expected(self, to_members: Array, to_spouses: Array | None, inflation: Interest | None) -> Array:
        """The expected payment on each of the `dates`.

        to_members, to_spouses: by schedule and time, the yearly amounts times the chance that they are due.
        """
        size, multiple = self._sizes(inflation)
        amounts = self._in_force(to_members, multiple, self.unsure)
        if to_spouses is not None:
            amounts += self._in_force(to_spouses, multiple, self.first)
        if len(own := np.flatnonzero(self.unsure > self.first)):  # certain, for those who lived to retire
            lower, upper, weight = (side[own] for side in self.when_retired)
            retired = multiple[own] * (
                (1 - weight) * to_members[own, lower] + weight * to_members[own, upper]
            )
            begun, ended = (
                np.bincount(at[own], retired, len(size) + 1).cumsum() for at in (self.first, self.unsure)
            )
            amounts += _less(begun, ended)[:-1]
        return size * amounts

    def _in_force(self, amounts: Array, multiple: Array, first: Array) -> Array:
        """At each instalment, the sum of the `amounts` of the schedules that have begun and not stopped."""
        lower, upper, weight = self.when_paid

        def passed(marks: Array) -> Array:
            places, own = np.unique(marks, return_inverse=True)
            by_place = csc_array((multiple, own + 1, np.arange(len(self) + 1))) @ amounts
            running = by_place.cumsum(0, out=by_place)
            count = np.bincount(places, minlength=len(lower) + 1).cumsum()[:-1]
            return (1 - weight) * running[count, lower] + weight * running[count, upper]

        return _less(passed(first), passed(self.stop))

    def present_values(self, discount: Array, inflation: Interest | None) -> tuple[Array, Array]:
        """By schedule and time, what the chance of being due is worth: to the member, and to a spouse.

        discount: the factor for each of the `dates`.
        """
        size, multiple = self._sizes(inflation)
        present = size * discount
        to_spouse = to_member = self._on_times(present, self.first) * multiple[:, None]
        if len(own := np.flatnonzero(self.unsure > self.first)):
            to_member = self._on_times(present, self.unsure) * multiple[:, None]
            so_far = np.r_[0, present.cumsum()]
            certain = multiple[own] * (so_far[self.unsure[own]] - so_far[self.first[own]])
            lower, upper, weight = (side[own] for side in self.when_retired)
            to_member[own, lower] += (1 - weight) * certain
            to_member[own, upper] += weight * certain
        return to_member, to_spouse

    def _on_times(self, values: Array, first: Array) -> Array:
        """For each schedule, the `values` of its instalments from the `first`, shared between the times."""
        lower, upper, weight = self.when_paid
        width = len(self.times)
        # The instalments of one stream that lie between two times are next to one another.
        places = np.arange(len(self.examples))[:, None] * width + np.arange(width + 1)
        bounds = np.searchsorted(self.stream_of * width + lower, places)[self.stream]
        bounds = bounds.clip(first[:, None], self.stop[:, None])
        weight = weight * (upper > lower)
        to_lower, to_upper = (
            np.diff(np.r_[0, (values * share).cumsum()].take(bounds)) for share in (1 - weight, weight)
        )
        to_lower[:, 1:] += to_upper[:, :-1]
        return to_lower


def _less(begun: Array, ended: Array) -> Array:
    """The difference of two running sums, which is 0 where they differ only by rounding."""
    left = begun - ended
    return np.where(left > 1e-13 * begun, left, 0)


def growth(points: pd.DataFrame, inflation: Interest | None, years: int) -> Array:
    """What a pension of 1 has risen to: a row for each point, and a column for 0, 1, ..., `years`."""
    return _growth(
        points["deferment"].to_numpy(float), points[list(RISES)].to_numpy(float).T, inflation, years
    )


def _growth(deferment: Array, rises: Array, inflation: Interest | None, years: int) -> Array:
    escalation, revaluation, cap, floor = (np.asarray(one) for one in rises[..., None])
    rise = np.where(np.arange(1, years + 1) <= deferment[:, None] + NEARLY, revaluation, escalation)
    if (linked := rise == INDEX).any():
        rise = np.where(linked, np.clip(yearly_inflation(inflation, years), floor, cap), rise)
    return np.cumprod(np.hstack([np.ones((len(rise), 1)), 1 + rise]), 1)
