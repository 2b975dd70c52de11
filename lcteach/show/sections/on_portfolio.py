"""The chapter on portfolio credibility."""

from collections.abc import Mapping
from typing import cast

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lcteach.actuarial.credibility import Credibility
from lcteach.actuarial.experience import Experience
from lcteach.assess.held_out import HeldOut
from lcteach.forecast.surface import Paths
from lcteach.inputs import check
from lcteach.show.charts import Panel, chart
from lcteach.show.explorers import explore
from lcteach.show.figures import fans_by_age
from lcteach.show.outputs import figure, finding, record, sheet, table, text, warning
from lcteach.show.routing import moved_to
from lcteach.show.sections.voice import (
    GENERATED,
    advise,
    ages_around,
    headline,
    middle_age_slider,
    own_result,
    source_of,
    subject,
    whose,
)
from lcteach.study.analysis import Study

_TITLES = {
    "none": "No adjustment",
    "smooth": "Smooth",
    "limited_fluctuation": "Limited fluctuation",
    "poisson_gamma": "Poisson-gamma",
    "limited_fluctuation_amounts": "Limited fluctuation, by amounts",
}


def _generated(study: Study) -> str:
    amounts = study.portfolio.amounts if study.portfolio else None
    return GENERATED if amounts and amounts.generated else ""


def _by_age(seen: Experience) -> tuple[pd.Series, pd.Series]:
    return seen.actual.sum(axis=1), seen.expected.sum(axis=1)


def _is_usual(study: Study, chosen: Credibility) -> bool:
    return chosen.factors.equals(study.credibility().factors)


def experience(study: Study, seen: Experience) -> None:
    """Compare the deaths of the `study`'s portfolio with those expected, as `seen` by `lt.experience`.

    >>> show.experience(study, lt.experience(study.fit, study.portfolio))
    Source: danish_diabetes.csv: Danish National Diabetes Register, through the R package Epi ...
    """
    actual, expected = (deaths.sum() for deaths in _by_age(seen))
    if portfolio := study.portfolio:
        with moved_to("appendix"):
            text(" ".join([source_of(portfolio), *portfolio.notes, *seen.notes]))
    finding(
        f"The portfolio had {actual:,.0f} deaths where {expected:,.1f} were expected, "
        f"a ratio of {seen.ratio:.2f}."
    )
    if study.table:
        text(f"Here the rates expected are not the population's but the table's: {study.table.description}.")
    if portfolio:
        if (total := portfolio.deaths.sum().sum()) and (unused := 1 - actual / total) > 0.1:
            warning(
                f"{unused:.0%} of the portfolio's deaths lie outside what was fitted, and are not used. "
                "Widen `ages` or `years`."
            )
        for found in check(portfolio):
            if found.level == "warning":
                warning(f"Portfolio data: {found.message}")
    record(actual=actual, expected=expected, ratio=seen.ratio)
    headline(subject(study), "Portfolio deaths over those expected", seen.ratio)
    bands, yearly = seen.table("age", 10), seen.table("year")
    table(
        bands,
        f"Experience by age band, with 95% limits for the ratio.{_generated(study)}",
        dict.fromkeys(bands, ".2f") | {"actual": ",.0f", "expected": ",.1f"},
    )
    panel = Panel("Actual over expected", points=yearly["ratio"], errors=yearly, rule=1)
    figure(chart(panel), "Experience by calendar year, with 95% intervals.")
    sheet(yearly, "Experience by year", f"Experience by calendar year.{_generated(study)}")


def poisson_gamma(study: Study, kan: Credibility) -> None:
    """Present the Poisson-gamma posterior `kan`, beside the `study`'s under a prior that a slider picks.

    >>> show.poisson_gamma(study, study.credibility("poisson_gamma"))
    Figure: Sensitivity to the prior. The band is the 95% posterior interval under the other prior. ...
    """

    def draw(prior_spread: float) -> Figure:
        other = study.credibility("poisson_gamma", phi=prior_spread**2)
        both = {f"Prior standard deviation {prior_spread:g}": other, "The prior used": kan}
        return chart(
            Panel("Factor", lines={k: c.factors for k, c in both.items()}, band=other.interval(), rule=1),
            Panel("Credibility weight", lines={k: c.weights for k, c in both.items()}, percent=True),
        )

    caption = (
        "Sensitivity to the prior. The band is the 95% posterior interval under the other prior."
        + whose(study)
    )
    explore(
        draw,
        caption,
        prior_spread=([0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 1.0], 0.3, "Standard deviation of the prior"),
    )
    actual, expected = _by_age(kan.experience)
    columns = {"actual": actual, "expected": expected, "weight": kan.weights, "factor": kan.factors}
    posterior = pd.DataFrame(columns).join(kan.interval())
    with moved_to("appendix"):
        table(
            posterior.iloc[::10],
            "The Poisson-gamma posterior at every tenth age, with 95% limits. "
            f"Where φ is 0 the factor is 1 for certain.{whose(study)}",
            dict.fromkeys(posterior, ".3f") | {"actual": ",.0f", "expected": ",.1f", "weight": ".1%"},
        )
    weight, factor = (np.average(by_age, weights=expected) for by_age in (kan.weights, kan.factors))
    text(
        f"Weighted by expected deaths, the credibility weight is {weight:.1%} and the factor {factor:.3f}, "
        f"against an observed ratio of {kan.experience.ratio:.2f}."
    )
    record(poisson_gamma=posterior)


