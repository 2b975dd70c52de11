"""Does any field know who died? Systems clear or overwrite a pension, a section or a status at death.

Each check sets the deaths in part of the records against those that the records' own rates give it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import pdtr, pdtrc

from lcteach.arrays import Array
from lcteach.errors import Doubt
from lcteach.inputs.members.baseline import (
    Baseline,
    contrast,
    of_the_experience,
    poisson_regression,
    sexes_of,
    time_of_death,
)
from lcteach.inputs.members.rating import RATED
from lcteach.inputs.members.records import Records
from lcteach.inputs.members.spells import Spells
from lcteach.inputs.members.time_checks import timeline_of
from lcteach.inputs.members.window import Span
from lcteach.inputs.tabular import values
from lcteach.inputs.tabular.dates import day_at

MOST_SPELLS, SAMPLE = 150_000, 50_000  # a larger file is checked on a sample of this size
# The change in log m at 65 for a pension e times as large. Published tables by size have about -0.2.
STEEPEST, FLATTEST = -0.4, 0.15
WIDEST = 2.0  # the ratio between one level's mortality and the others'


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Whether each spell ended in death in the window, and the deaths expected of it."""

    records: Records
    spells: Spells
    sex: np.ndarray
    span: Span
    baseline: Baseline

    @cached_property
    def died(self) -> np.ndarray:
        return self.spells.lives.died & self.span.holds(time_of_death(self.spells.lives))

    @cached_property
    def expected(self) -> Array:
        return self.expected_between(-np.inf, np.inf)

    def expected_between(self, start: Array | float, stop: Array | float) -> Array:
        lives = self.spells.lives
        first, last = (np.clip(time, lives.entry, lives.exit) for time in (start, stop))
        by_last, by_first = (self.baseline.cumulative(lives, self.sex, time) for time in (last, first))
        return np.maximum(by_last - by_first, 0)

    def by_level(self, levels: pd.Series) -> pd.DataFrame:
        """For each level: its spells, deaths and those due; the others' deaths and those due; and `z`."""
        parts = {"spells": (self.expected > 0) | self.died, "deaths": self.died, "due": self.expected}
        found = pd.DataFrame(parts).groupby(levels, observed=True).sum()
        found["others"], found["others due"] = (found[name].sum() - found[name] for name in ("deaths", "due"))
        found["ratio"] = (
            found["deaths"] * found["others due"] / (found["due"] * found["others"]).clip(lower=1e-9)
        )
        return found.assign(z=contrast(found["deaths"], found["due"], found["others"], found["others due"]))

    def rows_where(self, chosen: np.ndarray | pd.Series) -> tuple[int, ...]:
        """The rows of the chosen spells. A sample would give only some, so it gives none."""
        is_whole = self.spells is self.records.spells
        return tuple(self.spells.about["row"][chosen].tolist()) if is_whole else ()

    def unrated(self, name: str) -> dict[str, object]:
        return {"rating": tuple(other for other in self.records.table.options.factors if other != name)}


def outcomes_of(records: Records, span: Span, baseline: Baseline) -> Outcomes:
    spells, sex = records.spells, sexes_of(records.spells)[1]
    if len(sex) > MOST_SPELLS:
        sample = np.random.default_rng(0).random(len(sex)) < SAMPLE / len(sex)
        spells, sex = spells.take(sample), sex[sample]
    return Outcomes(records, spells, sex, span, baseline)


def _all_died(level: pd.Series) -> bool:
    is_all = level["deaths"] >= max(0.9 * level["spells"], 1.4 * level["due"], 5)
    return is_all and pdtrc(level["deaths"] - 1, level["due"]) < 1e-4


def _none_died(level: pd.Series) -> bool:
    return level["deaths"] <= 0.1 * level["due"] and pdtr(level["deaths"], level["due"]) < 1e-5


def _is_beyond(level: pd.Series, limit: float) -> bool:
    """Whether a level's mortality is clearly over `limit` times the others', or under their share of it."""
    times = limit if level["ratio"] > 1 else 1 / limit
    z = contrast(level["deaths"], level["due"] * times, level["others"], level["others due"])
    return abs(level["z"]) > 3.7 and z * np.sign(level["z"]) > 1.5


