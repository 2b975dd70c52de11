"""The chapter on portfolio credibility."""

from collections.abc import Mapping
from operator import itemgetter

import pandas as pd
from matplotlib.figure import Figure

from lcteach import Credibility, Experience, Study
from lcteach.assess import age_bands
from lcteach.assess.graduation import before_and_after, mean_weight
from lcteach.assess.held_out import HeldOut
from lcteach.assess.residuals import SIGNIFICANT
from lcteach.display import listing
from lcteach.errors import Doubt
from lcteach.show.charts import Panel, chart
from lcteach.show.explorers import explore
from lcteach.show.outputs import figure, finding, moved_to, optional, record, sheet, table, text, warning
from lcteach.show.sections import voice
from lcteach.show.sexes import Each, apart, each, every, studies_of
from lcteach.show.tables import LIMITS, rounded
from lcteach.study.explanations import findings_on_factors, is_explained, unlisted_warnings
from lcteach.study.headlines import figures_by_rating_level, rating_gains, ratios_by_amounts, typical_member
from lcteach.study.timelines import deaths_in_file

ALARM = 0.001  # the p-value below which a test of the rates is a warning, since a report makes several
_TITLES = {
    "none": "No adjustment",
    "smooth": "Smooth",
    "limited_fluctuation": "Limited fluctuation",
    "poisson_gamma": "Poisson-gamma",
    "limited_fluctuation_amounts": "Limited fluctuation, by amounts",
}


def _is_usual(study: Each[Study], chosen: Each[Credibility]) -> bool:
    factors = studies_of(chosen, study).map(lambda one: one.credibility().factors)
    return not factors.where(lambda usual, own: not own.factors.equals(usual), chosen)


def experience(study: Each[Study], seen: Each[Experience]) -> None:
    """Compare the deaths of the `study`'s portfolio with those expected, as `seen` by `lt.experience`.

    >>> show.experience(study, lt.experience(study.fit, study.portfolio))
    Table: How the portfolio's file was read.
    ...
    """
    found, first = each(seen), each(study).first
    totals = found.map(age_bands.total_deaths)
    portfolios = studies_of(seen, study).map(lambda one: one.portfolio).where()
    notes = portfolios.map(lambda own, one: [voice.source_of(own), *own.notes, *one.notes], seen)
    voice.how_read(notes, "the portfolio's file was")
    deaths, ratio = sum(actual for actual, _ in totals.values()), found.words("{0.ratio:.2f}")
    counted = f"The portfolio had {deaths:,.0f} deaths."
    if (in_file := deaths_in_file(first.stages, list(found))) > deaths + 0.5:
        counted = (
            f"The portfolio's file has {in_file:,.0f} deaths. Of those, {deaths:,.0f} are used: the rest lie "
            "outside the window, or at ages or in years for which the standard has no rates."
        )
    finding(f"{counted} The ratio of deaths to those expected is {ratio}.")
    if first.table:
        text(f"The rates expected are the table's: {each(study).words('{0.table.description}')}.")
    unused = portfolios.map(age_bands.share_of_deaths_unused, found)
    if unused := unused.where(lambda share: share > 0.1):
        words = f"Of the portfolio's deaths, {unused.words('{:.0%}')} lie outside what was fitted"
        warning(f"{words}, and are not used. Widen `ages` or `years`.")
    for one in every(studies_of(portfolios, study).map(unlisted_warnings, portfolios)):
        warning(f"Portfolio data: {one.message}")
    for own, (actual, expected) in apart(found, totals):
        record(actual=actual, expected=expected, ratio=own.ratio)
        voice.headline(voice.subject(study), "Portfolio deaths over those expected", own.ratio)
    bands = found.map(age_bands.experience_by_decade, age_bands.decades_seen(found.values()))
    yearly = found.map(Experience.table, "year")
    generated = voice.GENERATED if portfolios.where(lambda own: own.amounts and own.amounts.generated) else ""
    table(
        bands,
        f"Experience by decade of age, with 95% limits for the ratio.{generated}",
        dict.fromkeys(bands.first, ".2f") | {"actual": ",.0f", "expected": ",.1f"} | LIMITS,
    )
    panels = yearly.map(lambda own: Panel("Actual over expected", points=own["ratio"], errors=own, rule=1))
    with moved_to("appendix"):
        figure(panels.map(chart), "Experience by calendar year, with 95% intervals.")
    sheet(yearly, "Experience by year", f"Experience by calendar year.{generated}")


