"""Which lives of a book can be valued, and on which sex's stages."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from lcteach.errors import Doubt, InputError
from lcteach.inputs.tabular.dates import day_at
from lcteach.study.setting_types import is_by_sex
from lcteach.study.settings import Stage, keys_of
from lcteach.study.stages import Stages

_FOR_DEPENDANTS_TOO = {"improvement", "improvement_sheet", "base_year", "table_closure"}


@dataclass(frozen=True, eq=False)
class Lives:
    """The part of a book that the study has rates for."""

    points: pd.DataFrame
    doubts: list[Doubt]  # about lives that are left out, or valued without experience


def lives_of(stages: Stages) -> tuple[Lives, dict[str, Stages]]:
    """The lives that can be valued, and the stages of each sex among them and their spouses."""
    _require_someone_in_force(stages)
    book, own, doubts = stages.scope.book.points, stages.inputs.sex or "", list[Doubt]()
    by_sex, source = {own: stages}, stages.standard.name
    for sex in sorted(_sexes(book) - {own}):
        try:
            by_sex[sex] = _other_sex(stages, sex, doubts)
        except InputError as error:
            if not stages.scope.records:
                cause = f"the model points have {sex} lives, but the {source} gives no basis: {error}"
                raise InputError(cause) from None
            needs = (book["sex"] == sex) | ((book["spouse_sex"] == sex) & (book["spouse_share"] > 0))
            book = _without(book, needs, Doubt(f"the {source} data gives no {sex} basis."), doubts)
    if stages.settings.younger_lives != "extend":
        first_ages = {sex: int(one.standard.ages[0]) for sex, one in by_sex.items()}
        book = _without_the_young(book, first_ages, source, doubts)
    if book.empty and stages.scope.given is None:
        raise InputError(f"no life in the book can be valued. {' '.join(doubt.text for doubt in doubts)}")
    present = _sexes(book)
    return Lives(book, doubts), {sex: one for sex, one in by_sex.items() if sex in present}


def _require_someone_in_force(stages: Stages) -> None:
    """Records with no survivors would otherwise be valued as a unit annuity."""
    scope = stages.scope
    if scope.given is not None or scope.stated or not (seen := scope.inputs.observation):
        return
    if "nobody_in_force" in (scope.settings.checked or ()):
        return
    lives, end = seen.records.spells.lives, day_at(seen.records.end)
    cause = "every member has died. If the file holds only the dead, add the living"
    if len(exits := lives.exit[~lives.died]):
        last = day_at(exits.max())
        cause = f"the last survivors exit on {last}. If the extract was made then, set portfolio_end: {last}"
    raise InputError(
        f"nobody in {seen.records.table.name} is in force at its end, {end}: {cause}. Or name the book as "
        "model_points; or, to value one annuity of 1 a year, set checked: {nobody_in_force: your reason}"
    )


def of_dependants(stages: Stages) -> Stages | None:
    """The stages of one sex on the `dependant_table`, if there is one. It is improved, but never adjusted."""
    named, sex = stages.settings.dependant_table, stages.inputs.sex
    by_sex: dict[Any, Any] = named if is_by_sex(named) else {sex: named}
    if not (table := by_sex.get(sex)):
        return None
    plain = dict.fromkeys(set(keys_of(Stage.TABLE)) - _FOR_DEPENDANTS_TOO)
    return stages.with_same_book(**plain | {"table": table, "sex": sex, "portfolio": None})


def _sexes(book: pd.DataFrame) -> set[str]:
    return {*book["sex"].unique(), *book.loc[book["spouse_share"] > 0, "spouse_sex"].unique()}


def _without_the_young(
    book: pd.DataFrame, first_ages: dict[str, int], source: str, doubts: list[Doubt]
) -> pd.DataFrame:
    remedy = {"younger_lives": "extend"}
    for first in sorted(set(first_ages.values())):
        reason = f"younger than {first}, the first age of the {source}'s rates. Set younger_lives: extend."
        young = (book["sex"].map(first_ages) == first) & (book["age"] < first)
        book = _without(book, young, Doubt(f"they are {reason}", remedy), doubts)
        young = (book["spouse_sex"].map(first_ages) == first) & (book["spouse_age"] < first)
        young &= book["spouse_share"] > 0
        book = _without(book, young, Doubt(f"their spouses are {reason}", remedy), doubts)
    return book


def _without(book: pd.DataFrame, out: pd.Series, reason: Doubt, doubts: list[Doubt]) -> pd.DataFrame:
    """The book less the points that are `out`. If there are any, `doubts` gains a warning of them."""
    if not out.any():
        return book
    lives, share = book.loc[out, "lives"].sum(), book.loc[out, "amount"].sum() / book["amount"].sum()
    words = f"{lives:,.0f} lives, with {share:.1%} of the amounts, are not valued: {reason.text}"
    doubts.append(Doubt(words, reason.remedy, check="not_valued"))
    return book[~out]


def _other_sex(stages: Stages, sex: str, doubts: list[Doubt]) -> Stages:
    """The stages of the other sex: its standard, and its experience if the portfolio has any."""
    other = stages.for_sex(sex)
    ours, theirs = stages.inputs, other.inputs
    # A file that does not say whose rates it holds reads the same for either sex.
    if ours.has_population and theirs.data.m.equals(ours.data.m):
        raise InputError("its files hold one sex only")
    one_file = not is_by_sex(stages.settings.table)
    if one_file and theirs.table and ours.table and theirs.table.q.equals(ours.table.q):
        raise InputError("it holds one sex only; to use it for both, name it for each")
    if ours.has_population:
        _ = other.population.projection
    if ours.portfolio:
        try:
            if theirs.portfolio and theirs.portfolio.exposure.equals(ours.portfolio.exposure):
                raise InputError(f"the portfolio has no sex column, and is taken as {ours.sex}")
            _ = other.segment.factors
        except InputError as error:
            doubts.append(
                Doubt(
                    f"The {sex} lives are valued at the {stages.standard.name}'s rates: {error}.",
                    check="no_experience",
                )
            )
            return stages.for_sex(sex, portfolio=None)
    return other
