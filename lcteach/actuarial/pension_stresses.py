"""What a lasting change in mortality does to the value of pensions, by the year in which it starts."""

from collections.abc import Sequence

import numpy as np

from lcteach.actuarial.interpolation import nearest
from lcteach.actuarial.lifetimes import NEARLY
from lcteach.actuarial.parts import Part, Survival, Terms, survival_of
from lcteach.arrays import Array, distinct_rows, slices


def pension_losses(parts: Sequence[Part], terms: Terms, stresses: tuple[float, float], years: int) -> Array:
    """The present value of the losses, by stress and by the year in which it starts.

    stresses: the shares by which every q rises and falls, as (0.15, -0.2).
    Each stress counts only for the policies whose provisions it raises.
    """
    heavier, lighter = stresses
    losses = np.zeros((len(parts), 2, years))
    for own, part, survival in zip(losses, parts, survival_of(parts, terms), strict=True):
        own[1] = _all_together(survival, *part.present_values(terms), lighter, years)
    mixed = {
        i: part._replace(pensions=both) for i, part in enumerate(parts) if (both := part.pensions.two_sided)
    }
    for (i, part), survival in zip(mixed.items(), survival_of(list(mixed.values()), terms), strict=True):
        worths = part.present_values(terms)
        losses[i, 0] += _point_by_point(survival, *worths, heavier, years)[0]
        # A point that gains from longer lives must not offset the others' losses, so its gain is added back.
        losses[i, 1] += _point_by_point(survival, *worths, lighter, years)[1]
    return np.maximum(losses, 0).sum(0)


def _all_together(survival: Survival, to_member: Array, to_spouse: Array, stress: float, years: int) -> Array:
    times, losses = survival.pensions.times, np.zeros(years)
    for (band, *expected), (_, *stressed) in zip(survival.central(), survival.central(stress), strict=True):
        members, spouses = (np.array(both) for both in zip(expected, stressed, strict=True))
        own = band.schedules, slice(members.shape[-1])
        losses += _rise(band.members @ to_member[own], members, times, years).sum(0)
        if spouses.size:
            losses += _widowed_rise(
                band.couples @ to_spouse[own], members[:, band.member_of], spouses, times, years
            ).sum(0)
    return losses


def _point_by_point(
    survival: Survival, to_member: Array, to_spouse: Array, stress: float, years: int
) -> Array:
    """The rises of some points and the falls of the others, summed apart. Each is at its nearest ages."""
    pensions, times, found = survival.pensions, survival.pensions.times, np.zeros((2, years))
    assert survival.spouses is not None
    members, spouses = (
        np.array([lives.at(times, change)[..., 0].T for change in (0, stress)])
        for lives in (survival.members, survival.spouses)
    )
    age, spouse_age = (
        nearest(pensions.grid.ages, pensions.age),
        nearest(pensions.grid.spouse_ages, pensions.spouse_age),
    )
    examples, kinds = distinct_rows(age, spouse_age, pensions.schedule_of, pensions.share)
    amounts = np.bincount(kinds, pensions.amount)
    for part in slices(len(examples), 1 + 50_000 // len(times)):
        rows = examples[part]
        own, member, spouse = pensions.schedule_of[rows], members[:, age[rows]], spouses[:, spouse_age[rows]]
        loss = pensions.share[rows, None] * _widowed_rise(to_spouse[own], member, spouse, times, years)
        loss += _rise(to_member[own], member, times, years)
        found += amounts[part] @ np.maximum([loss, -loss], 0)
    return found


def _rise(worths: Array, alive: Array, times: Array, years: int) -> Array:
    """For each row, the rise in value if the stress starts in each year.

    worths: the present value of being alive, by row and time.
    alive: the chance of it, as expected and as stressed from now on.
    """
    times = times[: worths.shape[1]]
    starts = np.searchsorted(times, np.arange(min(years, times[-1] + NEARLY)) - NEARLY)
    by_year = worths * alive if len(starts) == len(times) else np.add.reduceat(worths * alive, starts, -1)
    best, worse = np.cumsum(by_year[..., ::-1], -1)[..., ::-1]
    # Until the stress starts, lives die as expected.
    rise = np.zeros((len(worths), years))
    rise[:, : len(starts)] = alive[0][:, starts] / np.maximum(alive[1][:, starts], 1e-300) * worse - best
    return rise


def _widowed_rise(worths: Array, member: Array, spouse: Array, times: Array, years: int) -> Array:
    """A spouse is paid while alive, less while both are."""
    return _rise(worths, spouse, times, years) - _rise(worths, member * spouse, times, years)
