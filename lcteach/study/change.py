"""From last time's best estimate to this one's, a step at a time."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lcteach.actuarial.book import terms_of
from lcteach.actuarial.interest import Later, discount_at, forwards
from lcteach.actuarial.schedules import growth
from lcteach.display import Card, Shown, day, listing, money_format
from lcteach.errors import InputError
from lcteach.inputs.members.rating import RATED
from lcteach.study.accounts import FEWEST_LIVES
from lcteach.study.analysis import Study, with_stages
from lcteach.study.liabilities import Liabilities, valued_of
from lcteach.study.movements import Fate, Followed, followed
from lcteach.study.previous import Previous, read_previous
from lcteach.study.settings import KEYS, Settings, Stage
from lcteach.study.sources import Inputs
from lcteach.study.stages import Stages
from lcteach.study.valued import best_estimate_of, valued_book, valued_points

VERSION, TIME, BOOK, DATA, EXPERIENCE, ASSUMPTIONS, INTEREST = ORDER = (
    "version", "time", "book", "population data", "experience", "assumptions", "interest"
)  # fmt: skip
LATE = "late-reported deaths"  # a step before that for the book, if there are any
REST = "changed benefits"  # what the other movements leave of the step for the book
# The keys of every other stage are assumptions.
_STEPS = {
    Stage.BOOK: BOOK,
    Stage.POPULATION: DATA,
    Stage.PEERS: DATA,
    Stage.PORTFOLIO: EXPERIENCE,
    Stage.WINDOW: EXPERIENCE,
    Stage.RATING: EXPERIENCE,
    Stage.CREDIBILITY: EXPERIENCE,
    Stage.INTEREST: INTEREST,
}
_STEP_OF = {name: _STEPS.get(key.stage, ASSUMPTIONS) for name, key in KEYS.items()}
ROUNDING = 1e-10  # a smaller relative move is none


@dataclass(frozen=True)
class Change(Shown):
    """The walk from last time's best estimate to this one's, as made by `analyse_change`.

    opening, closing: the two best estimates. steps: the amount of each step, in the order taken.
    merged: why any steps had to be taken together.
    time: the step for time, as the interest earned and the payments expected; None if it is not taken alone.
    movements: the step for the book by deaths, new members, leavers and benefits; None without identifiers.
    members: the number of people, from last time's to this time's; None without identifiers or dates.
    warnings: why identifiers could not be trusted. Deaths from before last time's date that were reported
    since are a step of their own, if there are any.

    >>> change = lt.analyse_change(lt.Liabilities(lt.Study(previous="2025/report")))  # doctest: +SKIP
    >>> change.steps["interest"]  # doctest: +SKIP
    """

    liabilities: Liabilities
    previous: Previous  # for the package's own use, as is `old`
    opening: float
    closing: float
    steps: pd.Series  # in order; they add up to the closing value less the opening one
    merged: list[str]  # why any steps were taken together
    old: Callable[[str | None], Study]  # last time's study of a sex
    movements: pd.Series | None = None
    members: pd.Series | None = None
    warnings: list[str] = field(default_factory=list)
    people: dict[str, float] = field(default_factory=dict)  # how many are behind each movement
    time: pd.Series | None = None

    def _card(self) -> Card:
        currency, number = valued_of(self.liabilities).currency, money_format(self.closing)
        then, now = day(self.previous.stages.scope.date), day(self.liabilities.study.valuation_date)
        facts = {
            "Opening": f"{currency} {self.opening:{number}} at {then}".strip(),
            "Closing": f"{currency} {self.closing:{number}} at {now}".strip(),
            "Change": f"{currency} {self.closing - self.opening:+{number}}".strip(),
        }
        title, see = "Change in the best estimate", "steps movements members"
        return Card(title, facts, self.steps.to_frame(), f"+{number}", self.warnings, self.merged, see)


def analyse_change(liabilities: Liabilities) -> Change:
    """Explain the move in the best estimate of the `liabilities` since their study's `previous` report.

    That folder's hashes are checked, and none of its notebooks is run. Returns a Change.

    >>> lt.analyse_change(lt.Liabilities(lt.Study()))
    Traceback (most recent call last):
    lcteach.errors.InputError: the study names no `previous` report
    """
    new, previous = liabilities.study.stages, read_previous(liabilities.study.stages)
    old, opening = previous.stages, previous.results["capital"]["best_estimate"]
    closing = liabilities.valuation().best_estimate
    groups, merged = _groups(previous, new)
    steps: dict[str, float] = {}
    taken, waiting, reached = set[str](), list[str](), opening
    for group in groups:
        taken, waiting = taken | set(group), waiting + group
        try:
            value = closing if group is groups[-1] else _value(old, new, taken)
        except InputError as error:
            merged.append(f"The book cannot be valued between “{listing(group)}” and the next step: {error}.")
            continue
        if abs(value - reached) <= ROUNDING * abs(closing):
            value = reached
        steps[listing(waiting)], waiting, reached = value - reached, [], value
    amounts = pd.Series(steps, name="amount").rename_axis("step")
    if amounts.any():
        amounts[amounts.abs().idxmax()] += closing - reached
    who, parts = Followed(), dict[str, _Part]()
    if {TIME, BOOK} <= set(amounts.index):
        with suppress(InputError):  # as when last time's members need a file that is missing
            who = followed(old.scope, new.scope, _elapsed(old, new))
        up_to_time = {step for group in groups[: groups.index([TIME]) + 1] for step in group}
        if late := _late_deaths(old, new, up_to_time, who):
            order = amounts.index.insert(amounts.index.get_loc(BOOK), LATE)
            amounts, parts[LATE] = amounts.reindex(order, fill_value=late.amount), late
            amounts[BOOK] -= late.amount
    moved = _movements(old, new, amounts, opening, who)
    movements = pd.Series({name: one.amount for name, one in moved.items()}, name="amount") if moved else None
    people = {name: one.people for name, one in (parts | moved).items()}
    old_study = with_stages(liabilities.study, old)

    def of_sex(sex: str | None) -> Study:
        return old_study.varied(sex=sex or old_study.sex)

    time = None
    if amounts.get(TIME):
        paid = _paid(old, new, {step for group in groups[: groups.index([TIME])] for step in group})
        time = pd.Series({"interest on the opening value": amounts[TIME] + paid, "payments expected": -paid})
    of_members = movements, who.counts, who.doubts, people
    return Change(liabilities, previous, opening, closing, amounts, merged, of_sex, *of_members, time)


def _groups(previous: Previous, new: Stages) -> tuple[list[list[str]], list[str]]:
    """The steps in order, and why any must be taken together.

    Steps whose old input is missing are taken first and at once, so that the others can still be told apart.
    """
    old, lacking = previous.stages.settings, set()
    for key in previous.missing:
        lacking.add(DATA if key.startswith("peer") else _STEP_OF.get(key, ASSUMPTIONS))
    if EXPERIENCE in lacking and not old.model_points:  # the book was the portfolio's lives in force
        lacking.add(BOOK)
    reasons = [f"{why[0].upper()}{why[1:]}." for why in dict.fromkeys(previous.missing.values())]
    groups = [[step] for step in ORDER]
    if lacking:
        first = {VERSION, TIME, *lacking} if BOOK in lacking else {VERSION, *lacking}
        groups = [[step for step in ORDER if step in first], *([step] for step in ORDER if step not in first)]
    if (
        previous.stages.inputs.has_population != new.inputs.has_population
    ):  # the data comes or goes with the basis
        three = [[DATA], [EXPERIENCE], [ASSUMPTIONS]]
        if all(group in groups for group in three):
            groups[groups.index([DATA]) : groups.index([ASSUMPTIONS]) + 1] = [[DATA, EXPERIENCE, ASSUMPTIONS]]
            reasons.append(
                "Only one of the two valuations has a population, so the whole basis changes at once."
            )
    if [TIME] in groups and new.scope.date < previous.stages.scope.date:
        groups[groups.index([TIME]) : groups.index([BOOK]) + 1] = [[TIME, BOOK]]
        reasons.append("Last time's valuation date is later than this one, so time cannot be run forward.")
    return groups, reasons


def _mixed(old: Stages, new: Stages, taken: set[str]) -> Stages:
    """The study with these steps taken, and all else as it was last time."""
    changes = {key: value for key, value in new.settings if _STEP_OF[key] in taken}
    if old.settings.years and new.inputs.has_population:
        changes |= _years(old.settings, new, taken)
    source = {stage: new if step in taken else old for stage, step in _STEPS.items()}
    read_by = {stage: study.settings for stage, study in source.items()}
    inputs = Inputs(old.settings.model_copy(update=changes), new.cache, read_by)
    return Stages(inputs, replace(source[Stage.BOOK].scope, assumed=inputs.settings))


def _elapsed(old: Stages, new: Stages) -> float:
    years = max((new.scope.date - old.scope.date).days / 365.25, 0)
    # A year to the day must pass a yearly payment, whatever leap days lie between.
    return round(12 * years) / 12 if abs(12 * years - round(12 * years)) < 0.1 else years


def _unwound(mixed: Stages, years: float, taken: set[str]) -> dict[str, Any]:
    """The terms of the valuation. Curves that are still last time's are rolled on by their forward rates."""
    found, inflation = mixed.book_terms, mixed.inputs.inflation
    if INTEREST not in taken:
        found["interest"] = forwards(mixed.inputs.interest, years)
    if BOOK in taken and ASSUMPTIONS not in taken and inflation is not None:
        found["inflation"] = forwards(inflation, years)
        found["expenses"] /= float(discount_at(inflation, np.array(years)))
    return found


