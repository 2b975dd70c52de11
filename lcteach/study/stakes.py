"""Benefits that a book's file leaves in doubt, each set out so that it can be valued both ways."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from lcteach.inputs.members.benefits import IN_PAYMENT
from lcteach.study.scope import Scope

_SAID = ["status", "commenced", "guarantee", "married", "spouse_age", "spouse_birth"]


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
