"""The chapter on data."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lcteach.display import listing
from lcteach.errors import runs
from lcteach.inputs import Finding
from lcteach.inputs.checks import outlying_levels, yearly_levels
from lcteach.show.charts import Panel, chart, heat_map
from lcteach.show.explorers import explore
from lcteach.show.outputs import figure, finding, record, table, text, warning
from lcteach.show.routing import moved_to
from lcteach.show.sections.voice import RATE, advise, age_slider, ages_around, source_of, subject
from lcteach.study.analysis import Study


def provenance(study: Study) -> None:
    """Say which ages and years the `study` uses, where they come from, and how its files were understood.

    >>> show.provenance(study)
    The study uses ages 40 to 95 in the years 1974 to 2012. They hold 1,064,673 deaths in 44,701,468 ...
    """
    data = study.data
    first, last = int(data.years[0]), int(data.years[-1])
    words = f"{subject(study).capitalize()} uses ages {data.ages[0]} to {data.ages[-1]} "
    words += f"in the years {first} to {last}. "
    if data.has_counts:
        deaths, exposure = data.deaths.sum().sum(), data.exposure.sum().sum()
        words += f"They hold {deaths:,.0f} deaths in {exposure:,.0f} years of exposure. "
        record(deaths=deaths, exposure=exposure)
    text(words.strip())
    with moved_to("appendix"):
        text(" ".join([source_of(data), *data.notes]))
    record(label=data.label, sex=data.sex, ages=data.ages[[0, -1]], years=[first, last])


def data_checks(findings: Sequence[Finding], study: Study | None = None) -> None:
    """A table of the `findings` of `lt.check`, and a warning for each that deserves one.

    study: if the findings are of its data, says what each is worth, and passes those that it allows for.

    >>> show.data_checks(lt.check(study.data))
    The data passes all 8 checks.
    Table: Checks on the population data.
    """
    rows = [{"check": f.check.capitalize(), "result": f.level, "finding": f.message} for f in findings]
    failed = [one for one in findings if one.level == "warning"]
    finding(
        f"The checks on the data give a warning on {listing(one.check for one in failed)}."
        if failed
        else f"The data passes all {len(findings)} checks."
    )
    with moved_to("appendix"):
        table(pd.DataFrame(rows).set_index("check"), "Checks on the population data.")
    for one in failed:
        words = f"Population data: {one.message}"
        key = {"outlying years": "exclude_years", "outlying cohorts": "exclude_cohorts"}.get(one.check)
        if not (study and key):
            warning(words)
            continue
        odd = set(map(int, re.findall(r"(\d{4}) \(", one.message)))
        if re.search(r" and \d+ more", one.message):  # the message names only the largest
            if key != "exclude_years":
                warning(words)
                continue
            odd = set(outlying_levels(*yearly_levels(study.data)).index)
        allowed = {*getattr(study.settings, key), *study.settings.shock_years * (key == "exclude_years")}
        if odd <= allowed:
            text(f"{one.message.split('. ')[0]}. The study keeps these out of its forecast.")
        else:
            remedy = tuple(sorted({*getattr(study.settings, key), *odd - allowed}))
            advise(
                study, f"{words} If they should not count, set {key}: [{runs(remedy, 50)}].", **{key: remedy}
            )


def _years_with_deaths(rates: pd.DataFrame) -> pd.Index:
    return rates.columns[(rates > 0).any()]


def rates_by_age(rates: pd.DataFrame) -> None:
    """Draw `rates` (ages down, years across) against age, for the first year and one that a slider picks.

    >>> show.rates_by_age(study.data.m)
    Figure: Crude rates by age, in the first year and in 2012.
    """
    years = _years_with_deaths(rates)

    def draw(year: int) -> Figure:
        lines = {str(t): rates[t].where(rates[t] > 0) for t in (years[0], year)}
        return chart(Panel(RATE, lines=lines, log=True))

    explore(draw, "Crude rates by age, in the first year and in {year}.", year=(years, years[-1]))


def rates_by_year(study: Study) -> None:
    """Draw the crude rates of the `study` over time, at a young age, an old one and one that a slider picks.

    >>> show.rates_by_year(study)
    Figure: Crude rates over time.
    """
    rates = study.data.m.where(study.data.m > 0)

    def draw(age: int) -> Figure:
        return chart(Panel(RATE, lines={f"Age {x}": rates.loc[x] for x in ages_around(study, age)}, log=True))

    explore(draw, "Crude rates over time.", age=age_slider(study, study.data))


def improvement_map(rates: pd.DataFrame) -> None:
    """Map the yearly change in `rates` (ages down, years across), smoothed so that stripes can be seen.

    >>> show.improvement_map(study.data.m)
    Figure: Yearly change in the death rate, after averaging rates over five ages and three years. ...
    """
    smooth = rates.rolling(5, center=True, min_periods=3).mean().T.rolling(3, center=True).mean().T
    change = 100 * (smooth / smooth.where(smooth > 0).shift(axis=1) - 1)
    caption = (
        "Yearly change in the death rate, after averaging rates over five ages and three years. "
        "Blue is an improvement."
    )
    change = change.iloc[:, 2:-1] if len(rates.columns) > 5 else change
    caption += " Grey cells lack the data for the average." * bool(change.isna().any(axis=None))
    figure(heat_map(change, "Change, %"), caption)


def improvements(rates: pd.DataFrame) -> None:
    """Tabulate how fast `rates` (ages down, years across) fell in each band of ten ages.

    >>> show.improvements(study.data.m)
    Table: Mean crude rate per 1,000 at the start and the end of the period.
    ...
    """
    bands = rates.groupby(rates.index // 10 * 10).mean()
    ends = (np.clip([x, x + 9], rates.index[0], rates.index[-1]) for x in bands.index)
    bands.index = pd.Index([f"{low}-{high}" if low < high else str(low) for low, high in ends], name="ages")
    years = _years_with_deaths(rates)
    count = max(1, min(5, len(years) // 3))
    start, end = years[:count], years[-count:]
    early, late = bands[start].mean(axis=1), bands[end].mean(axis=1)
    gain = 1 - (late / early.where(early > 0)) ** (1 / (np.mean(end) - np.mean(start)))
    columns = {f"{start[0]}-{start[-1]}": 1000 * early, f"{end[0]}-{end[-1]}": 1000 * late}
    table(
        pd.DataFrame(columns | {"yearly improvement": gain}),
        "Mean crude rate per 1,000 at the start and the end of the period.",
        dict.fromkeys(columns, ",.2f") | {"yearly improvement": ".2%"},
        missing="that there were no deaths or no data to compare",
    )
    if gain.count() > 1:
        finding(
            f"Mortality fell in {(gain > 0).sum()} of the {gain.count()} age bands. The yearly improvement "
            f"runs from {gain.min():.1%} at ages {gain.idxmin()} to {gain.max():.1%} at ages {gain.idxmax()}."
        )
    record(improvement=gain)
