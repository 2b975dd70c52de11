"""The chapter on simulation."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lcteach.assess import uncertainty
from lcteach.assess.backtests import Backtest
from lcteach.display import listing
from lcteach.forecast.analytic import analytic_interval
from lcteach.forecast.blending import Blend
from lcteach.forecast.resampling import Bootstrap
from lcteach.forecast.surface import Paths
from lcteach.show.charts import Panel, chart
from lcteach.show.explorers import explore
from lcteach.show.figures import fans_by_age, parameters, rate_fans
from lcteach.show.outputs import figure, finding, optional, record, table, text, warning
from lcteach.show.sections.voice import (
    ages_around,
    headline,
    interest_slider,
    middle_age_slider,
    own_result,
    subject,
    whose,
)
from lcteach.study.analysis import Study

SHORTFALL = 0.1  # of coverage, beyond which a backtest fails


def bootstrap(replicates: Bootstrap | None) -> None:
    """Draw the parameters with bands from the `replicates` of `lt.bootstrap`; nothing if there are none.

    >>> show.bootstrap(study.bootstrap)
    Figure: The parameters, with bands from the bootstrap.
    ...
    """
    if replicates is None:
        return
    figure(parameters(replicates.fit, bootstrap=replicates), "The parameters, with bands from the bootstrap.")
    failed, steadied = replicates.n_failed, replicates.n_steadied
    outcome = f"{failed} of which did not converge" if failed else "all of which converged"
    outcome += f"; {steadied:,} needed a weak prior" * bool(steadied)
    what = f"The {replicates.strategy} bootstrap of {replicates.fit.model}"
    text(f"{what} made {replicates.n:,} replicates, {outcome}.")
    record(replicates=replicates.n, failed=failed, steadied=steadied)


def parameter_fans(study: Study, refitted: Paths, textbook: Paths) -> None:
    """Draw paths with parameter uncertainty (`refitted`) and without (`textbook`), at the `study`'s ages.

    >>> refitted, textbook = (study.simulate(s, model_error=False) for s in (study.bootstrap, study.fit))
    >>> show.parameter_fans(study, refitted, textbook)
    Figure: Death rates with and without parameter uncertainty. The fans hold: index noise, drift, ...
    """
    if isinstance(refitted.fit, Blend):
        return

    fans = fans_by_age(refitted, study.settings.horizon, {"95% without parameter uncertainty": textbook})

    def draw(middle_age: int) -> Figure:
        return fans(ages_around(study, middle_age))

    held = ", ".join(refitted.sources)
    caption = f"Death rates with and without parameter uncertainty. The fans hold: {held}."
    explore(draw, caption, middle_age=middle_age_slider(study))
    wider = uncertainty.relative_width(refitted, textbook, study.chart_ages).dropna()
    if "parameters" in refitted.sources and len(wider):
        text(
            "Averaged over the projected years, parameter uncertainty changes the width of the 95% interval "
            f"by {listing(f'{change:+.0%} at age {age}' for age, change in wider.items())}."
        )
    record(relative_width=wider)


def fans(study: Study, paths: Paths, without_model_error: Paths) -> None:
    """Draw `paths` against those `without_model_error`, and against any published table of the `study`.

    >>> show.fans(study, study.paths, study.simulate(model_error=False))
    Figure: Death rates on the study's basis. The fans hold: index noise, drift, parameters, model ...
    """
    published, ages = study.published, study.chart_ages
    if published is not None and not set(ages) & set(published.index):
        ages = list(published.index.intersection(paths.ages)[:3])
    differ = "model error" in set(paths.sources) - set(without_model_error.sources)
    against = {"95% without model error": without_model_error} if differ else {}
    if against or published is not None or isinstance(paths.fit, Blend):
        who, held = subject(study, paths is study.paths), ", ".join(paths.sources)
        caption = f"Death rates on {who}'s basis. The fans hold: {held}."
        figure(rate_fans(paths, ages, study.settings.horizon, against, published), caption)
    if published is None:
        return
    cells = published.reindex(index=paths.ages, columns=paths.years)
    if not (count := cells.count().sum()):
        warning("The published table has no rate in the projected years, so it is not compared.")
        return
    limits = paths.quantile([0.025, 0.975])
    inside = ((cells >= limits.loc[0.025]) & (cells <= limits.loc[0.975])).sum().sum() / count
    text(f"{inside:.0%} of the published table's rates in the projected years lie inside the 95% interval.")


def percentiles(study: Study, paths: Paths) -> None:
    """Tabulate the life expectancy and the annuity of the `study` over `paths`, and put both in the summary.

    >>> show.percentiles(study, study.paths)
    Table: Cohort values at age 65 in 2013, from 5,000 paths.
    In 95% of the simulated futures, ...
    """
    own_result(paths is study.paths, f"paths of {paths.description}")
    lifetimes, annuities = study.life_expectancy(paths), study.annuity(paths)
    columns: dict[str, pd.Series] = {}
    for name, simulated in {"life expectancy": lifetimes, "annuity": annuities}.items():
        found = uncertainty.percentiles(simulated, [0.005, 0.025, 0.5, 0.975, 0.995])
        columns |= {name: found["value"], f"{name}, Monte Carlo error": found["error"]}
    quoted = pd.DataFrame(columns).rename(index="{:.1%}".format).rename_axis("percentile")
    table(quoted, f"Cohort values at age {study.age} in {study.year}, from {paths.n:,} paths.", ".3f")
    who, central = subject(study, paths is study.paths), study.project(paths.fit)
    low, high = np.quantile(annuities, [0.025, 0.975])
    finding(f"In 95% of the simulated futures, 1 a year at {study.age} costs from {low:.2f} to {high:.2f}.")
    label = f"Cohort life expectancy at {study.age}, years"
    headline(who, label, study.life_expectancy(central), ".2f", lifetimes)
    headline(who, f"Annuity of 1 a year at {study.age}", study.annuity(central), ".3f", annuities)
    record(percentiles=quoted, sources=paths.sources)


def value_spread(study: Study, paths: Paths, textbook: Paths) -> None:
    """Draw the spread of the `study`'s annuity over `paths` and `textbook` ones, and of life expectancy.

    >>> show.value_spread(study, study.paths, study.simulate(study.fit, model_error=False))
    Figure: At age 65: the annuity at a flat 4%, and period life expectancy over time. For men.
    """
    horizon = study.settings.horizon
    years = range(study.year, paths.years[:horizon][-1] + 1, max(1, horizon // 8))
    fan = pd.DataFrame({t: study.life_expectancy(paths, year=t, basis="period") for t in years}).T
    over_time = [Panel("Period life expectancy, years", "Year", fan=fan)] * (len(years) > 1)
    sources = {"All sources held": paths}
    sources |= {"Indices only": textbook} if textbook.sources != paths.sources else {}

    def draw(percent: float) -> Figure:
        values = {name: study.annuity(source, interest=percent / 100) for name, source in sources.items()}
        return chart(Panel("Density", "Value of 1 a year", histograms=values), *over_time)

    caption = (
        f"At age {study.age}: the annuity at a flat {{percent:g}}%, and period life expectancy over time."
    ) + whose(study)
    explore(draw, caption, percent=interest_slider(study))


def uncertainty_by_source(study: Study, stages: Iterable[Paths]) -> None:
    """Tabulate what each source adds to the interval of the `study`'s annuity.

    stages: paths that each hold the sources of the one before; any that adds none is skipped.

    >>> show.uncertainty_by_source(study, [study.simulate(model_error=False), study.paths])
    Table: What each source adds to the interval of the annuity at 65. Relative dispersion is the ...
    """
    rows: dict[str, dict[str, float]] = {}
    held: tuple[str, ...] = ()
    for stage in stages:
        if not (added := listing(source for source in stage.sources if source not in held)):
            continue
        held, values = stage.sources, study.annuity(stage)
        low, high = np.quantile(values, [0.025, 0.975])
        spread = {"width": high - low, "relative dispersion": uncertainty.relative_dispersion(values)}
        rows[f"and {added}" if rows else added.capitalize()] = {"2.5%": low, "97.5%": high, **spread}
    sources = pd.DataFrame(rows).T.rename_axis("uncertainty held")
    sources.insert(3, "added", sources["width"].diff().fillna(sources["width"]))
    caption = (
        f"What each source adds to the interval of the annuity at {study.age}. "
        "Relative dispersion is the 90% width over the median."
    )
    table(sources, caption, dict.fromkeys(sources, ".3f") | {"relative dispersion": ".1%"})
    record(by_source=sources)
    if study.forecast is not study.fit:
        return
    with optional("The analytic cross-check"):
        low, high = analytic_interval(
            study.projection, study.annuity, [0.025, 0.975], drift_uncertainty=False
        )
        text(
            f"Without simulation, Denuit's approximation gives {low:.3f} to {high:.3f} for index noise alone."
        )


def backtest(study: Study, test: Backtest, rival: Backtest | None = None) -> None:
    """Present a `test` of `lt.backtest`, and warn if intervals like those of the `study` fail it.

    rival: the same test of Lee-Carter, to set beside it.

    >>> show.backtest(study, lt.backtest(study.fit, n=100, seed=1))
    Table: Forecasts from 1992, 1997, 2002 and 2007. Bias and mean absolute error are in log rates.
    ...
    """
    scores = test.summary()
    if rival:
        scores.loc["Lee-Carter, with model error"] = rival.summary().iloc[0]
    table(
        scores.rename(index=lambda name: name[0].upper() + name[1:]),
        f"Forecasts from {listing(test.origins)}. Bias and mean absolute error are in log rates.",
        {"bias": "+.3f", "error": ".3f", "coverage": ".1%", "score": ".3f"},
    )
    by_horizon = test.summary("horizon").rename(index=str.capitalize, level=0)
    coverage, score = (by_horizon[name].unstack(0, sort=False) for name in ("coverage", "score"))
    panels = (
        Panel("Coverage", "Years ahead", lines=coverage, rule=test.level, percent=True),
        Panel("Interval score", "Years ahead", lines=score),
    )
    figure(chart(*panels), "The backtest by horizon.")
    own, naive, who = (
        scores.iloc[int(not study.settings.model_error and "without model error" in scores.index)],
        scores.loc["no change"],
        subject(study),
    )
    finding(f"In a backtest, {test.level:.0%} intervals held {own['coverage']:.0%} of the later rates.")
    accuracy = "more" if own["error"] < naive["error"] else "less"
    text(f"On {who}'s basis the central forecast was {accuracy} accurate than the naive one.")
    if own["coverage"] < (least := test.level - SHORTFALL):
        held = min(own["coverage"], least - 0.001)  # so that rounding does not make it look like a pass
        warning(
            f"The backtest fails: {test.level:.0%} intervals held only {held:.1%} of later rates, "
            f"where {least:.0%} is the least accepted. Treat the intervals as too narrow"
            + (", and set model_error: true." if not study.settings.model_error else ".")
        )
    for reason in test.skipped:
        text(f"There is no forecast from {reason}.")
    headline(who, f"Backtest: later rates inside their {test.level:.0%} interval", own["coverage"], ".1%")
    record(backtest=scores)
