"""Annuities on their full terms: exact ages, instalments, escalation, a guarantee and a spouse's pension.

A value is a sum, over ages and times, of a weight times the chance of being alive. A small book uses its own
ages and times. A large one shares each between the quarter-years on either side, so that the work on each
path does not grow with the number of members. A study, which values its book many times over, uses whole
years on most paths, corrected by a regression on the finer values of some.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from lcteach.actuarial.basis import Basis
from lcteach.actuarial.closure import Closure
from lcteach.actuarial.interest import Interest, Later, discount_at
from lcteach.actuarial.interpolation import between, gathered
from lcteach.actuarial.lifetimes import NEARLY, Lifetimes
from lcteach.actuarial.schedules import KEYS, payments
from lcteach.arrays import Array, slices
from lcteach.inputs.limits import MAX_AGE
from lcteach.workers import HERE, Workers

STEP = 0.25  # years between the ages and times of a large book
MOST_EXACT = 400_000  # ages times payment dates, beyond which a book is large
MOST_WORK = 10_000_000  # that times paths, beyond which the paths are many
ROUGH = 4  # years between the ages at which many paths are valued
CHECKED = 50  # paths that are then valued both ways
MOST_DRAWS = 10_000_000  # lives times paths, beyond which individual risk is a normal draw


@dataclass(frozen=True)
class Terms:
    """What a whole valuation shares."""

    year: float
    interest: Interest | Later
    advance: bool
    closure: Closure | None
    way: str = "cohort"
    inflation: Interest | None = None
    expenses: float = 0  # a year, for each life


class Pensions:
    """Model points whose members share one basis, and whose spouses share one."""

    def __init__(
        self, points: pd.DataFrame, basis: Basis, spouses: Basis | None, terms: Terms, step: float = STEP
    ) -> None:
        self.points, self.basis, self.spouses, self.terms = points, basis, spouses or basis, terms
        self.n = max(basis.n, self.spouses.n)
        self.share = points["spouse_share"].to_numpy(float)
        self.joint = bool(self.share.any())
        self.age = points["age"].to_numpy(float)
        # Someone with no spouse's pension borrows another's spouse, at no weight.
        self.spouse_age = points["spouse_age"].where(self.share > 0).ffill().bfill().fillna(0).to_numpy(float)
        count = np.ceil(points["term"] * points["frequency"] - NEARLY)
        last = points["deferment"] + count / points["frequency"]
        self.span = float((last - terms.advance / points["frequency"]).max())
        youngest = min(self.age.min(), self.spouse_age.min() if self.joint else np.inf)
        self.end = min(self.span, MAX_AGE + 1 - np.floor(youngest))
        self.ages, self.spouse_ages = np.unique(self.age), np.unique(self.spouse_age)
        dates = points[["frequency"]].assign(start=points["deferment"] % 1).drop_duplicates()
        self.work = max(len(self.ages), len(self.spouse_ages)) * dates["frequency"].sum() * max(self.end, 1)
        self.grouped, self.step = bool(self.work > MOST_EXACT or step != STEP), step
        if self.grouped:
            self.ages = _steps_around(self.ages, step)
            self.spouse_ages = _steps_around(self.spouse_ages, step)
        self._weigh()

    def of(self, points: pd.DataFrame, step: float = STEP) -> "Pensions":
        """Other points on the same bases."""
        return Pensions(points, self.basis, self.spouses, self.terms, step)

    def _weigh(self) -> None:
        """Find the schedules, each one's present values by time, and the amounts on it at each age."""
        point, weight, parts = self._by_schedule()
        alike = parts.groupby(KEYS, as_index=False)
        which, self.schedules = alike.ngroup().to_numpy(), alike.size()[KEYS]
        self.schedule_of = which[: len(self.points)]
        self.payments = list(payments(self.schedules, self.terms.advance, self.end, self.terms.inflation))
        self.times = np.arange(0, np.ceil(self.end) + STEP / 2, min(self.step, 1) if self.grouped else 1.0)
        if not self.grouped:
            own = [
                when[when <= self.end + NEARLY] for p in self.payments for when in (p.paid, p.needs_life_at)
            ]
            self.times = np.unique(np.concatenate([self.times, *own]).round(10))
        self.to_member, self.to_spouse = np.zeros((2, len(self.schedules), len(self.times)))
        for p in self.payments:
            present = p.size * discount_at(self.terms.interest, p.paid, self.terms.advance)
            self.to_member[p.rows] = gathered(self.times, p.needs_life_at, present)
            self.to_spouse[p.rows] = gathered(self.times, p.paid, present)

        amount = self.points["amount"].to_numpy(float)[point] * weight
        member, partner = _sides(self.ages, self.age[point]), _sides(self.spouse_ages, self.spouse_age[point])
        shape = len(self.ages), len(self.schedules)
        self.members: csr_array = sum(csr_array((amount * w, (i, which)), shape) for i, w in member)
        width, amount = len(self.spouse_ages), amount * self.share[point]
        self.couples: csr_array = sum(
            csr_array((amount * w * v, (i * width + j, which)), (shape[0] * width, shape[1]))
            for i, w in member
            for j, v in partner
        )

    def _by_schedule(self) -> tuple[Array, Array, pd.DataFrame]:
        """Each point's position, weight and schedule. A large book has a start shared across its month."""
        point, schedules = np.arange(len(self.points)), self.points[KEYS]
        months = 12 * schedules["deferment"].to_numpy(float)
        late = np.maximum(months - np.floor(months + NEARLY), 0) * self.grouped
        # Just short of the next month, since a payment that crosses an anniversary is escalated once more.
        ends = (np.floor(months + NEARLY) + 1 - 1e-6) / 12
        some = late > NEARLY
        early = schedules.assign(deferment=((months - late) / 12).round(10))
        both = pd.concat([early, schedules.assign(deferment=ends)[some]])
        return np.r_[point, point[some]], np.r_[1 - late, late[some]], both

    def _lifetimes(self, paths: slice) -> tuple[Lifetimes, Lifetimes]:
        def of(basis: Basis, ages: Array) -> Lifetimes:
            t, part = self.terms, paths if basis.n > 1 else slice(None)
            if self.grouped:  # the step above the oldest life may lie past the end of the rates
                ages = np.minimum(ages, basis.last_age(t.closure) + 0.999)
            return Lifetimes(basis, ages, t.year, t.closure, span=self.span, way=t.way, paths=part)

        members = of(self.basis, self.ages)
        return members, of(self.spouses, self.spouse_ages) if self.joint else members

    @cached_property
    def _first_path(self) -> tuple[Lifetimes, Lifetimes]:
        return self._lifetimes(slice(1))

    def values(self, quick: bool = False, workers: Workers = HERE) -> Array:
        """The present value on each path. `quick` keeps their distribution, but each is a little off."""
        if not quick or self.n <= CHECKED or self.work * self.n <= MOST_WORK:
            return self._every_path(workers)
        rough = self.of(self.points, ROUGH)._every_path(workers)
        errors = self.on(slice(CHECKED)) - rough[:CHECKED]
        spread = rough - rough[:CHECKED].mean()
        slope = (
            errors @ spread[:CHECKED] / (spread[:CHECKED] @ spread[:CHECKED] + (1e-9 * rough[0]) ** 2 or 1)
        )
        return rough + errors.mean() + slope * spread

    def _every_path(self, workers: Workers) -> Array:
        block = max(100, 100_000 // (len(self.ages) + self.joint * len(self.spouse_ages)))
        return np.concatenate(list(workers.map(self.on, slices(self.n, min(block, 2500)))))

    def on(self, paths: slice) -> Array:
        """The present value on some of the paths."""
        total, weights = np.zeros(len(range(self.n)[paths])), self.members @ self.to_member
        members, spouses = self._lifetimes(paths)
        count = int(np.searchsorted(self.times, max(members.end, spouses.end) + 1))
        few_pairs = sum(len(i) for _, i, _ in self._couples) * min(len(total), 50) < self.couples.shape[0]
        for part in slices(count, 16):
            alive = members.at(self.times[part])
            total += np.tensordot(weights[:, part], alive, 2)
            if not self.joint:
                continue
            partners = spouses.at(self.times[part])
            if few_pairs:
                for couples, i, j in self._couples:
                    total += np.tensordot(couples @ self.to_spouse[:, part], (1 - alive[i]) * partners[j], 2)
                continue
            pairs = np.ascontiguousarray((self.couples @ self.to_spouse[:, part]).T)
            widowed = pairs.reshape(-1, len(self.ages), len(self.spouse_ages)) @ partners.transpose(1, 0, 2)
            total += ((1 - alive.transpose(1, 0, 2)) * widowed).sum((0, 1))
        return total

    def cash_flows(self, years: int) -> Array:
        """By year, on the first path: the amounts, their present values, and those times their dates."""
        members, spouses = (lives.at(self.times)[..., 0] for lives in self._first_path)
        to_member, to_spouse = self.members.T @ members, np.zeros_like(self.to_spouse)
        for couples, i, j in self._couples:
            to_spouse += couples.T @ ((1 - members[i]) * spouses[j])
        flows = np.zeros((3, years))
        for p in self.payments:
            expected = np.zeros_like(p.size)
            for amounts, when in ((to_member, p.needs_life_at), (to_spouse, p.paid)):
                lower, upper, weight = between(self.times, when)
                rows = p.rows[:, None]
                expected += p.size * (amounts[rows, lower] * (1 - weight) + amounts[rows, upper] * weight)
            present = expected * discount_at(self.terms.interest, p.paid)
            year = np.minimum(np.ceil(p.paid - NEARLY), years - 1).astype(int).ravel()
            flows += [
                np.bincount(year, part.ravel(), years) for part in (expected, present, present * p.paid)
            ]
        return flows

    def stress_losses(self, stress: float, years: int) -> Array:
        """The rise in present value on the first path, if every q changes by `stress` from each year on."""
        x, y = self._stressed(stress)
        losses = self._rise(self.members @ self.to_member, x, years).sum(0)
        for couples, i, j in self._couples:
            losses += self._widowed_rise(couples @ self.to_spouse, x[:, i], y[:, j], years).sum(0)
        return losses

    def rises_and_falls(self, stress: float, years: int) -> Array:
        """Those losses point by point, with the rises and the falls summed apart."""
        (x, y), found = self._stressed(stress), np.zeros((2, years))
        i, j = _nearest(self.ages, self.age), _nearest(self.spouse_ages, self.spouse_age)
        for rows in slices(len(i), 1000):
            own, member, spouse = self.schedule_of[rows], x[:, i[rows]], y[:, j[rows]]
            loss = self.share[rows, None] * self._widowed_rise(self.to_spouse[own], member, spouse, years)
            loss += self._rise(self.to_member[own], member, years)
            found += self.points["amount"].to_numpy(float)[rows] @ np.maximum([loss, -loss], 0)
        return found

    def _stressed(self, stress: float) -> list[Array]:
        """The chance that members, and that spouses, are alive: (as expected or stressed, ages, times)."""
        return [np.array([one.at(self.times, s)[..., 0] for s in (0, stress)]) for one in self._first_path]

    def _rise(self, weights: Array, alive: Array, years: int) -> Array:
        starts = np.searchsorted(self.times, np.arange(min(years, self.times[-1] + NEARLY)) - NEARLY)
        best, worse = np.cumsum((weights * alive)[..., ::-1], -1)[..., ::-1][..., starts]
        rise = alive[0][:, starts] / np.maximum(alive[1][:, starts], 1e-300) * worse - best
        return np.pad(rise, ((0, 0), (0, years - len(starts))))

    def _widowed_rise(self, weights: Array, member: Array, spouse: Array, years: int) -> Array:
        """A spouse is paid while alive, less while both are."""
        return self._rise(weights, spouse, years) - self._rise(weights, member * spouse, years)

    @cached_property
    def _couples(self) -> list[tuple[csr_array, Array, Array]]:
        """The pairs of ages that occur, a few at a time: their amounts by schedule, and the two ages."""
        used = np.flatnonzero(self.couples.sum(1))
        parts = (used[part] for part in slices(len(used), 1 + 1_000_000 // len(self.times)))
        return [(self.couples[rows], *np.divmod(rows, len(self.spouse_ages))) for rows in parts]

    def luck(self, rng: np.random.Generator, n: int) -> Array:
        """n draws of the cost less its mean, from the chance in who dies when, at the paths' mean rates."""
        lives, amount, squared = self.points[["lives", "amount", "amount_squared"]].to_numpy(float).T
        alive = [one.at(self.times).mean(-1) for one in self._lifetimes(slice(min(self.n, 20)))]
        is_whole = (lives % 1 == 0) & ((lives > 0) | (amount == 0))  # further tranches have no lives
        if n > 1 and is_whole.all() and lives.sum() * n <= MOST_DRAWS:
            point = np.repeat(np.arange(len(lives)), lives.astype(int))
            total = np.sqrt(squared[point] / lives[point]) @ self._costs(rng, alive, point, n)
            return total - total.mean()
        costs = self._costs(rng, alive, np.arange(len(lives)), max(10, 1_000_000 // len(lives)))
        return np.sqrt(squared @ costs.var(1, ddof=1)) * rng.standard_normal(n)

    def _costs(self, rng: np.random.Generator, alive: list[Array], point: Array, n: int) -> Array:
        """The present value of 1 a year to one life of each point, in n draws of the lifetimes."""

        def outlived(chances: Array, ages: Array, own: Array) -> Array:
            nearest, counts = _nearest(ages, own[point]), np.empty((len(point), n), np.int32)
            for age in np.unique(nearest):
                rows = np.flatnonzero(nearest == age)
                counts[rows] = np.searchsorted(-chances[age], -rng.random((len(rows), n)))
            return counts

        schedule, member = self.schedule_of[point, None], outlived(alive[0], self.ages, self.age)
        costs = np.pad(self.to_member.cumsum(1), ((0, 0), (1, 0)))[schedule, member]
        if self.joint:
            spouse = np.maximum(outlived(alive[1], self.spouse_ages, self.spouse_age), member)
            so_far = np.pad(self.to_spouse.cumsum(1), ((0, 0), (1, 0)))
            costs += self.share[point, None] * (so_far[schedule, spouse] - so_far[schedule, member])
        return costs


def _steps_around(ages: Array, step: float) -> Array:
    steps = np.unique([np.floor(ages / step + NEARLY), np.ceil(ages / step - NEARLY)]) * step
    return np.unique(np.clip(steps, np.floor(ages.min()), np.ceil(ages.max())))


def _nearest(nodes: Array, ages: Array) -> Array:
    lower, upper, weight = between(nodes, ages)
    return np.where(weight < 0.5, lower, upper)


def _sides(nodes: Array, ages: Array) -> list[tuple[Array, Array]]:
    lower, upper, weight = between(nodes, ages)
    return [(lower, 1 - weight), (upper, weight)]
