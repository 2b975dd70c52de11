"""The chapter on simulation."""

import re
from collections.abc import Iterable
from typing import cast

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lcteach import Backtest, Bootstrap, Paths, Study
from lcteach.arrays import Array
from lcteach.assess import uncertainty
from lcteach.display import listing
from lcteach.show.charts import Panel, chart
from lcteach.show.explorers import explore
from lcteach.show.figures import parameters, rate_fans
from lcteach.show.outputs import figure, finding, moved_to, optional, record, table, text, warning
from lcteach.show.sections import voice
from lcteach.show.sexes import BySex, Each, apart, each, every, studies_of
from lcteach.study.headlines import Values, analytic_limits, interval_by_source, period_lifetimes, values_on

SHORTFALL = 0.1  # a backtest fails if its coverage is more than this below the intervals' level
_FORECAST_NAMES = {
    "with model error": "Forecast, with model error",
    "without model error": "Forecast, without model error",
    "no change": "Naive forecast",
}


def bootstrap(replicates: Each[Bootstrap | None]) -> None:
    """Draw the parameters with bands from the `replicates` of `lt.bootstrap`; nothing if there are none.

    >>> show.bootstrap(study.bootstrap)
    Figure: The parameters, with bands from the bootstrap.
    ...
    """
    if not (found := each(replicates).where().map(lambda one: cast(Bootstrap, one))):
        return
    drawings = found.map(lambda one: parameters(one.fit, bootstrap=one))
    figure(drawings, "The parameters, with bands from the bootstrap.")
    failed = found.words(lambda one: f"{one.n_failed or 'none'} failed to converge")
    words = f"Of the {found.first.n:,} replicates of the {found.first.strategy} bootstrap, {failed}."
    if steadied := found.where(lambda one: one.n_steadied):
        words += f" A weak prior was needed in {steadied.words('{0.n_steadied:,}')}."
    text(words)
    for (one,) in apart(found):
        record(replicates=one.n, failed=one.n_failed, steadied=one.n_steadied)


def parameter_fans(study: Each[Study], refitted: Each[Paths], textbook: Each[Paths]) -> None:
    """Draw paths with parameter uncertainty (`refitted`) and without (`textbook`), at the `study`'s ages.

    >>> refitted, textbook = (study.simulate(s, model_error=False) for s in (study.bootstrap, study.fit))
    >>> show.parameter_fans(study, refitted, textbook)
    Figure: Death rates with and without parameter uncertainty. The fans allow for index noise, drift ...
    """
    paths, first = each(refitted), each(study).first
    if not paths.first.has_indices:
        return
    against = each(textbook).map(lambda plain: {"95% without parameter uncertainty": plain})
    voice.explore_fans(first, paths, against, "Death rates with and without parameter uncertainty.")
    wider = paths.map(uncertainty.relative_width, textbook, first.chart_ages).map(pd.Series.dropna)
    if found := wider.where(len).where(lambda _, one: "parameters" in one.sources, paths):
        changes = found.words(_shares_by_age)
        text(f"On average over the years, parameter uncertainty widens the rates' 95% fan by {changes}.")
    record(relative_width=wider)


def _shares_by_age(shares: pd.Series) -> str:
    return ", ".join(f"{share:+z.0%} at {age}" for age, share in shares.items())


def fans(study: Each[Study], paths: Each[Paths], without_model_error: Each[Paths]) -> None:
    """Draw fans of death rates from `paths`, with the 95% limits of the paths `without_model_error`.

    If the `study` names a published table to compare with, its rates are drawn too.

    >>> show.fans(study, study.paths, study.simulate(model_error=False))
    Figure: Death rates on the study's basis. The fans allow for index noise, drift, ...
    """
    first, found = each(study).first, each(paths)
    published, ages = each(study).map(lambda one: one.published), first.chart_ages
    if first.published is not None and not set(ages) & set(first.published.index):
        ages = list(first.published.index.intersection(found.first.ages)[:3])
    differ = "model error" in set(found.first.sources) - set(each(without_model_error).first.sources)
    against = each(without_model_error).map(
        lambda plain: {"95% without model error": plain} if differ else {}
    )
    if differ or first.published is not None or not found.first.has_indices:
        who = voice.subject(study, voice.is_own(paths, study, "paths"))
        caption = f"Death rates on {who}'s basis. {voice.sources_held(found)}"
        figure(found.map(rate_fans, ages, first.settings.horizon, against, published), caption)
    if first.published is None:
        return
    if inside := found.map(uncertainty.share_inside, published).where(lambda share: share is not None):
        words = "In the projected years, the share of the published table's rates inside the 95% interval is"
        text(f"{words} {inside.words('{:.0%}')}.")
    else:
        warning("The published table has no rate in the projected years, so it is not compared.")


