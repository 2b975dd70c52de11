"""Member records, read as people, their benefits and the spells for which they were observed."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lcteach.errors import Doubt, InputError
from lcteach.inputs.groups import AmountBands
from lcteach.inputs.members import (
    amount_checks,
    benefits,
    headings,
    people,
    rating,
    row_checks,
    screening,
    spells,
    statuses,
)
from lcteach.inputs.members.lexis import INSTANT
from lcteach.inputs.members.people import Keys, taken
from lcteach.inputs.members.rating import RATED
from lcteach.inputs.members.record_times import closed, read_timed
from lcteach.inputs.members.roll import OUT, Roll, enrol
from lcteach.inputs.members.screening import Faults
from lcteach.inputs.members.spells import Columns, Spells
from lcteach.inputs.members.tranches import BLANK, Tranches, read_tranches, tranche_columns
from lcteach.inputs.tabular import labels, values
from lcteach.inputs.tabular.table import Table

_ROLES = ("sex", "died", "amount", "status", "former_status")
_FOR_LIFE = {"product": "annuity", "deferment": 0, "term": np.inf}


@dataclass(frozen=True, eq=False, repr=False)
class Records:
    table: Table  # without its rows: kept for its name, options and notes
    roll: Roll
    spells: Spells
    end: float
    order: str | None  # of day and month
    bands: AmountBands | None  # if amounts are a rating factor
    doubts: tuple[Doubt, ...]  # about the people, which bear on the experience too
    book_doubts: tuple[Doubt, ...]  # about the benefits alone

    @property
    def sexes(self) -> list[str]:
        return sorted(self.spells.about["sex"].unique()) if "sex" in self.spells.about else []


def holds_records(table: Table) -> bool:
    timed = sum(bool(table.candidates(role)) for role in spells.TIMES)
    return timed > 1 or (timed == 1 and not table.candidates("age"))


def read_records(table: Table, end: object = None) -> Records:
    table, used = _members_in(table)
    faults = Faults()
    status = statuses.statuses(table, used["status"], used["died"])
    rows, last, dated, order = read_timed(table, used, status, end, faults)
    rows["has left"] = statuses.have_left(table, status, used["died"])
    tranches = _amounts(table, used, rows, faults)
    sex = None if (j := used["sex"]) is None else values.sexes(table, j, faults)
    was = statuses.when_alive(table, [used["status"], used["died"], used["former_status"]])
    rows["person"] = _people(table, rows, sex, was, faults)
    if tranches and screening.REPEATED in faults:  # tranches that were cleared at death look alike
        faults[screening.REPEATED] &= (tranches.total > 0) | ~rows["died"].to_numpy()
    reasons = screening.screened(table, faults, rows["person"].to_numpy())

    marks = people.marks(table)
    known = marks | {"sex": sex, "birth": rows["birth"].to_numpy(), "lives": 1.0}
    known["amount"] = tranches.total if tranches else 1.0
    is_alive = ~rows["died"] & ~(rows["exit"] < (last or rows["exit"].median()) - 0.1) & ~rows["has left"]
    aside = screening.set_aside(reasons, known, is_alive.to_numpy())
    doubts = screening.doubts(table, aside)
    if not (sound := reasons == "").all():
        doubts += row_checks.of_deaths_set_aside(table, rows["died"].to_numpy(), aside)
        table, rows, marks = table.take(sound), rows[sound].reset_index(drop=True), taken(marks, sound)
        status, was, tranches = status[sound], was[sound], tranches and tranches.take(sound)
        sex = None if sex is None else sex[sound]

    rows, last = closed(table, rows, last, by_age=used.get("exit_age") is not None)
    out = _why_out(table, rows, last)
    terms, book_doubts = _terms(table, tranches.total if tranches else 1.0, out == "")
    was = _completed(table, was, status, rows, terms)
    levels = rating.categories(table, was)
    keys = {"sex": sex, "birth": rows["birth"].to_numpy(), **_FOR_LIFE, **terms, **statuses.stated(status)}
    marks |= {"out": out, "entry": rows["entry"].to_numpy(), "exit": rows["exit"].to_numpy()}
    roll = enrol(keys | levels, marks, rows["person"].to_numpy(), tranches, aside)

    rows = rows.assign(row=table.rows, status=was, commenced=terms.get("commenced", np.nan), **levels)
    rows["left alive"] = (out == "left") & ~rows["has left"]
    rows = rows if sex is None else rows.assign(sex=sex)
    roll, observed, bands = _spells(table, roll, rows, last, dated, tranches is not None)
    table.count(
        rows["died"] & (rows["exit"] == rows["entry"]),
        "end in death on the day of entry (counted, with no exposure)",
    )
    if not dated and not (rows["birth"] % 1).any():
        table.warn("whole_births", "births are whole years, taken as 1 January")
    doubts += row_checks.of_people(table, roll)
    book_doubts += amount_checks.of_amounts(table, roll) if tranches else []
    book_doubts += headings.account_for(table, used.values())
    table = replace(table.take(np.zeros(len(rows), bool)), corner=str)
    return Records(table, roll, observed, last, order, bands, tuple(doubts), tuple(book_doubts))


def _members_in(table: Table) -> tuple[Table, Columns]:
    """The table without its titles, totals and notes; and the column for each role."""
    table = statuses.with_death_column(table)
    used = {"id": people.identifier_column(table)} | {role: table.find(role) for role in _ROLES}
    used |= spells.time_columns(table)
    used |= {role: next(iter(table.candidates(role)), None) for role in benefits.ROLES}
    if used["death_date"] is None:
        used["died"] = table.require("died")
    used |= {f"the factor {name}": j for name, j in table.rating_columns().items()}
    used |= {f"tranche {number}": j for number, j in enumerate(tranche_columns(table), 1)}
    if lacking := set(table.options.factors) - {"amount", *table.rating_columns()}:
        among = table.quote(range(len(table.header)))
        raise table.error(f"rating names {lacking.pop()!r}, but the columns are {among}")
    # Cheaper than parsing: only a row without two times can be a title, a total or a note.
    is_data = np.ones(len(table.rows), bool)
    for j in [j for role in ("birth", "entry", "entry_age") if (j := used.get(role)) is not None]:
        cells = table.stored[j]
        is_data &= ~np.isnan(cells) if table.holds_numbers(j) else (cells != "") & (cells != table.header[j])
        for i in {*range(min(2, len(cells))), *range(max(0, len(cells) - 50), len(cells))}:
            is_data[i] &= bool(re.search(r"\d", table.text(i, j)))
    table = screening.without_totals(table, is_data, range(len(table.header)))
    table.require_even_rows()
    table.note_columns({role.replace("_", " "): j for role, j in used.items()})
    return table, used


def _amounts(table: Table, used: Columns, rows: pd.DataFrame, faults: Faults) -> Tranches | None:
    if (j := used["amount"]) is not None and labels.words(table.header[j]).startswith("sum "):
        table.warn("records", "amounts are sums assured, but are valued as annuities; use model points")
    if (tranches := read_tranches(table, j, faults)) is None:
        return None
    faults |= screening.unlabelled_totals(tranches.total)
    # A system that clears a pension when it stops has a habit, and not bad rows. `field_checks` sees to it.
    stopped = (rows["died"] | rows["has left"]).to_numpy()
    cleared = faults[BLANK] & stopped
    if cleared.sum() >= max(5, 0.1 * stopped.sum(), 5 * (faults[BLANK] & ~stopped).sum()):
        faults[BLANK] = faults[BLANK] & ~stopped
    return tranches


def _people(
    table: Table, rows: pd.DataFrame, sex: pd.Categorical | None, was: pd.Categorical, faults: Faults
) -> np.ndarray:
    known = rows[["birth"]].assign(sex="all" if sex is None else sex, alone=False)
    known["may be a dependant"] = was == "dependant"
    slack = 0 if table.candidates("birth") else 1  # a birth that comes from an age is as rough as it is
    person = people.identify(table, known, faults, slack)
    others = faults.get(people.TWO_PEOPLE, False)
    faults[spells.AFTER_DEATH] = spells.outlive_a_death(rows.assign(person=person)) & ~np.asarray(others)
    return person


def _why_out(table: Table, rows: pd.DataFrame, last: float) -> pd.Categorical:
    if not (observed := rows["entry"] <= rows["exit"]).any():
        raise table.error("every record starts after the end of observation")
    reasons = {
        "entered after the end": ~observed,
        "died": rows["died"],
        "an earlier spell": rows["again"] <= last,
        "left": rows["exit"] < last - INSTANT,
    }
    codes = np.select(list(reasons.values()), [OUT.index(reason) for reason in reasons], OUT.index(""))
    return pd.Categorical.from_codes(codes, OUT)


def _terms(table: Table, amount: np.ndarray | float, in_force: np.ndarray) -> tuple[Keys, list[Doubt]]:
    """The benefits' terms. One that cannot be read is a warning, since the deaths can be used without it."""
    terms, doubts = Keys(), []
    for name, roles in benefits.TERMS.items():
        faults = Faults()
        try:
            found = benefits.read_terms(table, amount, faults, roles)
        except InputError as error:
            text = f"What the records say of the {name} is not valued for anyone, because of {error}."
            doubts.append(Doubt(text, check="unread_terms", rows=tuple(table.rows[in_force].tolist())))
            continue
        if faults and (unread := np.any(list(faults.values()), axis=0)).any():
            found = {
                role: np.where(unread, "" if role == "spouse_sex" else np.nan, term)
                for role, term in found.items()
            }
            if causes := [cause for cause, rows in faults.items() if (rows & in_force).any()]:
                rows = table.rows[unread & in_force]
                text = (
                    f"In {table.name}, {len(rows):,} rows in force are valued on the study's {name} and not "
                    f"their own, because {'; '.join(causes)}. Mend those cells."
                )
                doubts.append(Doubt(text, check="unread_terms", rows=tuple(rows.tolist())))
        terms |= found
    return terms, doubts


