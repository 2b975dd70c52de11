"""The chapter on data."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import pandas as pd
from matplotlib.figure import Figure

from lcteach import Study
from lcteach.assess.improvements import improvement_by_band, smoothed_change, years_with_deaths
from lcteach.display import listing
from lcteach.errors import Doubt, runs
from lcteach.inputs import Finding
from lcteach.show.charts import Panel, chart, heat_map
from lcteach.show.explorers import explore
from lcteach.show.outputs import figure, finding, record, table, text, warning
from lcteach.show.sections import voice
from lcteach.show.sections.voice import RATE, advise, age_slider, ages_around, for_each, subject
from lcteach.show.sexes import Each, apart, each, every
from lcteach.study.doubts import without_outliers


def provenance(study: Each[Study]) -> None:
    """Say which ages and years the `study` uses, where they come from, and how its files were understood.

    >>> show.provenance(study)
    The study uses ages 40 to 95 in the years 1974 to 2012. The deaths number 1,064,673, in 44,701,468 ...
    Table: How the population's files were read.
    """
    data = each(study).map(lambda one: one.data)
    span = data.words(
        lambda d: f"ages {d.ages[0]} to {d.ages[-1]} in the years {d.years[0]} to {d.years[-1]}"
    )
    words = f"{subject(study).capitalize()} uses {span}."
    if data.first.has_counts:
        deaths = data.map(lambda one: one.deaths.sum().sum())
        exposure = data.map(lambda one: one.exposure.sum().sum())
        words += (
            f" The deaths number {deaths.words('{:,.0f}')}, in {sum(exposure.values()):,.0f} years lived."
        )
        record(deaths=deaths, exposure=exposure)
    text(words)
    voice.how_read(data.map(lambda one: [voice.source_of(one), *one.notes]), "the population's files were")
    for (one,) in apart(data):
        record(label=one.label, sex=one.sex, ages=one.ages[[0, -1]], years=one.years[[0, -1]])


def data_checks(findings: Each[Sequence[Finding]], study: Each[Study] | None = None) -> None:
    """A table of the `findings` of `lt.check`, and a warning for each that deserves one.

    study: the study whose data was checked. With it, a warning of outlying years says what leaving them out
        would do to the value, and years that the study already leaves out give no warning.

    >>> show.data_checks(lt.check(study.data))
    No check on the data gives a warning.
    Table: Checks on the population data.
    """
    found = each(findings)
    if study and (shocks := each(study).first.settings.shock_years):
        found = found.map(_with_shocks, runs(shocks))
    failed = found.map(_at_level, "warning")
    if failed.where():
        checks = failed.where().words(_names)
        finding(f"The checks on the data give a warning on {checks}.")
    else:
        noted = found.map(_at_level, "note").map(_names).where()
        note = f", but see the appendix's note on {noted.words()}" if noted else ""
        finding(f"No check on the data gives a warning{note}.")
    voice.appendix_table(found.map(_checks), "Checks on the population data.")
    for one in every(failed):
        words = f"Population data: {one.message}"
        if not (study and one.years):
            warning(words)
        elif remedy := without_outliers(each(study).first, one):
            ((key, years),) = remedy.items()
            advise(
                study, [Doubt(f"{words} If they should not count, set {key}: [{runs(years, 50)}].", remedy)]
            )
        else:
            text(f"The study keeps the {one.check}, {runs(one.years, 50)}, out of its forecast.")


def _with_shocks(findings: Sequence[Finding], years: str) -> list[Finding]:
    """Say, beside a check that finds no outlying year, that the study sets some aside all the same."""
    why = f"No single year is out of line with its neighbours. The study sets {years} aside by judgement."
    is_blind = [one.check == "outlying years" and one.level == "ok" for one in findings]
    return [
        replace(one, message=why) if blind else one for one, blind in zip(findings, is_blind, strict=True)
    ]


def _at_level(findings: Sequence[Finding], level: str) -> list[Finding]:
    return [one for one in findings if one.level == level]


def _names(findings: Sequence[Finding]) -> str:
    return listing(one.check for one in findings)


def _checks(findings: Sequence[Finding]) -> pd.DataFrame:
    rows = [{"check": f.check.capitalize(), "result": f.level, "finding": f.message} for f in findings]
    return pd.DataFrame(rows).set_index("check")


def rates_by_age(rates: Each[pd.DataFrame]) -> None:
    """Draw `rates` (ages down, years across) against age, for the first year and one that a slider picks.

    >>> show.rates_by_age(study.data.m)
    Figure: Crude rates by age, in the first year and in 2012.
    """
    years = reduce(pd.Index.intersection, each(rates).map(years_with_deaths).values())

    def draw(m: pd.DataFrame, year: int) -> Figure:
        return chart(Panel(RATE, lines={str(t): m[t].where(m[t] > 0) for t in (years[0], year)}, log=True))

    caption = "Crude rates by age, in the first year and in {year}."
    explore(for_each(draw, rates), caption, year=(years, years[-1]))


def rates_by_year(study: Each[Study]) -> None:
    """Draw the crude rates of the `study` over time, at a young age, an old one and one that a slider picks.

    >>> show.rates_by_year(study)
    Figure: Crude rates over time.
    """
    first, rates = each(study).first, each(study).map(lambda one: one.data.m.where(one.data.m > 0))

    def draw(m: pd.DataFrame, age: int) -> Figure:
        return chart(Panel(RATE, lines={f"Age {x}": m.loc[x] for x in ages_around(first, age)}, log=True))

    explore(for_each(draw, rates), "Crude rates over time.", age=age_slider(first, first.data))


def improvement_map(rates: Each[pd.DataFrame]) -> None:
    """Map the yearly change in `rates` (ages down, years across), smoothed so that stripes can be seen.

    >>> show.improvement_map(study.data.m)
    Figure: Yearly change in the death rate, after averaging rates over five ages and three years. ...
    """
    changes = each(rates).map(smoothed_change)
    caption = (
        "Yearly change in the death rate, after averaging rates over five ages and three years. "
        "Blue is an improvement."
    )
    if changes.where(lambda change: change.isna().any(axis=None)):
        caption += " Grey cells lack the data for the average."
    figure(changes.map(heat_map, "Change, %"), caption)


def improvements(rates: Each[pd.DataFrame]) -> None:
    """Tabulate how fast `rates` (ages down, years across) fell in each band of ten ages.

    >>> show.improvements(study.data.m)
    Table: Mean crude rate per 1,000 at the start and the end of the period.
    ...
    """
    tables = each(rates).map(improvement_by_band)
    table(
        tables,
        "Mean crude rate per 1,000 at the start and the end of the period.",
        dict.fromkeys(tables.first, ",.2f") | {"yearly improvement": ".2%"},
        missing="that there were no deaths or no data to compare",
    )
    gains = tables.map(lambda bands: bands["yearly improvement"])
    if known := gains.where(lambda gain: gain.count() > 1):
        fell = known.words(lambda gain: f"{(gain > 0).sum()} of the {gain.count()} age bands")
        span = known.words(lambda gain: f"from {gain.min():.1%} to {gain.max():.1%}")
        finding(f"Mortality fell in {fell}. The yearly improvement runs {span}.")
    record(improvement=gains)
