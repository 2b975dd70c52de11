"""The columns that model points and member records share: a member's status, and a pension's terms."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from lcteach.inputs.limits import MAX_AGE
from lcteach.inputs.members.headings import period, yearly_amounts
from lcteach.inputs.tabular import dates, labels, units, values
from lcteach.inputs.tabular.options import STATUSES
from lcteach.inputs.tabular.table import Table

RISES = ("escalation", "revaluation", "cap", "floor")
ROLES_OF_SPOUSE = ("married", "spouse_age", "spouse_birth", "spouse_sex")
# Columns that make sense only together.
TERMS = {
    "frequency": ("frequency",),
    "increases": RISES,
    "guarantee": ("guarantee",),
    "retirement age": ("retirement_age",),
    "spouse's pension": ("spouse_share", "spouse_amount", *ROLES_OF_SPOUSE),
    "commencement": ("commenced",),
}
ROLES = [role for roles in TERMS.values() for role in roles]
INDEX = np.inf  # as an escalation or a revaluation: by the index, and not at a fixed rate
IN_PAYMENT = ("pensioner", "dependant")
FREQUENCIES = {
    1: "1|annual(ly)?|yearly",
    2: "2|half yearly|semi ?annual(ly)?",
    4: "4|quarterly",
    12: "12|monthly",
    13: "13|(four|4) weekly",
    26: "26|fortnightly",
    52: "52|weekly",
}
LIMITS = {
    **dict.fromkeys(RISES, (-0.1, 0.2)),
    "guarantee": (0, 50),
    "retirement_age": (16, 100),
    "spouse_share": (0, 1),
    "married": (0, 1),
    "spouse_age": (0, MAX_AGE),
}
_MARRIED = dict.fromkeys(("y", "yes", "true", "married"), "100%")
_MARRIED |= dict.fromkeys(("n", "no", "false", "single", "divorced", "widowed"), "0%")
_STATUSES = {
    "pensioner": "pensioners?|retired|retiree|in ?payment|immediate",
    "deferred": "deferred|preserved|(terminated )?vested( terminated)?",
    "dependant": "depend[ae]nts?|widow(er)?s?|(surviving )?spouses?|beneficiary",
    "dead": "dead|died|deceased",
    "left": "left|transferred( out)?|lapsed|surrendered|withdrawn|commuted|refunded",
}


def status_of(table: Table, cell: object) -> str:
    """One of STATUSES, or "" if the cell names none."""
    said = re.sub(r"( s)? (annuity|annuities|pension|pensioner|member)$", "", labels.words(cell))
    known = (status for status, words in _STATUSES.items() if re.fullmatch(words, said))
    return table.options.statuses.get(labels.text(cell).lower()) or next(known, "")


def statuses(table: Table, own: int | None, other: int | None) -> pd.Categorical:
    """Each row's status: from its `own` column, or else from the `other`, of products or of deaths."""
    names, found = ["", *STATUSES], np.zeros(len(table.rows), np.int8)
    for j in [j for j in dict.fromkeys([other, own]) if j is not None]:
        said = table.convert(j, lambda cell: names.index(status_of(table, cell)), np.int8)
        if j != other and (unknown := (said == 0) & table.convert(j, labels.words, bool)).any():
            advice = "give status_codes, as {P: pensioner, D: deferred, W: dependant, TV: left}"
            table.warn("status", f"{table.quote([j])} is not understood in {unknown.sum():,} rows; {advice}")
        found = np.where(said > names.index("alive"), said, found)
    return pd.Categorical.from_codes(found, names)


def stated(status: pd.Categorical) -> dict[str, np.ndarray]:
    """The status as a column of the book, if any member in force has one."""
    return {"status": np.asarray(status, object)} if set(status.unique()) - {"", "dead", "left"} else {}


def frequency_of(cell: object) -> float:
    return next((n for n, words in FREQUENCIES.items() if re.fullmatch(words, labels.words(cell))), np.nan)


def is_index(cell: object) -> bool:
    return bool(re.fullmatch("index(ed| linked)?|inflation|cpih?|rpi|hicp|hvpi|vpi|kpi", labels.words(cell)))


def read_terms(
    table: Table, amount: np.ndarray | float, faults: dict[str, np.ndarray], roles: Sequence[str] = ROLES
) -> dict[str, np.ndarray]:
    """The terms that the table has. A blank is NaN, and `faults` gains the rows that cannot be used."""
    terms, indices = {}, set()
    for role in roles:
        if (j := table.find(role)) is None:
            continue
        blank = table.convert(j, values.is_missing, bool)
        if role == "spouse_sex":
            terms[role] = table.convert(j, lambda cell: values.sex_of(table, cell))
            faults["the spouse's sex is not male or female"] = ~blank & ~np.isin(
                terms[role], ["male", "female"]
            )
            terms[role][blank] = ""
            continue
        linked = table.convert(j, is_index, bool) & (role in ("escalation", "revaluation"))
        indices |= {labels.text(cell).upper() for cell in pd.unique(table.stored[j][linked])}
        rates = table.with_column(j, np.where(linked, "", table.column(j))) if linked.any() else table
        terms[role] = np.where(linked, INDEX, _numbers(rates, role, j))
        low, high = LIMITS.get(role, (0, np.inf))
        what = f"between {low} and {high}" if role in LIMITS else "valid"
        hint = " (write 3% or 0.03)" if high <= 1 else ""
        sound = blank | linked | ((terms[role] >= low) & (terms[role] <= high))
        faults[f"{table.quote([j])} is not {what}{hint}"] = ~sound
    if len(named := sorted(name for name in indices if len(name) <= 4)) > 1:
        table.warn("terms", f"{' and '.join(named)} are taken to be one index, that of `inflation`")
    if (pension := terms.pop("spouse_amount", None)) is not None:
        share = np.nan_to_num(pension) / np.maximum(amount, 1e-300)
        tiny, twice = (share > 0) & (share < 0.02), np.full(len(share), "spouse_share" in terms)
        faults["the spouse's pension is above the member's"] = share > 1
        faults["the spouse's pension is under 2% of the member's (for a share, name it spouse_share)"] = tiny
        faults["a spouse's pension has both an amount and a share"] = twice
        terms["spouse_share"] = share
        both = table.candidates("amount") + table.candidates("spouse_amount")
        said = [period(table, j) for j in both]
        if None in said and set(said) - {None, 1}:
            table.warn("amounts", "only one of the two pensions has a period; the other is taken as yearly")
    if np.any((terms.get("spouse_age", np.nan) < 16) & (terms.get("spouse_share", 1) != 0)):
        table.warn("terms", "spouses under 16 are valued for life; for no spouse, set married to no")
    return terms


def _numbers(table: Table, role: str, j: int) -> np.ndarray:
    if role == "frequency":
        return table.convert(j, frequency_of, float)
    if role in ("spouse_birth", "commenced"):
        return dates.times_in(table, j)
    if role == "spouse_amount":
        return yearly_amounts(table, j, role)
    if role == "married":
        table = table.with_column(j, table.convert(j, lambda cell: _MARRIED.get(labels.words(cell), cell)))
    if role in (*RISES, "spouse_share", "married"):
        return units.fractions(table, j, role, 0.15 if role in RISES else 1)
    return units.in_years(table, j, role)
