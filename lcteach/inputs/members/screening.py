"""Rows of a members' file that cannot be used: refused, or set aside and accounted for."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lcteach.errors import BadRows, Doubt
from lcteach.inputs.tabular import labels, values
from lcteach.inputs.tabular.table import Table

Faults = dict[str, np.ndarray]  # for each cause, which rows have it. Any advice follows in brackets
SET_ASIDE = "set aside: "  # before its cause, why a row is out of the book
REPEATED = "the row is an exact duplicate (if it is another benefit, add a column that tells the two apart)"
MOST_SET_ASIDE = 0.2  # more rows than this share have a fault of the whole file, which must be mended
_NEAR_TOTAL = re.compile("(?i)total|^sum$|^average$|^mean$")
_OF_THE_PERSON = "another row of the same person is set aside"


def screened(table: Table, faults: Faults, person: np.ndarray | None = None) -> np.ndarray:
    """Why each row is set aside, or "" if it is sound. Unless `bad_rows` is set_aside, faults are refused.

    A `person` with a faulty row is set aside whole, since their total pension is not known.
    """
    found = {cause: rows for cause, rows in faults.items() if rows.any()}
    reasons = np.full(len(table.rows), "", object)
    for cause, rows in reversed(found.items()):
        reasons[rows] = _without_advice(cause)
    if not found:
        return reasons
    copies = found.get(REPEATED, np.zeros(len(reasons), bool))
    reasons[copies] = _without_advice(REPEATED)
    faulty = (reasons != "") & ~copies
    too_many = faulty.mean() > MOST_SET_ASIDE and (faulty.sum() > 5 or faulty.all())
    if table.options.bad_rows == "refuse" or too_many:
        raise _refusal(table, found, too_many)
    if person is not None:
        reasons[np.isin(person, person[faulty]) & (reasons == "")] = _OF_THE_PERSON
    return reasons


def _without_advice(cause: str) -> str:
    return re.sub(r"( \(|; )(?=([^']*'[^']*')*[^']*$).*", "", cause)  # but a quoted heading stays whole


def _refusal(table: Table, faults: Faults, too_many: bool) -> BadRows:
    words = "; ".join(f"{cause} in {table.list_rows(rows)}" for cause, rows in faults.items())
    if not too_many and not any("portfolio_end" in cause for cause in faults):
        words += ". Mend them, or set bad_rows: set_aside to value the other rows and account for these"
    elif table.options.bad_rows == "set_aside":
        words += f". Over {MOST_SET_ASIDE:.0%} of the rows are too many to set aside"
    error = BadRows(f"{table.name}: {words}")
    error.doubts = tuple(
        Doubt(_without_advice(cause), check="bad_rows", rows=tuple(table.rows[rows].tolist()))
        for cause, rows in faults.items()
    )
    return error


def set_aside(reasons: np.ndarray, known: dict[str, Any], is_alive: np.ndarray) -> pd.DataFrame:
    """The rows that have a reason, with what is `known` of each, and whether it `may be in force`."""
    aside = np.flatnonzero(reasons != "")
    found = pd.DataFrame({name: cells[aside] if np.ndim(cells) else cells for name, cells in known.items()})
    is_copy = reasons[aside] == _without_advice(REPEATED)
    found["out"] = [SET_ASIDE + reason for reason in reasons[aside]]
    found["may be in force"] = is_alive[aside] & ~is_copy
    found["lives"] = found["lives"].where(found["lives"].between(0, 1e15), 1).where(~is_copy, 0)
    found["amount"] = found["amount"].where(found["amount"].between(0, 1e15))
    return found.astype({"sex": object})


def doubts(table: Table, aside: pd.DataFrame) -> list[Doubt]:
    """A warning of the rows set `aside`, if there are any, with their number for each cause."""
    if aside.empty:
        return []
    counts = aside["out"].str.removeprefix(SET_ASIDE).value_counts()
    causes = "; ".join(f"{count:,} where {cause}" for cause, count in counts.items())
    text = f"In {table.name}, {len(aside):,} of {len(table.rows):,} rows are set aside: {causes}."
    return [Doubt(f"{text} Have them mended.", check="set_aside", rows=tuple(aside["row"]))]


def without_totals(table: Table, is_data: np.ndarray, figures: Sequence[int]) -> Table:
    """The table without totals, titles and notes. `is_data` marks the rows that look like members."""
    kept = table.data_rows(is_data, figures)
    # A member with blank dates and no amount must be refused, not taken for a note.
    if (column := table.find("sex")) is not None:
        for i in np.flatnonzero(~kept).tolist():
            kept[i] = values.sex_of(table, table.text(i, column)) in ("male", "female")
    if (totals := kept & _is_labelled_total(table)).any() and (kept & ~totals).any():
        table.note(f"the reader left out {table.list_rows(totals)} as totals")
        kept &= ~totals
    return table.take(kept)


def _is_labelled_total(table: Table) -> np.ndarray:
    """Which rows have a word such as Total where it is too rare to be an ordinary value."""
    found = np.zeros(len(table.rows), bool)
    first = len(found) - 50 if len(found) > 100_000 else 0  # too many to search, so only the last
    for j in [j for j in range(min(len(table.header), 6)) if not table.holds_numbers(j)]:
        if j in table.candidates("sex"):  # where total can mean both sexes
            continue
        cells = np.asarray(table.stored[j][first:])
        words = [cell for cell in pd.unique(cells) if isinstance(cell, str) and _NEAR_TOTAL.search(cell)]
        totals = first + np.flatnonzero(pd.Series(cells, dtype=object).isin(list(filter(_says_total, words))))
        if len(totals) <= max(1, len(found) / 10):
            found[totals] = True
    return found


def _says_total(text: str) -> bool:
    ends_so = re.fullmatch(r"(\w+ ){1,3}(sub ?)?totals?|average|mean", labels.words(text))
    return labels.is_total(text) or bool(ends_so)


def unlabelled_totals(amount: np.ndarray) -> Faults:
    """A row whose amount is the sum of all the others'."""
    total = np.nansum(amount)
    is_sum = (abs(2 * amount - total) <= 1e-4 * amount) & (amount > 0) & ((amount > 0).sum() > 10)
    return {"the amount is the sum of all the other rows' amounts": is_sum}
