"""The dates, the window and the rating that suit a members' file, each with its reason.

Each is found by trying it, and reading the study's own findings. No warning is accepted, and no row is
set aside: those are for the analyst to decide.
"""

import re
from collections.abc import Collection, Iterator

import pandas as pd
from scipy.special import chdtrc

from lcteach.display import listing
from lcteach.errors import Doubt, InputError
from lcteach.inputs.members.baseline import baseline_of
from lcteach.inputs.members.extract_end import likely_end
from lcteach.inputs.members.field_checks import outcomes_of
from lcteach.inputs.members.rating import RATED
from lcteach.inputs.members.records import holds_records
from lcteach.inputs.tabular import labels
from lcteach.inputs.tabular.dates import day_at
from lcteach.inputs.tabular.table import Table
from lcteach.study.accounts import FEWEST_LIVES
from lcteach.study.analysis import Study
from lcteach.study.findings import findings_of
from lcteach.study.recommended import Advice
from lcteach.study.sources import portfolio_tables
from lcteach.study.valued import valued_book

MOST_LOOKS = 5  # for faults in time, since one can hide another
FEWEST_YEARS = 20  # of a population's data, that are worth keeping before the valuation
MOST_LEVELS, MOST_CATEGORIES = 12, 5  # of the columns that are tried as rating factors
BY_CHANCE = 0.05  # the p-value above which a category's levels are taken to die alike
_UNWINDOWED: Advice = {
    "portfolio_start": (None, "No check finds that deaths are recorded only from some date."),
    "portfolio_exclude": ([], "No check finds a hole or a spike in the deaths."),
    "reporting_delay": (0, "No check finds that deaths fade towards the end."),
}
# A slow drift has a window among its remedies too, but choosing that one is a judgement.
_NOT_A_FAULT = "changing_level"
_AGAINST_AMOUNT = {"amount_knows_death", "mixed_units"}
_AGAINST_STATUS = {"status_without_deaths", "status_at_exit"}
# These count against a factor only if they come with it.
_AGAINST_ANY = {"level_knows_death", "large_rating_effect", "implausible_rates", "unrated_lives"}
_AGAINST_ANY |= {"amount_growth"}


def suited_to_members(study: Study, given: Collection[str]) -> Advice:
    """Advice on each key of the study's portfolio that the analyst has not `given`."""
    tables = portfolio_tables(study.settings, study.stages.inputs.portfolio_options, study.sex)
    table, advice = tables[0], Advice()
    is_records = len(tables) == 1 and holds_records(table)
    is_rated = is_records and "rating" not in given
    study = study.varied(rating=None) if is_rated else study

    def take(more: Advice) -> None:
        nonlocal study
        advice.update(more := {key: one for key, one in more.items() if key not in given})
        if more:
            study = study.varied(**{key: value for key, (value, _) in more.items()})

    if is_records and "portfolio_end" not in given and (end := likely_end(table)):
        why = "A guess, from the last death or entry, as the living have no true exit. Confirm it."
        take({"portfolio_end": (end, why)})
    take(_valuation_date(study, given))
    take(_UNWINDOWED)
    for with_rating in (False, True) if is_rated else (False,):
        if with_rating:  # a rating moves what a fault is worth, so the window is looked at again
            take(_rating(study, table, "amount_growth" not in given))
        for _ in range(MOST_LOOKS):
            if not (narrower := _narrower(study, advice, given)):
                break
            take(narrower)
    return advice


def _valuation_date(study: Study, given: Collection[str]) -> Advice:
    """The end of the records. A population's data must end before it, so its later years are left out."""
    inputs = study.stages.inputs
    if not inputs.observation or inputs.settings.model_points or "valuation_date" in given:
        return {}
    end = day_at(inputs.observation.records.end)
    advice: Advice = {"valuation_date": (end, "The records end then, so that is when the book is counted.")}
    if not inputs.has_population or (year := study.varied(valuation_date=end).year) > inputs.data.years[-1]:
        return advice
    first = int(inputs.data.years[0])
    if year - first < FEWEST_YEARS or {"years", "shock_years"} & set(given):
        return {}  # a warning tells of the gap between the records and the valuation
    advice["years"] = [first, year - 1], "Those before the valuation. Extend them when its date moves."
    if shocks := study.settings.shock_years:
        advice["shock_years"] = [one for one in shocks if one < year], "These stray from the trend."
    return advice


def _doubts(study: Study) -> list[Doubt]:
    """The study's findings, whether or not the analyst has accepted them."""
    found = findings_of(valued_book(study.stages))
    return [*found.open, *(doubt for doubt, _ in found.accepted)]


def _cause(text: str) -> str:
    """A warning or a refusal, without the file's name before it or the advice after it."""
    text = re.sub(r"^(In )?\S+\.\w{3,4}(, sheet '[^']*')?[:,] ", "", text)
    text = re.split(r"\. (?:Set|Get|Have|Find|Mend|Add|Check)\b", text)[0].removesuffix(".")
    return f"{text[0].upper()}{text[1:]}."


