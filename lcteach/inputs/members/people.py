"""Which rows of a members' file are one person, and what each person is paid in all."""

from typing import Any

import numpy as np
import pandas as pd

from lcteach.inputs.members.screening import REPEATED, Faults
from lcteach.inputs.tabular import values
from lcteach.inputs.tabular.table import Table

Keys = dict[str, Any]  # by column of a book: an array, or one value for all
TWO_PEOPLE = (
    "one identifier has two births or sexes (give a spouse the status dependant; if the column does not "
    "identify people, list it in unused_columns)"
)


def identifier_column(table: Table) -> int | None:
    """Of a member's number and a policy's, the one that stands for the person: that with fewer values."""
    found = table.candidates("id")
    if len(found) < 2:
        return next(iter(found), None)
    counts = {j: len(table.distinct(j)[1]) for j in found}
    return min((j for j in found if counts[j] >= max(counts.values()) / 10), key=counts.__getitem__)


def marks(table: Table) -> Keys:
    """What tells the rows apart. If each has an identifier, a digest stands for it, the same in any file."""
    if (j := identifier_column(table)) is None:
        return {"row": table.rows}
    cells = pd.Series(table.stored[j])
    numbers = pd.to_numeric(cells, errors="coerce").to_numpy(float)  # so that 007 and 7 are one member
    digests, is_text = pd.util.hash_array(numbers), ~(abs(numbers) < 1e15)
    texts = np.array([str(cell).strip() for cell in cells[is_text]], object)
    digests[is_text] = pd.util.hash_array(texts, categorize=False)
    return {"row": table.rows} if {"", "nan"} & set(texts) else {"row": table.rows, "id": digests}


def _by_identifier(table: Table) -> np.ndarray:
    """A number for each identifier. A row with none gets a number of its own."""
    own = np.arange(len(table.rows))
    if (j := identifier_column(table)) is None:
        return own
    cells = table.stored[j]
    if cells.dtype.kind == "i":
        return pd.factorize(cells)[0]
    codes, distinct = pd.factorize(np.array([str(cell).strip().lower() for cell in table.column(j)], object))
    is_blank = pd.Index(distinct, dtype=object).isin(values.MISSING)[codes]
    return np.where(is_blank, len(distinct) + own, codes)


def identify(table: Table, rows: pd.DataFrame, faults: Faults, slack: float = 0.0) -> np.ndarray:
    """A number for each row's person. `faults` gains exact copies, and identifiers that are two people's.

    rows: has `birth` (or age), `sex`, whether the row is `alone` whatever its identifier, and whether it
        `may be a dependant`. A dependant with another birth or sex may carry on under the member's number.
    slack: by how much one person's births may differ, if they were worked out from ages.
    """
    person = _by_identifier(table)
    person = np.where(rows["alone"], person.max() + 1 + np.arange(len(person)), person)
    shared = np.bincount(person)[person] > 1
    if not shared.any():
        return person
    cells = pd.DataFrame({j: column[shared] for j, column in enumerate(table.stored)})
    is_copy = np.zeros(len(person), bool)
    is_copy[shared] = cells.duplicated()
    known = shared & rows["birth"].notna() & (rows["sex"] != "")
    own = rows[known].assign(person=person[known]).sort_values("may be a dependant", kind="stable")
    member = own.groupby("person")[["birth", "sex"]].transform("first")
    differs = (abs(own["birth"] - member["birth"]) > slack + 1e-9) | (own["sex"] != member["sex"])
    clash = np.isin(person, own.loc[differs & ~own["may be a dependant"], "person"])
    others = own[differs & own["may be a dependant"]]
    births = others["birth"].round() if slack else others["birth"]
    numbers = others.groupby(["person", "sex", births], observed=True).ngroup().to_numpy()
    person[others.index] = person.max() + 1 + numbers
    faults |= {REPEATED: is_copy, TWO_PEOPLE: clash}
    return person


def have_several_rows(person: np.ndarray) -> np.ndarray:
    return np.bincount(person)[person] > 1


def main_benefits(person: np.ndarray, standing: np.ndarray, keys: Keys, amount: np.ndarray) -> np.ndarray:
    """For each benefit, the position of its person's main one, with which the life is counted.

    Expenses go with the life, so the main benefit is the largest of those that last longest.
    A benefit with a higher `standing`, as one in force has, comes before any other.
    """
    main = np.arange(len(person))
    if not (several := np.flatnonzero(have_several_rows(person))).size:
        return main

    def of(name: str, usual: float) -> np.ndarray:
        return np.broadcast_to(keys.get(name, usual), len(person))[several]

    lasts = of("deferment", 0) + of("term", np.inf)
    ranks = amount[several], of("spouse_share", np.nan) != 0, lasts, standing[several], person[several]
    ordered = several[np.lexsort(ranks)]
    is_last = np.r_[person[ordered][1:] != person[ordered][:-1], True]
    main[ordered] = ordered[is_last][np.cumsum(is_last) - is_last]
    return main


def totals(person: np.ndarray, standing: np.ndarray, amount: np.ndarray) -> np.ndarray:
    """For each benefit, the sum of its person's amounts that have the same `standing`, as all in force do."""
    if not have_several_rows(person).any():
        return amount
    alike = person * (standing.max() + 1) + standing
    return np.bincount(alike, amount)[alike]


def sums(amount: np.ndarray, total: np.ndarray, main: np.ndarray, lives: np.ndarray | float = 1.0) -> Keys:
    """The columns of a book that add up. A person's `amount_squared` sums to their `total`, squared."""
    is_main = main == np.arange(len(main))
    return {"lives": lives * is_main, "amount": lives * amount, "amount_squared": lives * (amount * total)}


def taken(keys: Keys, rows: np.ndarray) -> Keys:
    return {name: key[rows] if np.ndim(key) else key for name, key in keys.items()}
