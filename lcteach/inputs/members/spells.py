"""When the lives in member records were born and observed, in one spell each or in several."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lcteach.inputs.limits import MAX_AGE
from lcteach.inputs.members.lexis import INSTANT, Lives
from lcteach.inputs.members.people import have_several_rows
from lcteach.inputs.tabular import dates, labels, values
from lcteach.inputs.tabular.dates import is_leap
from lcteach.inputs.tabular.table import Table

Columns = dict[str, int | None]  # by role
TIMES = ("birth", "entry", "exit", "death_date")
AFTER_DEATH = "one row of a person records a death, and another goes on after it"


@dataclass(frozen=True, eq=False)
class Spells:
    """The stretches of time for which people were observed. No two of one person's overlap."""

    lives: Lives
    about: pd.DataFrame  # each one's person, row, sex, status, total amount and rating levels

    def take(self, keep: np.ndarray) -> "Spells":
        if keep.all():
            return self
        return Spells(self.lives.take(np.flatnonzero(keep)), self.about[keep].reset_index(drop=True))


def time_columns(table: Table) -> Columns:
    """Those of dates, and those of the ages that stand in for any that are missing."""
    used = {role: table.find(role) for role in TIMES}
    for role in ("entry", "exit"):
        if (j := used[role]) is not None and _holds_ages(table, j):
            used[role], used[f"{role}_age"] = None, j
        elif j is None or (role == "entry" and used["birth"] is None):
            used[f"{role}_age"] = table.find(f"{role}_age")
    known = {role for role, j in used.items() if j is not None}
    if "birth" not in known and not {"entry", "entry_age"} <= known:
        if "entry" in known and (ages := table.candidates("age")):
            raise table.which(
                "there is no column for birth, and the age may not be at entry", "entry_age", ages
            )
        raise table.no_column("birth", "entry_age")
    if not known & {"entry", "entry_age"} and (commenced := table.candidates("commenced")):
        cause = "there is no column for entry, but a pensioner may have been observed since commencing"
        raise table.which(cause, "entry", commenced)
    for role, others in {"entry": {"entry_age"}, "exit": {"exit_age", "death_date"}}.items():
        if not known & {role, *others}:
            raise table.no_column(role, f"{role}_age")
    return used


def _holds_ages(table: Table, j: int) -> bool:
    cells = pd.Series([labels.text(cell).replace(",", ".") for cell in table.stored[j][:200]])
    return bool(pd.to_numeric(cells, errors="coerce").max() <= MAX_AGE)


def read_times(table: Table, used: Columns) -> tuple[list[dates.Times], bool, str | None]:
    """Birth, entry, exit and death; whether they are all days; and the order of day and month."""
    timed = {role: j for role in TIMES if (j := used[role]) is not None}
    if dates.holds_serial_numbers(table, timed.get("entry", timed.get("birth", 0))):
        table = dates.without_serial_numbers(table, list(timed.values()))
    if dated := any(dates.holds_dates(table, timed[role]) for role in timed.keys() & {"birth", "entry"}):
        columns, order = dates.dates(table, list(timed.values()))
        table.note("each life is exposed from the start of its day of entry to the start of its day of exit")
    else:
        columns, order = dates.decimal_years(table, list(timed.values())), table.options.date_order
        table.note("times were read as decimal years")
    times = dict(zip(timed, columns, strict=True))
    for role in ("entry", "exit"):
        if (j := used.get(f"{role}_age")) is None:
            continue
        age, dated = values.numbers(table, [j], small=True, private=True)[:, 0], False
        if not np.nansum(age % 1):
            table.warn("records", f"{table.quote([j])} has whole ages, which were taken as exact")
        unknown, known, sign = (role, "birth", 1) if "birth" in times else ("birth", role, -1)
        times[unknown] = dates.Times(times[known].years + sign * age, np.isnan(age))
    absent = dates.Times(np.full(len(table.rows), np.nan), np.ones(len(table.rows), bool))
    return [times.get(role, absent) for role in TIMES], dated, order


def outlive_a_death(rows: pd.DataFrame) -> np.ndarray:
    """The rows of people who die in one row and go on in another. `rows` has person, entry, exit, died."""
    own = rows[have_several_rows(rows["person"].to_numpy())]
    death = own["exit"].where(own["died"]).groupby(own["person"]).transform("min")
    later = own["exit"].fillna(np.inf) > death + INSTANT
    return rows["person"].isin(own.loc[later, "person"]).to_numpy()


