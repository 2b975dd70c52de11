"""The deaths to expect among a portfolio's lives, month by month, against which its records are checked."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lcteach.arrays import Array, one_thread
from lcteach.errors import Doubt
from lcteach.inputs.data import MortalityData
from lcteach.inputs.members.lexis import INSTANT, Lives
from lcteach.inputs.members.spells import Spells
from lcteach.inputs.members.window import Span
from lcteach.inputs.tabular.dates import decimal_year

AGEING = 0.105  # the usual yearly rise in log m
Standards = Mapping[str, pd.DataFrame]  # m by age and year for each sex; NaN or 0 where there is none


@dataclass(frozen=True, eq=False)
class Periods:
    """Deaths and exposure by sex, by year of birth (or age) and by period of time."""

    sexes: list[str]
    edges: Array  # of the periods, in decimal years
    ages: Array  # in the middle of each period: (years of birth, periods)
    deaths: Array  # (sexes, years of birth, periods), as is the exposure
    exposure: Array
    first_cohort: int = 0

    @property
    def middles(self) -> Array:
        return (self.edges[1:] + self.edges[:-1]) / 2

    def rates(self, standards: Standards | None) -> Array:
        """m in each cell, or 0 where the `standards` have none. Without any, that of ordinary pensioners."""
        if standards is None:
            ordinary = 0.01 * np.exp(AGEING * (np.clip(self.ages, 30, 105) - 65))
            return np.array([ordinary * {"male": 1.15, "female": 0.85}.get(sex, 1) for sex in self.sexes])
        found, whole = np.zeros(self.deaths.shape), np.floor(self.ages).astype(int)
        for i, sex in enumerate(self.sexes):
            if (m := standards.get(sex)) is not None:
                m = m.reindex(range(whole.min(), whole.max() + 1), columns=self.middles.astype(int))
                found[i] = np.take_along_axis(m.fillna(0).to_numpy(), whole - whole.min(), 0)
        return found * np.exp(AGEING * (self.ages - whole - 0.5))


def by_month(spells: Spells, span: Span) -> Periods:
    """All the spells, in the window or not. Months are cut where the window starts and stops."""
    lives, (sexes, sex) = spells.lives, sexes_of(spells)
    first, last = lives.entry.min(), lives.exit.max()
    years = range(int(first), int(last) + 1)
    if lives.dated:
        starts = [decimal_year(datetime.date(year, month, 1)) for year in years for month in range(1, 13)]
    else:
        starts = [year + month / 12 for year in years for month in range(12)]
    inner = [edge for edge in {*starts, span.start, span.stop} if first + 1e-6 < edge < last - 1e-6]
    edges = np.array([first, *sorted(inner), max(last, first + 1e-6)])
    edges = edges[np.r_[True, np.diff(edges) > 1e-7]]
    cohort = lives.cohort - lives.cohort.min()
    shape = len(sexes), cohort.max() + 1, len(edges) - 1
    origin = (sex * shape[1] + cohort) * shape[2]

    def add(at: np.ndarray, values: np.ndarray | None = None) -> Array:
        return np.bincount(at, values, np.prod(shape)).reshape(shape).astype(float)

    def lived_since(times: Array) -> Array:
        """The exposure in each period of lives that start at these times, and never leave."""
        period = _period_of(edges, times)
        started = add(origin + period)
        return (started.cumsum(2) - started) * np.diff(edges) + add(
            origin + period, edges[period + 1] - times
        )

    exposure = lived_since(lives.entry) - lived_since(lives.exit)
    deaths = add(origin[lives.died] + _period_of(edges, time_of_death(lives)[lives.died]))
    births = lives.cohort.min() + np.arange(shape[1]) + lives.birthday.mean()
    ages = (edges[1:] + edges[:-1]) / 2 - births[:, None]
    return Periods(
        sexes, edges, ages, deaths, np.where(exposure > 1e-7, exposure, 0), int(lives.cohort.min())
    )


def by_year(cells: Mapping[str, MortalityData]) -> Periods:
    """A portfolio that came as cells, for each sex."""
    both = pd.concat([data.deaths for data in cells.values()])
    ages = range(both.index.min(), both.index.max() + 1)
    years = range(both.columns.min(), both.columns.max() + 1)
    tables = [[data.deaths, data.exposure] for data in cells.values()]
    counts = np.array([[one.reindex(ages, columns=years) for one in pair] for pair in tables])
    counts = np.where(np.isnan(counts).any(1, keepdims=True), 0, counts)
    middle_ages = np.repeat(np.array(ages)[:, None] + 0.5, len(years), 1)
    return Periods(
        list(cells), np.array([*years, years.stop], float), middle_ages, counts[:, 0], counts[:, 1]
    )


def sexes_of(spells: Spells) -> tuple[list[str], np.ndarray]:
    """The sexes among the spells, and the position of each spell's among them."""
    if "sex" not in spells.about:
        return [""], np.zeros(len(spells.about), int)
    sex = spells.about["sex"].array.remove_unused_categories()
    return list(sex.categories), sex.codes.astype(int)


