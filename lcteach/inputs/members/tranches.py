"""A member's amounts: in one column, or in several columns that each have their own terms."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from lcteach.errors import InputError, choose
from lcteach.inputs.members import benefits, headings
from lcteach.inputs.members.people import Keys, taken
from lcteach.inputs.members.screening import Faults
from lcteach.inputs.tabular import labels, values
from lcteach.inputs.tabular.table import Table

TERMS = (*benefits.RISES, "spouse_share", "guarantee", "retirement_age", "frequency")
BLANK = "amount is blank"


@dataclass(frozen=True, eq=False)
class Tranches:
    amounts: np.ndarray  # a year's, by row and tranche; NaN where blank
    terms: list[dict[str, float]]  # of each tranche

    @property
    def total(self) -> np.ndarray:
        """Each row's amount; NaN if every tranche is blank."""
        if len(self.terms) == 1:
            return self.amounts[:, 0]
        return np.where(np.isnan(self.amounts).all(1), np.nan, np.nansum(self.amounts, 1))

    def take(self, rows: np.ndarray) -> "Tranches":
        return Tranches(self.amounts[rows], self.terms)

    def as_benefits(self, keys: Keys) -> tuple[np.ndarray, np.ndarray, Keys]:
        """A benefit for each amount: its row's position, its amount, and the row's `keys` under its terms."""
        if self.terms == [{}]:
            return np.arange(len(self.amounts)), np.nan_to_num(self.amounts[:, 0]), keys
        is_paid = self.amounts > 0
        is_paid[:, 0] |= ~is_paid.any(1)  # someone with no pension is still a member
        row, tranche = np.nonzero(is_paid)
        keys = taken(keys, row)
        for name in [name for name in TERMS if any(name in terms for terms in self.terms)]:
            own = np.array([terms.get(name, np.nan) for terms in self.terms])[tranche]
            keys[name] = np.where(np.isnan(own), keys.get(name, np.nan), own)
        return row, np.nan_to_num(self.amounts[row, tranche]), keys


def tranche_columns(table: Table) -> list[int]:
    """The columns that `tranches` names. Empty if it is not set, or is meant for another file."""
    how, headed = table.options, {name.lower(): j for j, name in enumerate(table.header)}
    lacking = [name for name in how.by_tranche if name not in headed]
    if len(lacking) == len(how.by_tranche) and (how.may_lack_tranches or not lacking):
        return []
    if lacking:
        among = table.quote(range(len(table.header)))
        raise table.error(f"tranches names {lacking[0]!r}, but the columns are {among}")
    return [headed[name] for name in how.by_tranche]


def read_tranches(table: Table, total: int | None, faults: Faults) -> Tranches | None:
    """The amounts in the columns that `tranches` names, or else in the column for the `total`, if any."""
    if not (columns := tranche_columns(table)):
        if total is None:
            return None
        found = Tranches(_amounts(table, total, faults)[:, None], [{}])
    else:
        amounts = np.column_stack([_amounts(table, j, faults) for j in columns])
        found = Tranches(amounts, [_terms(*pair) for pair in table.options.by_tranche.items()])
        if total is not None and total not in columns:
            stated = _amounts(table, total, faults)
            gap = abs(stated - np.nan_to_num(found.total))
            faults[f"the tranches do not add up to {table.quote([total])}"] = gap > 1e-3 * stated + len(
                columns
            )
    worded = np.any([rows for cause, rows in faults.items() if cause.endswith("is not a number")], axis=0)
    faults[BLANK] = np.isnan(found.total) & ~np.asarray(worded)
    faults["negative amount"] = np.asarray((found.amounts < 0).any(1))
    faults["amount is impossibly large"] = found.total > 1e15
    return found


def _amounts(table: Table, j: int, faults: Faults) -> np.ndarray:
    amounts, (unread,) = values.despite_words(table, [j], partial(headings.yearly_amounts, j=j))
    if unread.any():
        is_nil = table.convert(j, benefits.is_nil, bool)
        amounts[is_nil] = 0
        faults[f"{table.quote([j])} is not a number"] = unread & ~is_nil
    return amounts


def _terms(name: str, given: object) -> dict[str, float]:
    if not isinstance(given := given or {}, Mapping):
        raise InputError(f"tranches: give the terms of {name!r} in braces, as {{escalation: index, cap: 5%}}")
    terms = {choose(f"term of the tranche {name!r}", key, TERMS): value for key, value in given.items()}
    return {term: _value(name, term, value) for term, value in terms.items()}


def _value(name: str, term: str, given: object) -> float:
    text = labels.text(given)
    if term in ("escalation", "revaluation") and benefits.is_index(text):
        return benefits.INDEX
    if term in ("cap", "floor") and text.lower() in ("none", "no"):  # whatever the study's own may be
        return np.inf if term == "cap" else -np.inf
    value = benefits.frequency_of(text) if term == "frequency" else _number(text)
    low, high = benefits.LIMITS.get(term, (1, 52))
    if not low <= value <= high:
        hint = " (write 3% or 0.03)" if high <= 1 else ""
        raise InputError(f"tranches: the {term} of {name!r} lies between {low} and {high}{hint}, not {text}")
    return value


def _number(text: str) -> float:
    try:
        return float(text.rstrip("% ").replace(",", ".") + ("e-2" if text.endswith("%") else ""))
    except ValueError:
        return 0.0 if benefits.is_nil(text) else np.nan
