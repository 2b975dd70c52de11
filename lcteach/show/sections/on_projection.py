"""The chapter on projection: the indices, and the rates that follow."""

import pandas as pd
from matplotlib.figure import Figure

from lcteach.display import listing
from lcteach.forecast.blending import Blend
from lcteach.forecast.box_jenkins import BoxJenkins
from lcteach.forecast.dynamics import suggest_period
from lcteach.forecast.surface import Projection
from lcteach.show.charts import Panel, chart
from lcteach.show.explorers import explore
from lcteach.show.outputs import figure, optional, record, sheet, table, text, warning
from lcteach.show.routing import moved_to
from lcteach.show.sections.voice import RATE, own_result, subject
from lcteach.show.tables import rounded
from lcteach.study.analysis import Study


def indices(study: Study, projection: Projection) -> None:
    """Draw each index of a `projection` to the horizon of the `study`, with its time-series model.

    >>> show.indices(study, study.projection)
    Figure: The indices and their central projections.
    ...
    """
    if isinstance(projection.fit, Blend):
        return
    own_result(projection is study.projection, f"a projection of {projection.description}")
    fit, horizon, panels = projection.fit, study.settings.horizon, []
    for i in fit.kappa:
        lines = {"Fitted": fit.kappa[i], "Projected": projection.kappa[i].iloc[:horizon]}
        panels.append(Panel(title=f"Period index κ{i}", lines=lines))
    if fit.gamma is not None and projection.gamma is not None:
        later = projection.gamma.loc[fit.gamma.last_valid_index() :].iloc[: horizon + 1]
        lines = {"Fitted": fit.gamma, "Projected": later}
        panels.append(Panel(title="Cohort index γ", x="Year of birth", lines=lines))
    figure(chart(*panels), "The indices and their central projections.")
    table(projection.dynamics, "The time-series model of each index.", ".4g")
    for message in projection.warnings:
        warning(message)
    record(dynamics=projection.dynamics, jump_off_year=projection.jump_off_year)


def box_jenkins(study: Study, choice: BoxJenkins) -> None:
    """Present the `choice` of `lt.box_jenkins`, beside the time-series model that the `study` uses.

    >>> show.box_jenkins(study, lt.box_jenkins(study.period_index))
    Figure: Autocorrelations (ACF) and partial ones (PACF) of the first index's changes; the band is ...
    """
    acf = choice.correlations
    band = pd.DataFrame({"lower": -acf["bound"], "upper": acf["bound"]})
    figure(
        chart(*(Panel(name, bars=acf[name], band=band, rule=0) for name in ("ACF", "PACF"))),
        "Autocorrelations (ACF) and partial ones (PACF) of the first index's changes; "
        "the band is 95% for noise.",
    )
    terms = choice.coefficients.apply(lambda c: f"{c.name[1]} {c['estimate']:.3g} ({c['s.e.']:.2g})", axis=1)
    terms = terms.str.replace("(nan)", "(s.e. not defined)").groupby(level=0).agg(", ".join)
    with moved_to("appendix"):
        table(
            choice.candidates.assign(**{"estimates (standard errors)": terms}),
            "ARIMA models for the first index. "
            "A Ljung-Box p-value above 0.05 means that the residuals pass for noise.",
            {"AIC": ".1f", "BIC": ".1f", "Ljung-Box p": "p"},
        )
    used = study.projection.dynamics["model"].iloc[0]
    words = f"Box-Jenkins selection by {choice.criterion} gives ARIMA{choice.order}; "
    words += f"{subject(study)} uses the {used}. "
    if len(p := choice.unit_root["p"]):
        words += (
            f"Over {choice.unit_root['years'][0]}, the augmented Dickey-Fuller test of a unit root has "
            f"p-values of {listing(rounded(x, 'p') for x in p[:2])} for the index and its changes, which "
            f"{'supports' if p[0] > 0.05 > p[1] else 'does not confirm'} differencing once. "
        )
    start = suggest_period(study.fit, shock_years=study.settings.shock_years)[0]
    text(words + f"The index is most nearly a straight line from {start} on.")
    record(box_jenkins=choice.candidates, suggested_first_year=start)


def projected_rates(study: Study, projection: Projection) -> None:
    """Draw a `projection` at three ages, beside that of the `study` from as many years as a slider picks.

    >>> show.projected_rates(study, study.projection)
    Figure: Projected rates, and the projection if the trend were taken from the last 20 years.
    """
    fit, horizon = projection.fit, study.settings.horizon
    if isinstance(fit, Blend):  # `forecast` draws it
        return

    def draw(lookback: int) -> Figure:
        other = study.project(fit, lookback=lookback)
        panels: list[Panel] = []
        for age in study.chart_ages:
            lines = {
                "Fitted": fit.m.loc[age],
                "Projected": projection.m.loc[age].iloc[:horizon],
                f"Trend of the last {lookback} years": other.m.loc[age].iloc[:horizon],
            }
            crude = fit.data.m.loc[age]
            points = {"Observed": crude[crude > 0]}
            panels.append(Panel("" if panels else RATE, None, f"Age {age}", lines, points, log=True))
        return chart(*panels)

    years = len(fit.data.years)
    with optional("The figure of projected rates"):
        caption = (
            "Projected rates, and the projection if the trend were taken from the last {lookback} years."
        )
        explore(
            draw,
            caption,
            lookback=(
                range(min(5 if fit is study.fit else 8, years), years + 1),
                min(20, years),
                "Years behind the drift",
            ),
        )


def reduction_factors(study: Study, projection: Projection) -> None:
    """Tabulate how far a `projection` lowers the rates up to the horizon of the `study`, and store its q.

    >>> show.reduction_factors(study, study.projection)
    Table: Reduction factors from 2012.
    """
    horizon = min(study.settings.horizon, projection.horizon)
    factors = projection.reduction_factors
    steps = sorted({min(h, horizon) - 1 for h in (1, 10, 25, horizon)})
    caption = f"Reduction factors from {projection.jump_off_year}."
    table(factors.loc[study.chart_ages].iloc[:, steps], caption, ".3f")
    if len(rising := projection.ages[factors.iloc[:, horizon - 1] > 1]):
        text(
            f"Mortality is projected to rise at {len(rising)} of the {len(projection.ages)} ages; "
            f"the youngest is {rising[0]}."
        )
    caption = "Central projection of the population's q, by age and year."
    sheet(projection.q.iloc[:, :horizon], "Projected q", caption)
