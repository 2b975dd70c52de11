"""The chapter on projection: life tables and annuities, and what they depend on."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lcteach import Backtest, Projection, Study
from lcteach.assess.backtests import furthest_move
from lcteach.display import listing
from lcteach.errors import Doubt
from lcteach.kit import in_report
from lcteach.show import outputs
from lcteach.show.charts import Panel, chart
from lcteach.show.explorers import explore
from lcteach.show.outputs import figure, finding, record, sheet, table, text, warning
from lcteach.show.sections import voice
from lcteach.show.sections.voice import advise, headline, is_own, subject, whose
from lcteach.show.sexes import Each, apart, each, every, studies_of, unzipped
from lcteach.study.headlines import cohort_q, sampling_error, share_outliving_the_fit, values_by_candidate


def life_tables(study: Each[Study], period: Each[pd.DataFrame], cohort: Each[pd.DataFrame]) -> None:
    """Draw a `period` and a `cohort` table of `lt.life_table`, marking where the ages of the `study` end.

    >>> tables = [lt.life_table(study.projection, 65, 2013, basis) for basis in ("period", "cohort")]
    >>> show.life_tables(study, *tables)
    Figure: Life tables from age 65 in 2013, closed by Kannisto's logistic curve, to age 120.
    ...
    """
    cohorts, marks = each(cohort), {"Last fitted age": each(study).first.data.ages[-1]}

    def draw(by_cohort: pd.DataFrame, by_period: pd.DataFrame) -> Figure:
        q = {"Period": by_period["q"], "Cohort": by_cohort["q"]}
        alive = {"Period": by_period["l"], "Cohort": by_cohort["l"]}
        return chart(
            Panel("Probability of dying, q", lines=q, log=True, marks=marks),
            Panel("Survivors of 100,000", lines=alive, marks=marks),
        )

    caption = "Life tables from age {} in {year}, closed by {closure}."
    figure(cohorts.map(draw, period), caption.format(cohorts.first.index[0], **cohorts.first.attrs))
    voice.appendix_table(
        cohorts.map(lambda rows: rows[rows["l"] >= 0.5].iloc[::5]),
        "The cohort table at every fifth age: chance of dying, survivors, deaths and life expectancy.",
        {"q": ".5f", "l": ",.0f", "d": ",.0f", "e": ".2f"},
    )


def central_values(study: Each[Study], projection: Each[Projection], values: Each[pd.DataFrame]) -> None:
    """Tabulate life expectancies and annuities on a `projection`, and warn of what they rest on.

    values: from `study.values_by_age(projection)`. The sentences quote the valuation age of the `study`.

    >>> show.central_values(study, study.projection, study.values_by_age(study.projection))
    Table: Life expectancy, and a level annuity in arrears, in 2013.
    ...
    """
    first, projections = each(study).first, each(projection)
    age, year, top = first.age, first.year, projections.first.ages[-1]
    table(values, f"Life expectancy, and a level annuity in {first.settings.timing}, in {year}.", ".3f")
    names = ["period_lifetime", "lifetime", "period_annuity", "annuity"]
    found = each(values).map(lambda by_age: by_age.loc[age].set_axis(names))
    finding(
        f"At age {age} in {year}, life expectancy is {found.words('{0.lifetime:.1f} years')}, "
        f"and a level pension of 1 a year costs {found.words('{0.annuity:.2f}')}."
    )
    longer = found.words(lambda one: f"{one.lifetime - one.period_lifetime:+.2f} years")
    dearer = found.words(lambda one: f"{one.annuity / one.period_annuity - 1:+.1%}")
    alive = studies_of(projection, study).map(share_outliving_the_fit, projection).words("{:.0%}")
    text(
        f"At {age}, future change moves life expectancy by {longer}, and the annuity by {dearer}. "
        f"The share of that cohort who outlive the fitted ages, and so meet the closure, is {alive}."
    )
    words = f"The values at age {age} rest on a cohort effect that is projected, not estimated."
    unseen = projections.where(lambda one: one.rests_on_projected_cohorts(age, year))
    warning(unseen.map(lambda _: f"{words} Fit younger ages, to estimate it."))
    if top < 85:
        other = "kannisto" if first.closure.method == "butt" else "butt"
        words = f"The fitted ages end at {top}, so whole-life values lean heavily on the closure. Fit older "
        words += f"ages if you can, or else test it with closure: {other}."
        advise(study, [Doubt(words, {"closure": other, "omega": None}, named="That closure")])
    with outputs.optional("The sampling error of one year's table"):
        errors = studies_of(projection, study).map(sampling_error, projection).words("{:.2f} years")
        last = projections.first.jump_off_year
        words = f"From the deaths of {last} alone, period life expectancy would have a standard error"
        text(f"{words} of {errors}.")
    who = subject(study, is_own(projection, study, "projection"))
    for one, by_age in apart(found, values):
        record(age=age, year=year, life_expectancy=one.lifetime, annuity=one.annuity, values=by_age)
        headline(who, f"Population's life expectancy at {age}, on {year}'s rates", one.period_lifetime)


def annuities_by_age(study: Each[Study], projection: Each[Projection]) -> None:
    """Draw the period and cohort annuities of the `study` by age, on a `projection`.

    A slider moves the rate of interest. A report leaves the figure out.
    The q that each age will meet goes into the report's workbook, as the sheet Cohort q.

    >>> show.annuities_by_age(study, study.projection)
    Figure: Annuity values by age, at a flat 4%.
    """
    first, q = each(study).first, studies_of(projection, study).map(cohort_q, projection)
    is_used = subject(study, is_own(projection, study, "projection")) == "the study"
    use = "in valuations" if is_used else "in its chapter"
    caption = f"The closed population q used {use}: by age reached (down) and age in {first.year} (across)."
    sheet(q, "Cohort q", caption)
    if in_report():  # `central_values` has tabulated these annuities there
        return

    def draw(one: Study, rates: Projection, ages: pd.Index, percent: float) -> Figure:
        lines = {}
        for basis in ("period", "cohort"):
            values = {age: one.annuity(rates, age, interest=percent / 100, basis=basis) for age in ages}
            lines[basis.capitalize()] = pd.Series(values)
        return chart(Panel("Value of 1 a year", "Age", lines=lines))

    ages = q.map(lambda by_age: by_age.columns[::3])  # every age would make the slider slow
    drawn = voice.for_each(draw, studies_of(projection, study), projection, ages)
    explore(drawn, "Annuity values by age, at a flat {percent:g}%.", percent=voice.interest_slider(first))


def robustness(study: Each[Study], cut: Each[pd.DataFrame]) -> None:
    """Draw how the annuity of the `study` moves as years are `cut`, from `lt.robustness`.

    >>> show.robustness(study, lt.robustness(study.fit, study.annuity, study.reach))
    Figure: The cohort annuity at 65 in 2013, refitted on fewer years.
    ...
    """
    cuts, first = each(cut), each(study).first
    axis, name, caption = "Value", "value", "The value, refitted on fewer years."
    if np.isclose(cuts.first["start"].iloc[0], first.annuity(first.projection)):
        axis, name = "Value of 1 a year", "annuity"
        caption = f"The cohort annuity at {first.age} in {first.year}, refitted on fewer years."
    if cuts.where(lambda values: values.isna().any(axis=None)):
        caption += " A gap is a period with no sound fit."
    figure(cuts.map(lambda values: chart(Panel(axis, lines=values.add_prefix("Cut from the ")))), caption)
    start = cuts.words(lambda values: f"{furthest_move(values['start']):+.1%}")
    end = cuts.words(lambda values: f"{furthest_move(values['end']):+.1%}")
    text(
        f"Cutting up to {cuts.first.index[-1]} years from the start moves the {name} by at most {start}. "
        f"Cutting them from the end moves it by as much as {end}. That is how far a valuation made so much "
        "earlier would have been out. Nobody would choose that today. So the summary, which values the "
        "whole book, cuts at most 3 years from the end, though it may cut more from the start."
    )
    record(robustness=cut)


def candidate_values(study: Each[Study], projections: Each[Mapping[str, Projection]]) -> None:
    """Tabulate life expectancy and the annuity on each candidate's projection.

    projections: by the name of the model.
    It warns if any annuity is more than 5% from the annuity on the forecast of the `study`.

    >>> show.candidate_values(study, {"M7": study.project(study.candidates[0]["M7"])})
    Table: Cohort values at 65 under each candidate, fitted to the cells on which they were compared.
    """
    models, refused = unzipped(studies_of(projections, study).map(values_by_candidate, projections))
    gap_column = "against the study's"
    for reason in every(refused):
        text(voice.called(study, reason))
    if not (models := models.where(len)):
        return
    age, against = each(study).first.age, f"against {subject(study)}'s"
    table(
        voice.by_name(study, models.map(lambda one: one.rename(columns={gap_column: against}))),
        f"Cohort values at {age} under each candidate, fitted to the cells on which they were compared.",
        {"life expectancy": ".2f", "annuity": ".3f", against: "+.1%"},
    )
    if gaps := models.map(lambda one: one[gap_column]).where(lambda gap: gap.abs().max() > 0.05):
        span = gaps.words(lambda gap: f"{gap.min():+.0%} to {gap.max():+.0%}")
        warning(
            f"The candidate models disagree with {subject(study)}'s forecast: their annuity values differ "
            f"from it by {span}. Judge a forecast by its backtest, and not by its fit.",
            max(float(gap.abs().max()) for gap in gaps.values()),
        )
    record(candidates=models)


def retrospective(study: Each[Study], past: Each[Backtest]) -> None:
    """Draw the errors of a forecast made in the `past`, and their cost for the annuity of the `study`.

    >>> show.retrospective(study, lt.backtest(study.fit, [2002], n=100, seed=1))
    Figure: Forecast less observed log rates, had the data ended in 2002. For men.
    ...
    """
    tests, first = each(past), each(study).first

    def draw(test: Backtest) -> Figure:
        panels: list[Panel] = []
        for by in ("age", "year", "cohort"):
            bias = test.summary(by).loc["with model error", "bias"]
            panels.append(Panel("" if panels else "Mean error", lines=bias, rule=0))
        return chart(*panels)

    caption = f"Forecast less observed log rates, had the data ended in {listing(tests.first.origins)}."
    figure(tests.map(draw), caption + whose(study))
    means = tests.map(lambda test: test.summary()["bias"].iloc[0])
    off = means.words(lambda mean: f"{np.expm1(mean):+.1%}")
    words = f"Averaged over all ages, that forecast was out by {off}, against the rates later seen."
    if errors := tests.map(lambda test: test.value_errors(first.interest).mean(axis=1)).where(len):
        age = min(errors.first.index, key=lambda x: abs(x - first.age))
        off = errors.map(lambda by_age: by_age[age]).words(_too_high_or_low)
        words += f" An annuity from {age} for those years alone was valued {off}."
    text(words)
    record(retrospective_bias=means)


def _too_high_or_low(error: float) -> str:
    return f"{abs(error):.3f} too {'high' if error > 0 else 'low'}"
