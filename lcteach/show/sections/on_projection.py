"""The chapter on projection: the indices, and the rates that follow from them."""

import pandas as pd
from matplotlib.figure import Figure

from lcteach import Projection, Study, suggest_period
from lcteach.assess.improvements import over_five_ages
from lcteach.errors import runs
from lcteach.forecast.box_jenkins import BoxJenkins
from lcteach.show.charts import Panel, chart
from lcteach.show.explorers import explore
from lcteach.show.figures import rates_at_ages
from lcteach.show.outputs import figure, optional, record, sheet, table, text
from lcteach.show.sections.voice import appendix_table, for_each, is_own, own_result, subject, warn_of
from lcteach.show.sexes import Each, each, studies_of
from lcteach.show.tables import HIDDEN, rounded


def indices(study: Each[Study], projection: Each[Projection]) -> None:
    """Draw each index of a `projection` to the horizon of the `study`, with its time-series model.

    >>> show.indices(study, study.projection)
    Figure: The indices and their central projections.
    ...
    """
    projections, horizon = each(projection), each(study).first.settings.horizon
    if not projections.first.has_indices:
        return
    own_result(is_own(projection, study, "projection"), f"a projection of {projections.first.description}")
    figure(projections.map(_indices, horizon), "The indices and their central projections.")
    dynamics = projections.map(lambda one: one.dynamics)
    table(dynamics, "The time-series model of each index: kappa for periods, and gamma for cohorts.", ".4g")
    warn_of(study, projections)
    record(dynamics=dynamics, jump_off_year=projections.map(lambda one: one.jump_off_year))


def _indices(projection: Projection, horizon: int) -> Figure:
    fit, panels = projection.indexed()[0], []
    for i in fit.kappa:
        lines = {"Fitted": fit.kappa[i], "Projected": projection.kappa[i].iloc[:horizon]}
        panels.append(Panel(title=f"Period index κ{i}", lines=lines))
    if fit.gamma is not None and projection.gamma is not None:
        later = projection.gamma.loc[fit.gamma.last_valid_index() :].iloc[: horizon + 1]
        lines = {"Fitted": fit.gamma, "Projected": later}
        panels.append(Panel(title="Cohort index γ", x="Year of birth", lines=lines))
    return chart(*panels)


def box_jenkins(study: Each[Study], choice: Each[BoxJenkins]) -> None:
    """Present the `choice` of `lt.box_jenkins`, beside the time-series model that the `study` uses.

    >>> show.box_jenkins(study, lt.box_jenkins(study.period_index))
    Figure: Autocorrelations (ACF) and partial ones (PACF) of the index's changes, with 95% ...
    """
    choices, studies = each(choice), studies_of(choice, study)
    caption = "Autocorrelations (ACF) and partial ones (PACF) of the index's changes, with 95% for noise."
    figure(choices.map(_correlations), caption)
    caption = "ARIMA models for the first index. Its residuals pass for noise if Ljung-Box's p is above 0.05."
    appendix_table(choices.map(_with_estimates), caption, {"AIC": ".1f", "BIC": ".1f", "Ljung-Box p": "p"})
    used = studies.words(lambda one: f"the {one.projection.dynamics['model'].iloc[0]}")
    words = f"Box-Jenkins selection by {choices.first.criterion} gives {choices.words('ARIMA{0.order}')}; "
    words += f"{subject(study)} uses {used}. "
    if tests := choices.map(lambda one: one.unit_root["p"]).where(len):
        values = tests.words(lambda p: f"({', '.join(rounded(x, 'p') for x in p[:2])})")
        years = choices.where(lambda one: len(one.unit_root)).words(lambda one: one.unit_root["years"][0])
        verdict = tests.words(lambda p: "supported" if p[0] > 0.05 > p[1] else "not confirmed")
        words += (
            f"Over {years}, the augmented Dickey-Fuller test of a unit root in the "
            f"index and in its changes has p-values of {values}, so differencing once is {verdict}. "
        )
    starts = studies.map(lambda one: suggest_period(one.fit, shock_years=one.settings.shock_years)[0])
    text(f"{words}The index is most nearly a straight line {starts.words('from {} on')}.")
    record(box_jenkins=choices.map(lambda one: one.candidates), suggested_first_year=starts)


