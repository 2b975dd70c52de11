"""From last time's best estimate to this one's, revaluing one step at a time."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lcteach.actuarial.book import path_values
from lcteach.actuarial.interest import Later
from lcteach.actuarial.pensions import Terms
from lcteach.display import listing
from lcteach.errors import InputError
from lcteach.study.analysis import Study
from lcteach.study.liabilities import Liabilities
from lcteach.study.previous import Previous, read_previous
from lcteach.study.settings import KEYS, Settings, Stage
from lcteach.study.sources import Inputs
from lcteach.study.stages import Stages

VERSION, TIME, BOOK, DATA, EXPERIENCE, ASSUMPTIONS, INTEREST = ORDER = (
    "version", "time", "book", "population data", "experience", "assumptions", "interest"
)  # fmt: skip
# The keys of every other stage are assumptions.
_STEPS = {
    Stage.BOOK: BOOK,
    Stage.POPULATION: DATA,
    Stage.PEERS: DATA,
    Stage.PORTFOLIO: EXPERIENCE,
    Stage.CREDIBILITY: EXPERIENCE,
    Stage.INTEREST: INTEREST,
}
_STEP_OF = {name: _STEPS.get(key.stage, ASSUMPTIONS) for name, key in KEYS.items()}
ROUNDING = 1e-10  # a smaller relative move is none


@dataclass(frozen=True)
class Change:
    """The walk from last time's best estimate to this one's, as made by `analyse_change`.

    opening, closing: the two best estimates. steps: the amount of each step, in the order taken.
    merged: why any steps had to be taken together.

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


def analyse_change(liabilities: Liabilities) -> Change:
    """Explain the move in the best estimate of the `liabilities` since their study's `previous` report.

    That folder's hashes are checked, and none of its notebooks is run. Returns a Change.

    >>> lt.analyse_change(lt.Liabilities(lt.Study()))
    Traceback (most recent call last):
    lcteach.errors.InputError: the study names no `previous` report
    """
    new, previous = liabilities.study, read_previous(liabilities.study)
    old, opening = previous.study, previous.results["capital"]["best_estimate"]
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
    return Change(
        liabilities, previous, opening, closing, amounts, merged, lambda sex: old.varied(sex=sex or old.sex)
    )


def _groups(previous: Previous, new: Study) -> tuple[list[list[str]], list[str]]:
    """The steps in order. Those that lack an old input go first and together, which frees the rest."""
    old, lacking = previous.study.settings, set()
    for key in previous.missing:
        lacking.add(DATA if key.startswith("peer") else _STEP_OF.get(key, ASSUMPTIONS))
    if EXPERIENCE in lacking and not old.model_points:  # the book was the portfolio's lives in force
        lacking.add(BOOK)
    reasons = [f"{why[0].upper()}{why[1:]}." for why in dict.fromkeys(previous.missing.values())]
    groups = [[step] for step in ORDER]
    if lacking:
        first = {VERSION, TIME, *lacking} if BOOK in lacking else {VERSION, *lacking}
        groups = [[step for step in ORDER if step in first], *([step] for step in ORDER if step not in first)]
    if previous.study.has_population != new.has_population:  # the data comes or goes with the basis
        three = [[DATA], [EXPERIENCE], [ASSUMPTIONS]]
        if all(group in groups for group in three):
            groups[groups.index([DATA]) : groups.index([ASSUMPTIONS]) + 1] = [[DATA, EXPERIENCE, ASSUMPTIONS]]
            reasons.append(
                "Only one of the two valuations has a population, so the whole basis changes at once."
            )
    if [TIME] in groups and new.valuation_date < previous.study.valuation_date:
        groups[groups.index([TIME]) : groups.index([BOOK]) + 1] = [[TIME, BOOK]]
        reasons.append("Last time's valuation date is later than this one, so time cannot be run forward.")
    return groups, reasons


def _value(old: Study, new: Study, taken: set[str]) -> float:
    """The best estimate with these steps taken, and all else as it was last time."""
    changes = {key: value for key, value in new.settings if _STEP_OF[key] in taken}
    if old.settings.years and new.has_population:
        changes |= _years(old.settings, new, taken)
    source = {stage: new if step in taken else old for stage, step in _STEPS.items()}
    read_by = {stage: study.settings for stage, study in source.items()}
    inputs = Inputs(old.settings.model_copy(update=changes), new.stages.cache, read_by)
    mixed = old.on(Stages(inputs, replace(source[Stage.BOOK].stages.scope, assumed=inputs.settings)))
    liabilities = Liabilities(mixed)
    if TIME not in taken or BOOK in taken or new.valuation_date == old.valuation_date:
        return liabilities.valuation().best_estimate
    years = (new.valuation_date - old.valuation_date).days / 365.25
    # A year to the day must pass a yearly payment, whatever leap days lie between.
    years = round(12 * years) / 12 if abs(12 * years - round(12 * years)) < 0.1 else years
    advance = mixed.settings.timing == "advance"
    terms = Terms(mixed.time, Later(mixed.interest, years), advance, mixed.closure)
    return float(path_values(liabilities.bases(lambda one: one.basis), liabilities.book, terms, False, 0)[0])


def _years(old: Settings, new: Study, taken: set[str]) -> dict[str, object]:
    """The last year, and any shocks among the new ones, come with the data. The first is an assumption."""
    assert old.years is not None
    first = int(new.data.years[0]) if ASSUMPTIONS in taken else old.years[0]
    last = int(new.data.years[-1]) if DATA in taken else old.years[1]
    found: dict[str, object] = {"years": (first, last)}
    for key in ("shock_years", "exclude_years"):
        ours, theirs = np.array(getattr(new.settings, key), int), getattr(old, key)
        years = ours if ASSUMPTIONS in taken else [*theirs, *ours[ours > old.years[1]]]
        found[key] = tuple(int(year) for year in years if first <= year <= last)
    return found
