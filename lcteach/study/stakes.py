"""Benefits that a book's file leaves in doubt, each set out so that it can be valued both ways."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from lcteach.inputs.members.statuses import IN_PAYMENT
from lcteach.study.scope import Scope

CHILD_UNTIL = 23
_SAID = ["status", "commenced", "guarantee", "married", "spouse_age", "spouse_birth"]


class Stake(NamedTuple):
    check: str
    text: str
    valued: pd.DataFrame  # model points, as they are in the best estimate
    instead: pd.DataFrame  # and as they may really be


def stakes(scope: Scope) -> Iterator[Stake]:
    # The model points show whether anything is at stake. Only then are the far more numerous rows needed.
    if any(_of_the_living(scope, scope.unsettled.points, scope.book.points)):
        yield from _of_the_living(scope, scope.rows, scope.members)
    stated = {"spouse_share", "guarantee"} & set(scope.unsettled.points)
    may_outlast = stated or scope.assumed.spouse_share or scope.settings.guarantee
    if may_outlast and (died := scope.rows["out"] == "died").any():
        yield from _left_by_the_dead(scope, scope.rows[died], scope.rows[died].reindex(columns=_SAID))


def _of_the_living(scope: Scope, read: pd.DataFrame, members: pd.DataFrame) -> Iterator[Stake]:
    """The stakes among the settled `members`, given what was `read` of them."""
    said = read.reindex(columns=_SAID)
    afresh = (members["status"] == "pensioner") & (members["guarantee"] > 0)
    afresh = members[afresh & (said["guarantee"].isna() | said["commenced"].notna())[members.index]]
    if len(afresh) and scope.settings.guarantee_from is None:
        left = (afresh["guarantee"] - scope.time + said["commenced"]).clip(lower=0).fillna(0)
        text = (
            f"The guarantees of {afresh['lives'].sum():,.0f} pensions in payment start afresh. If that is "
            "meant, set guarantee_from: valuation. If not, set it to commencement, with each date in a "
            "column `commenced`; without dates, they may all be spent."
        )
        yield Stake("guarantees", text, afresh, afresh.assign(guarantee=left))
    if scope.records:
        silent = ~said["status"].isin([*IN_PAYMENT, "deferred"]) & said["commenced"].isna()
        if len(early := members[(members["status"] == "deferred") & silent[members.index]]):
            text = (
                f"{len(early):,} members below their retirement age are valued as deferred, but may be in "
                "payment. Give each the `status` pensioner or deferred."
            )
            yield Stake("no_status", text, early, early.assign(status="pensioner", deferment=0))
    yield from _unlikely_ages(scope, said.loc[members.index], members)


def _unlikely_ages(scope: Scope, said: pd.DataFrame, members: pd.DataFrame) -> Iterator[Stake]:
    """Pensions in payment to those who seem too young or too old for them."""
    paid = members["status"].isin(IN_PAYMENT)
    wait = said["commenced"] - scope.time
    if len(early := members[paid & (wait > 0.25)]):
        text = (
            f"{len(early):,} pensions are valued as in payment, by their status, but commence after the "
            "valuation. If they have not begun, give them the status deferred."
        )
        yield Stake(
            "not_commenced", text, early, early.assign(status="deferred", deferment=wait.clip(upper=80))
        )
    for_life = paid & np.isinf(members["term"])
    if len(children := members[for_life & (members["age"] < CHILD_UNTIL)]) and not scope.generated:
        text = (
            f"{len(children):,} pensions are paid for life to someone under {CHILD_UNTIL}. A child's pension "
            f"usually ends by then. Value them as model points with a `term`, or mend their births."
        )
        yield Stake("children", text, children, children.assign(term=CHILD_UNTIL - children["age"]))
    unsaid = ~said["status"].isin(IN_PAYMENT) & said["commenced"].isna()
    young = members[for_life & unsaid & members["age"].between(CHILD_UNTIL, 50, "left")]
    is_scheme = members["lives"].sum() >= 100 and not scope.generated
    matters = young["amount"].sum() > 0.005 * members["amount"].sum()
    if is_scheme and matters and scope.settings.retirement_age is None:
        text = (
            f"{young['lives'].sum():,.0f} members under 50 have no status, and are valued as in payment. If "
            "they are deferred, to 65 say, set retirement_age, and give each member a `status`."
        )
        yield Stake("no_status", text, young, young.assign(status="deferred", deferment=65 - young["age"]))
    overdue = members[(said["status"] == "deferred") & (members["age"] > 76)]
    oldest = members[(members["age"] >= 111) & ~members.index.isin(overdue.index)]
    for lives, who in ((overdue, "deferred members are over 76"), (oldest, "members in force are over 110")):
        if lives["amount"].sum() > 0.002 * members["amount"].sum():
            text = f"{lives['lives'].sum():,.0f} {who}. They may have died unreported, or have a wrong birth."
            yield Stake("untraced", f"{text} Have them traced.", lives, lives[:0])


def _left_by_the_dead(scope: Scope, rows: pd.DataFrame, said: pd.DataFrame) -> Iterator[Stake]:
    dated = said["commenced" if scope.settings.guarantee_from == "commencement" else "guarantee"].notna()
    dead = scope.settle_rows(rows.assign(status="", guarantee=said["guarantee"].where(dated, 0)))
    owed = dead[dead["spouse_share"] > 0]
    # A file with about as many dependants as it should have can have missed only a spouse who is named.
    if (
        2 * scope.book.points.query("status == 'dependant'")["lives"].sum()
        >= owed["lives"] @ owed["with_spouse"]
    ):
        named = said[["spouse_age", "spouse_birth"]].notna().any(axis=1)
        owed = owed[(named & ~said["spouse_birth"].isin(scope.rows.get("birth", ())))[owed.index]]
    if len(owed):
        widowed = owed.assign(age=owed["spouse_age"], sex=owed["spouse_sex"], status="dependant", guarantee=0)
        widowed = widowed.assign(amount=owed["amount"] * owed["spouse_share"], spouse_share=0)
        text = (
            f"{owed['lives'].sum():,.0f} members who died may have left a spouse who has no row, and so "
            "is not valued. If such spouses live, add a row for each, with the status dependant."
        )
        yield Stake("missing_spouses", text, owed[:0], widowed)
    if len(owed := dead[(dead["guarantee"] > 0) & (dead["deferment"] == 0)]):
        text = (
            f"{owed['lives'].sum():,.0f} members died within their guarantee, the rest of which is not "
            "valued. If it is still paid, value it as a model point with that guarantee and term."
        )
        yield Stake(
            "guarantees_of_the_dead",
            text,
            owed[:0],
            owed.assign(term=owed[["term", "guarantee"]].min(axis=1), spouse_share=0),
        )
