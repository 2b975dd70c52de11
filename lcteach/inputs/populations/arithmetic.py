"""What a table's columns must hold, judged by their numbers. q, m, l and e imply one another."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from lcteach.errors import InputError
from lcteach.inputs.tabular import labels, values
from lcteach.inputs.tabular.options import UNITS
from lcteach.inputs.tabular.table import Table

_RATE_UNITS = ("plain", "percent", "per 1000", "per 100000")
_SPOKEN = {"q": "probabilities q", "m": "central rates m", "l": "survivors", "e": "life expectancy"}
_AGREEMENT = 0.02  # rounding, and the conventions by which m becomes q, explain this much


def with_keys(table: Table) -> Table:
    """The table with its ages and sexes known by their cells, where no heading names them."""
    table = replace(table, proved=dict(table.proved))
    for j, name in enumerate(table.header):
        if table.roles(j) or labels.year(name) or (labels.age(name) and j):
            continue
        cells = [cell for cell in table.distinct(j)[1][:200] if cell != ""]
        ages = [age.first for age in map(labels.age, cells) if age]
        sexes = [cell for cell in cells if labels.sex(cell) and (len(str(cell)) > 1 or not name)]
        in_a_run = len(ages) > max(4 if name else 1, len(cells) / 2) and (np.diff(ages) == 1).mean() > 0.6
        # Row numbers and durations also run from 0 or 1.
        like_ages = in_a_run and (ages[0] > 1 or ages[-1] > 80 or not all(map(labels.is_numeric, cells)))
        if like_ages and not table.candidates("age"):
            table.proved[j] = "age"
        elif sexes and pd.Series(table.column(j)).isin(sexes).mean() > 0.5 and not table.candidates("sex"):
            table.proved[j] = "sex"
    for j in table.candidates("age"):
        if {"65-66", "66-67"} <= set(map(labels.text, table.distinct(j)[1])):  # from one birthday to the next
            table = table.with_column(j, table.convert(j, lambda c: re.sub(r"-\d+$", "", labels.text(c))))
    return table


def sample(table: Table) -> pd.DataFrame:
    """The numbers in the other columns, by age within each sex and year, as far as they can be read."""
    ages = table.candidates("age")
    groups = [j for role in ("year", "sex") for j in table.candidates(role)]
    if not ages or table.is_wide or not len(table.rows):
        return pd.DataFrame()
    age = table.convert(ages[0], lambda c: a.first if (a := labels.age(c)) and a.first == a.last else -1, int)
    order = np.lexsort([age, *(table.distinct(j)[0] for j in groups)])
    order = order[age[order] >= 0][:500]
    some = replace(table, stored=[cells[order] for cells in table.stored], rows=table.rows[order], notes=[])
    found = {}
    end = min([100, len(table.header), *(j for j in ages if table.text(0, j) != table.text(0, ages[0]))])
    for j in set(range(end)) - {*ages, *groups}:  # those beyond belong to other ages
        with suppress(InputError):  # words, or a fault that is refused if the column is used
            found[j] = values.numbers(some, [j], small=True)[:, 0]
    return pd.DataFrame(found, age[order]).dropna(axis=1, how="all")


def identified(table: Table) -> Table:
    """The table with each column's role as its numbers show it. The user's choice must bear that out."""
    numbers = sample(table)
    followed = np.diff(numbers.index, append=-1) == 1  # by the next age
    pairs, following = numbers[followed], numbers.shift(-1)[followed]
    observed = [j for role in ("exposure", "population") for j in table.candidates(role) if j in numbers]
    shown = {}
    for j in numbers:
        falls = pairs[j] - following[j]
        # A year older is at most a year less to live.
        like_e = numbers[j].max() < 125 and falls.median() > 0 and falls.max() <= 1.1
        dwindling = len(falls) > 4 and 0 <= falls.min() < falls.max() and numbers[j].median() > 1
        if like_e and labels.words(table.header[j]) in ("e", "ex", "e x"):
            shown[j] = "e"
        elif dwindling and numbers.index.max() > 30 and {"m", "q"} & {*table.roles(j), *table.given_roles(j)}:
            shown[j] = ""
    free = [j for j in numbers if j not in observed or j in shown]
    agreeing, units = _agreeing(pairs[free], following[free])
    shown |= agreeing
    for j, role in shown.items():
        if set(given := table.given_roles(j)) - {role, *(("rate", "value") if role in ("m", "q") else ())}:
            what = _SPOKEN.get(role, "numbers that fall with age, as survivors do")
            remedies = [{"columns": {given[0]: None, role or "l": j + 1}}] if role in ("", *"qml") else []
            table.conflict("measure", f"{table.quote([j])} holds {what}, and not {given[0]}", *remedies)
        elif role and role not in table.roles(j) and not given:
            table.note(f"{table.quote([j])} holds {_SPOKEN[role]}, by its arithmetic")
    return replace(table, proved=table.proved | shown, units=units | table.units)


def _agreeing(now: pd.DataFrame, older: pd.DataFrame) -> tuple[dict[int, str], dict[int, str]]:
    """The columns that imply the same q as a column of survivors or of life expectancy; and their units."""
    fits = []
    with np.errstate(all="ignore"):
        for anchor, j in permutations(now, 2):
            here, there, column = (one.to_numpy() for one in (now[anchor], older[anchor], now[j]))
            for kind, q in {"l": 1 - there / here, "e": 1 - (here - 0.5) / (there + 0.5)}.items():
                if (clear := (q > 0) & (q < 0.35) & (column > 0)).sum() < max(5, len(q) / 4):
                    continue
                unit = _nearest_unit(q[clear].sum() / column[clear].sum())
                rate = column * UNITS[unit]
                for role, own in {"q": rate, "m": rate / (1 + rate / 2)}.items():
                    error = abs(own - q)[clear].sum() / q[clear].sum()
                    fits.append((error, j, role, unit, anchor, kind))
    roles: dict[int, str] = {}
    units: dict[int, str] = {}
    for error, j, role, unit, anchor, kind in sorted(fits):
        rivals = (rival for rival, k, other, *_ in fits if k == j and other != role)
        if error < _AGREEMENT and j not in roles and not any(rival < 3 * error for rival in rivals):
            roles |= {j: role, anchor: kind}
            units |= {j: unit} if unit.startswith("per ") else {}
    return roles, units


def _nearest_unit(size: float) -> str:
    return min(_RATE_UNITS, key=lambda unit: abs(np.log(UNITS[unit] / size)))


def unit_of_rates(column: pd.Series) -> str | None:
    """The likeliest unit of a column by age, if it rises as rates of death do."""
    adult = column[(column > 0) & (column.index >= 40) & (column.index <= 95)]
    if adult.index.nunique() < 3 or adult.nunique() < 3:
        return None
    ages, logs = adult.index.to_numpy(float), np.log(adult.to_numpy())
    if not 0.03 < np.polyfit(ages, logs, 1)[0] < 0.2 or np.corrcoef(ages, logs)[0, 1] < 0.9:
        return None
    return _nearest_unit(np.exp(np.log(0.012) + 0.095 * (ages.mean() - 65) - logs.mean()))


def readings(table: Table) -> dict[int, dict[str, Any]]:
    """For each column that could be a table of mortality, what would have it read as one."""
    found: dict[int, dict[str, Any]] = {}
    numbers = sample(table)
    for j in [j for j in numbers if not {"deaths", "exposure", "population"} & set(table.roles(j))]:
        role, column = "m" if "m" in table.roles(j) else "q", numbers[j].dropna()
        keys = {"age": table.candidates("age")[0] + 1} if table.candidates("age")[1:] else {}
        if unit := unit_of_rates(column):
            found[j] = {"columns": keys | {role: j + 1}} | ({} if unit == "plain" else {"units": unit})
        elif is_survivors(column):
            found[j] = {"columns": keys | {"l": j + 1}}
    return found


def is_survivors(column: pd.Series) -> bool:
    """Whether a column by age falls from a round number as rates of death would make it. Lx and Tx do not."""
    q = (1 - column.shift(-1) / column)[np.diff(column.index, append=-1) == 1]
    return q.min() >= 0 and is_radix(column.max()) and unit_of_rates(q) == "plain"


def is_radix(number: float) -> bool:
    return number > 0 and np.log10(number) % 1 == 0


def from_survivors(alive: pd.DataFrame) -> pd.DataFrame:
    """q by age, which is 1 from where the survivors run out or the table ends."""
    after = alive.shift(-1, fill_value=0).fillna((0 * alive).where(alive < alive.max() / 1000))
    q = 1 - after / alive.where(alive > 0)
    return q.mask((q == 1).cummax(), 1.0)
