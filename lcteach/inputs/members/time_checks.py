"""Do deaths arrive evenly through time? A late start, a hole, a fading end or a spike says that they do not.

Every stretch of time is set against the rest. The strongest contrast is reported and taken out of the
window, and the search is repeated. Each limit is set so that chance passes it in under 1 scheme in 100.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lcteach.arrays import Array
from lcteach.errors import Doubt, runs
from lcteach.inputs.members.baseline import Baseline, contrast, of_the_experience, poisson_regression
from lcteach.inputs.members.window import Window
from lcteach.inputs.tabular.dates import day_at

PANDEMIC = (2020, 2021, 2022)
MOST_TREND = 0.03  # a year: a real drift from the standard, which must not pass for a fault
LONGEST_DELAY = 3  # years, in the reporting of deaths
_FEWEST_EXPECTED = 8  # deaths, in a stretch that has too few


@dataclass(frozen=True, eq=False)
class Timeline:
    """Deaths in each period, and those expected at the standard's level."""

    edges: Array
    actual: Array
    expected: Array
    inside: np.ndarray  # the window

    @property
    def middles(self) -> Array:
        return (self.edges[1:] + self.edges[:-1]) / 2

    @property
    def ratio(self) -> float:
        """Of actual to expected deaths, in the window."""
        return float(self.actual[self.inside].sum() / (self.expected[self.inside].sum() or np.nan))

    def by_year(self) -> "Timeline":
        """With a period for each year, cut only where the window starts or stops."""
        starts = np.flatnonzero(np.r_[True, (np.diff(self.middles // 1) > 0) | np.diff(self.inside)])
        actual, expected = (np.add.reduceat(deaths, starts) for deaths in (self.actual, self.expected))
        return Timeline(np.r_[self.edges[starts], self.edges[-1]], actual, expected, self.inside[starts])

    def has_months(self) -> bool:
        """Whether deaths are dated by month. If a month of the year has hardly any, they are not."""
        month = (self.middles % 1 * 12).astype(int)[self.inside]
        actual, expected = (np.bincount(month, one[self.inside], 12) for one in (self.actual, self.expected))
        empty = (actual < 0.25 * self.ratio * expected) & (self.ratio * expected > 8)
        return np.median(np.diff(self.edges)) < 0.2 and not (empty.sum() > 1 and np.ptp(self.edges) > 2)


def timeline_of(baseline: Baseline) -> Timeline:
    periods = baseline.periods
    expected = (periods.exposure * baseline.shaped).sum((0, 1))
    return Timeline(periods.edges, periods.deaths.sum((0, 1)), expected, baseline.inside & (expected > 0))


class Stretch(NamedTuple):
    check: str
    first: int  # period
    stop: int  # the period after its last
    strength: float  # in standard errors


def uneven_deaths(line: Timeline, window: Window) -> list[Doubt]:
    """A doubt for each stretch whose deaths are out of line, with the setting that leaves it out."""
    if not line.actual[line.inside].any():
        return list(_no_deaths(line))
    line, found = line if line.has_months() else line.by_year(), dict[str, Doubt]()
    whole, seen = line, list[Stretch]()
    while len(seen) < 6:
        if not (stretch := _strongest(line, all(one.check != "late_deaths" for one in seen))):
            break
        seen.append(stretch := _widened(line, stretch))
        line = replace(line, inside=line.inside & ~_mask(line, _left_out(line, stretch)))
    # Each is described against what is left, which is the best guess at the true level.
    for stretch in seen:
        alike = [one for one in seen if one.check == stretch.check]
        found[stretch.check] = _doubt(whole, alike, line.ratio, window)
    return list(found.values()) or list(_drift(line))


def _no_deaths(line: Timeline) -> Iterator[Doubt]:
    if (due := line.expected[line.inside].sum()) >= _FEWEST_EXPECTED:
        text = (
            f"The portfolio has no deaths, where {due:,.0f} were expected. If the file holds only the "
            "living, name it as model_points, and not as the portfolio."
        )
        yield of_the_experience(text, "no_deaths")


def _mask(line: Timeline, stretch: Stretch) -> np.ndarray:
    periods = np.arange(len(line.actual))
    return (periods >= stretch.first) & (periods < stretch.stop)


def _strongest(line: Timeline, is_first_cut: bool) -> Stretch | None:
    """The stretch that is most clearly at fault. Of two accounts of one step in the level, the likelier.

    is_first_cut: whether the window still has its own end, where late reports are likely and need less proof.
    """
    if line.inside.sum() < 2 or not line.actual[line.inside].any():
        return None
    first, stop = np.flatnonzero(line.inside)[[0, -1]] + [0, 1]
    a, b = (ends + first for ends in np.triu_indices(stop - first + 1, 1))
    actual, expected = (np.r_[0, np.cumsum(one * line.inside)] for one in (line.actual, line.expected))
    deaths, due = actual[b] - actual[a], expected[b] - expected[a]
    rest, rest_due = actual[-1] - deaths, np.maximum(expected[-1] - due, 1e-9)
    z, level = contrast(deaths, due, rest, rest_due), rest / rest_due
    ratio = deaths / np.maximum(due * level, 1e-9)
    start, end = line.edges[a], line.edges[b]
    length, at_start, at_end = end - start, a == first, b == stop
    whole_years = ((start % 1 < 1e-6) | at_start) & ((end % 1 < 1e-6) | at_end)
    in_pandemic = whole_years & (start >= PANDEMIC[0]) & (end <= PANDEMIC[-1] + 1)
    enough = due * level >= _FEWEST_EXPECTED
    # For each fault: the stretches that could show it, and the standard errors that it takes.
    kinds = [
        ("late_start", at_start & enough & (ratio < 0.8), -3.5),
        ("late_deaths", at_end & enough & (ratio < 0.82) & (length < 1.26) & is_first_cut, -3.0),
        ("late_deaths", at_end & enough & (ratio < 0.75), -3.7),
        ("missing_deaths", ~at_start & ~at_end & enough & (ratio < 0.8) & whole_years, -3.7),
        ("missing_deaths", ~at_start & ~at_end & enough & (ratio < 0.6), -4.4),
        ("spike", in_pandemic & (ratio > 1.07), 2.8),
        ("spike", whole_years & (length < 3.01) & (ratio > 1.15), 3.6),
        ("early_deaths", at_start & (ratio > 1.6) & (due < rest_due / 2), 4.0),
    ]
    best, credible = None, (level > 0.25) & (level < 4)
    for among in (credible, level > 0):  # what is left should look like mortality, if anything does
        for check, possible, limit in kinds:
            strength = np.where(possible & among & (rest_due > 1e-6), z * np.sign(limit), 0)
            i = int(np.argmax(strength))
            if strength[i] < abs(limit) or (best and strength[i] < 1.02 * best.strength):
                continue
            stretch = Stretch(check, int(a[i]), int(b[i]), float(strength[i]))
            if _beyond_a_trend(line, stretch) * np.sign(limit) > abs(limit) - 1:
                best = stretch
        if best:
            break
    return best


def _beyond_a_trend(line: Timeline, stretch: Stretch) -> float:
    """The contrast of a stretch, once a credible trend in the other periods is allowed for."""
    own = _mask(line, stretch) & line.inside
    rest = line.inside & ~own
    years = line.middles - np.average(line.middles[rest], weights=line.expected[rest])
    design = np.column_stack([np.ones(rest.sum()), years[rest]])
    trend = poisson_regression(line.actual[rest], line.expected[rest], design, np.array([3, 0.015]))[0][1]
    expected = line.expected * np.exp(np.clip(trend, -MOST_TREND, MOST_TREND) * years)
    return float(
        contrast(line.actual[own].sum(), expected[own].sum(), line.actual[rest].sum(), expected[rest].sum())
    )


def _widened(line: Timeline, stretch: Stretch) -> Stretch:
    """A start moved to a 1 January that does as well, or a spike spread over the pandemic's high years."""
    years = (line.middles // 1).astype(int)
    if stretch.check in ("late_start", "early_deaths"):
        new_year = int(np.argmin(abs(line.edges - round(line.edges[stretch.stop]))))
        own = _mask(line, stretch._replace(stop=new_year)) & line.inside
        rest = line.inside & ~own
        z = contrast(*(one[part].sum() for part in (own, rest) for one in (line.actual, line.expected)))
        if rest.any() and z**2 > stretch.strength**2 - 8:
            return stretch._replace(stop=new_year)
    if stretch.check == "spike" and years[stretch.first] in PANDEMIC:
        usual = replace(line, inside=line.inside & ~np.isin(years, PANDEMIC)).ratio
        high = [
            y
            for y in PANDEMIC
            if line.actual[years == y].sum() > 1.04 * usual * line.expected[years == y].sum()
        ]
        periods = np.flatnonzero((np.isin(years, high) & line.inside) | _mask(line, stretch))
        return stretch._replace(first=int(periods[0]), stop=int(periods[-1]) + 1)
    return stretch


def _left_out(line: Timeline, stretch: Stretch) -> Stretch:
    """The periods that the remedy for a stretch would leave out."""
    start, end = line.edges[[stretch.first, stretch.stop]]
    if stretch.check == "late_deaths":  # reports trail in for longer than the shortfall shows
        months = round(12 * (end - start))
        months += 0 if np.median(np.diff(line.edges)) > 0.2 else int(np.clip(months, 2, 6))
        first = max(np.searchsorted(line.middles, end - months / 12), np.argmax(line.inside) + 1)
        return stretch._replace(first=min(int(first), stretch.first))
    if stretch.check in ("missing_deaths", "spike"):
        first, stop = np.searchsorted(line.middles, [np.floor(start + 0.09), np.ceil(end - 0.09)])
        return stretch._replace(first=int(first), stop=int(stop)) if stop > first else stretch
    return stretch


def _doubt(line: Timeline, stretches: list[Stretch], level: float, window: Window) -> Doubt:
    check = stretches[0].check
    own = np.any([_mask(line, one) for one in stretches], axis=0) & line.inside
    out = np.flatnonzero(np.any([_mask(line, _left_out(line, one)) for one in stretches], axis=0))
    seen = (
        f"{line.actual[own].sum():,.0f} deaths, where the other years suggest "
        f"{level * line.expected[own].sum():,.0f}"
    )
    if check in ("late_start", "early_deaths"):
        start = day_at(line.edges[out[-1] + 1])
        cause = "Deaths seem to be completely recorded only from then, as when old records were purged"
        if check == "early_deaths":
            cause = "Before then the records seem to hold the dead, but not all of the living"
        text = f"Before {start} the portfolio has {seen}. {cause}. Set portfolio_start: {start}."
        return Doubt(text, {"portfolio_start": str(start)}, check=check)
    if check == "late_deaths":
        since = line.edges[np.argmax(own)]
        if line.edges[-1] - since > LONGEST_DELAY:
            text = (
                f"From {day_at(since)} on the portfolio has {seen}. That is too long for late reporting. "
                "Later deaths may go unrecorded, or earlier records may lack the living. Ask what changed."
            )
            return of_the_experience(text, check)
        delay = math.ceil(12 * (line.edges[-1] - line.edges[out[0]]) - 0.2)
        text = (
            f"From {day_at(since)} on the portfolio has {seen}. The last deaths seem not to have been "
            f"reported yet, unless portfolio_end is too late. Set reporting_delay: {delay}."
        )
        return Doubt(text, {"reporting_delay": delay}, check=check)
    years = set(line.middles[out].astype(int).tolist())
    excluded = tuple(sorted({*window.excluded, *years}))
    cause = "Deaths seem to be missing, as when some are lost in a change of system"
    if check == "spike":
        others = "A shock, a batch of deaths dated when found, or leavers marked as dead,"
        cause = "The pandemic" if years <= set(PANDEMIC) else others
        cause += " should not set the rates of the future"
    when = f"In {runs(years)}"
    if len(stretches) == 1 and own.sum() < len(out):
        when = "From {} to {}".format(*map(day_at, line.edges[[stretches[0].first, stretches[0].stop]]))
    text = f"{when} the portfolio has {seen}. {cause}. Set portfolio_exclude: [{runs(excluded, 50)}]."
    return Doubt(text, {"portfolio_exclude": excluded}, check=check)


def _drift(line: Timeline) -> Iterator[Doubt]:
    """A doubt if the last quarter of the years is not at the level of the rest, and no fault explains it."""
    years = np.unique(line.middles[line.inside].astype(int))
    split = years[-max(1, round(len(years) / 4))]
    later, earlier = line.inside & (line.middles > split), line.inside & (line.middles < split)
    sums = [one[part].sum() for part in (later, earlier) for one in (line.actual, line.expected)]
    if (
        sums[2]
        and abs(contrast(*sums)) > 2.9
        and abs((ratio := sums[0] / sums[1] * sums[3] / sums[2]) - 1) > 0.05
    ):
        text = (
            f"Against the standard, the portfolio's deaths from {split} on are {ratio:.2f} times what its "
            "earlier years predict. The factors may be changing over time. Review the standard's "
            "improvement, or keep to recent years with portfolio_start."
        )
        start = f"{years[len(years) // 2]}-01-01"
        yield Doubt(text, {"portfolio_start": start}, named=f"Starting on {start}", check="changing_level")
