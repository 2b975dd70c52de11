"""The chapter on capital: the published table that a book is valued on."""

from typing import Any

import pandas as pd

from lcteach import Liabilities
from lcteach.display import day
from lcteach.show.charts import Panel, chart
from lcteach.show.outputs import figure, record, sheet, table, text
from lcteach.show.sections import voice
from lcteach.show.sexes import NAMES, BySex, each, unzipped
from lcteach.study.headlines import table_and_model


def table_basis(liabilities: Liabilities) -> None:
    """Describe each published table that the `liabilities` are valued on, and compare it with any model.

    Nothing is shown if the book is not valued on a table.

    >>> show.table_basis(liabilities)
    """
    first = liabilities.study
    if first.table is None:
        return
    by_sex = liabilities.studies
    studies: BySex[Any] = BySex(by_sex) if len(by_sex) > 1 else each(*by_sex.values())
    text(f"The book is valued on a published table: {studies.words('{0.table.description}')}.")
    voice.how_read(studies.map(lambda one: one.table.notes), "the table was")
    voice.warn_of(first, studies.map(lambda one: one.table))
    if not liabilities.credibility:
        text("The study has no deaths of its own lives, so nothing here tests whether the table suits them.")
    values_by_age, rates_met = unzipped(studies.map(table_and_model))
    frames = {}
    for sex, one in studies.items():
        whose, q = one.sex if one.sex in NAMES else "all", one.table.q
        years = q.columns.intersection(range(one.year, one.year + 101))
        sheet(q[years], f"Table q, {whose}", "The table's q by exact age and year, after adjustments.")
        frames[whose] = values_by_age[sex]
    if not (found := values_by_age.where(len)):
        return
    at_age = found.map(lambda by_age: by_age["annuity, table"].get(first.age)).where()
    voice.headline(voice.subject(first), f"Level annuity at {first.age} on the table", at_age, ".3f")
    values = pd.concat({sex: frame for sex, frame in frames.items() if len(frame)}, names=["sex", "age"])
    table(values, f"Cohort values on {day(first.valuation_date)}, before any experience factor.", ".3f")
    met = rates_met.where(len).map(lambda rates: {name.capitalize(): q for name, q in rates.items()})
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
