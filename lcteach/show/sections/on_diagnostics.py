"""The chapter on diagnostics."""

from collections.abc import Iterable, Mapping
from operator import itemgetter

import pandas as pd
from matplotlib.figure import Figure

from lcteach import Fit, Study
from lcteach.assess import residuals as assess
from lcteach.assess import verdicts
from lcteach.display import listing
from lcteach.errors import Doubt
from lcteach.show.charts import Panel, chart, heat_map
from lcteach.show.explorers import explore
from lcteach.show.figures import qq, residual_scatter
from lcteach.show.outputs import figure, finding, moved_to, record, table, text, warning
from lcteach.show.sections.voice import (
    advise,
    appendix_table,
    by_name,
    called,
    for_each,
    is_own,
    own_result,
    subject,
)
from lcteach.show.sexes import BySex, Each, apart, each, every, studies_of, unzipped
from lcteach.show.tables import HIDDEN
from lcteach.study.doubts import BLENDED

_COMPARED = ["parameters", "deviance", "AIC", "AIC rank", "BIC", "BIC rank", "HQC", "HQC rank"]


def residual_plots(study: Each[Study], fit: Each[Fit]) -> None:
    """Draw the residuals of a `fit` by age, year and cohort, and say if it is not that of the `study`.

    >>> show.residual_plots(study, study.fit)
    Figure: Scaled deviance residuals by age, year and cohort.
    """
    own_result(is_own(fit, study, "fit"), each(fit).first.description)
    kinds = ["deviance", "Pearson"], "deviance", "Kind of residual"
    explore(for_each(residual_scatter, fit), "Scaled {kind} residuals by age, year and cohort.", kind=kinds)


def residual_map(fit: Each[Fit], others: Each[Mapping[str, Fit]] | None = None) -> None:
    """Map the residuals of a `fit` by age and year, with a menu for those of `others`.

    >>> show.residual_map(study.fit, study.candidates[0])
    Figure: Residuals of the fit. Red is more deaths than fitted, and any grey cell has no weight.
    """
    _maps(each(fit).map(lambda one, more: {"the fit": one, **(more or {})}, others))


def _maps(fits: BySex[dict[str, Fit]], first: str = "the fit") -> None:
    """Map residuals, with a menu of the `fits` that every sex has. The menu starts at `first`."""

    def draw(by_name: dict[str, Fit], model: str) -> Figure:
        return heat_map(assess.residuals(by_name[model]), "Scaled deviance residual", 3)

    models = [name for name in fits.first if all(name in by_name for by_name in fits.values())]
    caption = "Residuals of {model}. Red is more deaths than fitted, and any grey cell has no weight."
    explore(for_each(draw, fits), caption, model=(models, first))


def residual_patterns(patterns: Each[pd.DataFrame], study: Each[Study] | None = None) -> None:
    """Tabulate the `patterns` of `lt.residual_patterns`, and warn of those that are significant.

    study: the study whose fit was tested. With it, a warning suggests the blend and says what that is worth.

    >>> show.residual_patterns(lt.residual_patterns(study.fit))
    Table: Tests of the residuals, ...
    """
    tests = each(patterns)
    # A model with a parameter for each age is bound to pass by age, so such a pass is shown as a dash.
    means = tests.map(lambda rows: rows["p"].mask(rows["void"] & ~rows["pattern"]))
    formats = dict.fromkeys(tests.first, HIDDEN) | {"correlation": "+.2f", "neighbours' p": "p"}
    formats["means' p"] = "p" if means.where(pd.Series.count) else HIDDEN
    caption = "Tests of the residuals, which are one-sided. A p below 0.01 is a pattern."
    table(tests.map(lambda rows, p: rows.assign(**{"means' p": p}), means), caption, formats, "no verdict")
    if void := means.map(lambda p: listing(p.index[p.isna()])).where():
        text(f"The test of means by {void.words()} is void, since the model has a parameter for each.")
    found = tests.map(verdicts.patterns_found)
    finding(f"In the residuals, the tests find {found.words(_verdict)}.")
    record(patterns=tests.map(itemgetter(["ratio", "p", "pattern"])))
    record(neighbours=tests.map(itemgetter(["correlation", "neighbours' p"])))
    if found := found.where():
        words = f"The residuals show {found.words(_verdict)}: the model misses some structure in the data."
        if not study:
            warning(words)
        elif each(study).first.settings.forecast == "model":
            advise(study, [Doubt(f"{words} Consider forecast: blend.", BLENDED)])