def table_tests(study: Each[Study], chosen: Each[Credibility]) -> None:
    """Test the rates of the `study` against its portfolio's deaths, before and after the `chosen` factors.

    >>> show.table_tests(study, study.credibility())
    Table: The p-values of the population's rates against the deaths by age, ...
    """
    tests, name = each(chosen).attempt(before_and_after), each(study).first.stages.standard.name
    caption = f"The p-values of the {name}'s rates against the deaths by age, before and after the factors."
    shown = tests.map(lambda own: own.rename(index=str.capitalize))
    table(shown, caption, "p", "that the test could not fail")
    before, after = (tests.map(lambda own, when: own[when].dropna() < SIGNIFICANT, x) for x in tests.first)
    said = [one.words(lambda fails: f"{fails.sum() or 'none'} of {len(fails)}") for one in (before, after)]
    finding(
        f"Of the tests of fit to those deaths, the {name}'s own rates fail {said[0]}. "
        f"With the experience factors, the rates fail {said[1]}."
    )
    if failed := tests.map(lambda own: listing(own.index[own["after"] < ALARM])).where():
        words = f"Even with the factors, the portfolio's rates fail the test of {failed.words()} at 0.1%."
        if is_explained(each(study).first):
            text(f"{words} That may follow from what the checks found in the members' data.")
        elif each(chosen).first.method == "smooth":
            warning(f"{words} Look for faults in the records, and for lives counted more than once.")
        else:
            voice.advise(study, [Doubt(f"{words} Set credibility: smooth.", {"credibility": "smooth"})])
    record(table_tests=tests)


def poisson_gamma(study: Each[Study], kan: Each[Credibility]) -> None:
    """Present the Poisson-gamma posterior `kan`, beside the `study`'s under a prior that a slider picks.

    >>> show.poisson_gamma(study, study.credibility("poisson_gamma"))
    Figure: Sensitivity to the prior. The band is the 95% posterior interval under the other prior. ...
    """

    def draw(one: Study, used: Credibility, prior_spread: float) -> Figure:
        other = one.credibility("poisson_gamma", phi=prior_spread**2)
        both = {f"Prior standard deviation {prior_spread:g}": other, "The prior used": used}
        return chart(
            Panel("Factor", lines={k: c.factors for k, c in both.items()}, band=other.interval(), rule=1),
            Panel("Credibility weight", lines={k: c.weights for k, c in both.items()}, percent=True),
        )

    found, studies = each(kan), studies_of(kan, study)
    caption = "Sensitivity to the prior. The band is the 95% posterior interval under the other prior."
    slider = [0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 1.0], 0.3, "Standard deviation of the prior"
    explore(voice.for_each(draw, studies, kan), caption + voice.whose(studies), prior_spread=slider)
    posterior = found.map(_posterior)
    voice.appendix_table(
        posterior.map(lambda own: own.iloc[::10]),
        "The Poisson-gamma posterior at every tenth age, with 95% limits. "
        f"Where φ is 0 the factor is 1 for certain.{voice.whose(studies)}",
        dict.fromkeys(posterior.first, ".3f") | {"actual": ",.0f", "expected": ",.1f", "weight": ".1%"},
    )
    words = f"This method gives the portfolio a weight of {found.map(mean_weight).words('{:.1%}')}."
    if studies.first.settings.prior_phi is None and found.where(lambda one: one.weights.median() < 1e-6):
        words += " The model leaves no dispersion at most ages; prior_phi: lee_carter is Kan's own prior."
    text(words)
    record(poisson_gamma=posterior)


def _posterior(kan: Credibility) -> pd.DataFrame:
    actual, expected = kan.experience.by_age
    columns = {"actual": actual, "expected": expected, "weight": kan.weights, "factor": kan.factors}
    return pd.DataFrame(columns).join(kan.interval())


def credibility_methods(
    study: Each[Study], chosen: Each[Credibility], methods: Each[Mapping[str, Credibility]]
) -> None:
    """Draw the factors of all the `methods`, and state the weight of the one `chosen` in the `study`.

    >>> show.credibility_methods(study, study.credibility(), study.credibility_methods)
    Figure: Experience factors. The band is the smooth method's 95% interval.
    ...
    """
    found, usual = each(chosen), _is_usual(study, chosen)
    figure(found.map(_factors, methods), "Experience factors. The band is the smooth method's 95% interval.")
    method = found.first.method
    weights = found.map(mean_weight)
    text(
        f"{voice.subject(study, usual).capitalize()} uses the {method.replace('_', ' ')} method, "
        f"which gives the portfolio a weight of {weights.words('{:.0%}')}."
    )
    voice.own_result(usual, f"experience factors by the {method} method")
    if low := weights.where(lambda weight: weight < 0.5):
        words = f"The portfolio's experience has a weight of only {low.words('{:.0%}')}. Gather more of it."
        in_full = {"credibility": "limited_fluctuation", "credibility_standard": 1e-9}
        voice.advise(study, [Doubt(words, in_full, named="Believing it in full")])
    factors = found.map(lambda one: one.factors)
    record(method=method, factors=factors, weight=weights)
    caption = "The multiple of the population's m at each fitted age."
    sheet(factors.map(pd.Series.to_frame), "Experience factors", caption)


def _factors(chosen: Credibility, methods: Mapping[str, Credibility]) -> Figure:
    ratios = age_bands.ratios_by_five_ages(chosen.experience)
    lines = {_TITLES.get(name, name): method.factors for name, method in methods.items()}
    band = methods["smooth"].interval() if "smooth" in methods else None
    return chart(Panel("Factor", lines=lines, points={"Actual over expected": ratios}, band=band, rule=1))