def time_of_death(lives: Lives) -> Array:
    return lives.exit + (INSTANT if lives.dated else -INSTANT)


def _period_of(edges: Array, times: Array) -> np.ndarray:
    return np.clip(np.searchsorted(edges, times, "right") - 1, 0, len(edges) - 2)


@dataclass(frozen=True, eq=False)
class Baseline:
    """Rates fitted to the window's deaths: a standard, times a curve in age and a level for each year."""

    periods: Periods  # without the deaths that the standard has no rate for
    inside: np.ndarray  # whether each period is in the window
    standard: Array  # m in each cell
    shaped: Array  # that times the curves, which leave the deaths expected in the window as they were
    level: Array  # what each period's year multiplies those by; 0 outside the window

    def cumulative(self, lives: Lives, sex: np.ndarray, times: Array) -> Array:
        """The hazard in the window that each of the `lives` would have met by its time."""
        edges, hazard = self.periods.edges, self.shaped * self.level
        before = np.cumsum(hazard * np.diff(edges), 2) - hazard * np.diff(edges)
        at = sex, lives.cohort - self.periods.first_cohort, _period_of(edges, times)
        younger_by = lives.birthday - lives.birthday.mean()
        return (before[at] + hazard[at] * (times - edges[at[2]])) * np.exp(-AGEING * younger_by)

    def at_exit(self, lives: Lives, sex: np.ndarray) -> Array:
        """Each life's rate when it exits, without the level of that year."""
        return self.shaped[
            sex, lives.cohort - self.periods.first_cohort, _period_of(self.periods.edges, lives.exit)
        ]


def baseline_of(periods: Periods, span: Span, standards: Standards | None = None) -> Baseline:
    """A level for each year keeps a fault in time from bending the curves, and the curves do the converse."""
    standard, inside = periods.rates(standards), span.holds(periods.middles)
    periods = replace(periods, deaths=periods.deaths * (standard > 0))
    actual, expected = periods.deaths * inside, periods.exposure * standard * inside
    years, starts, year_of = np.unique(periods.middles.astype(int), return_index=True, return_inverse=True)
    yearly = [np.add.reduceat(cells, starts, 2) for cells in (actual, expected, expected * periods.ages)]
    sex, _, year = used = np.nonzero(yearly[1] > 0)
    age = _decades(yearly[2][used] / yearly[1][used])
    own = np.eye(len(periods.sexes))[sex]
    design = np.column_stack([own, own * age[:, None], age**2, np.eye(len(years))[year]])
    count = len(periods.sexes)
    spreads = np.r_[[3.0] * count, [0.3] * count, 0.05, [3.0] * len(years)]
    effects = poisson_regression(yearly[0][used], yearly[1][used], design, spreads)[0]
    levels, slopes, (bend,), by_years = np.split(effects, [count, 2 * count, 2 * count + 1])
    ages = _decades(periods.ages)
    shaped = standard * np.exp(levels[:, None, None] + slopes[:, None, None] * ages + bend * ages**2)
    scale = expected.sum() / ((periods.exposure * shaped * inside).sum() or 1) or 1
    return Baseline(periods, inside, standard, shaped * scale, np.exp(by_years)[year_of] * inside / scale)


def _decades(ages: Array) -> Array:
    return (np.clip(ages, 35, 105) - 78) / 10


def poisson_regression(actual: Array, expected: Array, design: Array, spreads: Array) -> tuple[Array, Array]:
    """The effects on log(actual / expected) and their standard errors, under normal priors about 0."""
    effects, precision = np.zeros(design.shape[1]), np.diag(spreads**-2.0)
    with one_thread():
        for _ in range(50):
            mean = expected * np.exp(design @ effects)
            information = design.T * mean @ design + precision
            step = np.linalg.solve(information, design.T @ (actual - mean) - precision @ effects)
            effects += step / max(1, abs(step).max())
            if abs(step).max() < 1e-3:
                break
        return effects, np.sqrt(np.diag(np.linalg.inv(information)))


def contrast(deaths: Array, due: Array, other_deaths: Array, other_due: Array) -> Array:
    """In standard errors, how far a part's ratio of deaths to those due lies above the others'.

    It is the signed root of the likelihood ratio, which stays near normal even when a part has no deaths.
    """
    share = (deaths + other_deaths) / np.maximum(due + other_due, 1e-300)
    total = 0.0
    for seen, mean in ((deaths, share * due), (other_deaths, share * other_due)):
        total = total + seen * np.log(np.maximum(seen, 1e-9) / np.maximum(mean, 1e-9))
    return np.sign(deaths - share * due) * np.sqrt(2 * np.maximum(total, 0))


def of_the_experience(text: str, check: str, rows: tuple[int, ...] = ()) -> Doubt:
    """A doubt that no setting answers, and that puts the whole effect of the experience at stake."""
    return Doubt(text, {"portfolio": None}, named="Leaving out the experience", check=check, rows=rows)
