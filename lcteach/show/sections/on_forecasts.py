"""The forecast that a study chose, and the judgement of a long-term rate."""

import numpy as np
import pandas as pd

from lcteach.assess.residuals import residual_patterns
from lcteach.display import listing
from lcteach.errors import runs
from lcteach.forecast.blending import APC, FADING, HISTORY, LOCAL, PEERS, PLAT, Blend
from lcteach.forecast.coherent import LiLee
from lcteach.forecast.surface import Projection
from lcteach.show.charts import Panel, chart
from lcteach.show.figures import parameters
from lcteach.show.outputs import figure, record, table, text, warning
from lcteach.show.sections.voice import RATE, own_result, sized, subject
from lcteach.study.analysis import Study
from lcteach.study.judgements import by_long_term_rate, equivalent_rate, forecast_doubts
from lcteach.study.liabilities import Liabilities


def forecast(study: Study, projection: Projection) -> None:
    """Explain a `projection` of a blend or of Li-Lee, and warn if the years of the `study` mislead it.

    >>> blended = lt.Study(forecast="blend")
    >>> show.forecast(blended, blended.projection)
    This chapter's forecast is a blend: the mean log rate of 3 forecasts, with equal weights. ...
    """
    source, s = projection.fit, study.settings
    who = subject(study, projection is study.projection).capitalize()
    if isinstance(source, Blend):
        own_result(projection is study.projection, f"a projection of {projection.description}")
        text(f"{who}'s forecast is {_blend_in_words(source)}")
        _blend_picture(study, source, projection)
        record(weights=source.weights, long_run=source.long_run, jump_off_year=source.jump_off_year)
    elif isinstance(source, LiLee):
        group = source.group
        text(
            f"{who}'s forecast is Li and Lee's. A Lee-Carter model is fitted to a group ({group.data.label}; "
            f"{runs(group.data.years)}), with a deviance of {group.deviance:,.1f}. A second, with a deviance "
            f"of {source.deviance:,.1f}, describes how this population deviates from it. The group's index "
            f"is a random walk with drift, and the deviation's is: {projection.dynamics['model'].iloc[1]}."
        )
        figure(parameters(source), "The parameters: term 1 is the group's, and term 2 the deviation.")
        record(group_deviance=group.deviance, deviance=source.deviance, persistence=source.persistence)
    if source is not study.fit:
        for message in (*source.warnings, *projection.warnings):
            warning(message)
    if s.long_term_rate is not None:
        text(
            f"Over {s.convergence} years, each age's improvement moves to a long-term rate of "
            f"{100 * s.long_term_rate:g}% a year, which tapers to 0 between ages {listing(s.taper_ages)}."
        )
    for doubt in forecast_doubts(study):
        warning(*sized(study, doubt))
    record(forecast=source.label)


def _blend_in_words(blend: Blend) -> str:
    years, recipe = blend.window.years, blend.recipe
    members = {
        LOCAL: f"each age's own trend since {years[-recipe.local :][0]}, smoothed over the ages nearby",
        APC: f"an age-period-cohort model of the years since {years[-recipe.recent :][0]}",
        PLAT: f"Plat's model of those since {years[-HISTORY:][0]}, which lets young and old move apart",
        PEERS: f"the recent trend of {listing(peer.label for peer in blend.peers)}",
    }
    shared = " It is the mean of both sexes' trends, so that they cannot drift apart." * bool(blend.other_sex)
    shocks = f" No member uses {runs(blend.shock_years)}." * bool(blend.shock_years)
    return (
        f"a blend: the mean log rate of {len(blend.weights)} forecasts, with equal weights. They are "
        f"{'; '.join(members[name] for name in blend.weights.index)}. Their errors partly cancel.{shocks} "
        f"Over the {FADING} years from {blend.jump_off_year}, the blend's trend fades smoothly to "
        f"the long-run trend of {years[0]}-{years[-1]}, a fall of {blend.long_run.min():.1%} to "
        f"{blend.long_run.max():.1%} a year according to age.{shared}"
    )


def _blend_picture(study: Study, blend: Blend, projection: Projection) -> None:
    years = min(study.settings.horizon, 40)
    members, panels = blend.forecasts(years), list[Panel]()
    for age in study.chart_ages:
        lines = {"Forecast": projection.m.loc[age].iloc[:years]} | {k: m.loc[age] for k, m in members.items()}
        crude = blend.data.m.loc[age].tail(HISTORY)
        points = {"Observed": crude[crude > 0]}
        panels.append(Panel("" if panels else RATE, None, f"Age {age}", lines, points, log=True))
    figure(chart(*panels), "The forecast, and each member of the blend if it ran on unchecked.")


def members(study: Study) -> None:
    """Tabulate how well each model inside the forecast of the `study` fits; nothing if that is its own model.

    >>> show.members(lt.Study(forecast="blend"))
    Table: The models inside the forecast, ...
    """
    source, rows = study.forecast, {}
    fits = (
        source.fits
        if isinstance(source, Blend)
        else {source.model: source}
        if source is not study.fit
        else {}
    )
    for name, fit in fits.items():
        patterns = residual_patterns(fit)["pattern"]
        rows[name] = {
            "ages": runs(fit.data.ages),
            "years": runs(fit.data.years),
            "dispersion": fit.dispersion,
        }
        rows[name]["pattern left"] = listing(patterns.index[patterns]) or "none"
    if rows:
        caption = "The models inside the forecast, with their deviance per degree of freedom."
        table(pd.DataFrame(rows).T.rename_axis("member"), caption, ".2f")
        record(members=rows)


def long_term_rates(liabilities: Liabilities) -> None:
    """Say how the `liabilities` respond to a long-term rate, and which one their forecast implies.

    >>> show.long_term_rates(liabilities)
    Each further half a point on the long-term rate moves the best estimate by about +0.8%. ...
    """
    study, best = liabilities.study, liabilities.best_estimate
    if study.table:
        return
    values = by_long_term_rate(liabilities)
    rate, slope = equivalent_rate(liabilities, values), np.polyfit(values.index, values / best, 1)[0]
    words = "Each further half a point on the long-term rate moves the best estimate by about "
    words += f"{slope * 0.005:+.1%}. "
    if rate is None:
        text(words + "No long-term rate from -2% to 5% gives the same value as the forecast without one.")
    else:
        text(words + f"Left to itself, the forecast is worth as much as a long-term rate of {rate:.2%}.")
    record(by_long_term_rate=values, equivalent_long_term_rate=rate)