def _verdict(found: list[str]) -> str:
    return f"a pattern by {listing(found)}" if found else "no pattern"


def members(study: Each[Study]) -> None:
    """Test the residuals of each model inside the forecast of the `study`, such as the blend's members.

    Nothing is shown if the forecast is simply a projection of the study's fitted model.

    >>> show.members(lt.Study(forecast="blend"))
    Table: The models inside the forecast, ...
    """
    if not (fits := each(study).map(lambda one: one.stages.forecast.members).where()):
        return
    rows = fits.map(verdicts.patterns_by_member)
    table(rows, "The models inside the forecast, with the highest correlation of neighbours.", ".2f")
    failed = rows.map(lambda tests: listing(tests.index[tests["pattern left"] != "none"]))
    verdict = failed.words(lambda names: f"a pattern in those of {names}" if names else "no pattern")
    finding(f"Tests of the residuals of the forecast's models find {verdict}.")
    with moved_to("appendix"):
        for name in fits.first:
            _maps(fits.where(lambda by_name, member: member in by_name, name), name)
    record(members=rows)


def residual_tails(residuals: Each[pd.DataFrame]) -> None:
    """Draw a normal quantile plot of the `residuals` from `lt.residuals`, and name the largest.

    >>> show.residual_tails(lt.residuals(study.fit))
    Figure: Normal quantile plot of the residuals.
    ...
    """
    found = each(residuals).map(lambda cells: cells.stack().dropna())
    figure(found.map(qq, "Scaled deviance residual"), "Normal quantile plot of the residuals.")
    largest = found.words(_largest_residual)
    text(f"Scaled to their own spread, residuals can fail only in shape. The largest is {largest}.")


def _largest_residual(residuals: pd.Series) -> str:
    age, year = residuals.abs().idxmax()
    return f"{residuals[age, year]:.1f} (age {age} in {year})"


def actual_expected(fit: Each[Fit]) -> None:
    """Compare actual deaths with the deaths that a `fit` expects, totalled by year, age and cohort.

    Totals that the model matches by construction, as Lee-Carter does by age, are named but not drawn.

    >>> show.actual_expected(study.fit)
    Actual over expected deaths are 100.00%. The fit matches the totals by age by construction, ...
    """
    if not each(fit).first.data.has_counts:
        text("The data has rates alone, so there are no deaths to compare.")
        return
    totals = {by: each(fit).map(assess.actual_expected, by) for by in ("year", "age", "cohort")}
    free = [by for by, sums in totals.items() if not all(sums.map(verdicts.matches_every_total).values())]
    overall = totals["year"].map(verdicts.overall_ratio).words("{:.2%}")
    words, ratios = f"Actual over expected deaths are {overall}.", totals["year"].map(itemgetter("ratio"))
    if exact := [by for by in totals if by not in free]:
        words += f" The fit matches the totals by {listing(exact)} by construction, "
        words += "which is no evidence of a good fit."
    if "year" in free:
        gaps = ratios.map(lambda ratio: ratio - 1)
        widest = gaps.words(lambda gap: f"{gap[gap.abs().idxmax()]:+.2%} in {gap.abs().idxmax()}")
        words += f" The widest gap in a year is {widest}."
    text(words)

    def draw(*tables: pd.DataFrame) -> Figure:
        return chart(*(Panel("Deaths", bars=sums["difference"], rule=0) for sums in tables))

    if free:
        first, *others = (totals[by] for by in free)
        figure(first.map(draw, *others), f"Actual less expected deaths, by {listing(free)}.")
    record(actual_over_expected=ratios)


