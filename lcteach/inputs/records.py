"""Member records, checked and split into cells. No identifier leaves this module."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from lcteach.errors import InputError
from lcteach.inputs import benefits, dates, headings, labels, values
from lcteach.inputs.data import Amounts, Book, Level, MortalityData
from lcteach.inputs.lexis import INSTANT, Lives, is_leap, split
from lcteach.inputs.limits import MAX_AGE, MAX_YEAR, MIN_YEAR
from lcteach.inputs.model_points import Keys, aggregate, marks, rows_of, taken
from lcteach.inputs.table import Table

_ROLES = ("id", "sex", "birth", "entry", "exit", "died", "death_date", "amount", "status")
_DIED = r"1( 0+)?|y|yes|t|true|d|dead|died|death|deceased"
_ALIVE = (
    r"0( 0+)?|n|no|f|false|a|alive|active|censored|in ?force|lapse|withdrawal|surrender"
    r"|matured|expired|other|living"
)
_OUT = ["", "entered after the end", "died", "left"]
_FOR_LIFE = {"product": "annuity", "deferment": 0, "term": np.inf}


@dataclass(frozen=True, eq=False)
class Records:
    table: Table
    lives: Lives
    sex: pd.Categorical | None
    amount: np.ndarray | None
    generated: bool
    end: float
    terms: Keys  # of the benefits, where the records give any
    doubts: tuple[str, ...]  # of the book, and not of the deaths and exposure
    rows: Callable[[], pd.DataFrame]

    @property
    def sexes(self) -> list[str]:
        return [] if self.sex is None else sorted(self.sex.unique())


def holds_records(table: Table) -> bool:
    timed = sum(bool(table.candidates(role)) for role in ("birth", "entry", "exit", "death_date"))
    return timed > 1 or (timed == 1 and not table.candidates("age"))


def read_records(table: Table, end: object = None) -> Records:
    table = _with_status_apart(table)
    used = {role: table.find(role) for role in _ROLES}
    used |= {role: next(iter(table.candidates(role)), None) for role in benefits.ROLES}
    birth_column, entry_column = table.require("birth"), table.require("entry")
    if used["death_date"] is None:
        used["exit"], used["died"] = table.require("exit"), table.require("died")
    table = _keep_members(table, birth_column, entry_column)
    table.note_columns({role.replace("_", " "): j for role, j in used.items()})

    timed = {role: j for role in ("birth", "entry", "exit", "death_date") if (j := used[role]) is not None}
    if dates.holds_serial_numbers(table, entry_column):
        table = dates.without_serial_numbers(table, list(timed.values()))
    dated = dates.holds_dates(table, birth_column) or dates.holds_dates(table, entry_column)
    if dated:
        columns, order = dates.dates(table, list(timed.values()))
        table.note("each life is exposed from the start of its day of entry to the start of its day of exit")
    else:
        columns, order = dates.decimal_years(table, list(timed.values())), table.options.date_order
        table.note("times were read as decimal years")
    absent = dates.Times(np.full(len(table.rows), np.nan), np.ones(len(table.rows), bool))
    times = dict(zip(timed, columns, strict=True))
    birth, entry, leaving, death = (times.get(r, absent) for r in ("birth", "entry", "exit", "death_date"))
    last = None if end is None else dates.end_time(end, order)

    faults = {
        f"{r.replace('_', ' ')} is not a valid date": np.isnan(t.years) & ~t.blank for r, t in times.items()
    }
    faults |= {"birth is blank": birth.blank, "entry is blank": entry.blank}
    status = benefits.statuses(table, used["status"], used["died"])
    died = _died(table, used["died"], death, leaving, faults)
    faults["the status is dead, but no death is recorded"] = (status == "dead") & ~died & death.blank
    left = np.fmin(leaving.years, death.years)
    still_in = leaving.blank & death.blank
    faults["died, but exit is blank"] = still_in & died
    faults["the status says that the member left, but exit is blank"] = still_in & (status == "left")
    if last is None:
        faults["exit is blank; set end (or portfolio_end) to the end of observation"] = still_in & ~died
    faults["exit before entry"] = left < entry.years
    faults["birth after entry"] = birth.years > entry.years
    if last is not None:
        late = left > last
        _remark(table, "note", late, "leave after the end of observation (taken as alive until then)")
        _remark(table, "warning", entry.years > last, "enter after the end of observation (left out)")
        left, died = np.where(late | still_in, last, left), died & ~late
    outside = (birth.years < MIN_YEAR) | (left > MAX_YEAR)
    faults[f"a time outside {MIN_YEAR}-{MAX_YEAR} (for no exit, set end or portfolio_end)"] = outside
    faults[f"age above {MAX_AGE}"] = (left - birth.years >= MAX_AGE + 1) & ~outside
    amount = None
    if (j := used["amount"]) is not None:
        if labels.words(table.header[j]).startswith("sum "):
            table.warn("records", "amounts are sums assured, but are valued as annuities; use model points")
        amount = headings.yearly_amounts(table, j)
        faults |= {"negative amount": amount < 0, "amount is blank": np.isnan(amount)}
        faults["amount is impossibly large"] = amount > 1e15
    terms, unread = _terms(table, 1.0 if amount is None else amount)
    if (j := used["id"]) is not None:
        faults["duplicate identifier"] = _repeated(table, j)
    else:
        alike = pd.DataFrame({"b": birth.years, "e": entry.years, "x": left, "d": died, "a": amount})
        alike = alike[(alike.b * np.pi + alike.e).duplicated(keep=False)]  # one column is quicker to sift
        _remark(table, "note", alike.duplicated().to_numpy(), "match an earlier one (all counted)")
    table.require_none(faults)
    sex = None if (j := used["sex"]) is None else values.sexes(table, j)

    at_once = died & (left == entry.years)
    _remark(table, "note", at_once, "end in death on the day of entry (counted, with no exposure)")
    if not dated and not (birth.years % 1).any():
        table.warn("records", "births are whole years, taken as 1 January")
    observed = entry.years <= left
    if not observed.any():
        raise table.error("every record starts after the end of observation")
    if last is None:
        last = _last_exit(table, left, died)
    terms |= benefits.stated(status)
    out = pd.Categorical.from_codes(np.select([~observed, died, left < last - INSTANT], [1, 2, 3]), _OUT)
    keys = {"sex": sex, "birth": birth.years, **_FOR_LIFE, **terms, **marks(table, out)}
    rows = partial(rows_of, keys, 1.0 if amount is None else amount)
    lives = _take(_lives(birth.years, entry.years, left, died, dated), observed)
    sex, amount = (None if column is None else column[observed] for column in (sex, amount))
    generated = (j := used["amount"]) is not None and "generated" in table.header[j].lower()
    doubts = unread + headings.account_for(table, used.values())
    table = table.take(np.zeros(len(died), bool))  # kept for its name and notes only
    return Records(table, lives, sex, amount, generated, last, taken(terms, observed), doubts, rows)


def _with_status_apart(table: Table) -> Table:
    """A column headed status tells of deaths, unless another column does."""
    others = [j for j in table.candidates("died") if j not in table.candidates("status")]
    if len(others) != 1:
        return table
    columns = {"died": table.header[others[0]], **table.options.columns}
    return replace(table, options=table.options.naming(columns))


def _terms(table: Table, amount: np.ndarray | float) -> tuple[Keys, tuple[str, ...]]:
    """The benefits' terms, and a warning for any that is unreadable: the deaths can be used without it."""
    terms, unread = Keys(), []
    for name, roles in benefits.TERMS.items():
        faults: dict[str, np.ndarray] = {}
        try:
            found = benefits.read_terms(table, amount, faults, roles)
            table.require_none(faults)
            terms |= found
        except InputError as error:
            unread.append(f"What the records say of the {name} is not valued for anyone, because of {error}.")
    return terms, tuple(unread)


