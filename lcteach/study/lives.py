"""Which lives of a book can be valued, and on which sex's study."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from lcteach.errors import Doubt, InputError
from lcteach.study.analysis import Study
from lcteach.study.ratings import grouped
from lcteach.study.setting_types import is_by_sex
from lcteach.study.settings import Stage, keys_of

_FOR_DEPENDANTS_TOO = {"improvement", "improvement_sheet", "base_year", "table_closure"}


@dataclass(frozen=True)
class Lives:
    book: pd.DataFrame
    studies: dict[str, Study]
    doubts: list[Doubt]  # of those left out, or valued without experience
    groups: pd.DataFrame  # by which they are rated


def lives_of(study: Study) -> Lives:
    book, own, doubts = study.book, study.sex or "", list[Doubt]()
    studies, source = {own: study}, study.stages.standard.name
    for sex in sorted(_sexes(book) - {own}):
        try:
            studies[sex] = _other_sex(study, sex, doubts)
        except InputError as error:
            if not study.stages.scope.records:
                cause = f"the model points have {sex} lives, but the {source} gives no basis: {error}"
                raise InputError(cause) from None
            needs = (book["sex"] == sex) | ((book["spouse_sex"] == sex) & (book["spouse_share"] > 0))
            book = _without(book, needs, Doubt(f"the {source} data gives no {sex} basis."), doubts)
    if study.settings.younger_lives != "extend":
        firsts = {sex: int(one.stages.standard.ages[0]) for sex, one in studies.items()}
        for first in sorted(set(firsts.values())):
            reason = (
                f"younger than {first}, the first age of the {source}'s rates. Set younger_lives: extend."
            )
            remedy = {"younger_lives": "extend"}
            young = (book["sex"].map(firsts) == first) & (book["age"] < first)
            book = _without(book, young, Doubt(f"they are {reason}", remedy), doubts)
            young = (book["spouse_sex"].map(firsts) == first) & (book["spouse_age"] < first)
            young &= book["spouse_share"] > 0
            book = _without(book, young, Doubt(f"their spouses are {reason}", remedy), doubts)
    if book.empty and study.stages.scope.given is None:
        raise InputError(f"no life in the book can be valued. {' '.join(doubt.text for doubt in doubts)}")
    book, groups = grouped(study, book.copy())
    return Lives(book, {sex: one for sex, one in studies.items() if sex in _sexes(book)}, doubts, groups)


def of_dependants(study: Study) -> Study | None:
    """The study of one sex on its dependants' table, as published but for the improvement."""
    named = study.settings.dependant_table
    by_sex: dict[Any, Any] = named if is_by_sex(named) else {study.sex: named}
    if not (table := by_sex.get(study.sex)):
        return None
    plain = dict.fromkeys(set(keys_of(Stage.TABLE)) - _FOR_DEPENDANTS_TOO)
    return study.holding(**plain | {"table": table, "sex": study.sex, "portfolio": None})


def _sexes(book: pd.DataFrame) -> set[str]:
    return {*book["sex"].unique(), *book.loc[book["spouse_share"] > 0, "spouse_sex"].unique()}


def _without(book: pd.DataFrame, out: pd.Series, reason: Doubt, doubts: list[Doubt]) -> pd.DataFrame:
    if out.any():
        lives, share = book.loc[out, "lives"].sum(), book.loc[out, "amount"].sum() / book["amount"].sum()
        words = f"{lives:,.0f} lives, with {share:.1%} of the amounts, are not valued: {reason.text}"
        doubts.append(Doubt(words, reason.remedy))
    return book[~out]


def _other_sex(study: Study, sex: str, doubts: list[Doubt]) -> Study:
    """The study for the other sex: its own standard, and its own experience if there is any."""
    other = study.of_sex(sex)
    # A file that does not say whose rates it holds reads the same for either sex.
    if study.has_population and other.data.m.equals(study.data.m):
        raise InputError("its files hold one sex only")
    one_file = not is_by_sex(study.settings.table)
    if one_file and other.table and study.table and other.table.q.equals(study.table.q):
        raise InputError("it holds one sex only; to use it for both, name it for each")
    if study.has_population:
        _ = other.projection
    if study.portfolio:
        try:
            if other.portfolio and other.portfolio.exposure.equals(study.portfolio.exposure):
                raise InputError(f"the portfolio has no sex column, and is taken as {study.sex}")
            other.credibility()
        except InputError as error:
            source = study.stages.standard.name
            doubts.append(Doubt(f"The {sex} lives are valued at the {source}'s rates: {error}."))
            return study.of_sex(sex, portfolio=None)
    return other
