"""What each member is, whether they have died, and what the dead were when alive."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from lcteach.inputs.members.screening import Faults
from lcteach.inputs.tabular import dates, labels
from lcteach.inputs.tabular.options import STATUSES
from lcteach.inputs.tabular.table import Table

IN_PAYMENT = ("pensioner", "dependant")
LIVING = (*IN_PAYMENT, "deferred")
_WORDS = {
    "pensioner": "pensioners?|retired|retiree|in ?payment|immediate",
    "deferred": "deferred|preserved|(terminated )?vested( terminated)?",
    "dependant": "depend[ae]nts?|widow(er)?s?|(surviving )?spouses?|beneficiary|child(ren)?|orphan",
    "dead": "dead|died|deceased",
    "left": "left|transferred( out)?|lapsed|surrendered|withdrawn|commuted|refunded",
}
_DIED = r"1( 0+)?|y|yes|t|true|d|dead|died|death|deceased"
_ALIVE = (
    r"0( 0+)?|n|no|f|false|a|alive|active|censored|in ?force|lapse|withdrawal|surrender"
    r"|matured|expired|other|living"
)
_ACTIVE = r"actives?( members?)?|in service|employee|contributing"
_LEFT = r"lapse|withdrawal|surrender|matured|expired"


def named_status(cell: object) -> str:
    """The status that a usual word names, or "". "Deceased pensioner" is dead."""
    said = re.sub(r"( s)? (annuity|annuities|pension|pensioner|member)$", "", labels.words(cell))
    found = next((status for status, words in _WORDS.items() if re.fullmatch(words, said)), "")
    return found or ("dead" if _apart_from_death(cell) else "")


def _apart_from_death(cell: object) -> str:
    """The living status in words such as "Widow (deceased)" or "Died in payment", or ""."""
    rest, deaths = re.subn(rf"\b({_WORDS['dead']}|death)\b( as( an?)?| of)?", "", labels.words(cell))
    found = named_status(rest.replace("in deferment", "deferred")) if deaths and rest.strip() else ""
    return found if found in LIVING else ""


def status_of(table: Table, cell: object) -> str:
    """One of STATUSES, or "" if the cell names none."""
    return table.options.statuses.get(labels.text(cell).lower()) or named_status(cell)


def with_death_column(table: Table) -> Table:
    """The table with its column of deaths pointed at, where a column headed status could be taken for it."""
    others = [j for j in table.candidates("died") if j not in table.candidates("status")]
    if not others and len(table.candidates("status")) > 1:  # as Status for alive or dead, and Member type
        others = [j for j in table.candidates("status") if _is_alive_or_dead(table, j)]
    if len(others) != 1:
        return table
    columns = {"died": table.header[others[0]], **table.options.named}
    return replace(table, options=replace(table.options, columns=columns))


def _is_alive_or_dead(table: Table, j: int) -> bool:
    return not any(status_of(table, cell) in LIVING for cell in table.distinct(j)[1][:200])


def statuses(table: Table, own: int | None, other: int | None) -> pd.Categorical:
    """Each row's status: from its `own` column, or else from the `other`, of products or of deaths."""
    names, found = ["", *STATUSES], np.zeros(len(table.rows), np.int8)
    for j in [j for j in dict.fromkeys([other, own]) if j is not None]:
        said = table.convert(j, lambda cell: names.index(status_of(table, cell)), np.int8)
        # Beside pensioners, an active member is one at work. Elsewhere the word just means in force.
        if (said == names.index("pensioner")).any() and (
            active := (said == 0) & table.matches(j, _ACTIVE)
        ).any():
            said[active] = names.index("deferred")
            table.note(
                f"{active.sum():,} active members are taken as deferred, and no further accrual is valued"
            )
        if j != other and (unknown := (said == 0) & table.convert(j, labels.words, bool)).any():
            advice = "give status_codes, as {P: pensioner, D: deferred, W: dependant, TV: left}"
            table.warn("status", f"{table.quote([j])} is not understood in {unknown.sum():,} rows; {advice}")
        found = np.where(said > names.index("alive"), said, found)
    return pd.Categorical.from_codes(found, names)


def stated(status: pd.Categorical) -> dict[str, np.ndarray]:
    """The status as a column of the book, if any member in force has one."""
    return {"status": np.asarray(status, object)} if set(status.unique()) - {"", "dead", "left"} else {}


def when_alive(table: Table, columns: list[int | None]) -> pd.Categorical:
    """What each member is or last was, from the first of the `columns` that says; "" if none does."""
    names, found = ["", *LIVING], np.zeros(len(table.rows), np.int8)

    def living(cell: object) -> int:
        status = status_of(table, cell)
        return names.index(status if status in LIVING else _apart_from_death(cell))

    for j in [j for j in dict.fromkeys(columns) if j is not None]:
        found = np.where(found, found, table.convert(j, living, np.int8))
    return pd.Categorical.from_codes(found, names)


def have_left(table: Table, status: pd.Categorical, column: int | None) -> np.ndarray:
    """Which rows say in words that the member left alive, by their `status` or their `column` of deaths."""
    return (status == "left") | table.matches(column, _LEFT)


def deaths(
    table: Table, column: int | None, death: dates.Times, leaving: dates.Times, faults: Faults
) -> np.ndarray:
    """Which rows end in death: by the `column` that says so, or else by the date of `death`."""
    after = death.years > leaving.years
    table.count(after, "have a death after exit (not counted)")
    table.count(death.years < leaving.years, "have a death before exit (exposed until death)")
    if column is None:
        return ~death.blank & ~after

    def flag(cell: object) -> str:
        if status := status_of(table, cell):
            return "d" if status == "dead" else "a"
        said = "?" if labels.text(cell).startswith(("-", ".")) else labels.words(cell)
        return (
            "d" if re.fullmatch(_DIED, said) else "a" if re.fullmatch(_ALIVE, said) else "?" if said else ""
        )

    codes, distinct = table.distinct(column)
    flags = np.array([flag(cell) for cell in distinct], "U1")
    died = (flags == "d")[codes]
    # Blank can mean alive only where nothing else does.
    blank_is_alive = died.any() and not (flags == "a").any()
    if blank_is_alive and (flags == "").any():
        table.note(f"a blank in {table.quote([column])} was read as alive")
    unclear = ((flags == "?") | ((flags == "") & (not blank_is_alive)))[codes]
    said = {cell: flag(cell) for cell in map(labels.text, distinct)}
    for kind, meaning in (("d", "a death"), ("a", "alive at exit")):
        if listed := _few([word for word in said if said[word] == kind and not word.isdigit()]):
            table.note(f"{listed} in {table.quote([column])} was read as {meaning}")
    unknown = _few([word for word in said if said[word] == "?"])
    advice = f" ({unknown}; say what each means with status_codes, as {{WORD: dead, OTHER: alive}})"
    cause = f"{table.quote([column])} is not yes or no, 1 or 0, dead or alive"
    faults[cause + advice if unknown else cause] = unclear
    # A status such as pensioner says what the member was, and leaves any death to its date.
    was = np.isin([status_of(table, cell) for cell in distinct], LIVING)
    died |= was[codes] & ~death.blank
    faults["a date of death, but not marked as died"] = ~death.blank & ~after & ~died
    return died & ~after


def _few(words: list[str]) -> str:
    """Words for a message, unless they could be members' names or dates in the wrong column."""
    if len(words) > 20 or any(re.search(r"\d{4}", word) for word in words):
        return f"{len(words):,} different values"
    return ", ".join(repr(word[:30]) for word in sorted(words))
