"""The ages and years of a table's values, brought to one value for each single age and year."""

from itertools import pairwise

import numpy as np
import pandas as pd

from lcteach.errors import runs
from lcteach.inputs.limits import MAX_AGE, MAX_YEAR, MIN_YEAR
from lcteach.inputs.populations.bands import Bands
from lcteach.inputs.tabular import labels
from lcteach.inputs.tabular.table import Table

KEY = ["measure", "sex", "age", "year", "mark"]


def years(table: Table, cells: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    codes, distinct = pd.factorize(cells)
    found, marks = [], []
    for code, cell in enumerate(distinct):
        year, mark = labels.year(cell) or (0, "")
        if mark == "band" or not MIN_YEAR <= year <= MAX_YEAR:
            cause = (
                "spans several years" if mark == "band" else f"is not a year from {MIN_YEAR} to {MAX_YEAR}"
            )
            raise table.error(
                f"{labels.text(cell)[:40]!r} {cause}; single years are needed", at[codes == code]
            )
        found.append(year)
        marks.append(mark)
    return np.array(found, int)[codes], np.array(marks, object)[codes]


def ages(table: Table, cells: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and last age of each label; the last is infinite for an open age."""
    codes, distinct = pd.factorize(cells)
    first, last = [], []
    for code, cell in enumerate(distinct):
        age = labels.age(cell)
        if age is None or age.first > MAX_AGE:
            cause = f"{labels.text(cell)[:40]!r} is not a whole age from 0 to {MAX_AGE}"
            raise table.error(cause, at[codes == code])
        first.append(age.first)
        last.append(np.inf if age.last is None else age.last)
    return np.array(first, int)[codes], np.array(last, float)[codes]


def single_ages(table: Table, long: pd.DataFrame, open_ages: tuple[int, ...]) -> tuple[pd.DataFrame, Bands]:
    """The rows for single ages; or under ungroup a copy of each band's row for each of its ages."""
    is_band = long["last"] != long.age
    ages = np.unique(long.age[~is_band])
    sums, bands = np.zeros(len(long), bool), []
    for a, b in long[is_band][["age", "last"]].drop_duplicates().astype(int).itertuples(index=False):
        rows = (long.age == a) & (long["last"] == b)
        beside = long.year[~is_band & long.age.between(a, b)]
        if a < b and np.isin(range(a, b + 1), ages).all() and long.year[rows].isin(beside).all():
            sums |= rows.to_numpy()
        else:
            bands.append((a, b))
    if sums.any():
        table.note(
            f"age bands that sum single ages were left out ({table.list_rows(long['at'][sums].to_numpy())})"
        )
        long = long[~sums]
    if not len(long):
        raise table.error("there are no rows for single ages")
    steps = np.diff(ages[ages > 1])  # abridged tables start 0, 1, 5
    if bands:
        cause = f"the ages are in bands, such as {bands[0][0]}-{bands[0][1]}"
    elif steps.size and (not (steps % 5).any() or (steps.size > 1 and steps.min() == steps.max() > 1)):
        cause = f"the ages {runs(ages[:40], most=5)} look like the starts of bands"
    else:
        return long, ()
    if not table.options.ungroup:
        raise table.error(f"{cause}; use single years of age, or for a population's counts set ungroup")
    if not bands:
        above = [age for age in open_ages if age > ages[-1]]
        ends = dict(zip(ages, [*ages[1:], *above[:1]], strict=False))
        if not above:
            table.note(f"the last band, from {ages[-1]}, has no stated end and was left out")
        long = long.assign(last=long.age.map(ends) - 1).dropna(subset="last")
    spans = sorted(long[["age", "last"]].drop_duplicates().astype(int).itertuples(index=False, name=None))
    for (a, b), (c, d) in pairwise([*spans, (MAX_AGE + 1, MAX_AGE + 1)]):
        if not a <= b < c:
            raise table.error(
                f"the age band {a}-{b} is reversed, too high or overlaps {c}-{d}; keep one set of bands"
            )
    long = long.loc[long.index.repeat((long["last"] - long.age + 1).astype(int))]
    long = long.assign(age=long.age + long.groupby(level=0).cumcount()).reset_index(drop=True)
    return long, tuple((int(a), int(b)) for a, b in spans if b > a)


def summed_triangles(table: Table, long: pd.DataFrame) -> pd.DataFrame:
    """The two Lexis triangles of each age and year, added together."""
    named = table.find("triangle")
    born = [j for j, name in enumerate(table.header) if labels.words(name) in ("cohort", "year of birth")]
    if named is None and not (born and long.duplicated(KEY).any()):
        return long
    cells = table.column(born[0] if named is None else named)[long["at"]]
    halves = long.assign(half=[labels.text(cell).lower() for cell in cells])
    behind = halves.year - halves.age - pd.to_numeric(halves.half, errors="coerce")
    if halves.duplicated([*KEY, "half"]).any() or (named is None and not behind.isin([0, 1]).all()):
        return long  # refused as conflicting duplicates
    if named is not None and halves.half.nunique() != 2:
        raise table.error(
            f"{table.quote([named])} should name two Lexis triangles, not {halves.half.nunique()}"
        )
    if long.measure.isin(["m", "q", "rate"]).any() or long.value.max() < 1 or "rate" in table.title.lower():
        raise table.error("rates for Lexis triangles cannot be added; give deaths and exposure")
    counts = long[long.measure == "population"].groupby(KEY)["value"].nunique()
    if len(counts) and (counts <= 1).all():
        raise table.error("both Lexis triangles give the same population; give each its own exposure")
    table.note("the two Lexis triangles of each age and year were added; a cell with only one is missing")
    groups = long.groupby(KEY)
    return pd.concat([groups["at"].first(), groups["value"].sum(min_count=2)], axis=1).reset_index()


def require_no_conflicts(table: Table, single: pd.DataFrame) -> None:
    twice = single[single.duplicated(KEY, keep=False)]
    if twice.size:
        first = twice.iloc[0]
        at = twice["at"][(twice[KEY] == first[KEY]).all(axis=1)].to_numpy()
        differing = [j for j in range(len(table.header)) if len(set(table.column(j)[at])) > 1]
        detail = f", differing in {table.quote(differing[:4])}" if differing else ""
        when = f" in {first.year}" if table.is_by_year else ""
        cause = (
            f"{table.name}, {table.list_rows(at)}: age {first.age}{when} has conflicting duplicates{detail}"
        )
        picks = [{"rows": {table.header[j]: table.text(i, j)}} for j in differing[:1] for i in at]
        raise table.unclear(
            f"{cause}; pick one with rows", *(picks if table.options.public else ()), named=True
        )
