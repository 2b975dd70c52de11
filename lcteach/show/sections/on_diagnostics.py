"""The chapter on diagnostics."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from lcteach.assess import residuals as assess
from lcteach.assess.comparison import likelihood_ratio, overdispersion_tests
from lcteach.display import listing
from lcteach.models.result import Fit
from lcteach.show.charts import Panel, chart, heat_map
from lcteach.show.explorers import explore
from lcteach.show.figures import qq, residual_scatter
from lcteach.show.outputs import figure, finding, optional, record, table, text, warning
from lcteach.show.routing import moved_to
from lcteach.show.sections.voice import advise, own_result, subject
from lcteach.study.analysis import Study
from lcteach.study.judgements import BLENDED
from lcteach.study.sensitivities import alone

_MISSED = {
    "age": "The residuals show an age pattern: the model's shape by age is too stiff.",
    "year": "The residuals show a period pattern: the model misses what happened in some years.",
    "cohort": "The residuals show a cohort pattern: the model misses differences between generations.",
}
_NESTED = {
    "Poisson against one dispersion": ("poisson", "negbin"),
    "One dispersion against one for each age": ("negbin", "negbin_age"),
}


def residual_plots(study: Study, fit: Fit) -> None:
    """Draw the residuals of a `fit` by age, year and cohort, and say if it is not that of the `study`.

    >>> show.residual_plots(study, study.fit)
    Figure: Scaled deviance residuals by age, year and cohort.
    """
    own_result(fit is study.fit, fit.description)
    caption = "Scaled {kind} residuals by age, year and cohort."
    explore(
        lambda kind: residual_scatter(fit, kind),
        caption,
        kind=(["deviance", "Pearson"], "deviance", "Kind of residual"),
    )


def residual_map(fit: Fit, others: Mapping[str, Fit] | None = None) -> None:
    """Map the residuals of a `fit` by age and year, with a menu for those of `others`.

    >>> show.residual_map(study.fit, study.candidates[0])
    Figure: Residuals of LC. Red is more deaths than fitted, and any grey cell has no weight.
    """
    fits = {**(others or {}), fit.model: fit}

    def draw(model: str) -> Figure:
        return heat_map(assess.residuals(fits[model]), "Scaled deviance residual", 3)

    caption = "Residuals of {model}. Red is more deaths than fitted, and any grey cell has no weight."
    explore(draw, caption, model=(fits, fit.model))


def residual_patterns(patterns: pd.DataFrame, study: Study | None = None) -> None:
    """Tabulate the `patterns` of `lt.residual_patterns`, and warn of each that is significant.

    study: if they are of its fit, names a better candidate and what it is worth.

    >>> show.residual_patterns(lt.residual_patterns(study.fit))
    Table: Do residuals share a sign along an age, a year or a cohort? With no pattern the ratio is ...
    """
    caption = (
        "Do residuals share a sign along an age, a year or a cohort? "
        "With no pattern the ratio is near 1 or below."
    )
    table(patterns, caption, {"ratio": ".2f", "p": "p"})
    found = list(patterns.index[patterns["pattern"]])
    finding(
        f"The residuals show a pattern by {listing(found)}."
        if found
        else "The residuals show no pattern by age, year or cohort."
    )
    record(patterns=patterns)
    for along in found:
        if study is None:
            warning(_MISSED[along])
        elif study.settings.forecast != "model":
            text(f"{_MISSED[along]} This model is not what is projected.")
        elif better := _without_pattern(study, along):
            words = f"{_MISSED[along]} {better} shows none; consider model: {better}, with clip_cohorts: 3."
            advise(study, words, **alone(study.entries[better]))
        else:
            advise(study, f"{_MISSED[along]} Consider forecast: blend.", **BLENDED)


def _without_pattern(study: Study, along: str) -> str | None:
    """The closest candidate whose residuals do not have this pattern."""
    fits = {name: fit for name, fit in study.candidates[0].items() if not fit.warnings}
    clear = [name for name, fit in fits.items() if not assess.residual_patterns(fit).loc[along, "pattern"]]
    return min(clear, key=lambda name: fits[name].dispersion, default=None)


def residual_tails(residuals: pd.DataFrame) -> None:
    """Set the `residuals` of `lt.residuals` against the normal distribution, and name the largest.

    >>> show.residual_tails(lt.residuals(study.fit))
    Figure: Normal quantile plot of the residuals.
    ...
    """
    r = residuals.stack().dropna()
    figure(qq(r, "Scaled deviance residual"), "Normal quantile plot of the residuals.")
    age, year = r.abs().idxmax()
    text(
        f"{(r.abs() > 1.96).mean():.1%} of the residuals lie beyond ±1.96, against 5% for normal draws. "
        f"The largest is {r[age, year]:.1f}, at age {age} in {year}."
    )


def actual_expected(fit: Fit) -> None:
    """Compare the deaths with those of a `fit`, by whichever of year, age and cohort it leaves free.

    >>> show.actual_expected(study.fit)
    Actual deaths are 100.00% of those expected. The fit matches the totals by age by construction, ...
    """
    if not fit.data.has_counts:
        text("The data has rates alone, so there are no deaths to compare.")
        return
    totals = {by: assess.actual_expected(fit, by) for by in ("year", "age", "cohort")}
    exact = [by for by, sums in totals.items() if sums["difference"].abs().max() < 0.01]
    gaps, yearly = {by: sums["difference"] for by, sums in totals.items() if by not in exact}, totals["year"]
    words = f"Actual deaths are {yearly['actual'].sum() / yearly['expected'].sum():.2%} of those expected. "
    if exact:
        words += f"The fit matches the totals by {listing(exact)} by construction, "
        words += "which is no evidence of a good fit. "
    if "year" in gaps:
        year = (yearly["ratio"] - 1).abs().idxmax()
        words += f"The widest gap in a year is {yearly.loc[year, 'ratio'] - 1:+.2%}, in {year}."
    text(words)
    if gaps:
        panels = [Panel("Deaths", bars=gap, rule=0) for gap in gaps.values()]
        figure(chart(*panels), f"Actual less expected deaths, by {listing(gaps)}.")
    record(actual_over_expected=yearly["ratio"])


def overdispersion(study: Study, families: Mapping[str, Fit]) -> None:
    """Test the Poisson variance, and warn if the fit of the `study` relies on it.

    families: one model's fits under the keys poisson, negbin and negbin_age; for age bands, poisson alone.

    >>> show.overdispersion(study, {f: study.refit(family=f) for f in ("poisson", "negbin", "negbin_age")})
    Table: Tests of the Poisson variance under LC.
    ...
    """
    fit, tests = study.fit, overdispersion_tests(families["poisson"])
    for name, (smaller, larger) in _NESTED.items() if "negbin" in families else ():
        with optional(f"The test of {name[0].lower()}{name[1:]}"):
            ratio = likelihood_ratio(families[smaller], families[larger])
            tests.loc[name] = ratio.statistic, ratio.p
    caption = f"Tests of the Poisson variance under {families['poisson'].model}."
    with moved_to("appendix"):
        table(tests, caption, {"statistic": ",.2f", "p": "p"})
    record(overdispersion=tests)
    if not (tests["p"].iloc[:4] < 0.01).any():
        text("No test rejects the Poisson variance at the 1% level.")
    elif study.settings.forecast != "model":
        text("The Poisson variance is rejected under this model, which is not what is projected.")
    elif fit.family in ("poisson", "binomial") and not study.settings.scale:
        remedy: dict[str, Any] = (
            {"scale": "constant"} if study.data.bands else {"family": "negbin", "link": None}
        )
        key, value = next(iter(remedy.items()))
        advise(
            study,
            f"The deaths are overdispersed, with a deviance of {fit.dispersion:.2f} per degree of freedom, "
            f"so parameter uncertainty is understated. Set {key}: {value} to allow for this.",
            **remedy,
        )
    else:
        text(
            f"The Poisson variance is rejected. {subject(study).capitalize()}'s fit estimates its own "
            "variance, and so allows for this."
        )


def comparison(ranking: pd.DataFrame, study: Study | None = None) -> None:
    """Tabulate the `ranking` of `lt.compare`, and say which model each criterion prefers.

    study: if the ranking is of its candidates, adds their cohort patterns and its own model's place.

    >>> show.comparison(lt.compare(study.candidates[0].values()))
    Table: The candidates, on the same cells.
    ...
    """
    shown = ranking[["parameters", "deviance", "AIC", "AIC rank", "BIC", "BIC rank", "HQC", "HQC rank"]]
    caption = "The candidates, on the same cells."
    words = f"AIC prefers {ranking['AIC'].idxmin()}, and BIC {ranking['BIC'].idxmin()}."
    fits = study.candidates[0] if study else {}
    if study and ranking["deviance"].tolist() == [fit.deviance for fit in fits.values()]:
        patterns = [assess.residual_patterns(fit).loc["cohort", "pattern"] for fit in fits.values()]
        shown, cells = shown.assign(**{"cohort pattern": patterns}), next(iter(fits.values())).n_obs
        clipped = ", without the cohorts seen in too few years" * (cells != study.fit.n_obs)
        caption = f"The candidates, on the same {cells:,} cells{clipped}."
        if (model := study.fit.model) in fits and len(fits) > 1:
            rank = ranking["BIC rank"].iloc[list(fits).index(model)]
            words += f" {subject(study).capitalize()}'s {model} ranks {rank} of {len(fits)} by BIC."
    if len(ranking) > 1 and ranking["BIC"].nsmallest(2).diff().iloc[1] < 2:
        words += " The first two are too close for BIC to tell apart."
    table(shown, caption, dict.fromkeys(["deviance", "AIC", "BIC", "HQC"], ",.0f"))
    finding(words)
    record(comparison=ranking)


def candidate_doubts(fits: Mapping[str, Fit], refused: Iterable[str] = ()) -> None:
    """Say why any candidate was `refused`, and give the warnings of the `fits`.

    >>> show.candidate_doubts(*lt.Study(ages=(55, 89), model="H1", alpha="free").candidates)
    Warning: The cohort effect of H1 drifts: ...
    """
    for reason in refused:
        text(reason)
    for fit in fits.values():
        for message in fit.warnings:
            warning(message)