def overdispersion(study: Each[Study], families: Each[Mapping[str, Fit]]) -> None:
    """Test the Poisson variance, and warn if the fit of the `study` relies on it.

    families: one model's fits under the keys poisson, negbin and negbin_age.
        For data in age bands, give poisson alone.

    >>> show.overdispersion(study, {f: study.refit(family=f) for f in ("poisson", "negbin", "negbin_age")})
    Table: One-sided tests of the variance of LC.
    ...
    """
    first = each(study).first
    tests, refusals = unzipped(each(families).map(verdicts.variance_tests))
    for (refused,) in apart(refusals):
        for name, reason in refused.items():
            text(f"The test of {name[0].lower()}{name[1:]} is left out: {reason}.")
    caption = called(study, f"One-sided tests of the variance of {each(families).first['poisson'].model}.")
    appendix_table(tests, caption, {"statistic": ",.2f", "p": "p"})
    record(overdispersion=tests)
    rejected = tests.where(verdicts.rejects_poisson)
    if not rejected:
        text("No test rejects the Poisson variance at 1%, though they are lenient to a large model.")
        return
    words = f"The Poisson variance is {rejected.words('rejected')}"
    if first.settings.forecast != "model":
        text(f"{words} under this model.")
    elif first.fit.family in ("poisson", "binomial") and not first.settings.scale:
        remedy: dict[str, object]
        if first.data.bands:
            setting, remedy = "scale: constant", {"scale": "constant"}
        else:
            setting, remedy = "family: negbin", {"family": "negbin", "link": None}
        deviance = studies_of(rejected, study).words("{0.fit.dispersion:.2f}")
        words = (
            f"The deaths are overdispersed, with a deviance per degree of freedom of {deviance}, "
            f"so parameter uncertainty is understated. Set {setting} to allow for this."
        )
        advise(study, [Doubt(words, remedy)])
    else:
        who = subject(study).capitalize()
        text(f"{words}. {who}'s fit estimates its own variance, and so allows for this.")


def comparison(ranking: Each[pd.DataFrame], study: Each[Study] | None = None) -> None:
    """Tabulate the `ranking` of `lt.compare`, and say which model each criterion prefers.

    study: if the ranking is of this study's candidates, the table also says which leave a pattern.

    >>> show.comparison(lt.compare(study.candidates[0].values()))
    Table: The candidates, on the same cells.
    ...
    """
    rankings, caption = each(ranking), "The candidates, on the same cells."
    shown = rankings.map(lambda rows: rows[_COMPARED])
    aic, bic = (rankings.map(itemgetter(name)).words(pd.Series.idxmin) for name in ("AIC", "BIC"))
    words = f"AIC and BIC prefer {aic}." if aic == bic else f"AIC prefers {aic}; BIC prefers {bic}."
    fits = studies_of(ranking, study).map(lambda one: one.candidates[0]) if study else each({})
    deviances = fits.map(lambda named: [fit.deviance for fit in named.values()])
    if study and deviances == rankings.map(lambda rows: rows["deviance"].tolist()):
        shown = shown.map(verdicts.with_patterns, fits)
        cells = fits.map(lambda named: next(iter(named.values())).n_obs)
        is_whole = each(study).first.fit.n_obs in cells.values()
        clipped = "" if is_whole else ", without the cohorts seen in too few years"
        caption = f"The candidates, on the same {cells.words('{:,} cells')}{clipped}."
    if close := rankings.where(verdicts.is_close_by_bic):
        words += f" The first two are {close.words('too close to tell apart by BIC')}."
    formats = dict.fromkeys(["AIC rank", "HQC rank", "cohort pattern"], HIDDEN)
    formats |= dict.fromkeys(["deviance", "AIC", "BIC", "HQC"], ",.0f")
    table(by_name(study, shown) if study else shown, caption, formats)
    if len(rankings.first) > 1:  # a lone candidate wins nothing
        finding(called(study, words) if study else words)
    record(comparison=ranking)


def candidate_doubts(fits: Each[Mapping[str, Fit]], refused: Each[Iterable[str]] = ()) -> None:
    """Say why any candidate was `refused`, and give the warnings of the `fits`.

    >>> show.candidate_doubts(*lt.Study(ages=(55, 89), model="H1", alpha="free").candidates)
    Warning: The cohort effect of H1 drifts: ...
    """
    for reason in every(each(refused).map(list)):
        text(reason)
    for message in every(each(fits).map(_warnings_of)):
        warning(message)


def _warnings_of(fits: Mapping[str, Fit]) -> list[str]:
    return [message for fit in fits.values() for message in fit.warnings]