def _value(old: Stages, new: Stages, taken: set[str], members: pd.DataFrame | None = None) -> float:
    """The best estimate once these steps are taken: of the whole book, or of some of its `members`."""
    mixed, years = _mixed(old, new, taken), _elapsed(old, new) if TIME in taken else 0
    book = valued_book(mixed) if members is None else valued_points(mixed, members)
    if book.points.empty:
        return 0.0
    terms = terms_of(**_unwound(mixed, years, taken))
    if years and BOOK not in taken:
        terms = replace(terms, interest=Later(forwards(mixed.inputs.interest, years), years))
    return book.flows(terms).value(terms.interest)


def _paid(old: Stages, new: Stages, taken: set[str]) -> float:
    """The benefits and expenses that last time's book was expected to pay between the two dates."""
    book = valued_book(_mixed(old, new, taken))
    flows = book.flows(book.terms())
    return flows.value(0.0) - flows.value(Later(0.0, _elapsed(old, new)))


class _Part(NamedTuple):
    """A part of the step for the book."""

    amount: float
    people: float  # of whom it tells


def _late_deaths(old: Stages, new: Stages, taken: set[str], who: Followed) -> _Part | None:
    """The release for members who were valued last time but were dead already, less their widows' pensions.

    taken: the steps up to and including that for time.
    """
    if who.fates is None or who.origins is None or not (who.fates == Fate.DIED_BEFORE).any():
        return None
    dead = old.scope.members[who.fates == Fate.DIED_BEFORE]
    widows = _mixed(old, new, taken | {BOOK}).scope.members[who.origins == Fate.WIDOWED_BEFORE]
    begun = _value(old, new, taken | {BOOK}, widows) if len(widows) else 0
    return _Part(begun - _value(old, new, taken, dead), dead["lives"].sum())


