"""The roll: every benefit in a members' file, and whose it is. Model points and records both give one."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lcteach.inputs.members import people
from lcteach.inputs.members.people import Keys, taken
from lcteach.inputs.members.rating import RATED
from lcteach.inputs.members.tranches import Tranches

# Why a benefit is out of the book. A person is counted with the benefit that comes last here.
OUT = ["entered after the end", "an earlier spell", "left", "died", ""]


@dataclass(frozen=True, eq=False, repr=False)
class Roll:
    """Each array has an element for each benefit. No identifier is kept, only a digest of it."""

    keys: Keys  # its member's sex, birth or age and rating levels, and its terms
    marks: Keys  # its `row`, any `id`, any date of `exit`, and why it is `out` of the book
    source: np.ndarray  # the position of its row among those that were read
    person: np.ndarray
    main: np.ndarray  # the position of its person's main benefit
    amount: np.ndarray  # for one life, a year
    lives: np.ndarray | float  # who have it, if a row stands for several
    aside: pd.DataFrame  # the rows that were set aside

    @property
    def in_force(self) -> np.ndarray:
        return self.marks["out"] == ""

    def total(self, amount: np.ndarray) -> np.ndarray:
        """For each benefit, its person's sum of these amounts. Those in force are summed apart."""
        return people.totals(self.person, self.marks["out"].codes, amount)

    def rows_of(self, chosen: np.ndarray) -> tuple[int, ...]:
        """Every row of the people who have the `chosen` benefits."""
        return tuple(np.unique(self.marks["row"][np.isin(self.person, self.person[chosen])]).tolist())

    @property
    def sums(self) -> Keys:
        return people.sums(self.amount, self.total(self.amount), self.main, self.lives)

    def rows(self) -> pd.DataFrame:
        """A model point for each benefit, and then the rows that were set aside."""
        found = pd.DataFrame(self.keys | self.marks | self.sums).astype({"sex": object})
        return pd.concat([found, self.aside], ignore_index=True) if len(self.aside) else found


def enrol(
    keys: Keys,
    marks: Keys,
    person: np.ndarray,
    tranches: Tranches | None,
    aside: pd.DataFrame,
    lives: np.ndarray | float = 1.0,
) -> Roll:
    """The roll of some rows, whose `keys`, `marks`, `person` and `lives` are by row."""
    source, amount, keys = (tranches or Tranches(np.ones((len(person), 1)), [{}])).as_benefits(keys)
    if len(source) > len(person):
        marks, person = taken(marks, source), person[source]
        lives = lives[source] if isinstance(lives, np.ndarray) else lives
    main = people.main_benefits(person, marks["out"].codes, keys, amount)
    # All of a person's benefits are valued on one set of rates.
    keys = keys | {name: level[main] for name, level in keys.items() if name.startswith(RATED)}
    return Roll(keys, marks, source, person, main, amount, lives, aside)


def aggregate(keys: Keys, sums: Keys) -> pd.DataFrame:
    """One model point for each distinct row of keys."""
    columns = {name: pd.Series(key, dtype=key.dtype) for name, key in keys.items() if np.ndim(key)}
    groups = pd.DataFrame(columns | sums).groupby(list(columns), as_index=False, dropna=False, observed=True)
    points = groups.sum().assign(**{name: keys[name] for name in keys.keys() - columns})[[*keys, *sums]]
    points["sex"] = pd.Series([one or None for one in points.sex], dtype=object)
    time = "age" if "age" in keys else "birth"
    kind = float if (keys[time] % 1).any() else "int64"
    return points.astype({time: kind, "product": str, "deferment": "int64"})


def reconciled(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows, lives and amounts in a file: by status and sex if they are valued, and by reason if not."""
    out = rows["out"].astype(str)
    said = rows.reindex(columns=["status", "sex"], fill_value="").fillna("").replace("", "not stated")
    labels = [said["status"].where(out == "", "not valued: " + out), said["sex"].where(out == "", "all")]
    counted = rows.assign(rows=~rows["row"].duplicated())  # a row may hold several tranches
    totals = counted.groupby([out != "", *labels])[["rows", "lives", "amount"]].sum().droplevel(0)
    return pd.concat([totals, totals.sum().to_frame(("in the file", "all")).T]).rename_axis(["status", "sex"])