def percentiles(study: Each[Study], paths: Each[Paths]) -> None:
    """Tabulate the life expectancy and the annuity of the `study` over `paths`, and put both in the summary.

    >>> show.percentiles(study, study.paths)
    Table: Cohort values at age 65 in 2013, from 5,000 paths.
    In 95% of the simulated futures, ...
    """
    first, found, usual = each(study).first, each(paths), voice.is_own(paths, study, "paths")
    voice.own_result(usual, f"paths of {found.first.description}")
    simulated = studies_of(paths, study).map(values_on, paths)
    quoted = simulated.map(_percentiles)
    table(quoted, f"Cohort values at age {first.age} in {first.year}, from {found.first.n:,} paths.", ".3f")
    limits = simulated.map(lambda values: uncertainty.interval_95(values.annuity))
    costs = limits.words("from {0[0]:.2f} to {0[1]:.2f}")
    finding(f"In 95% of the simulated futures, a level 1 a year at {first.age} costs {costs}.")
    who = voice.subject(study, usual)
    central = each(study).map(lambda one, source: values_on(one, one.project(source.fit)), paths)
    lifetime, annuity = (f"Population's {what} at {first.age}" for what in ("life expectancy", "annuity"))
    for centre, spread in apart(central, simulated):
        voice.headline(who, f"{lifetime}, projected", centre.lifetime, ".2f", spread.lifetime)
        voice.headline(who, annuity, centre.annuity, ".3f", spread.annuity)
    record(percentiles=quoted, sources=found.map(lambda one: one.sources))


def _percentiles(values: Values[Array]) -> pd.DataFrame:
    columns: dict[str, pd.Series] = {}
    for name, simulated in {"life expectancy": values.lifetime, "annuity": values.annuity}.items():
        found = uncertainty.percentiles(simulated, [0.005, 0.025, 0.5, 0.975, 0.995])
        columns |= {name: found["value"], f"{name}, Monte Carlo error": found["error"]}
    return pd.DataFrame(columns).rename(index="{:.1%}".format).rename_axis("percentile")


def value_spread(study: Each[Study], paths: Each[Paths], textbook: Each[Paths]) -> None:
    """Draw a histogram of the annuity of the `study` over `paths`, and a fan of period life expectancy.

    textbook: paths with fewer sources of uncertainty, for a second histogram.
    A slider moves the rate of interest.

    >>> show.value_spread(study, study.paths, study.simulate(study.fit, model_error=False))
    Figure: At age 65: the annuity at a flat 4%, and period life expectancy. For men.
    """

    def draw(one: Study, full: Paths, plain: Paths, fan: pd.DataFrame, percent: float) -> Figure:
        sources = {"All sources held": full}
        sources |= {"Indices only": plain} if plain.sources != full.sources else {}
        values = {name: one.annuity(source, interest=percent / 100) for name, source in sources.items()}
        over_time = [Panel("Period life expectancy, years", "Year", fan=fan)] if len(fan) > 1 else []
        return chart(Panel("Density", "Value of 1 a year", histograms=values), *over_time)

    studies, first = studies_of(paths, study), each(study).first
    caption = f"At age {first.age}: the annuity at a flat {{percent:g}}%, and period life expectancy."
    drawn = voice.for_each(draw, studies, paths, textbook, studies.map(period_lifetimes, paths))
    explore(drawn, caption + voice.whose(study), percent=voice.interest_slider(first))


