"""The one list of warnings about a study's book and its experience: gathered, sized and put in order."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from lcteach.assess.graduation import mean_weight
from lcteach.display import day
from lcteach.errors import Doubt, FitWarning, InputError, runs
from lcteach.inputs.members.field_checks import of_sexes_and_ages
from lcteach.inputs.members.time_checks import timeline_of, uneven_deaths
from lcteach.study import answer_checks
from lcteach.study.idle import idle_settings
from lcteach.study.shortfalls import lost, set_aside_worth, unreported
from lcteach.study.stakes import stakes
from lcteach.study.timelines import experience_baseline
from lcteach.study.valued import ValuedBook, best_estimate_of

SLIGHT, GROSS = 0.005, 0.1  # shares of the best estimate
_IN_TIME = {"no_deaths", "late_start", "early_deaths", "missing_deaths", "late_deaths"}
_OF_WINDOWS = {*_IN_TIME, "spike"}
_IN_ENTRIES = {"entry_too_early", "entry_knows_death"}
_IN_AMOUNTS = {"cleared_amounts", "amount_knows_death", "mixed_units"}
_IN_LEVELS = {"level_knows_death", "status_without_deaths", "status_at_exit"}
_IN_PEOPLE = {"missing_survivors", "leavers_as_deaths"}
_IN_DEATHS = {*_IN_TIME, *_IN_ENTRIES, *_IN_LEVELS, *_IN_PEOPLE}
_IN_DEATHS |= {"leavers", "deaths_set_aside", "placeholder_births"}
# A fault in the records has symptoms too. Each is listed only if none of its likely causes is.
SYMPTOMS = {
    "implausible_rates": {*_IN_DEATHS, *_IN_AMOUNTS, "sexes_out_of_line"},
    "changing_level": {*_IN_DEATHS, "spike", "ages_without_deaths"},
    "large_rating_effect": {*_IN_AMOUNTS, *_IN_LEVELS, "large_pension", "implausible_rates"},
    "differs_by_amounts": {*_IN_AMOUNTS, "large_pension"},
    "amount_growth": {
        *_IN_AMOUNTS,
        *_IN_ENTRIES,
        *_IN_PEOPLE,
        "level_knows_death",
        "late_start",
        "early_deaths",
    },
    "amount_knows_death": {"leavers_as_deaths"},
    "missing_survivors": {*_IN_AMOUNTS, "placeholder_births", "leavers"},
    "late_start": {"missing_survivors"},
    "late_deaths": {"entry_knows_death", "missing_survivors"},
    "early_deaths": {"entry_knows_death"},
    "spike": {"entry_knows_death", *_IN_PEOPLE},
    "level_knows_death": {"entry_knows_death"},
    "repeated_people": {"placeholder_births"},
    "past_rises": {"amount_growth"},
    "ages_without_deaths": {*_IN_DEATHS, "dependants_as_members"} - {"late_deaths", "missing_deaths"},
    "sexes_out_of_line": {"status_without_deaths", "no_deaths"},
    "status_without_deaths": {"late_start", "entry_too_early", "level_knows_death", "spouses_of_the_living"},
}
# Faults of the members' data come before choices of method.
OF_THE_DATA = {*_IN_DEATHS, *_IN_AMOUNTS, *SYMPTOMS, "spike", "large_pension", "repeated_people"}
OF_THE_DATA |= {
    "repeated_pensions",
    "dependants_as_members",
    "spouses_of_the_living",
    "part_years",
    "cut_short",
    "set_aside",
    "unreported_deaths",
    "lost_deaths",
    "no_pension",
    "not_valued",
    "unread_terms",
}
OF_THE_DATA -= {"past_rises", "differs_by_amounts"}
_OF_READING = {"interest_rates", "inflation_rates", "records", "terms", "amounts", "whole_births"}


class Findings(NamedTuple):
    open: list[Doubt]  # the most specific first
    accepted: list[tuple[Doubt, str]]  # each with the analyst's reason


def findings_of(book: ValuedBook) -> Findings:
    return book.stages.cache(_findings, book)


def _findings(book: ValuedBook) -> Findings:
    reasons = book.stages.settings.checked or {}
    found = [_sized(book, doubt) if doubt.check in _OF_WINDOWS else doubt for doubt in _gathered(book)]
    # No real record is quite even, so a window is proposed only if it is worth the trouble.
    found = [doubt for doubt in found if not _is_window_below(doubt, SLIGHT)]
    causes = [doubt for doubt in found if doubt.check not in reasons]
    found = [_sized(book, doubt) for doubt in found if not any(_explains(cause, doubt) for cause in causes)]
    found.sort(
        key=lambda doubt: (doubt.check not in OF_THE_DATA, doubt.check in SYMPTOMS, -abs(doubt.share or 0))
    )
    accepted = [(doubt, reasons[doubt.check]) for doubt in found if doubt.check in reasons]
    return Findings([doubt for doubt in found if doubt.check not in reasons], accepted)


def _is_window_below(doubt: Doubt, share: float) -> bool:
    return doubt.check in _OF_WINDOWS and doubt.share is not None and abs(doubt.share) < share


def _explains(cause: Doubt, symptom: Doubt) -> bool:
    if symptom.check == "implausible_rates" and _is_window_below(cause, GROSS):
        return False
    return cause.check in SYMPTOMS.get(symptom.check, ())


def _gathered(book: ValuedBook) -> Iterator[Doubt]:
    stages = book.stages
    scope, inputs = stages.scope, stages.inputs
    file = "portfolio" if scope.records else "model_points"
    yield from (doubt._replace(file=file) for doubt in (*book.lives.doubts, *scope.doubts))
    if seen := inputs.observation:
        # Factors that are measured at ages half a year out, and used at the same ages, undo the error.
        undone = all(mean_weight(one) > 0.7 for one in book.credibility.values()) and scope.records
        for doubt in (*seen.doubts, *seen.records.table.doubts()):
            if not (undone and doubt.check == "whole_births"):
                yield doubt._replace(file="portfolio")
    if baseline := experience_baseline(book):
        yield from uneven_deaths(timeline_of(baseline), inputs.window)
        yield from of_sexes_and_ages(baseline)
        yield from answer_checks.implausible_rates(book)
        yield from answer_checks.large_rating_effect(book)
    if (late := unreported(book)) and late.deaths >= 0.5:
        text = (
            f"About {late.deaths:,.0f} deaths in the last {inputs.window.delay} months have yet to be "
            "reported, and those members are valued as alive."
        )
        yield Doubt(text, share=_share(book, late.worth), named="Their deaths", check="unreported_deaths")
    if hole := lost(book):
        years, lacking = hole
        text = (
            f"The records lack about {lacking.deaths:,.0f} deaths in {runs(years)}. Leaving that time out "
            "mends the experience, but unless those members' rows were deleted too, they are valued as "
            "alive, and lighten the later years. Have the pensioners' existence checked."
        )
        yield Doubt(text, share=_share(book, lacking.worth), named="Their deaths", check="lost_deaths")
    if scope.stated:
        yield from answer_checks.rating_doubts(book)
        for stake in stakes(scope):
            worth = 0.0
            with suppress(InputError):  # as when no rates are given for a spouse's sex
                worth = best_estimate_of(stages, stake.instead) - best_estimate_of(stages, stake.valued)
            rows = {*stake.valued["row"], *stake.instead["row"]}
            yield Doubt(
                stake.text, share=_share(book, worth), check=stake.check, rows=tuple(sorted(rows)), file=file
            )
    yield from _of_the_basis(book)
    yield from idle_settings(stages)


def _of_the_basis(book: ValuedBook) -> Iterator[Doubt]:
    stages = book.stages
    s, date = stages.settings, stages.scope.date
    for sex, other in book.by_sex.items():
        if sex != (stages.inputs.sex or "") and other.inputs.has_population:
            for text in (*other.forecast.source.warnings, *other.population.projection.warnings):
                yield Doubt(f"For {sex} lives: {text}")
    for name, curve in stages.inputs.curves.items():
        yield from (Doubt(text, check=f"{name}_rates") for text in curve.warnings)
        if curve.date and abs((curve.date - date).days) > 1:  # the end of one day is the start of the next
            which = "yield" if name == "interest" else name
            text = f"The {which} curve is of {day(curve.date)}, but the valuation date is {day(date)}."
            yield Doubt(text, check="curve_date")
    if (s.currency or "").upper() in ("GBP", "UNITED KINGDOM") and not s.regime:
        yield Doubt("The curve is sterling, but the risk margin is the EU's. Set regime: uk.", check="regime")
    if s.dependant_table and not s.table and s.improvement is None:
        text = "Members' rates improve, but not the dependant_table. Set improvement."
        yield Doubt(text, check="unimproved_dependants")


def _share(book: ValuedBook, worth: float) -> float | None:
    return worth / (book.best_estimate or 1) or None


def effect_of(book: ValuedBook, changes: Mapping[str, object]) -> float | None:
    """By what share the changes move the best estimate; None if there are none, or they give no value."""
    with suppress(InputError), warnings.catch_warnings(action="ignore", category=FitWarning):
        if changes and book.best_estimate:
            return book.varied(**changes).best_estimate / book.best_estimate - 1
    return None


def _sized(book: ValuedBook, doubt: Doubt) -> Doubt:
    """The doubt with its share of the value: what its remedy would move, or else what its rows hold."""
    scope = book.stages.scope
    if doubt.share is not None:
        return doubt
    if doubt.remedy:
        share = effect_of(book, doubt.remedy)
        if (
            doubt.check == "late_deaths"
            and share is not None
            and (late := unreported(book.varied(**doubt.remedy)))
        ):
            named = "That, with the deaths that are still to be reported,"
            return doubt._replace(share=share + late.worth / book.best_estimate, named=named)
        return doubt._replace(share=share)
    if not (doubt.rows and scope.stated and doubt.file == ("portfolio" if scope.records else "model_points")):
        return doubt
    if doubt.check == "set_aside":
        named = "They are not in the best estimate. At their likely worth, they"
        return doubt._replace(share=_share(book, set_aside_worth(book)), named=named)
    with suppress(InputError):
        if doubt.check == "leavers":
            leavers = scope.settle_rows(scope.rows[scope.rows["row"].isin(doubt.rows)])
            worth = best_estimate_of(book.stages, leavers)
            return doubt._replace(share=_share(book, worth), named="Valuing them as in force")
        worth = best_estimate_of(book.stages, scope.members[scope.members["row"].isin(doubt.rows)])
        return doubt._replace(share=_share(book, worth), named="")
    return doubt


def in_words(doubt: Doubt, best: float, money: Callable[[float, str], str] | None = None) -> str:
    """A doubt with what is at stake, given the `best` estimate. `money` writes an amount with a sign."""
    if doubt.share is None:
        return doubt.text
    sign = "+" if doubt.named else ""
    amount = (
        money(doubt.share * best, sign)
        if money
        else f"{doubt.share * best:{sign}z,.{0 if best > 1e3 else 2}f}"
    )
    size = f"{amount} ({doubt.share:{sign}z.1%})"
    if not doubt.named:
        return f"{doubt.text} Those rows hold {size} of the best estimate."
    return f"{doubt.text} {doubt.named} would move the best estimate by {size}."


def how_to_accept(doubt: Doubt) -> str:
    """A sentence, after a space, on how to accept a warning that has been looked into."""
    needs_judgement = doubt.check in OF_THE_DATA or doubt.check in _OF_READING or doubt.rows
    return f" To accept it as it is, set checked: {{{doubt.check}: your reason}}." if needs_judgement else ""