def with_shared_deaths(rows: pd.DataFrame) -> np.ndarray:
    """Which rows end in death, since it may be marked on only one of a person's tranches."""
    own = rows[have_several_rows(rows["person"].to_numpy())]
    death = (
        own["exit"].where(own["died"] & (own["entry"] < own["exit"])).groupby(own["person"]).transform("min")
    )
    return (rows["died"] | (own["exit"] == death).reindex(rows.index, fill_value=False)).to_numpy()


def next_observed(rows: pd.DataFrame) -> np.ndarray:
    """For each row, when its person is next observed in a row that ends later; NaN if they never are."""
    own = rows[have_several_rows(rows["person"].to_numpy())]
    # A row of no length comes after one that ends on its day.
    own = own.assign(order=own["exit"].fillna(np.inf) + 2 * INSTANT * (own["entry"] == own["exit"]))
    entries = own.groupby(["person", "order"])["entry"].min()[::-1]
    later = entries.groupby("person").cummin().groupby("person").shift()
    again = later.reindex(pd.MultiIndex.from_frame(own[["person", "order"]])).to_numpy()
    return np.maximum(own["exit"], again).reindex(rows.index).to_numpy()


def without_overlaps(rows: pd.DataFrame, added: list[str]) -> pd.DataFrame:
    """Each person's rows cut wherever one starts or ends, with one row for each piece of time.

    The columns named in `added` are summed over the rows that cover a piece. The rest are the largest row's.
    """
    several = have_several_rows(rows["person"].to_numpy()) & (rows["entry"] <= rows["exit"])
    if not several.any():
        return rows
    own, count = rows[several], several.sum()
    # A death is a point of its own, just after any other at its time.
    ends = {
        "person": np.tile(own["person"], 2),
        "time": np.r_[own["entry"], own["exit"]].round(9),
        "died": np.r_[np.zeros(count, bool), own["died"]],
    }
    points = pd.DataFrame(ends).groupby(list(ends))
    first, last = points.ngroup().to_numpy().reshape(2, count)
    time, died = (points.size().index.get_level_values(name).to_numpy() for name in ("time", "died"))
    covering = np.repeat(np.arange(count), last - first)
    piece = last[covering] - np.cumsum(last - first)[covering] + np.arange(len(covering))
    pieces = own.iloc[covering].assign(
        entry=time[piece], exit=time[piece + 1], died=died[piece + 1], piece=piece
    )
    pieces = pieces.reset_index(drop=True)
    sums = pieces.groupby("piece")[added].transform("sum")
    largest = pieces.sort_values(["piece", *added[:1]], kind="stable").drop_duplicates("piece", keep="last")
    largest[added] = sums.loc[largest.index]
    return pd.concat([rows[~several], largest.drop(columns="piece")], ignore_index=True)


def retired_unseen(rows: pd.DataFrame) -> int:
    """How many pensioners with no date of commencement have lived through the age at which others retire."""
    deferred = rows[rows["status"] == "deferred"]
    retiring = rows["birth"] + (deferred["exit"] - deferred["birth"]).quantile(0.9)
    undated = (rows["status"] == "pensioner") & rows["commenced"].isna()
    count = int((undated & (rows["entry"] < retiring) & (rows["exit"] > retiring)).sum())
    return count if count > 0.05 * len(deferred) else 0


def cut_at_retirement(rows: pd.DataFrame, levels: list[str]) -> pd.DataFrame:
    """Pensioners' time before their pension `commenced`, as rows of its own in which they are deferred."""
    retires = (rows["status"] == "pensioner") & rows["commenced"].between(
        rows["entry"], rows["exit"], "neither"
    )
    before = rows.assign(exit=rows["commenced"], died=False)[retires]
    before.loc[:, ["status", *levels]] = "deferred"
    return pd.concat(
        [rows.assign(entry=rows["entry"].mask(retires, rows["commenced"])), before], ignore_index=True
    )


def lives_from(
    birth: np.ndarray, entry: np.ndarray, left: np.ndarray, died: np.ndarray, dated: bool
) -> Lives:
    cohort = np.floor(birth).astype(np.int64)
    common = leap = birth - cohort
    if dated:
        # From 1 March, a date is one day further into a leap year. 29 February falls on 1 March otherwise.
        born_in_leap = is_leap(cohort)
        day = np.rint(common * (365 + born_in_leap))
        common = (day - (born_in_leap & (day > 59))) / 365
        leap = (day + (~born_in_leap & (day >= 59))) / 366
    return Lives(cohort, common, leap, entry, left, died, dated)