def of_categories(seen: Outcomes) -> Iterator[Doubt]:
    """Refuse a rating factor whose level all but gives the death away, and warn of one that partly does."""
    table = seen.records.table
    for name in [name for name in table.options.factors if name != "amount"]:
        levels = seen.by_level(seen.spells.about[RATED + name])
        way_on = f"Get each member's {name} as it was when they were alive, or take {name} out of rating"
        for label, level in levels.sort_values("z", ascending=False).iterrows():
            who = f"whose {name} is {'blank' if label == 'blank' else repr(label[:30])}"
            if _all_died(level):
                count = f"{level['deaths']:,.0f} of the {level['spells']:,.0f} members {who} have died"
                raise table.error(f"{count}, so the {name} seems to be cleared or changed at death. {way_on}")
            if _none_died(level):
                count = f"members {who} have {level['deaths']:,.0f} deaths where {level['due']:,.0f} were due"
                cause = f"their deaths are not recorded, or the {name} is changed at death"
                raise table.error(f"{count}, so {cause}. {way_on}")
        for label, level in levels.sort_values("spells").iterrows():
            is_blank = label in ("blank", "unknown") or values.is_missing(label)
            if level["spells"] >= 5 and _is_beyond(level, 1.2 if is_blank else WIDEST):
                text = (
                    f"Members whose {name} is {'blank' if label == 'blank' else repr(label[:30])} die at "
                    f"{level['ratio']:.2f} times the rate of the others, age for age. The {name} may be "
                    f"cleared or changed at some deaths, or one level's deaths may be missing. {way_on}."
                )
                yield Doubt(text, seen.unrated(name), named="Taking it out", check="level_knows_death")
                break


def of_statuses(seen: Outcomes) -> Iterator[Doubt]:
    """Deferred members' deaths go unreported, and a dependant's record may be dated from the member's."""
    status = seen.spells.about["status"]
    if (status[seen.died] == "").mean() > 0.02:  # what the dead were is not known
        return
    for label, level in seen.by_level(status).iterrows():
        if label in ("deferred", "dependant") and level["ratio"] < 1 and _is_beyond(level, 1.6):
            text = (
                f"Members with the status {label} have {level['deaths']:,.0f} deaths, where the others' "
                f"rates give {level['due'] * level['others'] / level['others due']:,.0f}. Their deaths may "
                "go unreported, or their entry may be dated before they could have been seen to die. Mend "
                "their records, or leave them out of the portfolio and give the book as model_points."
            )
            yield of_the_experience(text, "status_without_deaths")


def cleared_amounts(seen: Outcomes) -> Doubt | None:
    """A doubt if the dead have a pension of nothing, or of a token. Rating by such amounts is refused."""
    amount = seen.spells.about["amount"]
    is_token = amount <= 0.01 * amount[~seen.spells.lives.died].median()
    if not is_token.any():
        return None
    level = seen.by_level(is_token).loc[True]
    if not (_all_died(level) or (level["ratio"] > 1 and _is_beyond(level, 1.5))):
        return None
    table = seen.records.table
    cause = f"{level['deaths'] / seen.died.sum():.0%} of the dead have a pension of nothing, or next to it"
    cause += ", so it seems to be cleared at death"
    if "amount" in table.options.factors:
        way_on = "Get each pension as it stood at death, or take amount out of rating"
        raise table.error(f"{cause}, and rating by amount would find that large pensions never end. {way_on}")
    text = (
        f"In {table.name}, {cause}. There is no ratio by amounts, and all pensions are valued on the same "
        "rates, which is usually a few per cent too low. Get each pension as it stood at death."
    )
    return Doubt(text, check="cleared_amounts", rows=seen.rows_where(is_token & seen.died))


