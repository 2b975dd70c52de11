"""The chapter on projection: life tables and annuities, and what they depend on."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lcteach.actuarial.closure import FOLLOWED_TO
from lcteach.actuarial.life_tables import life_table
from lcteach.assess.backtests import Backtest
from lcteach.assess.uncertainty import approximate_variance
from lcteach.display import listing
from lcteach.forecast.surface import Projection
from lcteach.models.result import Fit
from lcteach.show.charts import Panel, chart
from lcteach.show.explorers import explore
from lcteach.show.outputs import (
    at_the_controls,
    figure,
    finding,
    optional,
    record,
    sheet,
    table,
    text,
    warning,
)
from lcteach.show.routing import moved_to
from lcteach.show.sections.voice import advise, headline, interest_slider, subject, whose
from lcteach.study.analysis import Study


def life_tables(study: Study, period: pd.DataFrame, cohort: pd.DataFrame) -> None:
    """Draw a `period` and a `cohort` table of `lt.life_table`, marking where the ages of the `study` end.

    >>> tables = [lt.life_table(study.projection, 65, 2013, basis) for basis in ("period", "cohort")]
    >>> show.life_tables(study, *tables)
    Figure: Life tables from age 65 in 2013, closed by Kannisto's logistic curve, to age 120.
    ...
    """
    year, closure = cohort.attrs["year"], cohort.attrs["closure"]
    marks = {"Last fitted age": study.data.ages[-1]}
    q, alive = ({"Period": period[column], "Cohort": cohort[column]} for column in "ql")
    figure(
        chart(
            Panel("Probability of dying, q", lines=q, log=True, marks=marks),
            Panel("Survivors of 100,000", lines=alive, marks=marks),
        ),
        f"Life tables from age {cohort.index[0]} in {year}, closed by {closure}.",
    )
    with moved_to("appendix"):
        table(
            cohort[cohort["l"] >= 0.5].iloc[::5],
            "The cohort table at every fifth age: chance of dying, survivors, deaths and life expectancy.",
            {"q": ".5f", "l": ",.0f", "d": ",.0f", "e": ".2f"},
        )


def central_values(study: Study, projection: Projection, values: pd.DataFrame) -> None:
    """Tabulate the `values` that the `study` finds on a `projection`, and warn of what they rest on.

    >>> show.central_values(study, study.projection, study.values_by_age(study.projection))
    Table: Life expectancy in years, and the value of 1 a year in arrears, in 2013.
    ...
    """
    age, year, top = study.age, study.year, projection.ages[-1]
    caption = f"Life expectancy in years, and the value of 1 a year in {study.settings.timing}, in {year}."
    table(values, caption, ".3f")
    e_period, e_cohort, a_period, a_cohort = values.loc[age]
    alive = life_table(projection, age, year, "cohort", closure=study.closure)["l"] / 100_000
    finding(
        f"A life aged {age} in {year} can expect {e_cohort:.1f} more years, "
        f"and a pension of 1 a year costs {a_cohort:.2f}."
    )
    text(
        f"At age {age}, allowing for future change moves life expectancy by {e_cohort - e_period:+.2f} years "
        f"and the annuity by {a_cohort / a_period - 1:+.1%}. Of that cohort, {alive.get(top + 1, 1):.0%} "
        "outlive the fitted ages and meet the closure."
    )
    if projection.rests_on_projected_cohorts(age, year):
        words = f"The values at age {age} rest on a cohort effect that is projected, not estimated."
        warning(f"{words} Fit younger ages, to estimate it.")
    if top < 85:
        other = "kannisto" if study.closure.method == "butt" else "butt"
        words = f"The fitted ages end at {top}, so whole-life values lean heavily on the closure. Fit older "
        advise(
            study,
            f"{words}ages if you can, or else test it with closure: {other}.",
            closure=other,
            omega=None,
        )
    with optional("The sampling error of one year's table"):
        last, fit = projection.jump_off_year, projection.fit if isinstance(projection.fit, Fit) else study.fit
        error = approximate_variance(fit, age, last, closure=study.closure) ** 0.5
        text(
            f"From the deaths of {last} alone, period life expectancy would have a standard error of "
            f"{error:.2f} years."
        )
    record(age=age, year=year, life_expectancy=e_cohort, annuity=a_cohort, values=values)
    who = subject(study, projection is study.projection)
    headline(who, f"Period life expectancy at {age} in {year}, years", e_period)


def annuities_by_age(study: Study, projection: Projection) -> None:
    """Store the q that the `study` meets on a `projection`. In JupyterLab, draw its annuities by age too.

    >>> show.annuities_by_age(study, study.projection)
    """
    year, top = study.year, projection.ages[-1]
    followed = max(top, FOLLOWED_TO) if study.closure.by_year else top
    ages = range(max(projection.ages[0], followed + year - projection.years[-1]), top + 1)
    q = pd.DataFrame({x: life_table(projection, x, year, "cohort", closure=study.closure)["q"] for x in ages})
    use = (
        "in valuations" if subject(study, projection is study.projection) == "the study" else "in its chapter"
    )
    caption = f"The closed population q used {use}: by age reached (down) and age in {year} (across)."
    sheet(q, "Cohort q", caption)

    def draw(percent: float) -> Figure:
        lines = {
            basis.capitalize(): pd.Series(
                {x: study.annuity(projection, x, interest=percent / 100, basis=basis) for x in ages[::3]}
            )
            for basis in ("period", "cohort")
        }
        return chart(Panel("Value of 1 a year", "Age", lines=lines))

    if at_the_controls():  # the report has these in a table
        explore(draw, "Annuity values by age, at a flat {percent:g}%.", percent=interest_slider(study))


def robustness(study: Study, cut: pd.DataFrame) -> None:
    """Draw how the annuity of the `study` moves as years are `cut`, from `lt.robustness`.

    >>> show.robustness(study, lt.robustness(study.fit, study.annuity, study.reach))
    Figure: The cohort annuity at 65 in 2013, refitted on fewer years.
    ...
    """
    whole, axis, name, what = cut["start"].iloc[0], "Value", "value", "The value"
    if np.isclose(whole, study.annuity(study.projection)):
        axis, name, what = (
            "Value of 1 a year",
            "annuity",
            f"The cohort annuity at {study.age} in {study.year}",
        )
    lines = {"Cut from the start": cut["start"], "Cut from the end": cut["end"]}
    caption = f"{what}, refitted on fewer years."
    caption += " A gap is a period with no sound fit." * bool(cut.isna().any(axis=None))
    figure(chart(Panel(axis, lines=lines)), caption)
    moves = cut.stack().dropna() / whole - 1
    text(
        f"Cutting up to {cut.index[-1]} years moves the {name} by between "
        f"{moves.min():+.1%} and {moves.max():+.1%}."
    )
    record(robustness=cut)


def candidate_values(study: Study, projections: Mapping[str, Projection]) -> None:
    """Value on each of the `projections` as the `study` does, and warn if they disagree with its own.

    >>> show.candidate_values(study, {"M7": study.project(study.candidates[0]["M7"])})
    Table: Cohort values at 65 under each candidate, fitted to the cells on which they were compared.
    """
    own, rows = study.annuity(study.projection), {}
    against = f"against {subject(study)}'s"
    for name, projection in projections.items():
        with optional(name):
            lifetime, value = study.life_expectancy(projection), study.annuity(projection)
            rows[name] = (lifetime, value, value / own - 1, getattr(projection.fit, "converged", True))
    if not rows:
        return
    columns = ["life expectancy", "annuity", against, "converged"]
    models = pd.DataFrame(rows.values(), pd.Index(rows, name="model"), columns)
    caption = (
        f"Cohort values at {study.age} under each candidate, fitted to the cells on which they were compared."
    )
    table(models, caption, {"life expectancy": ".2f", "annuity": ".3f", against: "+.1%"})
    if (gaps := models[against]).abs().max() > 0.05:
        warning(
            f"The candidate models disagree: their annuity values differ from {subject(study)}'s by "
            f"{gaps.min():+.0%} to {gaps.max():+.0%}. Judge them by backtest, and not by their fit.",
            float(gaps.abs().max()),
        )
    record(candidates=models.rename(columns={against: "against the study's"}))


def retrospective(study: Study, past: Backtest) -> None:
    """Draw the errors of a forecast made in the `past`, and their cost for the annuity of the `study`.

    >>> show.retrospective(study, lt.backtest(study.fit, [2002], n=100, seed=1))
    Figure: Forecast less observed log rates, had the data ended in 2002. For men.
    ...
    """
    bias = {by: past.summary(by).loc["with model error", "bias"] for by in ("age", "year", "cohort")}
    panels = [
        Panel("Mean error in log m" * (by == "age"), lines=errors, rule=0) for by, errors in bias.items()
    ]
    caption = (
        f"Forecast less observed log rates, had the data ended in {listing(past.origins)}.{whose(study)}"
    )
    figure(chart(*panels), caption)
    mean, errors = past.summary()["bias"].iloc[0], past.value_errors(study.interest).mean(axis=1)
    words = (
        f"Averaged over all ages, that forecast was {abs(np.expm1(mean)):.1%} "
        f"{'above' if mean > 0 else 'below'} the rates later seen."
    )
    if len(errors):
        age = errors.index[np.argmin(np.abs(errors.index - study.age))]
        words += (
            f" An annuity at age {age} meets only the older ages. Over the years since observed, it was "
            f"valued {abs(errors[age]):.3f} too {'high' if errors[age] > 0 else 'low'}."
        )
    text(words)
    record(retrospective_bias=mean)
