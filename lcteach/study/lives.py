"""Which lives of a book can be valued and on what study, and the benefits that its file leaves in doubt."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from lcteach.errors import Doubt, InputError
from lcteach.inputs.members.benefits import IN_PAYMENT
from lcteach.study.analysis import Study
from lcteach.study.ratings import grouped
from lcteach.study.scope import Scope
from lcteach.study.setting_types import is_by_sex
from lcteach.study.settings import Stage, keys_of

_FOR_DEPENDANTS_TOO = {"improvement", "improvement_sheet", "base_year", "table_closure"}
_SAID = ["status", "commenced", "guarantee", "married", "spouse_age", "spouse_birth"]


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


class Stake(NamedTuple):
    text: str
    valued: pd.DataFrame  # model points, as they are in the best estimate
    instead: pd.DataFrame  # and as they may really be


def stakes(scope: Scope) -> Iterator[Stake]:
    said, members = scope.rows.reindex(columns=_SAID), scope.members
    afresh = (members["status"] == "pensioner") & (members["guarantee"] > 0)
    afresh = members[afresh & (said["guarantee"].isna() | said["commenced"].notna())[members.index]]
    if len(afresh) and scope.settings.guarantee_from is None:
        left = (afresh["guarantee"] - scope.time + said["commenced"]).clip(lower=0).fillna(0)
        text = (
            f"The guarantees of {afresh['lives'].sum():,.0f} pensions in payment start afresh. If that is "
            "meant, set guarantee_from: valuation. If not, set it to commencement, with each date in a "
            "column `commenced`; without dates, they may all be spent."
        )
        yield Stake(text, afresh, afresh.assign(guarantee=left))
    if scope.records:
        silent = ~said["status"].isin([*IN_PAYMENT, "deferred"]) & said["commenced"].isna()
        if len(early := members[(members["status"] == "deferred") & silent[members.index]]):
            text = (
                f"{len(early):,} members below their retirement age are valued as deferred, but may be in "
                "payment. Give each the `status` pensioner or deferred."
            )
            yield Stake(text, early, early.assign(status="pensioner", deferment=0))
    if (died := scope.rows["out"] == "died").any():
        yield from _left_by_the_dead(scope, scope.rows[died], said[died])


def _left_by_the_dead(scope: Scope, rows: pd.DataFrame, said: pd.DataFrame) -> Iterator[Stake]:
    dated = said["commenced" if scope.settings.guarantee_from == "commencement" else "guarantee"].notna()
    dead = scope.settle_rows(rows.assign(status="", guarantee=said["guarantee"].where(dated, 0)))
    owed = dead[dead["spouse_share"] > 0]
    # A file with about as many dependants as it should have can have missed only a spouse who is named.
    if 2 * scope.members.query("status == 'dependant'")["lives"].sum() >= owed["lives"] @ owed["with_spouse"]:
        named = said[["spouse_age", "spouse_birth"]].notna().any(axis=1)
        owed = owed[(named & ~said["spouse_birth"].isin(scope.rows.get("birth", ())))[owed.index]]
    if len(owed):
        widowed = owed.assign(age=owed["spouse_age"], sex=owed["spouse_sex"], status="dependant", guarantee=0)
        widowed = widowed.assign(amount=owed["amount"] * owed["spouse_share"], spouse_share=0)
        text = (
            f"{owed['lives'].sum():,.0f} members who died may have left a spouse who has no row, and so "
            "is not valued. If such spouses live, add a row for each, with the status dependant."
        )
        yield Stake(text, owed[:0], widowed)
    if len(owed := dead[(dead["guarantee"] > 0) & (dead["deferment"] == 0)]):
        text = (
            f"{owed['lives'].sum():,.0f} members died within their guarantee, the rest of which is not "
            "valued. If it is still paid, value it as a model point with that guarantee and term."
        )
        yield Stake(text, owed[:0], owed.assign(term=owed[["term", "guarantee"]].min(axis=1), spouse_share=0))
