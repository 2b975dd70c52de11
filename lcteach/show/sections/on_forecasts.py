"""The chapter on projection: the forecast chosen, and any long-term rate."""

from matplotlib.figure import Figure

from lcteach import Liabilities, LiLee, Projection, Study
from lcteach.assess.improvements import own_pooled_and_used
from lcteach.assess.valuations import relative_slope
from lcteach.display import listing
from lcteach.errors import runs
from lcteach.forecast.blending import FADING, HISTORY, POOLED, Blend
from lcteach.forecast.pooled_trend import AGES, COUNTRIES
from lcteach.show.figures import parameters, rates_at_ages
from lcteach.show.outputs import figure, record, table, text
from lcteach.show.sections.voice import advise, is_own, own_result, subject, warn_of
from lcteach.show.sexes import BySex, Each, apart, each
from lcteach.study.doubts import forecast_doubts
from lcteach.study.long_term_rates import by_long_term_rate, equivalent_rate


def forecast(study: Each[Study], projection: Each[Projection]) -> None:
    """Explain a `projection` if it is of a blend or of Li-Lee, and state any long-term rate.

    For any forecast, it warns of shocks or a break in trend in the years of the `study`.

    >>> blended = lt.Study(forecast="blend")
    >>> show.forecast(blended, blended.projection)
    This chapter's forecast is a blend: the mean log rate of its members, Local trend, ...
    """
    projections, usual = each(projection), is_own(projection, study, "projection")
    sources, s = projections.map(lambda one: one.fit), each(study).first.settings
    if isinstance(sources.first, Blend | LiLee):
        present = _blend if isinstance(sources.first, Blend) else _li_lee
        own_result(usual, f"a projection of {projections.first.description}")
        present(f"{subject(study, usual).capitalize()}'s forecast is", study, projections)
    if not is_own(sources, study, "fit"):
        warn_of(study, sources)
        warn_of(study, projections)
    if s.long_term_rate is not None:
        text(
            f"Over {s.convergence} years, each age's improvement moves to a long-term rate of "
            f"{100 * s.long_term_rate:g}% a year, which tapers to 0 between ages {listing(s.taper_ages)}."
        )
    advise(study, each(study).map(forecast_doubts))
    record(forecast=sources.map(lambda one: one.label))


def _li_lee(opening: str, study: Each[Study], projections: BySex[Projection]) -> None:
    fits = projections.map(lambda one: one.fit)
    group, deviation = fits.first.group.data, projections.words(lambda one: one.dynamics["model"].iloc[1])
    text(
        f"{opening} Li and Lee's. A Lee-Carter model is fitted to a group ({group.label}; "
        f"{runs(group.years)}), with a deviance of {fits.words('{0.group.deviance:,.1f}')}. A second, with a "
        f"deviance of {fits.words('{0.deviance:,.1f}')}, describes how this population deviates from it. "
        f"The group's index is a random walk with drift, and the deviation's is: {deviation}."
    )
    figure(fits.map(parameters), "The parameters: term 1 is the group's, and term 2 the deviation.")
    for (fit,) in apart(fits):
        record(group_deviance=fit.group.deviance, deviance=fit.deviance, persistence=fit.persistence)


def _blend(opening: str, study: Each[Study], projections: BySex[Projection]) -> None:
    blends = projections.map(lambda one: one.fit)
    first, years = blends.first, blends.first.window.years
    names = blends.words(lambda one: listing(one.weights.index))
    fall = blends.words(lambda one: f"{one.long_run.min():.1%} to {one.long_run.max():.1%}")
    mean = "weighted mean" if first.pooled_trend else "mean"
    words = (
        f"{opening} a blend: the {mean} log rate of its members, {names}. "
        f"Over the {FADING} years from {first.jump_off_year}, its trend fades smoothly to the "
        f"long-run trend of {years[0]}-{years[-1]}. According to age, that is a yearly fall of {fall}."
    )
    if first.other_sex:
        words += " Both sexes share it."
    if first.shock_years:
        words += f" No member uses {runs(first.shock_years)}."
    text(words)
    if pooled := blends.where(lambda one: one.vintage is not None):
        _pooled_trend(pooled, study, projections)
    caption = "The forecast, and each member of the blend if it ran on unchecked."
    figure(blends.map(_blend_picture, study, projections), caption)
    for (one,) in apart(blends):
        record(weights=one.weights, long_run=one.long_run, jump_off_year=one.jump_off_year)


def _pooled_trend(blends: BySex[Blend], study: Each[Study], projections: BySex[Projection]) -> None:
    first = blends.first
    weight = blends.words(lambda one: f"{one.weights[POOLED]:.0%}")
    text(
        f"The pooled trend has a weight of {weight}, and less outside ages {AGES[0]}-{AGES[1]}. It sets this "
        f"population's recent improvement against what has usually followed in {COUNTRIES}, up to "
        f"{first.vintage} (Human Mortality Database). So it assumes a future that is like their past."
    )
    falls = blends.map(
        lambda blend, own, one: own_pooled_and_used(blend, one, own.chart_ages), study, projections
    )
    caption = f"The yearly fall in mortality: up to {first.jump_off_year}, and for the ten years after it."
    table(falls, caption, "z.1%")
    record(pooled_trend=falls, vintage=first.vintage)


def _blend_picture(blend: Blend, study: Study, projection: Projection) -> Figure:
    years = min(study.settings.horizon, 40)
    rates = {"Forecast": projection.m.iloc[:, :years]} | blend.forecasts(years)
    return rates_at_ages(study.chart_ages, blend.data.m.iloc[:, -HISTORY:], rates)


def long_term_rates(liabilities: Liabilities) -> None:
    """Say how the value of the `liabilities` moves with the long-term rate of improvement.

    It also gives the long-term rate that is worth as much as the forecast without one.
    Nothing is shown for a book that is valued on a published table.

    >>> show.long_term_rates(liabilities)
    Each further half a point on the long-term rate moves the best estimate by about +0.8%. ...
    """
    study, best = liabilities.study, liabilities.best_estimate
    if study.table:
        return
    values = by_long_term_rate(liabilities)
    rate, slope = equivalent_rate(liabilities, values), relative_slope(values, best)
    words = "Each further half a point on the long-term rate moves the best estimate by about "
    words += f"{slope * 0.005:+.1%}. "
    if rate is None:
        text(words + "No long-term rate from -2% to 5% gives the same value as the forecast without one.")
    else:
        text(words + f"Left to itself, the forecast is worth as much as a long-term rate of {rate:.2%}.")
    record(by_long_term_rate=values, equivalent_long_term_rate=rate)
