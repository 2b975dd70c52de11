"""The columns that model points and member records share for a pension's terms."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from lcteach.inputs.limits import MAX_AGE, MAX_YEAR, MIN_YEAR
from lcteach.inputs.members.headings import period, yearly_amounts
from lcteach.inputs.members.placeholders import FAR_FUTURE, is_unknown
from lcteach.inputs.members.screening import Faults
from lcteach.inputs.tabular import dates, labels, units, values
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
_DATES = ("spouse_birth", "commenced")
_MAY_BE_NIL = ("escalation", "revaluation", "guarantee", "spouse_share", "spouse_amount")
INDEX = np.inf  # as an escalation or a revaluation: by the index, and not at a fixed rate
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


def frequency_of(cell: object) -> float:
    return next((n for n, words in FREQUENCIES.items() if re.fullmatch(words, labels.words(cell))), np.nan)


def is_index(cell: object) -> bool:
    return bool(re.fullmatch("index(ed| linked)?|inflation|cpih?|rpi|hicp|hvpi|vpi|kpi", labels.words(cell)))


def is_nil(cell: object) -> bool:
    return bool(
        re.fullmatch(
            "nil|none|no( increases?)?|level|flat|zero|non (increasing|escalating)", labels.words(cell)
        )
    )


def read_terms(
    table: Table, amount: np.ndarray | float, faults: Faults, roles: Sequence[str] = ROLES
) -> dict[str, np.ndarray]:
    """The terms that the table has. A blank is NaN, and `faults` gains the rows that cannot be used."""
    terms = {role: _term(table, role, j, faults) for role in roles if (j := table.find(role)) is not None}
    indices = set()
    for role in terms.keys() & {"escalation", "revaluation"}:
        names = pd.unique(table.stored[table.require(role)][terms[role] == INDEX])
        indices |= {labels.text(name).upper() for name in names}
    if len(named := sorted(name for name in indices if len(name) <= 4)) > 1:
        table.warn("terms", f"{' and '.join(named)} are taken to be one index, that of `inflation`")
    if (pension := terms.pop("spouse_amount", None)) is not None:
        share = _spouses_share(table, np.nan_to_num(pension), amount)
        tiny, twice = (share > 0) & (share < 0.02), np.full(len(share), "spouse_share" in terms)
        faults["the spouse's pension is above the member's"] = share > 1
        faults["the spouse's pension is under 2% of the member's (for a share, name it spouse_share)"] = tiny
        faults["a spouse's pension has both an amount and a share"] = twice
        terms["spouse_share"] = share
    if np.any((terms.get("spouse_age", np.nan) < 16) & (terms.get("spouse_share", 1) != 0)):
        table.warn("terms", "spouses under 16 are valued for life; for no spouse, set married to no")
    return terms


def _term(table: Table, role: str, j: int, faults: Faults) -> np.ndarray:
    blank = table.convert(j, dates.is_no_date if role in _DATES else values.is_missing, bool)
    if role == "spouse_sex":
        sexes = table.convert(j, lambda cell: values.sex_of(table, cell))
        faults["the spouse's sex is not male or female"] = ~blank & ~np.isin(sexes, ["male", "female"])
        return np.where(blank, "", sexes)
    neither = np.zeros(len(blank), bool)
    linked = table.convert(j, is_index, bool) if role in ("escalation", "revaluation") else neither
    nil = table.convert(j, is_nil, bool) if role in _MAY_BE_NIL else neither
    if (linked | nil).any():
        table = table.with_column(j, np.where(linked | nil, "", table.column(j)))
    if role == "married":
        table = table.with_column(j, table.convert(j, lambda cell: _MARRIED.get(labels.words(cell), cell)))
    numbers = values.despite_words(table, [j], partial(_numbers, role=role, j=j))[0]
    low, high = (MIN_YEAR, MAX_YEAR) if role in _DATES else LIMITS.get(role, (0, np.inf))
    if role in _DATES:
        unknown = is_unknown(numbers)
        if role == "commenced" and table.find("status") is None:
            unknown &= numbers < FAR_FUTURE  # a blank would put a deferred pension in payment
        table.count(unknown, f"have a placeholder in {table.quote([j])} (taken as blank)")
        blank, numbers = blank | unknown, np.where(unknown, np.nan, numbers)
    what = f"between {low} and {high}" if role in LIMITS else "valid"
    hint = " (write 3% or 0.03)" if high <= 1 else ""
    sound = blank | linked | nil | ((numbers >= low) & (numbers <= high))
    faults[f"{table.quote([j])} is not {what}{hint}"] = ~sound
    return np.select([linked, nil], [INDEX, 0], numbers)


def _spouses_share(table: Table, pension: np.ndarray, amount: np.ndarray | float) -> np.ndarray:
    """The spouse's `pension` over the member's. If only the member's has a period, it may be for both."""
    share, j = pension / np.maximum(amount, 1e-300), table.require("spouse_amount")
    sizes, members = table.options.sizes, table.candidates("amount")
    times = sizes.get("amount") or (period(table, members[0]) if members else None)
    if "spouse_amount" in sizes or period(table, j):
        if not times and (sizes.get("spouse_amount") or period(table, j)) != 1:
            table.warn("amounts", "only the spouse's pension has a period; the member's is taken as yearly")
        return share
    paid = share[(share > 0) & (amount > 0)]
    if not times or times == 1 or not len(paid):
        return share
    if np.median(paid) * times <= 1:
        done = f"{table.quote([j])} is too small to be a year's, so it was multiplied by {times:g} too"
        table.warn("amounts", done, "note" if "amount" in sizes else "warning")
        return share * times
    table.warn("amounts", "only the member's pension has a period; the spouse's is taken as yearly")
    return share


def _numbers(table: Table, role: str, j: int) -> np.ndarray:
    if role == "frequency":
        return table.convert(j, frequency_of, float)
    if role in _DATES:
        return dates.times_in(table, j)
    if role == "spouse_amount":
        return yearly_amounts(table, j, role)
    if role in (*RISES, "spouse_share", "married"):
        return units.fractions(table, j, role, 0.15 if role in RISES else 1)
    return units.in_years(table, j, role)
