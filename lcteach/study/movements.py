"""What became of each member between two valuations, and the count of members from one to the next."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lcteach.inputs.members.screening import SET_ASIDE
from lcteach.inputs.tabular.dates import decimal_year
from lcteach.study.scope import Scope

FEWEST_FOUND = 0.25  # of last time's identifiers; with fewer, the members have been numbered anew
MOST_ALTERED = 0.02  # of the identifiers in both files; more than this are not corrections
SAME_DAY, SAME_AGE = 0.005, 1.5  # in years: how far one person's two births may differ, by date and by age


class Fate:
    """What became of a member of last time's book, or where a member of this time's came from."""

    STAYED = "stayed"
    DIED = "died"
    DIED_BEFORE = "died before"  # last time's date, though they were valued then
    LEFT = "left"
    ENDED = "ended"  # their benefit ran its term
    NEW = "new"
    WIDOWED = "widowed"
    WIDOWED_BEFORE = "widowed before"
    ASIDE = "set aside"  # in one of the two files
    ALTERED = "altered"  # their identifier has another birth or sex in the other file
    UNEXPLAINED = "unexplained"


@dataclass(frozen=True)
class Followed:
    """The members of two valuations, matched if their identifiers allow it. It holds no identifier."""

    fates: pd.Series | None = None  # of last time's benefits in force, by their index in its rows
    origins: pd.Series | None = None  # of this time's, likewise
    counts: pd.Series | None = None  # of people, from the opening number to the closing one
    doubts: list[str] = field(default_factory=list)
    marks_deaths: bool = False  # whether this time's files say who died


def followed(old: Scope, new: Scope, years: float) -> Followed:
    """Match the members of the `old` book with those of the `new`, so many `years` later."""
    if not (old.stated and new.stated):
        return Followed()
    then, now = _people(old, old.rows), _people(new, new.rows)
    time = _counted_at(old)
    if "id" not in then or "id" not in now:
        return Followed(counts=_by_dates(then, now, time))
    seen = new.inputs.observation
    # A book of model points leaves its deaths to the portfolio's records.
    records = None if new.records or not seen else _people(new, seen.records.roll.rows())
    known = now if records is None or "id" not in records else pd.concat([now, records.query("out != ''")])
    before, after = then[then["out"] == ""], now[now["out"] == ""]
    pairs = _pairs(before, known)
    altered = _altered(pairs)
    if why := _why_not_people(before, pairs, altered):
        text = (
            f"{why} So members are not matched between the two valuations, and no profit or loss from deaths "
            "is given. Ask for a number that stays with each person, and name it with columns: {id: HEADING}."
        )
        return Followed(counts=_by_dates(then, now, time), doubts=[text])
    fates = _fates(before, pairs, altered, time)
    has_ended = old.members["term"] + old.members["deferment"] <= years
    fates[fates.isin([Fate.UNEXPLAINED, Fate.LEFT]) & has_ended] = Fate.ENDED
    origins = _origins(after, pairs, before.assign(fate=fates), then[then["out"] != ""], time)
    doubts = []
    if count := len(altered):
        doubts.append(
            f"{count:,} of the identifiers now {'has' if count == 1 else 'have'} another birth or sex than "
            "last time, and so could not be followed. Ask whether they were corrected, or given to others."
        )
    counts = _by_identifier(before, after, fates, origins)
    return Followed(fates, origins, counts, doubts, bool((known["out"] == "died").any()))


def _counted_at(scope: Scope) -> float:
    return (scope.records and scope.records.in_force_at) or decimal_year(scope.date)


def _people(scope: Scope, rows: pd.DataFrame) -> pd.DataFrame:
    """What tells who each row's person is, as the file has it. A birth may come from an age."""
    found = rows.reindex(columns=["lives", "birth", "entry", "exit"]).assign(
        sex=rows["sex"].fillna(""),
        out=rows["out"].astype(str).mask(lambda out: out.str.startswith(SET_ASIDE), Fate.ASIDE),
        dependant=rows.reindex(columns=["status"])["status"] == "dependant",
        slack=SAME_DAY if "birth" in rows else SAME_AGE,
    )
    if "birth" not in rows:
        found["birth"] = decimal_year(scope.date) - rows["age"]
    elif not (rows["birth"].dropna() % 1).any():  # years of birth
        found["slack"] = 1.0
    return found.assign(id=rows["id"]) if "id" in rows else found