def _completed(
    table: Table, was: pd.Categorical, status: pd.Categorical, rows: pd.DataFrame, terms: Keys
) -> pd.Categorical:
    """What each member `was` when alive, worked out for those whose `status` says only dead or left."""
    if not set(table.rating_columns().values()) & set(table.candidates("status")):
        return was
    known = pd.Series(was).where(was != "")
    found = known[rows.sort_values("exit").index].groupby(rows["person"]).ffill().sort_index()
    kinds = set(known.dropna())
    if len(kinds) == 1:
        found = found.fillna(min(kinds)).where(found.notna() | status.isin(["dead", "left"]))
    elif kinds == {"pensioner", "deferred"} and "commenced" in terms:
        by_date = pd.Series(np.where(terms["commenced"] <= rows["exit"], "pensioner", "deferred"))
        if np.isfinite(terms["commenced"][status == "dead"]).any():  # or the date is cleared at death too
            found = found.fillna(by_date.where(status == "dead"))
    if kinds and (leavers := found.isna() & (status == "left")).any():
        usual = "deferred" if "deferred" in kinds else "pensioner"
        table.note(f"{leavers.sum():,} members who left are rated as {usual}, as the file does not say")
        found[leavers] = usual
    if (unknown := found.isna() & (status == "dead")).any():
        raise table.error(
            f"rating names the status, but for {unknown.sum():,} members it says only that they died, and so "
            "gives the death away. Add a column `former status` with what each was when alive, or take "
            "status out of rating"
        )
    return found.fillna("").array


