"""The chapter on capital: the table that the book is valued on."""

import pandas as pd

from lcteach import Liabilities
from lcteach.show.charts import Panel, chart
from lcteach.show.outputs import figure, moved_to, record, sheet, table, text, warning
from lcteach.show.sections.voice import headline, subject
from lcteach.study.headlines import table_and_model


def table_basis(liabilities: Liabilities) -> None:
    """Describe each table that the `liabilities` are valued on, beside any model; nothing if there is none.

    >>> show.table_basis(liabilities)
    """
    frames, panels = {}, []
    for sex, study in liabilities.studies.items():
        if study.table is None:
            return
        whose = sex if sex in ("male", "female") else "all"
        text(f"The table for {whose} lives is {study.table.description}.")
        with moved_to("appendix"):
            text(f"The table for {whose} lives: {' '.join(study.table.notes)}")
        for message in study.table.warnings:
            warning(message)
        frames[whose], met = table_and_model(study)
        if met:
            lines = {name.capitalize(): q for name, q in met.items()}
            panels.append(
                Panel("Probability of dying, q", title=f"{whose.capitalize()} lives", lines=lines, log=True)
            )
        years = study.table.q.columns.intersection(range(study.year, study.year + 101))
        caption = "The table's q by exact age and year, after adjustments."
        sheet(study.table.q[years], f"Table q, {whose}", caption)
        if study.age in frames[whose].index:
            label = f"Annuity of 1 a year at {study.age} on the table, {whose} lives"
            headline(subject(study), label, frames[whose].loc[study.age, "annuity, table"], ".3f")
    if not panels:
        return
    values = pd.concat({sex: frame for sex, frame in frames.items() if len(frame)}, names=["sex", "age"])
    caption = f"Cohort values on {liabilities.study.valuation_date}, before any experience factor."
    table(values, caption, ".3f")
    figure(chart(*panels), "The rates that a life of the youngest of those ages will meet.")
    record(table={f"{sex} {age}": row for (sex, age), row in values.iterrows()})
    if "annuity, model" in values:
        gaps = values["annuity, table"] / values["annuity, model"] - 1
        text(
            f"The table's annuities differ from the model's by {gaps.min():+.1%} to {gaps.max():+.1%}. "
            "The book is valued on the table. For value-at-risk, its rates are multiplied by the ratio of "
            "each simulated path to the model's central projection."
        )
