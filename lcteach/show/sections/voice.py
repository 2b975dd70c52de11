"""What the chapters say in common, and on whose behalf."""

import numpy as np

from lcteach.arrays import Array
from lcteach.errors import Doubt
from lcteach.inputs import MortalityData
from lcteach.show.explorers import Control
from lcteach.show.outputs import key_figure, warning
from lcteach.show.sexes import NAMES
from lcteach.show.tables import rounded
from lcteach.study.analysis import Study
from lcteach.study.judgements import effect
from lcteach.study.liabilities import liabilities_of

RATE = "Deaths per person-year"
GENERATED = " The amounts are generated."
_SCALES = ((1e9, "billions"), (1e6, "millions"), (1e3, "thousands"))


def subject(study: Study, usual: bool = True) -> str:
    """Who a result belongs to. `usual` is whether it is the study's own, and not one made in the cell."""
    return "the study" if usual and not study.changed else "this chapter"


def own_result(usual: bool, what: str) -> None:
    """Warn of a result that was made in the cell, which the summary's basis does not describe."""
    if not usual:
        warning(f"This chapter shows a result of its own ({what}), which does not reach the other chapters.")


def signed(amount: float) -> str:
    return "+" * (amount > 0) + rounded(amount, "amount")


def money_scale(amount: float) -> tuple[float, str]:
    """The unit for an axis of such amounts, and its name."""
    return next(((size, f", {name}") for size, name in _SCALES if abs(amount) >= 2 * size), (1, ""))


def sized(study: Study, doubt: Doubt) -> tuple[str, float | None]:
    """The doubt in words, with what its remedy is worth; and that as a share of the best estimate."""
    if (share := effect(study, doubt.remedy)) is None:
        return doubt.text, None
    liabilities = liabilities_of(study)
    what = f"the best estimate by {signed(share * liabilities.best_estimate)} ({rounded(share, '+.1%')})"
    if liabilities.unit:
        what = f"the annuity at {study.age} by {rounded(share, '+.1%')}"
    return f"{doubt.text} That would move {what}.", share


def advise(study: Study, words: str, /, **remedy: object) -> None:
    """Warn in `words`, which end with what to do, and say what the settings in `remedy` are worth."""
    warning(*sized(study, Doubt(words, remedy)))


def whose(study: Study) -> str:
    """For the caption of what is shown for one sex only."""
    return f" For {NAMES[study.sex].lower()}." if study.sex in NAMES else ""


def headline(
    who: str, label: str, value: float, spec: str = ",.2f", simulated: Array | None = None, note: str = ""
) -> None:
    """A key figure, marked if the summary's basis does not describe it."""
    key_figure(
        label + " (on its chapter's own settings)" * (who != "the study"), value, spec, simulated, note
    )


def source_of(data: MortalityData) -> str:
    return f"Source: {'; '.join(source.rstrip('.') for source in data.sources)}."


def interest_slider(study: Study) -> Control:
    return np.arange(0, 8.5, 0.5).tolist(), round(100 * study.settings.interest, 2), "Interest, %"


def age_slider(study: Study, data: MortalityData) -> Control:
    return data.ages, int(np.clip(study.age, data.ages[0], data.ages[-1]))


def middle_age_slider(study: Study) -> Control:
    return study.data.ages, study.chart_ages[len(study.chart_ages) // 2]


def ages_around(study: Study, age: int) -> list[int]:
    return sorted({study.chart_ages[0], age, study.chart_ages[-1]})
