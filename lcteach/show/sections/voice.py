"""What the chapters say in common, and on whose behalf."""

import numpy as np

from lcteach.arrays import Array
from lcteach.inputs import MortalityData
from lcteach.show.explorers import Control
from lcteach.show.outputs import key_figure, warning
from lcteach.study.analysis import Study

RATE = "Deaths per person-year"
GENERATED = " The amounts are generated."


def subject(study: Study, usual: bool = True) -> str:
    """Who a result belongs to. `usual` is whether it is the study's own, and not one made in the cell."""
    return "the study" if usual and not study.changed else "this chapter"


def own_result(usual: bool, what: str) -> None:
    """Warn of a result that was made in the cell, which the summary's basis does not describe."""
    if not usual:
        warning(f"This chapter shows a result of its own ({what}), which does not reach the other chapters.")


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
