"""What the chapters say in common, and on whose behalf."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from lcteach import MortalityData, Paths, Study, Valuation
from lcteach.arrays import Array
from lcteach.errors import Doubt
from lcteach.show.explorers import Control, explore
from lcteach.show.figures import fans_by_age
from lcteach.show.outputs import departure, key_figure, warning
from lcteach.show.sexes import NAMES, BySex, Each, each, every, studies_of
from lcteach.show.tables import rounded
from lcteach.study.liabilities import liabilities_of
from lcteach.study.sensitivities import effect

RATE = "Deaths per person-year"
GENERATED = " The amounts are generated."
_SCALES = ((1e9, "billions"), (1e6, "millions"), (1e3, "thousands"))


def subject(study: Each[Study], usual: bool = True) -> str:
    """Who a result belongs to. `usual` is whether it is the study's own, and not one made in the cell."""
    return "the study" if usual and not each(study).first.changed else "this chapter"


def is_own(result: object, study: Each[Study], name: str) -> bool:
    """Whether a result is the study's own of that name, such as its fit."""
    return all(studies_of(result, study).map(lambda one, own: getattr(one, name) is own, result).values())


def own_result(usual: bool, what: str) -> None:
    """Warn of a result that was made in the cell, which the summary's basis does not describe."""
    if not usual:
        departure(f"shows a result of its own ({what}), which does not reach the other chapters.")


def risks_held(valuation: Valuation) -> str:
    return "mortality and expense risks" if valuation.expenses else "mortality risks"


def signed(amount: float) -> str:
    return f"+{rounded(amount, 'amount')}" if amount > 0 else rounded(amount, "amount")


def money_scale(amount: float) -> tuple[float, str]:
    """The unit for an axis of such amounts, and its name."""
    return next(((size, f", {name}") for size, name in _SCALES if abs(amount) >= 2 * size), (1, ""))


def sized(study: Study, doubt: Doubt) -> tuple[str, float | None]:
    """The doubt in words, with what its remedy is worth; and that as a share of the best estimate."""
    if (share := effect(study, doubt.remedy)) is None:
        return doubt.text, doubt.share
    liabilities = liabilities_of(study)
    what = f"the best estimate by {signed(share * liabilities.best_estimate)} ({rounded(share, '+.1%')})"
    if liabilities.unit:
        what = f"the annuity at {study.age} by {rounded(share, '+.1%')}"
    return f"{doubt.text} That would move {what}.", share


def advise(study: Each[Study], doubts: Each[Sequence[Doubt]]) -> None:
    for doubt in every(each(doubts)):
        warning(*sized(each(study).first, doubt))


def warn_of(results: BySex[Any]) -> None:
    """Give the warnings that fits or projections carry."""
    for message in every(results.map(lambda result: result.warnings)):
        warning(message)


def whose(study: Study) -> str:
    """For the caption of what is shown for one sex only."""
    return f" For {NAMES[study.sex].lower()}." if study.sex in NAMES else ""


def headline(
    who: str,
    label: str,
    value: Each[float],
    spec: str = ",.2f",
    simulated: Each[Array | None] = None,
    note: str = "",
) -> None:
    """A key figure, marked if the summary's basis does not describe it."""
    mark = "" if who == "the study" else " (on its chapter's own settings)"
    key_figure(label + mark, value, spec, simulated, note)


def for_each(draw: Callable[..., Figure], result: object, *more: object) -> BySex[Callable[..., Figure]]:
    """For an explorer: `draw`, given each sex's own results as its first arguments."""
    return each(result).map(lambda *own: partial(draw, *own), *more)


def source_of(data: MortalityData) -> str:
    return f"Source: {'; '.join(source.rstrip('.') for source in data.sources)}."


def interest_slider(study: Study) -> Control:
    return np.arange(0, 8.5, 0.5).tolist(), round(100 * study.settings.interest, 2), "Interest, %"


def age_slider(study: Study, data: MortalityData) -> Control:
    return data.ages, int(np.clip(study.age, data.ages[0], data.ages[-1]))


def sources_held(paths: BySex[Paths]) -> str:
    return f"The fans hold: {paths.words(lambda one: ', '.join(one.sources))}."


def explore_fans(study: Study, paths: BySex[Paths], against: BySex[dict[str, Paths]], caption: str) -> None:
    """The fans at a young age, an old one and one that a slider picks."""

    def draw(fans: Callable[[Sequence[int]], Figure], middle_age: int) -> Figure:
        return fans(ages_around(study, middle_age))

    drawn = for_each(draw, paths.map(fans_by_age, study.settings.horizon, against))
    slider = study.data.ages, study.chart_ages[len(study.chart_ages) // 2]
    explore(drawn, f"{caption} {sources_held(paths)}", middle_age=slider)


def ages_around(study: Study, age: int) -> list[int]:
    return sorted({study.chart_ages[0], age, study.chart_ages[-1]})