def to_cells(records: Records, sex: str | None) -> MortalityData:
    table = replace(records.table, notes=list(records.table.notes))
    lives, amount = records.lives, records.amount
    chosen = np.ones(len(lives.died), bool)
    if records.sex is not None:
        picked = values.pick_sex(table, present := records.sexes, sex)
        sex = sex or picked[0]
        if set(picked) != set(present):
            chosen = np.any([records.sex == one for one in picked], axis=0)
    elif sex:
        table.note(f"no sex is stated, and the lives were taken to be {sex} as set")
    weights = [np.ones(chosen.sum())] + ([] if amount is None else [amount[chosen], amount[chosen] ** 2])
    tables = split(_take(lives, chosen), weights)

    staying = ~lives.died & (lives.exit >= records.end - INSTANT)
    members = _take(lives, staying)
    sexes = sex if records.sex is None else records.sex[staying]
    amounts = 1.0 if amount is None else amount[staying]
    terms = {**_FOR_LIFE, **taken(records.terms, staying)}
    ages = members.age_in(members.stretch_at(members.exit + INSTANT))
    in_force = aggregate({"sex": sexes, "age": ages, **terms}, amounts)
    in_force.attrs["warnings"] = records.doubts  # for those who value it themselves
    births = members.birthday_in(members.cohort)
    notes = [
        *table.notes,
        f"{chosen.sum():,} of {len(chosen):,} member records were split by age last birthday and year.",
        f"Observation ends at {records.end:.3f}, with {staying.sum():,} lives in force in all.",
        *(finding.message for finding in table.findings),
    ]
    if amount is None:
        notes.append("The records have no amounts, so each life in force has an annuity of 1 a year.")
    if records.generated:
        notes.append("The annual amounts are generated for illustration and are not real benefits.")
    return MortalityData(
        *tables[0],
        label=Path(table.file).stem,
        sex=sex,
        sources=(table.source,),
        notes=tuple(notes),
        amounts=None if amount is None else Amounts(*tables[1], tables[2][1], records.generated),
        in_force=in_force,
        book=Book(in_force, records.doubts, rows=records.rows),
        by_birth=partial(aggregate, {"sex": sexes, "birth": births, **terms}, amounts),
        in_force_at=records.end,
        findings=tuple(table.findings),
    )