def of_amounts(seen: Outcomes) -> Iterator[Doubt]:
    """Whether the dead's pensions are smaller or larger than any real difference in mortality can explain."""
    if seen.died.sum() < 50 or not (fitted := _gradient(seen)):
        return
    (slope, drift), (error, drift_error), dead_against_living = fitted
    table, bands = seen.records.table, seen.records.bands
    is_gross = bands and abs(slope) - 2 * error > 1.5
    # A very steep slope bends the fitted drift too, so the dead's own pensions must show the same.
    has_drift = abs(drift) > max(3.1 * drift_error, 0.008) and np.sign(drift) * _missed_rises(seen) > 0.008
    has_drift &= dead_against_living < 1.4  # no error in the rises makes the dead as rich as that
    if step := _step_in_amounts(seen):
        yield step
    # Rises that the dead missed make them look poor too, but the more so the longer ago they died.
    elif bands and not is_gross and has_drift:
        growth = round(bands.growth + _missed_rises(seen), 3)
        text = (
            f"After rises of {bands.growth:.1%} a year, the longer ago a member died, the "
            f"{'smaller' if drift > 0 else 'larger'} their pension is against those of the living. The rises "
            f"seem to have been {growth:.1%}. Find the true rate, and set amount_growth to it."
        )
        remedy = {"amount_growth": float(np.clip(growth, -0.1, 0.2))}
        yield Doubt(text, remedy, named="That rate", check="amount_growth")
    elif slope + 1.5 * error < STEEPEST or slope - 2.5 * error > FLATTEST:
        example = "the spouse's or by a last part-payment" if slope < 0 else "a lump sum"
        cause = (
            f"the dead's pensions are {dead_against_living:.2f} times those of the living, age for age, "
            "which no real difference in mortality explains. They may be overwritten at death, as by "
            f"{example}"
        )
        way_on = "Get each pension as it stood at death" + (", or take amount out of rating" if bands else "")
        if is_gross:
            raise table.error(f"{cause}. {way_on}")
        text = f"In {table.name}, {cause}. {way_on}."
        unrated = seen.unrated("amount") if bands else {}
        yield Doubt(text, unrated, named="Taking it out", check="amount_knows_death")


def _step_in_amounts(seen: Outcomes) -> Doubt | None:
    """A doubt if the pensions of the dead jump on some date, as when only open records were converted."""
    amount = seen.spells.about["amount"].to_numpy()
    used = np.flatnonzero(seen.died & (amount > 0))
    used = used[np.argsort(seen.spells.lives.exit[used], kind="stable")]
    if (count := len(used)) < 50:
        return None
    time, size = (one - one.mean() for one in (seen.spells.lives.exit[used], np.log(amount[used])))
    if not (spread := time @ time):
        return None
    size -= time * (size @ time) / spread  # a steady trend is no step
    # Regress what is left on "died before the k-th", for every k at once.
    k = np.arange(1, count)
    variation = (k * (count - k) / count - np.cumsum(time)[:-1] ** 2 / spread).clip(1e-9)
    steps = np.cumsum(size)[:-1] / variation
    z = abs(steps) * np.sqrt(variation) / (size.std() or 1) * (np.minimum(k, count - k) >= 15)
    at = int(np.argmax(z))
    # A burst of small pensions looks like a step too, but leaves the two sides' typical pensions alike.
    earlier, later = (np.median(side) for side in np.split(amount[used], [at + 1]))
    if z[at] < 5 or min(abs(steps[at]), np.sign(steps[at]) * np.log(earlier / later)) < np.log(1.5):
        return None
    day = day_at(seen.spells.lives.exit[used[at + 1]])
    text = (
        f"In {seen.records.table.name}, those who died before {day} have pensions {earlier / later:.2g} "
        "times those of later deaths. Closed records may have been left in an old currency or unit. Have all "
        "the amounts given for a year, in one unit."
    )
    unrated = seen.unrated("amount") if seen.records.bands else {}
    return Doubt(text, unrated, named="Not rating by amount", check="mixed_units")


