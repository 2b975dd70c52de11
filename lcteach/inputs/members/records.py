"""Member records, checked and split into cells. No identifier leaves this module."""

import re
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from lcteach.errors import InputError
from lcteach.inputs.data import Amounts, Book, Level, MortalityData
from lcteach.inputs.groups import AmountBands, Groups
from lcteach.inputs.limits import MAX_AGE, MAX_YEAR, MIN_YEAR
from lcteach.inputs.members import benefits, headings, rating, spells
from lcteach.inputs.members.lexis import INSTANT, Lives, split
from lcteach.inputs.members.model_points import Keys, aggregate, marks, rows_of, taken
from lcteach.inputs.tabular import dates, labels, values
from lcteach.inputs.tabular.table import Table

_ROLES = ("id", "sex", "died", "amount", "status")
_DIED = r"1( 0+)?|y|yes|t|true|d|dead|died|death|deceased"
_ALIVE = (
    r"0( 0+)?|n|no|f|false|a|alive|active|censored|in ?force|lapse|withdrawal|surrender"
    r"|matured|expired|other|living"
)
_OUT = ["", "entered after the end", "died", "an earlier spell", "left"]
_FOR_LIFE = {"product": "annuity", "deferment": 0, "term": np.inf}


@dataclass(frozen=True, eq=False)
class Records:
    table: Table
    lives: Lives
    keys: Keys  # of each row's model point: its sex, and the terms of its benefits
    marks: Keys  # its row, any identifier, and why it is out of the book
    amount: np.ndarray | None
    end: float
    doubts: tuple[str, ...]  # of the book, and not of the deaths and exposure
    raised: np.ndarray | None  # the amounts at one date, if they are a rating factor
    bands: AmountBands | None

    @property
    def sexes(self) -> list[str]:
        sex = self.keys["sex"]
        return [] if sex is None else sorted(sex[self.marks["out"] != _OUT[1]].unique())


def holds_records(table: Table) -> bool:
    timed = sum(bool(table.candidates(role)) for role in spells.TIMES)
    return timed > 1 or (timed == 1 and not table.candidates("age"))


def read_records(table: Table, end: object = None) -> Records:
    table = _with_status_apart(table)
    used = {role: table.find(role) for role in _ROLES} | spells.time_columns(table)
    used |= {role: next(iter(table.candidates(role)), None) for role in benefits.ROLES}
    if used["death_date"] is None:
        used["died"] = table.require("died")
    used |= {f"the factor {name}": j for name, j in table.rating_columns().items()}
    if lacking := set(table.options.factors) - {"amount", *table.rating_columns()}:
        among = table.quote(range(len(table.header)))
        raise table.error(f"rating names {lacking.pop()!r}, but the columns are {among}")
    starts = [j for role in ("birth", "entry", "entry_age") if (j := used.get(role)) is not None]
    table = _keep_members(table, starts)
    table.note_columns({role.replace("_", " "): j for role, j in used.items()})
    times, dated, order = spells.read_times(table, used)
    birth, entry, leaving, death = times
    last = None if end is None else dates.end_time(end, order)

    faults = {}
    for role, time in zip(spells.TIMES, times, strict=True):
        faults[f"{role.replace('_', ' ')} is not a valid date"] = np.isnan(time.years) & ~time.blank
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
    rows = pd.DataFrame({"birth": birth.years, "entry": entry.years, "exit": left, "died": died})
    again = np.full(len(died), np.nan)
    if (j := used["id"]) is not None:
        again = spells.next_entries(table, j, rows, faults)
    if used.get("exit_age") is not None:  # rounded ages scatter the survivors about the end
        close = last or np.max(left[~died & ~still_in], initial=0)
        near = abs(left - close) < _rounding(leaving.years - birth.years)
        left = np.where(near & ~died & np.isnan(again), close, left)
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
    if used["id"] is None:
        alike = rows.assign(amount=amount)[(rows.birth * np.pi + rows.entry).duplicated(keep=False)]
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
        last = _last_exit(table, left[np.isnan(again)], died[np.isnan(again)])
    reasons = [~observed, died, again <= last, left < last - INSTANT]
    out = pd.Categorical.from_codes(np.select(reasons, [1, 2, 3, 4]), _OUT)
    keys = {"sex": sex, "birth": birth.years, **_FOR_LIFE, **terms, **benefits.stated(status)}
    keys |= rating.categories(table)
    raised = bands = None
    if amount is not None and "amount" in table.options.factors:
        # An amount is as it stood at exit, or for those still in, when the file was made.
        since = last - rows["exit"].fillna(np.fmax(last, rows["exit"].max())).to_numpy()
        raised, bands = rating.amount_bands(table, amount, since, terms.get("escalation", np.nan))
    if bands:
        keys[f"{rating.RATED}amount"] = bands.typical.reindex(rating.banded(raised, bands.limits)).to_numpy()
    lives = spells.lives_from(birth.years, entry.years, left, died, dated)
    doubts, each = unread + headings.account_for(table, used.values()), marks(table, out)
    table = table.take(np.zeros(len(died), bool))  # kept for its name and notes only
    return Records(table, lives, keys, each, amount, last, doubts, raised, bands)