def _correlations(choice: BoxJenkins) -> Figure:
    acf = choice.correlations
    band = pd.DataFrame({"lower": -acf["bound"], "upper": acf["bound"]})
    return chart(*(Panel(name, bars=acf[name], band=band, rule=0) for name in ("ACF", "PACF")))


def _with_estimates(choice: BoxJenkins) -> pd.DataFrame:
    """The table of candidate models, with a column that lists their coefficients in words."""

    def in_words(row: pd.Series) -> str:
        _, coefficient = row.name
        return f"{coefficient} {row['estimate']:.3g} ({row['s.e.']:.2g})"

    terms = choice.coefficients.apply(in_words, axis=1)
    terms = terms.str.replace("(nan)", "(s.e. not defined)").groupby(level=0).agg(", ".join)
    return choice.candidates.assign(**{"estimates (standard errors)": terms})


def projected_rates(study: Each[Study], projection: Each[Projection]) -> None:
    """Draw a `projection` at three ages, beside another whose trend comes from recent years only.

    A slider picks how many years. The `study` gives the ages, the horizon and the other settings.

    >>> show.projected_rates(study, study.projection)
    Figure: Projected rates, and the projection if the trend were taken from the last 20 years.
    """
    first = each(projection).first
    if not first.has_indices:  # `forecast` draws a blend
        return

    def draw(given: Projection, source: Study, lookback: int) -> Figure:
        horizon, other = source.settings.horizon, source.project(given.fit, lookback=lookback)
        rates = {"Fitted": given.fit.m, "Projected": given.m.iloc[:, :horizon]}
        rates[f"Trend of the last {lookback} years"] = other.m.iloc[:, :horizon]
        return rates_at_ages(source.chart_ages, given.fit.data.m, rates)

    years = len(first.fit.data.years)
    fewest = 5 if first.fit is each(study).first.fit else 8
    slider = range(min(fewest, years), years + 1), min(20, years), "Years behind the drift"
    caption = "Projected rates, and the projection if the trend were taken from the last {lookback} years."
    with optional("The figure of projected rates"):
        explore(for_each(draw, projection, study), caption, lookback=slider)


def reduction_factors(study: Each[Study], projection: Each[Projection]) -> None:
    """Tabulate how far a `projection` lowers the rates, up to the horizon of the `study`.

    The projected q goes into the report's workbook, as the sheet Projected q.

    >>> show.reduction_factors(study, study.projection)
    Table: Reduction factors from 2012, averaged over five ages.
    """
    projections, first = each(projection), each(study).first
    horizon = min(first.settings.horizon, projections.first.horizon)
    factors = projections.map(lambda one: one.reduction_factors)
    steps = sorted({min(h, horizon) - 1 for h in (1, 10, 25, horizon)})
    caption = f"Reduction factors from {projections.words('{0.jump_off_year}')}, averaged over five ages."
    unsmoothed = factors.map(lambda by_age: by_age.iloc[:, steps].rename(columns=str))
    means = unsmoothed.map(lambda by_age: over_five_ages(by_age).join(by_age.add_suffix(", one age")))
    formats = {name: HIDDEN if "age" in name else ".3f" for name in means.first}
    table(means.map(lambda by_age: by_age.loc[first.chart_ages]), caption, formats)
    first_year = unsmoothed.map(lambda by_age: by_age.iloc[:, 0] - 1)
    if jumpy := first_year.where(lambda moves: moves.diff().abs().max() > 0.05):
        span = jumpy.words(lambda moves: f"{moves.min():+.0%} to {moves.max():+.0%}")
        text(
            f"At single ages the first year's change runs from {span}. That is mostly noise in the effect "
            "of each year of birth, which the next age inherits; it largely cancels over a book of many ages."
        )
    if rising := factors.map(lambda by_age: by_age.index[by_age.iloc[:, horizon - 1] > 1]).where(len):
        text(f"Mortality is projected to rise at ages {rising.words(runs)}.")
    caption = "Central projection of the population's q, by age and year."
    sheet(projections.map(lambda one: one.q.iloc[:, :horizon]), "Projected q", caption)
