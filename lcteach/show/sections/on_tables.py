"""The chapter on capital: the published table that a book is valued on."""

from typing import Any

import pandas as pd

from lcteach import Liabilities
from lcteach.display import day
from lcteach.show.charts import Panel, chart
from lcteach.show.outputs import figure, record, sheet, table, text
from lcteach.show.sections import voice
from lcteach.show.sexes import NAMES, BySex, each
from lcteach.study.headlines import table_and_model


def table_basis(liabilities: Liabilities) -> None:
    """Describe each table that the `liabilities` are valued on, beside any model; nothing if there is none.

    >>> show.table_basis(liabilities)
    """
    first = liabilities.study
    if first.table is None:
        return
    own = liabilities.studies
    studies: BySex[Any] = BySex(own) if len(own) > 1 else each(*own.values())
    text(f"The book is valued on a published table: {studies.words('{0.table.description}')}.")
    voice.how_read(studies.map(lambda one: one.table.notes), "the table was")
    voice.warn_of(first, studies.map(lambda one: one.table))
    if not liabilities.credibility:
        text("The study has no deaths of its own lives, so nothing here tests whether the table suits them.")
    found, frames = studies.map(table_and_model), {}
    for sex, one in studies.items():
        whose, q = one.sex if one.sex in NAMES else "all", one.table.q
        years = q.columns.intersection(range(one.year, one.year + 101))
        sheet(q[years], f"Table q, {whose}", "The table's q by exact age and year, after adjustments.")
        frames[whose] = found[sex][0]
    if not (found := found.where(lambda both: len(both[0]))):
        return
    at_age = found.map(lambda both: both[0]["annuity, table"].get(first.age)).where()
    voice.headline(voice.subject(first), f"Level annuity at {first.age} on the table", at_age, ".3f")
    values = pd.concat({sex: frame for sex, frame in frames.items() if len(frame)}, names=["sex", "age"])
    table(values, f"Cohort values on {day(first.valuation_date)}, before any experience factor.", ".3f")
    met = found.map(lambda both: {name.capitalize(): q for name, q in both[1].items()})
    drawings = met.map(lambda lines: chart(Panel("Probability of dying, q", lines=lines, log=True)))
    figure(drawings, "The rates that a life of the youngest of those ages will meet.")
    record(table={f"{sex} {age}": row for (sex, age), row in values.iterrows()})
    if "annuity, model" in values:
        gaps = values["annuity, table"] / values["annuity, model"] - 1
        text(
            f"The table's annuities differ from the model's by {gaps.min():+.1%} to {gaps.max():+.1%}. "
            "For value-at-risk, its rates are multiplied by the ratio of each simulated path to the model's "
            "central projection."
        )