def held_out(study: Each[Study], test: Each[HeldOut]) -> None:
    """Tabulate the `test` of the `study`'s credibility methods on years that they had not seen.

    >>> show.held_out(study, study.held_out())
    Table: Deaths predicted from 2006 on, with 95% predictive limits.
    The deaths numbered 586, ...
    """
    tests = each(test)
    scores = tests.map(lambda one: one.scores.rename(index=_TITLES))
    caption = f"Deaths predicted {tests.words('from {0.first_year} on')}, with 95% predictive limits."
    table(scores, caption, dict.fromkeys(scores.first, ",.0f") | {"deviance": ",.1f"} | LIMITS)
    best = scores.words(lambda own: f"“{own['deviance'].idxmin()}”")
    text(
        f"The deaths numbered {tests.words('{0.deaths:,.0f}')}, and by age were best predicted by {best}. "
        f"A perfect method would score about the number of ages, which is {tests.words('{0.n_ages}')}."
    )
    used = tests.map(lambda one: one.scores.loc[each(study).first.settings.credibility] / one.deaths)
    if missed := used.where(lambda row: not row["lower"] <= 1 <= row["upper"]):
        text(
            "The deaths lie outside the limits of the method used, as they should in only one test in "
            f"twenty. Its prediction over the deaths seen is {missed.words('{0.predicted:.2f}')}."
        )
    record(held_out=scores)


def rating_factors(study: Each[Study], chosen: Each[Credibility]) -> None:
    """Tabulate the rating factors in the `chosen` credibility of the `study`, if any, and test them.

    >>> rated = lt.Study(rating="amount")
    >>> show.rating_factors(rated, rated.credibility())
    Table: Mortality by rating factor. ...
    """
    if not (found := each(chosen).where(lambda one: one.method == "smooth" and one.experience.groups)):
        return
    studies, bands = studies_of(found, study), found.first.rated()[0].bands
    levels = studies.map(figures_by_rating_level, found)
    caption = "Mortality by rating factor. A factor multiplies the sex's common rates up to age 65, has 95% "
    caption += f"limits, and fades to 1 at 110. Life expectancy is at {studies.first.age}."
    formats = dict.fromkeys(levels.first, ".2f") | {"deaths": ",.0f", "share of value": ".1%"} | LIMITS
    if levels.where(lambda own, one: len(own) < len(one.levels), found):
        caption += " A level with fewer than five members is not shown."
    if levels := levels.where(len):
        table(levels, caption, formats, missing="that the figure could describe a few members")
    else:
        text("The rating factors are not tabulated, because no level has as many as five members.")
    record(rating=levels.map(lambda own: {": ".join(label): row for label, row in own.iterrows()}))
    if bands:
        before, after = (studies.map(ratios_by_amounts, found).words(f"{{0[{i}]:.2f}}") for i in (0, 1))
        text(
            f"{bands.said} On factors by age alone, the ratio of deaths by amounts is {before}. Rating "
            f"brings it to {after}, which is no test, since it was fitted to these deaths."
        )
    with optional("The test of the rating factors"):
        gained = studies.attempt(rating_gains, found)
        for name in gained.first.index:
            own = gained.map(itemgetter(name))
            verdict = _verdict(studies.first, sum(own.values()))
            change = own.words(lambda gain: rounded(-gain, "+.1f"))
            words = f"In held-out years, {name} moves the deviance by {change}. Lower is better"
            text(f"{words}, and the total {verdict}.")
        record(rating_gains=gained)


def _verdict(study: Study, gain: float) -> str:
    """What a rating factor's `gain` in held-out years shows. A column that is changed at death gains most."""
    if gain <= 2:
        return "is no evidence that it helps"
    doubts = findings_on_factors(study)
    if doubts.open:
        return "proves nothing while a warning puts the factors in doubt"
    return (
        "counts for it only if the warnings were rightly accepted" if doubts.accepted else "shows its worth"
    )


def portfolio_future(study: Each[Study], chosen: Each[Credibility]) -> None:
    """Draw the paths of the `study` under the `chosen` factors, and value a member's annuity on them.

    >>> show.portfolio_future(study, study.credibility())
    Figure: The portfolio's death rates, after the population's observed ones. The fans allow for index ...
    """
    first, found = each(study).first, studies_of(chosen, study).map(typical_member, chosen)
    if not first.table:
        population = each(study).map(lambda one: one.paths)
        against = population.map(lambda paths: {"95% for the population": paths})
        caption = "The portfolio's death rates, after the population's observed ones."
        voice.explore_fans(
            first, each(chosen).map(lambda own, paths: own.apply(paths), population), against, caption
        )
    finding(f"The factors move a level annuity at {first.age} by {found.words('{0.gap:+.1%}')}.")
    lifetime, annuity = found.words("{0.lifetime:.1f} years"), found.words("{0.annuity:.3f}")
    text(
        f"Counting each life alike, a member aged {first.age} has a life expectancy of {lifetime}, "
        f"and a level annuity of {annuity}."
    )
    who = voice.subject(study, _is_usual(study, chosen))
    for (one,) in apart(found):
        voice.headline(who, f"A member's level annuity at {first.age}", one.annuity, ".3f", one.simulated)
        record(annuity=one.annuity, life_expectancy=one.lifetime)