def _narrower(study: Study, so_far: Advice, given: Collection[str]) -> Advice:
    """The remedies of the open findings that ask for a narrower window."""
    found = Advice()
    for doubt in findings_of(valued_book(study.stages)).open:
        for key, value in doubt.remedy.items():
            if key not in _UNWINDOWED or key in given or doubt.check == _NOT_A_FAULT:
                continue
            before, why = (so_far | found)[key]
            if key == "portfolio_exclude":  # a hole and a spike each ask for their own years
                value = sorted({*before, *value})  # type: ignore[misc]
            if value != before:
                found[key] = value, f"{why} {_cause(doubt.text)}" if before else _cause(doubt.text)
    return found


def _rating(study: Study, table: Table, may_set_growth: bool) -> Advice:
    """The factors that the checks neither refuse nor doubt, tried one at a time."""
    if study.settings.credibility != "smooth":
        return {"rating": ([], "Rating needs credibility: smooth.")}
    taken, reasons, advice = list[str](), list[str](), Advice()
    for name in _factors(study, table):
        trial, growth = study.varied(rating=[*taken, name]), Advice()
        try:
            if name == "amount" and may_set_growth and (growth := _growth(trial)):
                trial = trial.varied(amount_growth=growth["amount_growth"][0])
            objection = _objection(study, trial, name)
        except InputError as error:
            objection = _cause(str(error))
        if objection:
            reasons.append(f"Not {name}: {objection[0].lower()}{objection[1:]}")
        else:
            taken, study, advice = [*taken, name], trial, advice | growth
    why = ["Larger pensions tend to last longer, and no check doubts the amounts."] * ("amount" in taken)
    if categories := [name for name in taken if name != "amount"]:
        why.append(f"Mortality differs by {listing(categories)}, and no check doubts the levels.")
    return {"rating": (taken, " ".join(why + reasons) or "The records have nothing to rate by.")} | advice


def _factors(study: Study, table: Table) -> Iterator[str]:
    """Amount, status, and the columns of a few words that the reader has no other use for."""
    seen = study.stages.inputs.observation
    assert seen is not None
    about = seen.records.spells.about
    if "amount" in about:
        yield "amount"
    if table.candidates("status") and len(set(about["status"].unique()) - {""}) > 1:
        yield "status"
    spoken_for = {*table.options.unused, *table.options.by_tranche, ""}
    categories = [
        labels.words(heading)
        for j, heading in enumerate(table.header)
        if not (table.roles(j) or table.given_roles(j) or heading.lower() in spoken_for)
        # Numbers are more often a term of the benefits than a kind of member.
        and not table.holds_numbers(j)
        and 1 < len(cells := table.distinct(j)[1]) <= MOST_LEVELS
        and not any(re.match(r"\d", labels.text(cell)) for cell in cells)
        and not _names_a_tranche(table, j)
    ]
    yield from categories[:MOST_CATEGORIES]


def _names_a_tranche(table: Table, j: int) -> bool:
    """Whether the column differs between one person's rows so often that it must describe a benefit."""
    if not (ids := table.candidates("id")):
        return False
    levels = pd.Series(table.distinct(j)[0]).groupby(table.distinct(ids[0])[0]).nunique()
    return bool((levels > 1).mean() > 0.1)


def _growth(trial: Study) -> Advice:
    """The past rises that the records show, if a finding says that they are not those of the study."""
    for doubt in _doubts(trial):
        if doubt.check == "amount_growth":
            why = "Estimated from how the dead's pensions lag those of the living. Put in the true rate."
            return {"amount_growth": (doubt.remedy["amount_growth"], why)}
    return {}


def _objection(study: Study, trial: Study, name: str) -> str | None:
    """Why the factor that the `trial` adds to the `study` should be left out, if it should."""
    against = _AGAINST_ANY - {doubt.check for doubt in _doubts(study)}
    against |= {"amount": _AGAINST_AMOUNT, "status": _AGAINST_STATUS}.get(name, set())
    for doubt in _doubts(trial):
        if doubt.check in against:
            return _cause(doubt.text)
    if name == "amount":
        return None
    seen = trial.stages.inputs.observation
    assert seen is not None
    outcomes = outcomes_of(seen.records, seen.span, baseline_of(seen.periods, seen.span))
    levels = outcomes.by_level(outcomes.spells.about[RATED + name]).query("due > 0")
    if (levels["spells"] < FEWEST_LIVES).all() or len(levels) < 2 or not levels["deaths"].any():
        return "There are too few deaths to compare its levels."
    due = levels["due"] * levels["deaths"].sum() / levels["due"].sum()
    if chdtrc(len(levels) - 1, ((levels["deaths"] - due) ** 2 / due).sum()) > BY_CHANCE:
        return "The deaths at its levels differ no more than by chance."
    return None