def _pairs(before: pd.DataFrame, known: pd.DataFrame) -> pd.DataFrame:
    """Each of last time's benefits with each row that has its identifier now, and whether they are alike."""
    pairs = before.reset_index(names="was").merge(
        known.reset_index(names="is"), on="id", suffixes=("", " now")
    )
    slack = pairs[["slack", "slack now"]].max(axis=1)
    same_sex = (pairs["sex"] == pairs["sex now"]) | (pairs["sex"] == "") | (pairs["sex now"] == "")
    # A row that was set aside may have been so for its birth, which then proves nothing.
    same_birth = abs(pairs["birth"] - pairs["birth now"]) <= slack
    alike = (same_sex & same_birth) | (pairs["out now"] == Fate.ASIDE)
    # A widow may carry on under the member's identifier. Only a date of birth can show that she is not new.
    has_died = (alike & (pairs["out now"] == "died")).groupby(pairs["was"]).transform("any")
    other_status = (pairs["dependant"] != pairs["dependant now"]) & (pairs["out now"] == "")
    alike &= ~(other_status & (has_died | (slack > SAME_DAY)))
    return pairs.assign(alike=alike, widow=~alike & pairs["dependant now"] & ~pairs["dependant"])


def _altered(pairs: pd.DataFrame) -> pd.Index:
    """The identifiers that are in both files, but stand for someone else now."""
    explained = (pairs["alike"] | pairs["widow"]).groupby(pairs["id"]).any()
    return explained.index[~explained]


def _why_not_people(before: pd.DataFrame, pairs: pd.DataFrame, altered: pd.Index) -> str | None:
    """Why the identifiers cannot be trusted to follow people from one file to the next, if they cannot."""
    everyone, found = before["id"].nunique(), pairs["id"].nunique()
    if found < FEWEST_FOUND * everyone:
        return (
            f"Only {found:,} of last time's {everyone:,} identifiers are in this time's files, so the "
            "members seem to have been numbered anew."
        )
    if len(altered) > min(max(2, MOST_ALTERED * found), found / 2):
        return (
            f"Of the {found:,} identifiers in both valuations, {len(altered):,} now have another birth or "
            "sex. They seem to number the rows, and not the people."
        )
    return None


def _fates(before: pd.DataFrame, pairs: pd.DataFrame, altered: pd.Index, time: float) -> pd.Series:
    own = pairs[pairs["alike"]]
    out = own["out now"]
    shown = {
        Fate.STAYED: own["was"][out == ""],
        Fate.DIED_BEFORE: own["was"][(out == "died") & (own["exit now"] < time - 1e-9)],
        Fate.DIED: own["was"][out == "died"],
        Fate.ASIDE: own["was"][out == Fate.ASIDE],
        Fate.LEFT: own["was"][out == "left"],
    }
    tests = {fate: before.index.isin(rows) for fate, rows in shown.items()}
    tests[Fate.ALTERED] = before["id"].isin(altered).to_numpy()
    fates = pd.Series(np.select(list(tests.values()), list(tests), Fate.UNEXPLAINED), before.index, object)
    # A widow who takes over the identifier is the only sign of some deaths.
    widowed = before.index.isin(pairs["was"][pairs["widow"] & (pairs["out now"] == "")])
    return fates.mask(widowed & fates.isin([Fate.UNEXPLAINED, Fate.LEFT]), Fate.DIED)


