"""When the lives in member records were born and observed, in one spell each or in several."""

import numpy as np
import pandas as pd

from lcteach.inputs.limits import MAX_AGE
from lcteach.inputs.members.lexis import INSTANT, Lives
from lcteach.inputs.tabular import dates, labels, values
from lcteach.inputs.tabular.dates import is_leap
from lcteach.inputs.tabular.table import Table

Columns = dict[str, int | None]  # by role
TIMES = ("birth", "entry", "exit", "death_date")
OVERLAP = "spells that overlap, differ in birth or follow a death, under a duplicate identifier"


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


def next_entries(
    table: Table, column: int, spells: pd.DataFrame, faults: dict[str, np.ndarray]
) -> np.ndarray:
    """When each row's person enters again; NaN if never. `spells` has birth, entry, exit and died."""
    names = pd.Series(table.stored[column])
    if names.dtype.kind != "i":
        names = pd.Series([str(cell).strip() for cell in table.column(column)], dtype=object)
    own = spells[names.duplicated(keep=False) & (names != "")].sort_values("entry")
    then = own[["birth", "entry"]].groupby(names[own.index]).shift(-1)
    in_turn = (then["entry"] > own["exit"] - INSTANT) & (then["entry"] > own["entry"]) & ~own["died"]
    slack = INSTANT if table.candidates("birth") else 1  # a birth that comes from an age is as rough as it is
    clash = then["entry"].notna() & ~(in_turn & (abs(then["birth"] - own["birth"]) <= slack))
    faults[OVERLAP] = names.isin(names[own.index[clash]]).to_numpy()
    return then["entry"].reindex(spells.index).to_numpy()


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
