"""The chapter on capital: the table that the book is valued on."""

import pandas as pd

from lcteach.actuarial.basis import Basis
from lcteach.actuarial.life_tables import life_table
from lcteach.show.charts import Panel, chart
from lcteach.show.outputs import figure, record, sheet, table, text, warning
from lcteach.show.routing import moved_to
from lcteach.show.sections.voice import headline, subject
from lcteach.study.analysis import Study
from lcteach.study.liabilities import Liabilities


def table_basis(liabilities: Liabilities) -> None:
    """Describe each table that the `liabilities` are valued on, beside any model; nothing if there is none.

    >>> show.table_basis(liabilities)
    """
    tabled = {sex: study for sex, study in liabilities.studies.items() if study.table}
    rows, panels = {}, []
    for sex, study in tabled.items():
        assert study.table is not None
        whose = sex if sex in ("male", "female") else "all"
        text(f"The table for {whose} lives is {study.table.description}.")
        with moved_to("appendix"):
            text(f"The table for {whose} lives: {' '.join(study.table.notes)}")
        for message in study.table.warnings:
            warning(message)
        bases: dict[str, Basis[float]] = {"table": study.table}
        if study.has_population:
            bases["model"] = study.projection
        ages = _shared_ages(study, bases)
        for age in ages:
            rows[whose, age] = {
                f"life expectancy, {k}": study.life_expectancy(b, age) for k, b in bases.items()
            }
            rows[whose, age] |= {f"annuity, {k}": study.annuity(b, age) for k, b in bases.items()}
        if ages:
            tables = {
                k: life_table(b, ages[0], study.year, "cohort", closure=study.closure)
                for k, b in bases.items()
            }
            lines = {name.capitalize(): found["q"].iloc[:-1] for name, found in tables.items()}
            panels.append(
                Panel("Probability of dying, q", title=f"{whose.capitalize()} lives", lines=lines, log=True)
            )
        years = study.table.q.columns.intersection(range(study.year, study.year + 101))
        sheet(
            study.table.q[years],
            f"Table q, {whose}",
            "The table's q by exact age and year, after adjustments.",
        )
        if study.age in ages:
            label = f"Annuity of 1 a year at {study.age} on the table, {whose} lives"
            headline(subject(liabilities.study), label, rows[whose, study.age]["annuity, table"], ".3f")
    if not rows:
        return
    values = pd.DataFrame(rows).T.rename_axis(["sex", "age"])
    table(
        values, f"Cohort values on {liabilities.study.valuation_date}, before any experience factor.", ".3f"
    )
    figure(chart(*panels), "The rates that a life of the youngest of those ages will meet.")
    record(table={f"{sex} {age}": row for (sex, age), row in rows.items()})
    if "annuity, model" in values:
        gaps = values["annuity, table"] / values["annuity, model"] - 1
        text(
            f"The table's annuities differ from the model's by {gaps.min():+.1%} to {gaps.max():+.1%}. "
            "The book is valued on the table. For value-at-risk, its rates are multiplied by the ratio of "
            "each simulated path to the model's central projection."
        )


def _shared_ages(study: Study, bases: dict[str, Basis[float]]) -> list[int]:
    wanted = range(study.age, study.age + 21, 10)
    return [age for age in wanted if all(age in basis.ages for basis in bases.values())]