def credibility_methods(study: Study, chosen: Credibility, methods: Mapping[str, Credibility]) -> None:
    """Draw the factors of all the `methods`, and state the weight of the one `chosen` in the `study`.

    >>> show.credibility_methods(study, study.credibility(), study.credibility_methods)
    Figure: Experience factors. The band is the smooth method's 95% interval.
    ...
    """
    actual, expected = _by_age(chosen.experience)
    sums = pd.DataFrame({"actual": actual, "expected": expected, "ages": expected * expected.index})
    bands = sums.groupby(sums.index // 5).sum().query("expected > 1")
    ratios = (bands["actual"] / bands["expected"]).set_axis(bands["ages"] / bands["expected"])
    lines = {_TITLES.get(name, name): method.factors for name, method in methods.items()}
    band = methods["smooth"].interval() if "smooth" in methods else None
    figure(
        chart(Panel("Factor", lines=lines, points={"Actual over expected": ratios}, band=band, rule=1)),
        "Experience factors. The band is the smooth method's 95% interval.",
    )
    weight, usual = np.average(chosen.weights, weights=expected), _is_usual(study, chosen)
    text(
        f"{subject(study, usual).capitalize()} uses the {chosen.method.replace('_', ' ')} method, "
        f"which gives the portfolio a weight of {weight:.0%}."
    )
    own_result(usual, f"experience factors by the {chosen.method} method")
    if weight < 0.5:
        words = f"Credibility is low: the portfolio's own experience has a weight of only {weight:.0%}. "
        words += "Gather more of it, or see the value if it were believed in full."
        advise(study, words, credibility="limited_fluctuation", credibility_standard=1e-9)
    record(method=chosen.method, factors=chosen.factors, weight=weight)
    caption = "The multiple of the population's m at each fitted age."
    sheet(chosen.factors.to_frame(), "Experience factors", caption)


def held_out(study: Study, test: HeldOut) -> None:
    """Tabulate the `test` of the `study`'s credibility methods on years that they had not seen.

    >>> show.held_out(study, study.held_out())
    Table: Deaths predicted from 2006 on, with 95% predictive limits.
    There were 586 deaths, ...
    """
    scores = test.scores.rename(index=_TITLES)
    caption = f"Deaths predicted from {test.first_year} on, with 95% predictive limits."
    table(scores, caption, dict.fromkeys(scores, ",.0f") | {"deviance": ",.1f"})
    text(
        f"There were {test.deaths:,.0f} deaths, best predicted by “{scores['deviance'].idxmin()}”. "
        f"A perfect method would score about {test.n_ages}, the number of ages."
    )
    record(held_out=scores)


def portfolio_future(study: Study, chosen: Credibility) -> None:
    """Draw the paths of the `study` under the `chosen` factors, and value a member's annuity on them.

    >>> show.portfolio_future(study, study.credibility())
    Figure: The portfolio's death rates, after the population's observed ones. The fans hold: index ...
    """
    if study.table:
        _on_table(study, chosen)
        return
    paths, central = cast(Paths, chosen.apply(study.paths)), chosen.apply(study.projection)
    fans = fans_by_age(paths, study.settings.horizon, {"95% for the population": study.paths})

    def draw(middle_age: int) -> Figure:
        return fans(ages_around(study, middle_age))

    held = ", ".join(paths.sources)
    caption = f"The portfolio's death rates, after the population's observed ones. The fans hold: {held}."
    explore(draw, caption, middle_age=middle_age_slider(study))
    value, lifetime = study.annuity(central), study.life_expectancy(central)
    gap = value / study.annuity(study.projection) - 1
    finding(
        f"For a member aged {study.age}, life expectancy is {lifetime:.2f} years and the annuity is "
        f"{value:.3f}, which differs from the population's by {gap:+.1%}."
    )
    label = f"Portfolio annuity of 1 a year at {study.age}"
    headline(subject(study, _is_usual(study, chosen)), label, value, ".3f", study.annuity(paths))
    record(annuity=value, life_expectancy=lifetime)


def _on_table(study: Study, chosen: Credibility) -> None:
    central = chosen.apply(study.basis)
    value, lifetime = study.annuity(central), study.life_expectancy(central)
    finding(
        f"For a member aged {study.age}, life expectancy is {lifetime:.2f} years and the annuity is "
        f"{value:.3f}, which differs from the table's by {value / study.annuity(study.basis) - 1:+.1%}."
    )
    simulated = study.annuity(chosen.apply(study.as_basis(study.paths))) if study.has_population else None
    label = f"Portfolio annuity of 1 a year at {study.age}"
    headline(subject(study, _is_usual(study, chosen)), label, value, ".3f", simulated)
    record(annuity=value, life_expectancy=lifetime)