def _movements(old: Stages, new: Stages, steps: pd.Series, opening: float, who: Followed) -> dict[str, _Part]:
    """The step for the book, by what became of each member. Empty if that cannot be told."""
    taken, years = {VERSION, TIME, BOOK}, _elapsed(old, new)
    # Between anniversaries, the shift in the dates of payment would pass for deaths.
    if years % 1 or who.fates is None or who.origins is None or not taken <= set(steps.index):
        return {}
    mixed = _mixed(old, new, taken)
    value: Callable[..., float] = partial(best_estimate_of, mixed, **_unwound(mixed, years, taken))
    before, after = _aged(old, years), mixed.scope.members
    fates, origins = who.fates[before.index], who.origins

    def part(gone: Sequence[str], come: Sequence[str]) -> _Part:
        lost, won = before[fates.isin(gone)], after[origins.isin(come)]
        return _Part(value(won) - value(lost), max(lost["lives"].sum(), won["lives"].sum()))

    # What deaths were to release, of those who were alive last time.
    expected = value(before[fates != Fate.DIED_BEFORE]) - opening - steps[VERSION] - steps[TIME]
    if LATE in steps:
        expected += value(after[origins == Fate.WIDOWED_BEFORE]) - steps[LATE]
    leaving = [Fate.LEFT, Fate.UNEXPLAINED]
    deaths = (
        "deaths against those expected" if who.marks_deaths else "all leavers against the deaths expected"
    )
    actual = part([Fate.DIED] if who.marks_deaths else [Fate.DIED, *leaving], [Fate.WIDOWED])
    found = {deaths: actual._replace(amount=expected + actual.amount)}
    found["new members"] = part([], [Fate.NEW, Fate.UNEXPLAINED])
    found |= {"other leavers": part(leaving, [])} if who.marks_deaths else {}
    for name, why in {"rows set aside": Fate.ASIDE, "changed births or sexes": Fate.ALTERED}.items():
        found |= {name: some} if (some := part([why], [why])).people else {}
    rest = steps[BOOK] - sum(one.amount for one in found.values())
    return found | {REST: _Part(rest, after["lives"].sum())}


