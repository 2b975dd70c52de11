"""The terms of a pension, as columns of model points or of member records."""

import re
from collections.abc import Iterable

import numpy as np

from lcteach.inputs import dates, labels, values
from lcteach.inputs.limits import MAX_AGE
from lcteach.inputs.table import Table

ROLES = ("frequency", "escalation", "guarantee", "retirement_age", "spouse_share", "spouse_amount")
ROLES_OF_SPOUSE = ("married", "spouse_age", "spouse_birth", "spouse_sex")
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
    "escalation": (-0.1, 0.2),
    "guarantee": (0, 50),
    "retirement_age": (16, 100),
    "spouse_share": (0, 1),
    "married": (0, 1),
    "spouse_age": (0, MAX_AGE),
}
_MARRIED = dict.fromkeys(("y", "yes", "true", "married"), "100%")
_MARRIED |= dict.fromkeys(("n", "no", "false", "single", "divorced", "widowed"), "0%")
_ALIKE = (
    r"\b(esc|cola|cpi|rpi|lpi|nra|nrd|npa|gtee|gtd|mode|status|j s|start age)\b|escal|index|increas|inflat|"
    r"revalu|spous|widow|partner|revers|surviv|marr|marital|dependa|beneficiar|joint|guarant|certain|freq|"
    r"retire|\bvest|commenc|lump|commut|timing"
)


def columns_of(table: Table) -> dict[str, int | None]:
    return {role: table.find(role) for role in (*ROLES, *ROLES_OF_SPOUSE)}


def frequency_of(cell: object) -> float:
    return next((n for n, words in FREQUENCIES.items() if re.fullmatch(words, labels.words(cell))), np.nan)


def read_terms(
    table: Table, amount: np.ndarray | float, faults: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """The terms that the table has. A blank is NaN, and `faults` gains the rows that cannot be used."""
    terms = {}
    for role, j in columns_of(table).items():
        if j is None:
            continue
        blank = table.convert(j, values.is_missing, bool)
        if role == "spouse_sex":
            terms[role] = table.convert(j, lambda cell: values.sex_of(table, cell))
            faults["the spouse's sex is not male or female"] = ~blank & ~np.isin(
                terms[role], ["male", "female"]
            )
            terms[role][blank] = ""
            continue
        terms[role] = _numbers(table, role, j)
        low, high = LIMITS.get(role, (0, np.inf))
        what = f"between {low} and {high}" if role in LIMITS else "valid"
        hint = " (write 3% or 0.03)" if high <= 1 else ""
        faults[f"{table.quote([j])} is not {what}{hint}"] = ~blank & ~(
            (terms[role] >= low) & (terms[role] <= high)
        )
    if (pension := terms.pop("spouse_amount", None)) is not None:
        share = np.nan_to_num(pension) / np.maximum(amount, 1e-300)
        faults["the spouse's pension is above the member's"] = share > 1
        faults["the spouse's pension is under 2% of the member's (for a share, name it spouse_share)"] = (
            share > 0
        ) & (share < 0.02)
        faults["a spouse's pension has both an amount and a share"] = np.full(
            len(share), "spouse_share" in terms
        )
        terms["spouse_share"] = share
    return terms


def _numbers(table: Table, role: str, j: int) -> np.ndarray:
    if role == "frequency":
        return table.convert(j, frequency_of, float)
    if role == "spouse_birth":
        return births(table, j)
    if role == "married":
        table = table.with_column(j, table.convert(j, lambda cell: _MARRIED.get(labels.words(cell), cell)))
    if role in ("escalation", "spouse_share", "married"):
        return values.fractions(table, j, 0.15 if role == "escalation" else 1)
    if re.search(r"\b(month(s|ly)?|mths?|mos?|weekly|p ?[mw]|total)\b", labels.words(table.header[j])):
        raise table.error(
            f"{table.quote([j])} must be for one life, and in years or a year; convert and rename it"
        )
    return values.numbers(table, [j], small=role != "spouse_amount", private=True)[:, 0]


def births(table: Table, j: int) -> np.ndarray:
    """As decimal years; NaN where blank or not valid."""
    stated = table.take(~table.convert(j, values.is_missing, bool))
    if dates.holds_dates(stated, j):
        return dates.dates(table, [j])[0][0].years
    return dates.decimal_years(table, [j])[0].years


def unused_terms(table: Table, used: Iterable[int | None]) -> tuple[str, ...]:
    """A warning, if a column that was passed over would seem to change the benefit."""
    taken = set(used)
    alike = [
        j for j, name in enumerate(table.header) if j not in taken and re.search(_ALIKE, labels.words(name))
    ]
    warning = (
        f"In {table.name}, {table.quote(alike)} may be a term of the benefits, but is not valued. "
        "Say which term it is, under columns, or remove it."
    )
    return (warning,) if alike else ()