def uncertainty_by_source(study: Each[Study], stages: Each[Iterable[Paths]]) -> None:
    """Tabulate what each source adds to the interval of the `study`'s annuity.

    stages: a list of paths, each with the sources of uncertainty of the one before, and more.
        A stage that adds no source is skipped.

    >>> show.uncertainty_by_source(study, [study.simulate(model_error=False), study.paths])
    Table: What each source adds to the interval of the annuity at 65. Relative dispersion is the ...
    """
    sources, first = studies_of(stages, study).map(interval_by_source, stages), each(study).first
    caption = (
        f"What each source adds to the interval of the annuity at {first.age}. "
        "Relative dispersion is the 90% width over the median."
    )
    shown = sources.map(lambda rows: rows.rename(index=lambda name: re.sub("^and", "Adding", name)))
    voice.appendix_table(shown, caption, dict.fromkeys(sources.first, ".3f") | {"relative dispersion": ".1%"})
    record(by_source=sources)
    if first.stages.forecast.is_own_model:
        with optional("The analytic cross-check"):
            limits = each(study).map(analytic_limits).words("{0[0]:.3f} to {0[1]:.3f}")
            text(f"For index noise alone and without simulation, Denuit's approximation gives {limits}.")


def backtest(study: Each[Study], test: Each[Backtest], rival: Each[Backtest] | None = None) -> None:
    """Present a `test` from `lt.backtest`, and warn if its intervals held too few of the later rates.

    study: its `model_error` setting says which intervals are judged, with model error or without.
    rival: the same test of Lee-Carter, to set beside it.

    >>> show.backtest(study, lt.backtest(study.fit, n=100, seed=1))
    Table: Forecasts from 1992, 1997, 2002 and 2007. Bias and mean absolute error are in log rates.
    ...
    """
    tests, who = each(test), voice.subject(study)
    model_error = each(study).first.settings.model_error
    rivals = BySex({sex: each(rival).get(sex) for sex in tests})
    scores, level = tests.map(_scores, rivals), tests.first.level
    origins = tests.words(lambda one: listing(one.origins))
    table(
        scores.map(lambda rows: rows.rename(index=_FORECAST_NAMES)),
        f"Forecasts from {origins}. Bias and mean absolute error are in log rates.",
        {"bias": "+.3f", "error": ".3f", "coverage": ".1%", "score": ".3f"},
    )
    with moved_to("appendix"):
        figure(tests.map(_by_horizon), "The backtest by horizon.")
    has_row = "without model error" in scores.first.index  # a blend always has model error
    row = "without model error" if has_row and not model_error else "with model error"
    coverage = scores.map(lambda rows: rows.loc[row, "coverage"])
    finding(f"In a backtest of later rates, {level:.0%} intervals held {coverage.words('{:.0%}')}.")
    bias = scores.map(lambda rows: np.expm1(rows["bias"][row]))
    missed = bias.words(lambda share: f"{abs(share):.1%} too {'high' if share > 0 else 'low'}")
    finding(f"On average the death rates forecast were {missed}.")
    errors = scores.map(lambda rows: rows["error"])
    size = errors.words(lambda error: "smaller" if error[row] < error["no change"] else "larger")
    text(
        f"Against the naive forecast's, the error on {who}'s basis was {size}. Nearby ages and years "
        f"miss together, so {len(tests.first.origins)} forecasts are thin evidence either way."
    )
    least = level - SHORTFALL
    if failed := coverage.where(lambda share: share < least):
        held = failed.map(min, least - 0.001).words("{:.1%}")  # so that rounding does not make it a pass
        mends = scores.map(lambda rows: rows.loc["with model error", "coverage"] >= least)
        advice = "" if model_error else ". With model error they fail too"
        advice = ", and set model_error: true" if advice and all(mends.values()) else advice
        warning(
            f"The backtest fails: {level:.0%} intervals held only {held}, "
            f"where {least:.0%} of later rates is the least accepted. "
            f"Treat the intervals as too narrow{advice}."
        )
    for reason in every(tests.map(lambda one: one.skipped)):
        text(f"There is no forecast from {reason}.")
    voice.headline(who, f"Backtest: later rates inside their {level:.0%} interval", coverage, ".1%")
    record(backtest=scores)


def _scores(test: Backtest, rival: Backtest | None) -> pd.DataFrame:
    scores = test.summary()
    if rival:
        scores.loc["Lee-Carter, with model error"] = rival.summary().iloc[0]
    return scores


def _by_horizon(test: Backtest) -> Figure:
    by_horizon = test.summary("horizon").rename(index=_FORECAST_NAMES, level=0)
    coverage, score = (by_horizon[name].unstack(0, sort=False) for name in ("coverage", "score"))
    return chart(
        Panel("Coverage", "Years ahead", lines=coverage, rule=test.level, percent=True),
        Panel("Interval score", "Years ahead", lines=score),
    )