def _origins(
    after: pd.DataFrame, pairs: pd.DataFrame, before: pd.DataFrame, was_out: pd.DataFrame, time: float
) -> pd.Series:
    def had(*fates: str) -> pd.Series:
        return after["id"].isin(before["id"][before["fate"].isin(fates)])

    stayed = pairs["is"][pairs["alike"] & (pairs["out now"] == "")]
    earlier = _pairs(was_out[was_out["out"] == "died"], after)
    tests = {
        Fate.STAYED: after.index.isin(stayed),
        Fate.ALTERED: had(Fate.ALTERED),
        Fate.ASIDE: after["id"].isin(was_out["id"][was_out["out"] == Fate.ASIDE]),
        Fate.WIDOWED_BEFORE: after["dependant"] & had(Fate.DIED_BEFORE),
        # Back from the dead, or said to have been in force when last time's file did not have them.
        Fate.UNEXPLAINED: after.index.isin(earlier["is"][earlier["alike"]])
        | ((after["entry"] < time - 1e-9) & ~after["dependant"]),
        Fate.WIDOWED: after["dependant"],
    }
    return pd.Series(np.select(list(tests.values()), list(tests), Fate.NEW), after.index, object)


def _by_identifier(
    before: pd.DataFrame, after: pd.DataFrame, fates: pd.Series, origins: pd.Series
) -> pd.Series:
    """A person's life is counted with one of their benefits, so sums of `lives` count people."""

    def gone(*why: str) -> float:
        return float(before["lives"][fates.isin(why)].sum())

    def come(*why: str) -> float:
        return float(after["lives"][origins.isin(why)].sum())

    grown = come(Fate.STAYED) - gone(Fate.STAYED)  # as when a row stands for several lives
    moves = {
        "deaths": -gone(Fate.DIED),
        "late-reported deaths": -gone(Fate.DIED_BEFORE),
        "leavers": -gone(Fate.LEFT, Fate.ENDED),
        "new members": come(Fate.NEW, Fate.WIDOWED, Fate.WIDOWED_BEFORE),
    }
    if come(Fate.ASIDE) or gone(Fate.ASIDE):
        moves["set aside, net"] = come(Fate.ASIDE) - gone(Fate.ASIDE)
    moves["gone, unexplained"] = min(grown, 0) - gone(Fate.UNEXPLAINED, Fate.ALTERED)
    moves["added, unexplained"] = max(grown, 0) + come(Fate.UNEXPLAINED, Fate.ALTERED)
    return _counts(before["lives"].sum(), moves, after["lives"].sum())


def _by_dates(then: pd.DataFrame, now: pd.DataFrame, time: float) -> pd.Series | None:
    """The count from the dates in two years' records, for want of identifiers. None for model points."""
    if then["exit"].isna().all() or now["exit"].isna().all():
        return None

    def lives(rows: pd.DataFrame, out: str, among: pd.Series | bool = True) -> float:
        return float(rows["lives"][(rows["out"] == out) & among].sum())

    was_in, is_since = now["entry"] <= time + 1e-9, now["exit"] >= time - 1e-9
    # Old deaths may have been purged since, so only those of the last two years are compared.
    earlier = [lives(rows, "died", rows["exit"].between(time - 2, time - 1e-9)) for rows in (then, now)]
    moves = {
        "deaths": -lives(now, "died", was_in & is_since),
        "late-reported deaths": -max(earlier[1] - earlier[0], 0),
        "leavers": -lives(now, "left", was_in & is_since),
        "new members": lives(now, "", ~was_in),
    }
    rest = lives(now, "") - lives(then, "") - sum(moves.values())
    moves |= {"gone, unexplained": min(rest, 0), "added, unexplained": max(rest, 0)}
    return _counts(lives(then, ""), moves, lives(now, ""))


def _counts(opening: float, moves: dict[str, float], closing: float) -> pd.Series:
    counts = pd.Series({"opening": opening, **moves, "closing": closing}, name="people", dtype=float)
    return counts.rename_axis("movement") + 0.0  # so that no zero is negative
