"""Are the living all there, and are the dead really dead? A transfer or a buy-in can upset either."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import bdtr

from lcteach.arrays import Array
from lcteach.errors import Doubt, runs
from lcteach.inputs.members.field_checks import Outcomes
from lcteach.inputs.tabular.dates import day_at

FEWEST_SURVIVORS = 0.25  # as a share of those expected. No real difference in mortality leaves fewer


def missing_survivors(seen: Outcomes, has_amounts: bool) -> Iterator[Doubt]:
    """A doubt if the oldest, or those with the largest pensions, have nearly all died.

    `seen` must cover all the years of the records, since a death outside the window ends a life too.
    """
    lives, about, end = seen.spells.lives, seen.spells.about, seen.records.end
    times = lives.entry, np.full(len(about), end)
    by_entry, by_end = (seen.baseline.cumulative(lives, seen.sex, time) for time in times)
    survives = ~lives.died & (lives.exit > end - 0.1)
    chance = np.exp(np.minimum(by_entry - by_end, 0))
    orders = {"oldest members": np.argsort(lives.cohort + lives.birthday, kind="stable")}
    if has_amounts:
        orders["largest pensions"] = np.argsort(-about["amount"].to_numpy(), kind="stable")
    for who, order in orders.items():
        order = order[(lives.died | survives)[order]][: len(order) // 2]  # leavers tell nothing
        count = np.arange(1, len(order) + 1)
        alive, due = survives[order].cumsum(), chance[order].cumsum()
        surprise = np.where(alive <= FEWEST_SURVIVORS * due, bdtr(alive, count, due / count), 1)
        if len(order) and surprise[k := int(np.argmin(surprise))] < 1e-4:
            text = (
                f"Of the {k + 1:,} {who} in {seen.records.table.name}, {alive[k]:,} are in force, where the "
                f"portfolio's own death rates would leave {due[k]:,.0f}. The living may be missing, as after "
                "a buy-in or on a separate payroll, while the dead were left in. Add those members. If they "
                "are no longer the scheme's, give them their day of exit and the status left."
            )
            yield Doubt(text, check="missing_survivors")
            return


def leavers_as_deaths(seen: Outcomes, has_amounts: bool) -> Iterator[Doubt]:
    """A doubt if half a year has too many deaths, and of people much poorer or younger than usual."""
    lives, died = seen.spells.lives, seen.died
    traits = {"are far younger": lives.exit - lives.cohort - lives.birthday}
    if has_amounts:
        traits["have far smaller pensions"] = seen.spells.about["amount"].rank().to_numpy()
    if died.sum() < 100 or np.ptp(time := lives.exit[died]) < 3:
        return
    quarter = (4 * time).astype(int) - (first := int(4 * time.min()))
    count = _by_half_year(quarter, np.ones(len(time)))
    for how, trait in traits.items():
        unusual = trait[died] - np.polyval(np.polyfit(time - time.mean(), trait[died], 1), time - time.mean())
        z = _by_half_year(quarter, unusual) / np.sqrt(count.clip(1)) / (unusual.std() or 1)
        z = np.where(count > 1.2 * _around(count), z, 0)
        if z[at := int(np.argmin(z))] < -4.5:
            start, stop = (first + at) / 4, (first + at + 2) / 4
            excluded = tuple(sorted({*seen.span.excluded, int(start), int(stop - 0.1)}))
            text = (
                f"The {count[at]:,.0f} members who died between about {day_at(start)} and {day_at(stop)} are "
                f"more than usual, and {how} than the other dead. Transfers or pensions that were cashed in "
                "may be marked as deaths. Give those members the status left, or set portfolio_exclude: "
                f"[{runs(excluded, 50)}]."
            )
            yield Doubt(text, {"portfolio_exclude": excluded}, check="leavers_as_deaths")
            return


def _by_half_year(quarter: np.ndarray, values: Array) -> Array:
    """The sum for each quarter and the next."""
    sums = np.bincount(quarter, values)
    return sums[:-1] + sums[1:]


def _around(count: Array) -> Array:
    """The usual count in the two years on either side of each half-year."""
    return pd.Series(count).rolling(17, center=True, min_periods=1).median().to_numpy()