def _spells(
    table: Table, roll: Roll, rows: pd.DataFrame, last: float, dated: bool, has_amounts: bool
) -> tuple[Roll, Spells, AmountBands | None]:
    """People's spells, with their total amounts. If amounts are rated, the roll gains each one's band."""
    is_rated, raised, bands = has_amounts and "amount" in table.options.factors, roll.amount, None
    if is_rated:
        rises = rating.past_rises(table, roll.keys.get("escalation", np.nan))
        raised = roll.amount * (1 + rises) ** (last - rows["amount_at"].to_numpy()[roll.source])
    if has_amounts:
        rows["amount"] = np.bincount(roll.source, raised)
    rows = rows.drop(columns=["again", "amount_at", "has left"])
    rows = spells.without_overlaps(rows, ["amount"] if has_amounts else [])
    if is_rated and (bands := rating.amount_bands(table, rows["amount"].to_numpy(), float(np.mean(rises)))):
        rows[f"{RATED}amount"] = rating.typical_of(rows["amount"].to_numpy(), bands)
        roll = replace(
            roll, keys=roll.keys | {f"{RATED}amount": rating.typical_of(roll.total(raised), bands)}
        )
    by_status = [
        RATED + name for name, j in table.rating_columns().items() if j in table.candidates("status")
    ]
    if by_status and (rows["status"] == "deferred").any():
        if undated := spells.retired_unseen(rows):
            table.warn(
                "status_at_exit",
                f"{undated:,} pensioners may have been deferred for part of their record. That time counts "
                "as a pensioner's, which overstates deferred members' mortality. Add a column `commenced`",
            )
        rows = spells.cut_at_retirement(rows, by_status)
    birth, entry, left, died = (rows.pop(name).to_numpy() for name in ("birth", "entry", "exit", "died"))
    found = Spells(spells.lives_from(birth, entry, left, died, dated), rows)
    return roll, found.take(found.lives.entry <= found.lives.exit), bands