def _missed_rises(seen: Outcomes) -> float:
    """The slope of the dead's log pensions on the time of death, among those of like age and sex."""
    lives, amount = seen.spells.lives, seen.spells.about["amount"].to_numpy()
    used = seen.died & (amount > 0)
    dead = pd.DataFrame({"size": np.log(amount[used]), "time": lives.exit[used]})
    dead -= dead.groupby([seen.sex[used], lives.cohort[used] // 5]).transform("mean")
    return float(dead["size"] @ dead["time"] / (dead["time"] @ dead["time"]))


def _gradient(seen: Outcomes) -> tuple[Array, Array, float] | None:
    """How mortality turns on the log of the pension, by a Poisson regression on four stretches of time.

    Returns the slope at 65 and the yearly drift in the dead's log pensions; their standard errors; and the
    dead's typical pension over that of the living of their age.
    """
    lives, amount = seen.spells.lives, seen.spells.about["amount"].to_numpy()
    if not (typical := np.median(amount)):
        return None
    size = np.log(np.maximum(amount / typical, 0.01))
    alike = seen.sex * 1000 + lives.cohort // 5  # each is measured from those of like age and sex
    size -= (np.bincount(alike, size * seen.expected) / np.bincount(alike, seen.expected).clip(1e-12))[alike]
    if (variance := np.average(size**2, weights=seen.expected)) < 0.01:
        return None
    times = np.quantile(lives.exit[seen.died], [0.25, 0.5, 0.75])
    parts: list[Array] = []
    for start, stop in zip([-np.inf, *times], [*times, np.inf], strict=True):
        died = seen.died & (lives.exit > start) & (lives.exit <= stop)
        if died.any():
            when = lives.exit[died].mean()
            fading = np.interp(when - lives.cohort - lives.birthday, [65, 110], [1, 0])
            own = np.eye(4)[np.full(len(size), len(parts))]
            design = np.column_stack([size * fading, size, size * (when - lives.exit[seen.died].mean()), own])
            parts.append(np.column_stack([died, seen.expected_between(start, stop), design]))
    cells = np.concatenate(parts)
    cells = cells[cells[:, 1] > 0]
    slope, error = poisson_regression(
        cells[:, 0], cells[:, 1], np.delete(cells[:, 2:], [1, 2], 1), np.full(5, 10.0)
    )
    # A slope that fades with age drifts in a closed scheme, so the drift is fitted beside both kinds.
    spreads = np.array([10, 0.1, *[10] * 5])
    drift, drift_error = poisson_regression(cells[:, 0], cells[:, 1], cells[:, 2:], spreads)
    found = np.array([[slope[0], drift[2] / variance], [error[0], drift_error[2] / variance]])
    return found[0], found[1], float(np.exp(size[seen.died].mean()))


def of_entries(seen: Outcomes) -> Iterator[Doubt]:
    """Exposure in which nobody could have been seen to die, and deaths whose exposure has been lost."""
    lives, about = seen.spells.lives, seen.spells.about
    name, deaths = seen.records.table.name, seen.died.sum()
    commenced = about["commenced"].to_numpy()
    if np.isfinite(commenced[seen.died]).any():
        due = seen.expected_between(-np.inf, np.nan_to_num(commenced)).sum()
        early = (seen.died & ~(commenced <= lives.exit)).sum()
        if due > max(10, 0.02 * deaths) and early < 0.25 * due:
            text = (
                f"In {name}, {early:,} members die before their pension commenced, where {due:,.0f} would be "
                "expected. The file seems to hold only those who lived to draw a pension. Make each entry no "
                "earlier than the date on which the pension commenced."
            )
            rows = seen.rows_where(commenced > np.maximum(lives.entry, seen.span.start))
            yield of_the_experience(text, "entry_too_early", rows)
    # A person's last piece of time can be short for other reasons, so only whole records count.
    at_once = seen.died & (lives.exit - lives.entry < 0.01) & ~about["person"].duplicated(keep=False)
    if at_once.sum() > max(10, 0.03 * deaths):
        text = (
            f"In {name}, {at_once.sum() / deaths:.0%} of the dead die within days of their entry, so the "
            "entry seems to be overwritten at death. Their exposure is lost. Get their true dates of entry."
        )
        yield of_the_experience(text, "entry_knows_death", seen.rows_where(at_once))
    yield from _restamped_entries(seen)


def _restamped_entries(seen: Outcomes) -> Iterator[Doubt]:
    """Many enter on one day, and mortality falls on that day: they were there before, and lived."""
    entry, line = seen.spells.lives.entry, timeline_of(seen.baseline)
    opening = max(seen.span.start, entry.min()) + 0.5
    times, counts = np.unique(entry[entry > opening], return_counts=True)
    if not len(times) or counts.max() < 0.05 * len(entry):
        return
    day = times[counts.argmax()]
    before, after = (line.inside & side for side in (line.middles < day, line.middles > day))
    deaths, due, later, later_due = (
        one[part].sum() for part in (before, after) for one in (line.actual, line.expected)
    )
    if later and due and contrast(deaths, 1.1 * due, later, later_due) > 3:
        text = (
            f"In {seen.records.table.name}, {counts.max() / len(entry):.0%} of the members enter on "
            f"{day_at(day)}, and before then mortality is {deaths / due * later_due / later:.2f} times what "
            "it is after. A change of system may have given the living a new date of entry, and left the "
            f"dead their old one. Set portfolio_start: {day_at(day)}."
        )
        yield Doubt(text, {"portfolio_start": str(day_at(day))}, check="entry_knows_death")


def of_leavers(seen: Outcomes) -> Iterator[Doubt]:
    """Those who exit alive with no word of why. They may be dead, or may still be paid."""
    lives, name = seen.spells.lives, seen.records.table.name
    left = seen.spells.about["left alive"].to_numpy()
    if (count := left.sum()) < 10:
        return
    share, rows = (
        count / (count + (~lives.died & (lives.exit >= seen.records.end)).sum()),
        seen.rows_where(left),
    )
    times, counts = np.unique(lives.exit[left], return_counts=True)
    # Above 0 if leavers are better foretold by the rate of mortality than by the time at risk.
    usual = (
        seen.baseline.periods.exposure * seen.baseline.shaped
    ).sum() / seen.baseline.periods.exposure.sum()
    like_deaths = np.log(
        seen.baseline.at_exit(lives.take(np.flatnonzero(left)), seen.sex[left]) / usual
    ).sum()
    opening = (
        f"In {name}, {share:.1%} of those who did not die leave before the end, with no status that says why"
    )
    if counts.max() > count / 2 and share > 0.01:
        text = (
            f"{opening}, most of them on {day_at(times[counts.argmax()])}. If they are still paid, blank "
            "their exit."
        )
    elif like_deaths > 3 and count > 0.02 * lives.died.sum():
        text = f"{opening}, and at the ages at which people die. If they died, mark them so."
        yield of_the_experience(text, "leavers", rows)
        return
    elif share > 0.2 or (share > 0.02 and (seen.spells.about["status"][left] != "").mean() > 0.5):
        text = f"{opening}. If their exit is only the day on which they left work, blank it."
    else:
        return
    yield Doubt(
        f"{text} If they have no more benefits, give them the status left.", check="leavers", rows=rows
    )


def of_sexes_and_ages(baseline: Baseline) -> Iterator[Doubt]:
    """Against a real standard: a sex, or the youngest or oldest ages, whose deaths are out of line."""
    periods = baseline.periods
    actual, expected = (
        periods.deaths * baseline.inside,
        periods.exposure * baseline.standard * baseline.inside,
    )
    if periods.sexes == ["female", "male"] and not np.allclose(*baseline.standard):
        (women, men), (women_due, men_due) = actual.sum((1, 2)), expected.sum((1, 2))
        level = pd.Series({"deaths": men, "due": men_due, "others": women, "others due": women_due})
        level["ratio"], level["z"] = men * women_due / (men_due * women or 1e-9), contrast(*level)
        if women_due and men_due and _is_beyond(level, 1.25):
            text = (
                f"Men's deaths are {men / men_due:.2f} times those expected, and women's "
                f"{women / women_due:.2f}. The sexes may be swapped (see sex_codes), or filled in or "
                "overwritten at death, as when a widow takes over the member's row. Check the sex of the "
                "dead."
            )
            yield of_the_experience(text, "sexes_out_of_line")
    ages = np.broadcast_to(periods.ages.clip(0).astype(int), actual.shape).ravel()
    below, due_below = (np.bincount(ages, cells.ravel()).cumsum() for cells in (actual, expected))
    above, due_above, age = below[-1] - below, due_below[-1] - due_below, np.arange(len(below)) + 1
    z = contrast(below, due_below, above, due_above)
    ratio = below * due_above / np.maximum(due_below * above, 1e-9)
    young = np.where((ratio < 0.25) & (due_below > 0.015 * due_below[-1]) & (age <= 70), -z, 0)
    old = np.where((ratio > 2) & (above < 0.6 * due_above) & (age >= 90), z, 0)
    for strength, side in ((young, "Below"), (old, "From")):
        if strength[i := int(np.argmax(strength))] > 4.2:
            deaths, due = (below[i], due_below[i]) if side == "Below" else (above[i], due_above[i])
            cause = "The file may hold only those who lived to retire; if so, enter each on that day"
            if side == "From":
                cause = "Some of the oldest may have died unreported, or have a wrong birth; have them traced"
            text = (
                f"{side} age {age[i]} the portfolio has {deaths:,.0f} deaths, where {due:,.0f} are "
                f"expected. {cause}."
            )
            yield of_the_experience(text, "ages_without_deaths")