def _keep_members(table: Table, birth: int, entry: int) -> Table:
    # Cheaper than parsing: only a row without two times can be a title, a total or a note.
    is_data = np.ones(len(table.rows), bool)
    for j in (birth, entry):
        cells = table.stored[j]
        is_data &= ~np.isnan(cells) if table.holds_numbers(j) else (cells != "") & (cells != table.header[j])
        for i in {*range(min(2, len(cells))), *range(max(0, len(cells) - 50), len(cells))}:
            is_data[i] &= bool(re.search(r"\d", table.text(i, j)))
    kept = table.data_rows(is_data, range(len(table.header)))
    # A member with blank dates and no amount must be refused, not taken for a note.
    if (column := table.find("sex")) is not None:
        for i in np.flatnonzero(~kept).tolist():
            kept[i] = values.sex_of(table, table.text(i, column)) in ("male", "female")
    table = table.take(kept)
    table.require_even_rows()
    return table


def _died(
    table: Table, column: int | None, death: dates.Times, leaving: dates.Times, faults: dict[str, np.ndarray]
) -> np.ndarray:
    after = death.years > leaving.years
    _remark(table, "note", after, "have a death after exit (not counted)")
    _remark(table, "note", death.years < leaving.years, "have a death before exit (exposed until death)")
    if column is None:
        return ~death.blank & ~after

    def status(cell: object) -> str:
        if stated := table.options.status_codes.get(labels.text(cell).lower()):
            return "d" if stated == "dead" else "a"
        said = "?" if labels.text(cell).startswith(("-", ".")) else labels.words(cell)
        alive = re.fullmatch(_ALIVE, said) or benefits.status_of(table, said)
        return "d" if re.fullmatch(_DIED, said) else "a" if alive else "?" if said else ""

    codes, distinct = table.distinct(column)
    flags = np.array([status(cell) for cell in distinct], "U1")
    died = (flags == "d")[codes]
    # Blank can mean alive only where nothing else does.
    blank_is_alive = died.any() and not (flags == "a").any()
    if blank_is_alive and (flags == "").any():
        table.note(f"a blank in {table.quote([column])} was read as alive")
    unclear = ((flags == "?") | ((flags == "") & (not blank_is_alive)))[codes]
    said = {cell: status(cell) for cell in map(labels.text, distinct)}
    for kind, meaning in (("d", "a death"), ("a", "alive at exit")):
        if listed := _few([word for word in said if said[word] == kind and not word.isdigit()]):
            table.note(f"{listed} in {table.quote([column])} was read as {meaning}")
    unknown = _few([word for word in said if said[word] == "?"])
    advice = f" ({unknown}; say what each means with status_codes, as {{WORD: dead, OTHER: alive}})"
    cause = f"{table.quote([column])} is not yes or no, 1 or 0, dead or alive"
    faults[cause + advice if unknown else cause] = unclear
    # A status such as pensioner says what the member was, and leaves any death to its date.
    was = np.isin([benefits.status_of(table, cell) for cell in distinct], [*benefits.IN_PAYMENT, "deferred"])
    died |= was[codes] & ~death.blank
    faults["a date of death, but not marked as died"] = ~death.blank & ~after & ~died
    return died & ~after


