"""What the chapters say in common, and on whose behalf."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lcteach import MortalityData, Paths, Study, Valuation
from lcteach.arrays import Array
from lcteach.display import day, listing
from lcteach.errors import Doubt, runs
from lcteach.inputs.published.eiopa import currency_code
from lcteach.models.structures import ALIASES
from lcteach.show.explorers import Control, explore
from lcteach.show.figures import fans_by_age
from lcteach.show.outputs import departure, key_figure, moved_to, table, warning
from lcteach.show.sexes import NAMES, BySex, Each, each, every, speaker, studies_of
from lcteach.show.tables import Money, rounded
from lcteach.study.doubts import effect_on_value
from lcteach.study.findings import in_words
from lcteach.study.history import dates_used
from lcteach.study.liabilities import Liabilities, liabilities_of, valued_of

RATE = "Deaths per person-year"
GENERATED = " The amounts are generated."
appendix_table = moved_to("appendix")(table)


def subject(study: Each[Study], usual: bool = True) -> str:
    """Who a result belongs to. `usual` is whether it is the study's own, and not one made in the cell."""
    return "the study" if usual and not each(study).first.changed else "this chapter"


def valuer(liabilities: Liabilities, valuation: Valuation) -> str:
    return subject(liabilities.study, valuation.best_estimate == liabilities.valuation().best_estimate)


def is_own(result: object, study: Each[Study], name: str) -> bool:
    """Whether a result is the study's own of that name, such as its fit."""
    return all(studies_of(result, study).map(lambda one, own: getattr(one, name) is own, result).values())


def own_result(usual: bool, what: str) -> None:
    """Warn of a result that was made in the cell, which the summary's basis does not describe."""
    if not usual:
        departure(f"shows a result of its own ({what}), which does not reach the other chapters.")


def risks_held(valuation: Valuation) -> str:
    return "mortality and expense risks" if valuation.expenses else "mortality risks"


def money_of(liabilities: Liabilities) -> Money:
    s = liabilities.study.settings
    currency = s.amounts_in or currency_code(s.currency or "")
    return Money.suiting(liabilities.best_estimate, "" if liabilities.unit else currency)


def called(study: Each[Study], words: str) -> str:
    """The kit's own words, with each model under the name that the study gave it."""
    s = each(study).first.settings
    chosen = {entry.lower() for entry in (s.model, *(s.candidates or ()))}
    for alias, name in ALIASES.items():
        if alias.lower() in chosen:
            words = re.sub(rf"(?<!\w){re.escape(name)}(?![\w*])", alias, words)
    return words


def by_name(study: Each[Study], frames: Each[pd.DataFrame]) -> BySex[pd.DataFrame]:
    """Tables whose rows are models, as the study calls them."""
    return each(frames).map(lambda frame: frame.rename(index=partial(called, study)))


def how_read(notes: Sequence[str] | BySex[Any], what: str) -> None:
    """A table of notes for the appendix. One that holds for both sexes is given once."""
    if rows := [(speaker() or "All", note) for note in every(each(notes))]:
        appendix_table(pd.DataFrame(rows, columns=["lives", "note"]).set_index("lives"), f"How {what} read.")


def sized(study: Study, doubt: Doubt) -> tuple[str, float | None]:
    """The doubt in words, with what its remedy is worth; and that as a share of the best estimate."""
    if (share := doubt.share if doubt.check else effect_on_value(study, doubt.remedy)) is None:
        return doubt.text, None
    liabilities = liabilities_of(study)
    if liabilities.unit:
        return (
            f"{doubt.text} {doubt.named} would move the annuity at {study.age} by {rounded(share, '+.1%')}.",
            share,
        )
    words = in_words(doubt._replace(share=share), liabilities.best_estimate, money_of(liabilities))
    return re.sub(r"\(-(?=[\d.]+%\))", "(−", words), share


def advise(study: Each[Study], doubts: Each[Sequence[Doubt]]) -> None:
    for doubt in every(each(doubts)):
        warning(*sized(each(study).first, doubt))


def window_words(liabilities: Liabilities) -> str:
    """A sentence on the dates of the experience that sets the factors. It is empty if there are none."""
    if not (dates := dates_used(valued_of(liabilities))):
        return ""
    without = f", without {runs(dates.excluded)}" if dates.excluded else ""
    return f"The experience runs from {day(dates.start)} to {day(dates.stop)}{without}."


def warn_of(study: Each[Study], results: BySex[Any]) -> None:
    """Give the warnings that fits or projections carry."""
    for message in every(results.map(lambda result: result.warnings)):
        warning(called(study, message))


def whose(study: Each[Study] | Each[MortalityData]) -> str:
    """For the caption of what is shown for one sex only."""
    sex = each(study).first.sex
    return f" For {NAMES[sex].lower()}." if len(each(study)) == 1 and sex in NAMES else ""


def headline(
    who: str,
    label: str,
    value: Each[float],
    spec: str | Money = ",.2f",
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
    return f"The fans allow for {paths.words(lambda one: listing(one.sources))}."


def explore_fans(study: Study, paths: BySex[Paths], against: BySex[dict[str, Paths]], caption: str) -> None:
    """The fans at a young age, an old one and one that a slider picks."""

    def draw(fans: Callable[[Sequence[int]], Figure], middle_age: int) -> Figure:
        return fans(ages_around(study, middle_age))

    drawn = for_each(draw, paths.map(fans_by_age, study.settings.horizon, against))
    slider = study.data.ages, study.chart_ages[len(study.chart_ages) // 2]
    explore(drawn, f"{caption} {sources_held(paths)}", middle_age=slider)


def ages_around(study: Study, age: int) -> list[int]:
    return sorted({study.chart_ages[0], age, study.chart_ages[-1]})