def _with_status_apart(table: Table) -> Table:
    """A column headed status tells of deaths, unless another column does."""
    others = [j for j in table.candidates("died") if j not in table.candidates("status")]
    if len(others) != 1:
        return table
    columns = {"died": table.header[others[0]], **table.options.named}
    return replace(table, options=replace(table.options, columns=columns))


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
    lives, amount, keys, out = records.lives, records.amount, records.keys, records.marks["out"]
    observed, staying = out != _OUT[1], out == ""
    chosen = observed
    if keys["sex"] is not None:
        picked = values.pick_sex(table, records.sexes, sex)
        sex, chosen = sex or picked[0], observed & keys["sex"].isin(picked)
    elif sex:
        table.note(f"no sex is stated, and the lives were taken to be {sex} as set")
    (deaths, exposure, *by_amounts), groups = _cells(records, chosen)

    members, amounts = _take(lives, staying), 1.0 if amount is None else amount[staying]
    terms = taken({name: key for name, key in keys.items() if name != "birth"}, staying)
    sexes = {"sex": sex if (stated := terms.pop("sex")) is None else stated}
    ages = members.age_in(members.stretch_at(members.exit + INSTANT))
    in_force = aggregate({**sexes, "age": ages, **terms}, amounts)
    in_force.attrs["warnings"] = records.doubts  # for those who value it themselves
    births = members.birthday_in(members.cohort)
    if groups and len(births) > rating.MANY_LIVES:  # or nearly every life would be a model point
        births = np.round(12 * births) / 12
    generated = any("generated" in table.header[j].lower() for j in table.candidates("amount"))
    rows = partial(rows_of, keys | records.marks, amount)
    notes = [
        *table.notes,
        f"{chosen.sum():,} of {observed.sum():,} member records were split by age last birthday and year.",
        f"Observation ends at {records.end:.3f}, with {staying.sum():,} lives in force in all.",
        *(finding.message for finding in table.findings),
    ]
    if amount is None:
        notes.append("The records have no amounts, so each life in force has an annuity of 1 a year.")
    if generated:
        notes.append("The annual amounts are generated for illustration and are not real benefits.")
    return MortalityData(
        deaths,
        exposure,
        label=Path(table.file).stem,
        sex=sex,
        sources=(table.source,),
        notes=tuple(notes),
        amounts=None if amount is None else Amounts(by_amounts[0], by_amounts[1], by_amounts[3], generated),
        groups=groups,
        in_force=in_force,
        book=Book(in_force, records.doubts, rows=rows),
        by_birth=partial(aggregate, {**sexes, "birth": births, **terms}, amounts),
        in_force_at=records.end,
        findings=tuple(table.findings),
    )


def _cells(records: Records, chosen: np.ndarray) -> tuple[list[pd.DataFrame], Groups | None]:
    """Deaths and exposure by lives, by any amounts and by their squares; and the same by rating group."""
    amount = records.amount if records.raised is None else records.raised
    weights = [np.ones(chosen.sum())] + ([] if amount is None else [amount[chosen], amount[chosen] ** 2])
    names = [name for name in records.table.options.factors if rating.RATED + name in records.keys]
    own = pd.DataFrame({key: records.keys[key][chosen] for key in (rating.RATED + name for name in names)})
    group = (
        own.groupby(list(own), observed=True).ngroup().to_numpy() if names else np.zeros(chosen.sum(), int)
    )
    if group.max() >= rating.MOST_GROUPS:
        raise records.table.error(f"the factors make over {rating.MOST_GROUPS:,} groups; merge some levels")
    ages, years, deaths, exposure = split(_take(records.lives, chosen), weights, group)
    tables = [
        pd.DataFrame(x.sum(0), ages, years) for both in zip(deaths, exposure, strict=True) for x in both
    ]
    if not names:
        return tables, None
    levels = rating.levels_in(own.groupby(group).first(), names, records.bands)
    return tables, Groups(levels, np.bincount(group), deaths[:2], exposure[:2], records.bands)


def _keep_members(table: Table, starts: list[int]) -> Table:
    # Cheaper than parsing: only a row without two times can be a title, a total or a note.
    is_data = np.ones(len(table.rows), bool)
    for j in starts:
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
        if stated := table.options.statuses.get(labels.text(cell).lower()):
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


def _rounding(ages: np.ndarray) -> float:
    """The unit to which the ages were rounded, and no less than a few days."""
    return next((unit for unit in (1, 0.1) if np.nanmax((ages / unit + 1e-6) % 1) < 1e-5), 0.01)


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


def _take(lives: Lives, keep: np.ndarray) -> Lives:
    return lives if keep.all() else lives.take(np.flatnonzero(keep))