def _few(words: list[str]) -> str:
    """Words for a message, unless they could be members' names or dates in the wrong column."""
    if len(words) > 20 or any(re.search(r"\d{4}", word) for word in words):
        return f"{len(words):,} different values"
    return ", ".join(repr(word[:30]) for word in sorted(words))


def _repeated(table: Table, column: int) -> np.ndarray:
    if table.stored[column].dtype.kind == "i":
        return pd.Index(table.stored[column]).duplicated(keep=False)
    names = pd.Series([str(cell).strip() for cell in table.column(column)], dtype=object)
    return (names.duplicated(keep=False) & (names != "")).to_numpy()


def _remark(table: Table, level: Level, rows: np.ndarray, what: str) -> None:
    """Count records for the report, which must not point to any of them."""
    if count := int(rows.sum()):
        table.warn("records", f"the number of records that {what} is {count:,}", level)


def _last_exit(table: Table, left: np.ndarray, died: np.ndarray) -> float:
    """The end of observation where none is stated: when the last survivors leave."""
    if died.all():
        return float(left.max())
    times, counts = np.unique(left[~died], return_counts=True)
    if counts[-1] < counts.max():
        words = f"more survivors leave at {times[counts.argmax()]:.3f} than at the last exit, {times[-1]:.3f}"
        table.warn("records", f"{words}, which decides who is in force. Set end if observation ends earlier")
    _remark(
        table,
        "warning",
        left > times[-1],
        "end in death after the last survivor left (overstating mortality)",
    )
    return float(times[-1])


def _lives(birth: np.ndarray, entry: np.ndarray, left: np.ndarray, died: np.ndarray, dated: bool) -> Lives:
    cohort = np.floor(birth).astype(np.int64)
    common = leap = birth - cohort
    if dated:
        # From 1 March, a date is one day further into a leap year. 29 February falls on 1 March otherwise.
        born_in_leap = is_leap(cohort)
        day = np.rint(common * (365 + born_in_leap))
        common = (day - (born_in_leap & (day > 59))) / 365
        leap = (day + (~born_in_leap & (day >= 59))) / 366
    return Lives(cohort, common, leap, entry, left, died, dated)


def _take(lives: Lives, keep: np.ndarray) -> Lives:
    return lives if keep.all() else lives.take(np.flatnonzero(keep))