def disclosable(walk: Change) -> Change:
    """The walk with no amount that is the value of a few members, as a report may show it.

    A few late-reported deaths join the other deaths. Any other movement of a few joins the changed benefits.
    """
    few = {name for name, people in walk.people.items() if 0 < people < FEWEST_LIVES}
    steps, movements = walk.steps.copy(), None if walk.movements is None else walk.movements.copy()
    if LATE in few:
        steps[BOOK] += (late := steps.pop(LATE))
        if movements is not None:
            movements.iloc[0] += late
    if movements is not None and (small := [name for name in movements.index[1:-1] if name in few]):
        movements[REST] += movements[small].sum()
        movements = movements.drop(small).rename({REST: listing([REST, *small])})
    return replace(walk, steps=steps, movements=movements)


def _aged(old: Stages, years: float) -> pd.DataFrame:
    """Last time's members some years on, had all lived and their pensions risen as assumed."""
    members = old.scope.members
    paid = (years - members["deferment"]).clip(lower=0)
    grown = growth(members, old.inputs.inflation, int(years))[:, -1]
    aged = members.assign(
        **{name: members[name] * grown for name in ("amount", f"{RATED}amount") if name in members},
        age=members["age"] + years,
        spouse_age=members["spouse_age"] + years,
        deferment=(members["deferment"] - years).clip(lower=0),
        guarantee=(members["guarantee"] - paid).clip(lower=0),
        term=members["term"] - paid,
    )
    return aged[aged["term"] > 0].replace({"status": {"deferred": ""}})


def _years(old: Settings, new: Stages, taken: set[str]) -> dict[str, object]:
    """The years fitted in a step. The last year and new shock years come with the data's step.

    The first year is a judgement, so it changes with the assumptions.
    """
    assert old.years is not None
    first = int(new.inputs.data.years[0]) if ASSUMPTIONS in taken else old.years[0]
    last = int(new.inputs.data.years[-1]) if DATA in taken else old.years[1]
    found: dict[str, object] = {"years": (first, last)}
    for key in ("shock_years", "exclude_years"):
        ours, theirs = np.array(getattr(new.settings, key), int), getattr(old, key)
        years = ours if ASSUMPTIONS in taken else [*theirs, *ours[ours > old.years[1]]]
        found[key] = tuple(int(year) for year in years if first <= year <= last)
    return found
