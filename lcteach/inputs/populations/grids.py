"""Long and wide tables by age and year, turned into one value for each measure, sex, age and year."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lcteach.errors import runs
from lcteach.inputs.populations import arithmetic, axes, facts
from lcteach.inputs.populations.bands import Bands
from lcteach.inputs.tabular import labels, marks, units, values
from lcteach.inputs.tabular.options import Names
from lcteach.inputs.tabular.table import Table

MEASURES = ("deaths", "exposure", "population", "m", "q", "rate", "l", "value")
RATES = ("m", "q", "rate", "l")
ANY_YEAR = "2000"  # the label of a table by age alone
_SPOKEN = {"value": "values", "rate": "rates", "l": "survivors"}


@dataclass(frozen=True, eq=False)
class Grid:
    table: Table
    long: pd.DataFrame  # the key and "value"; the measure "value" and the sex "" are unnamed
    headings: dict[str, str]  # the column name of each measure
    open_ages: tuple[int, ...]
    bands: Bands = ()  # under ungroup; each of a band's ages then holds the band's value

    @property
    def sexes(self) -> list[str]:
        return sorted(set(self.long.sex[self.long.value.notna()].unique()) - {""})

    @property
    def title(self) -> str:
        return "; ".join([re.split("(?i)last modified", self.table.title)[0], *self.table.subtitle])

    @property
    def titled(self) -> str | None:
        """What the title or the sheet's name says that unnamed values are."""
        return labels.measure_in(self.title) or labels.measure_in(self.table.sheet)

    @property
    def described(self) -> str | None:
        return self.titled or labels.measure_in(Path(self.table.file).stem)

    def sexes_of(self, measure: str) -> list[str]:
        return sorted(set(self.long.sex[self.long.measure == measure].unique()) - {""})

    def plain(self, measure: str, kind: str, sex: str | None, mark: str = "+") -> pd.DataFrame:
        """`grid` in plain units, with a band's count shared equally. `kind`: deaths, exposure or rates."""
        grid = self.grid(measure, sex, mark)
        if measure == "l":
            self.table.note("survivors l were converted by q = 1 - l(x + 1) / l(x)")
            if grid.index[0] == 0 and not arithmetic.is_radix(grid.max(axis=None)):
                self.table.conflict("measure", "survivors start from a round number; are these years lived?")
            if (q := arithmetic.from_survivors(grid)).min(axis=None) < 0:
                raise self.table.error(f"the survivors rise after ages {runs(q.index[(q < 0).any(axis=1)])}")
            return q
        alone = len(self.headings.keys() - set(RATES)) == 1
        grid = grid * units.factor(self.table, measure, self.headings[measure], kind, alone, grid)
        for first, last in self.bands if kind != "rates" else ():
            grid.loc[first:last] /= last - first + 1
        return grid

    def grid(self, measure: str, sex: str | None, mark: str = "+") -> pd.DataFrame:
        """One measure by age and year. `mark` chooses a side of each change of territory."""
        rows, present = self.long[self.long.measure == measure], self.sexes_of(measure)
        if len(present) == 1 and "sex" in self.table.options.overruled:
            sex = None
        chosen = values.pick_sex(self.table, present, sex) if present else [""]
        if len(chosen) > 1 and (measure in RATES or (measure == "value" and rows.value.median() < 1)):
            raise self.table.error("rates for males and females cannot be added; set sex to one of them")
        parts = []
        for one in chosen:
            part = rows[rows.sex == one]
            part = part.iloc[np.argsort((part["mark"] == mark).to_numpy(), kind="stable")]
            part = part.drop_duplicates(["age", "year"], keep="last")
            parts.append(part.pivot(index="age", columns="year", values="value"))
        grid = parts[0] if len(parts) == 1 else parts[0] + parts[1]
        ages, years = (range(axis.min(), axis.max() + 1) for axis in grid.axes)
        return grid.reindex(index=pd.Index(ages, name="age"), columns=pd.Index(years, name="year"))


def read_grid(table: Table, wanted: Names = MEASURES, signed: bool = False, by_year: bool = True) -> Grid:
    facts.require_period(table)
    table = arithmetic.with_keys(table)
    if by_year and table.options.year and not (table.candidates("year") or table.is_wide):
        table = _with_year(table, int(table.options.year))
    table = table if signed else arithmetic.identified(table)
    age, year, columns = _layout(table, wanted, by_year)
    sex, kind = table.find("sex"), _measure_column(table, columns)
    table = _keep_data(table, age, year, sex, list(columns.column))
    if kind is not None and (other := table.convert(kind, _measure) == "").any():
        table.note(f"{table.list_rows(other)} hold other measures, and were left out")
        table = table.take(~other)
    table = marks.without_flags(table, list(columns.column))
    used = {"age": age, "year": year, "sex": sex, "measure": kind, "open ages": table.find("open")}
    if by_year and (age is None or year is None):
        table.note(f"{'ages' if age is None else 'years'} run across the columns")
    else:
        used |= {
            f"{c.sex} {_SPOKEN.get(c.measure, c.measure)}".strip(): c.column for c in columns.itertuples()
        }
    table.note_columns(used, also=columns.column)
    unique = _unique_rows(table)
    table = table.take(unique)

    def spread(j: int | None, by_column: pd.Series, read: Callable[[int], Any] = table.column) -> np.ndarray:
        """A label for each value: from its row if there is such a column, else from its heading."""
        if j is None:
            return np.tile(by_column.to_numpy(), len(table.rows))
        return np.asarray(read(j), object).repeat(len(columns))

    kinds = None if kind is None else table.convert(kind, _measure)
    small = set(columns.measure) <= set(RATES) - {"l"}
    long = pd.DataFrame(
        {
            "at": np.arange(len(table.rows)).repeat(len(columns)),
            "measure": spread(kind, columns.measure, lambda _: kinds),
            "sex": spread(sex, columns.sex, lambda j: values.sexes(table, j)),
            "value": values.numbers(table, list(columns.column), small=small).ravel(),
        }
    )
    if sex is not None and set(columns.sex) - {"", "total"}:
        raise table.error("sex is given both in a column and in headings; keep one")
    long["year"], long["mark"] = axes.years(table, spread(year, columns.label), long["at"].to_numpy())
    long["age"], last = axes.ages(table, spread(age, columns.label), long["at"].to_numpy())
    last[table.matches(used["open ages"], "true|1")[long["at"]]] = np.inf
    if (negative := long[long.value < 0]).size and not signed:
        first = negative.iloc[0]
        cause = f"values cannot be negative, but age {first.age} in {first.year} has {first.value:g}"
        raise table.error(cause, negative["at"].to_numpy())
    last = np.where((long.measure == "l") & (last == np.inf), long.age, last)  # those who reach an open age
    open_ages = tuple(sorted(map(int, long.age[last == np.inf].unique())))
    partial = marks.partial_years(table, long.year.to_numpy(), long["at"].to_numpy(), list(columns.column))
    whole = ~long.year.isin(partial)
    single, bands = axes.single_ages(table, long.assign(last=last)[whole & (last < np.inf)], open_ages)
    single = axes.summed_triangles(table, single)
    axes.require_no_conflicts(table, single)
    if single["mark"].any():
        table.note(
            f"the territory changed in {runs(single.year[single['mark'] != ''])}; "
            "the figure marked + starts that year, and the one marked - ends the year before"
        )
    headings = {
        # An age that heads a column, such as 100, is no unit.
        c.measure: f"{table.header[c.column].removeprefix(c.label)} {table.units.get(c.column, '')}".strip()
        for c in columns.itertuples()
    }
    for _, same in columns.groupby("measure"):
        if len({labels.scale_in(f"{table.header[j]} {table.units.get(j, '')}") for j in same.column}) > 1:
            raise table.error(f"{table.quote(same.column)} are not all marked with the same unit")
    if kinds is not None and kind is not None:
        headings = dict(zip(kinds, map(str, table.column(kind)), strict=True))
    if age is not None and re.search(r"\b(nearest|next)\b", labels.words(table.header[age])):
        table.warn("ages", f"{table.quote([age])} was used as given, but tables are by age last birthday")
    return Grid(table, single[[*axes.KEY, "value"]], headings, open_ages, bands)


def _with_year(table: Table, year: int) -> Table:
    table.note(f"no year is given, and all rows were taken to be for {year} as set")
    ages = table.convert(table.require("age"), labels.age).astype(bool)  # a note or a blank line gets no year
    cells = np.where(ages, str(year), "").astype(object)
    widths = None if table.widths is None else table.widths + (table.widths >= 0)
    return replace(table, header=[*table.header, "year"], stored=[*table.stored, cells], widths=widths)


def _layout(table: Table, wanted: Names, by_year: bool) -> tuple[int | None, int | None, pd.DataFrame]:
    """The columns of ages and of years (None for the one that runs across), and the columns of values."""
    ages = table.candidates("age")
    if len({tuple(table.column(j)[:20]) for j in ages}) > 1 and (readings := arithmetic.readings(table)):
        raise table.unclear(
            f"{table.quote(ages)} could each be age; choose it with columns", *readings.values()
        )
    age = table.find("age") if by_year else table.require("age")
    year = table.find("year") if by_year else None
    fields, unnamed = ["column", "measure", "sex", "label"], "l" if table.options.measure == "l" else "value"
    if by_year and (age is None or year is None):
        for parse in (labels.year, labels.age):
            across = [j for j, name in enumerate(table.header) if parse(name)]
            if not across:
                continue
            # The corner cell of a wide table can name either axis, or nothing.
            down = (age, year) if parse is labels.year else (year, age)
            column = next((j for j in (*down, across[0] - 1) if j is not None and j >= 0), None)
            if column is not None:
                columns = pd.DataFrame([(j, unnamed, "", table.header[j]) for j in across], columns=fields)
                return (column, None, columns) if parse is labels.year else (None, column, columns)
        if age is None:
            raise table.no_column("age")
        raise table.no_column(
            "year", otherwise='if all the rows are for one year, give it as in {"year": 2020}'
        )

    found = _measures(table, wanted)
    rows = [(j, unnamed if m == "value" else m, sex, ANY_YEAR) for m in found for j, sex in found[m]]
    columns = pd.DataFrame(rows, columns=fields)
    if (twice := columns[columns.duplicated(["measure", "sex"], keep=False)]).size:
        measure = twice.measure.iloc[0]
        among = twice.column[twice.measure == measure]
        raise table.which(f"{table.quote(among)} could each be {measure}", measure, among)
    if found.keys() <= {*RATES, "value"} and not found.keys() & table.options.named.keys():
        _require_one_table(table, columns, wanted[0])
    return age, year, columns


def _measures(table: Table, wanted: Names) -> dict[str, list[tuple[int, str]]]:
    """The columns of each measure that is needed, with their sexes."""
    keys = [labels.words(name) for name in table.header]
    lettered = {"m", "f"} <= set(keys)
    found = {}
    for measure in wanted:
        columns = [j for j in table.candidates(measure) if not (lettered and keys[j] == "m")]
        if measure == "l" and "l" not in table.options.named:  # Lx is more often the years lived
            columns = [j for j in columns if j in table.proved or not table.header[j].startswith("L")]
        if columns:
            found[measure] = [(j, table.sex_of(j)) for j in columns]
    if lettered:
        found["value"] = [(j, labels.sex(key) or "") for j, key in enumerate(keys) if labels.sex(key)]
    chosen = table.options.named.keys() & found.keys()
    # Leave out what something better makes needless, so that it cannot cause a refusal.
    needless = {"population"} if "exposure" in found else set()
    needless |= {"exposure"} if "population" in chosen else set()
    needless |= {"deaths", "exposure"} if table.candidates("l") else set()  # a life table's are not observed
    needless |= {"l"} if found.keys() & {"m", "q", "rate"} else set()
    needless |= {"value"} if found.keys() - {"value"} else set()
    counts = found.keys() - (needless - chosen)
    if ("deaths" in counts and counts & {"exposure", "population"}) or chosen & set(RATES):
        needless |= set(RATES)
    return {measure: columns for measure, columns in found.items() if measure not in needless - chosen}


def _require_one_table(table: Table, columns: pd.DataFrame, first_wanted: str) -> None:
    """Ask which column to read, if none is named or another would do as well."""
    readings = arithmetic.readings(table)
    others = [j for j in readings if j not in set(columns.column) and not table.roles(j)]
    advice = "choose it with columns, with m in place of q for central rates"
    if columns.empty and (first_wanted == "q" or readings and first_wanted != "rate"):
        cause = f"no column for q among {table.quote(range(len(table.header)))}"
        raise table.unclear(f"{cause}; {advice}", *readings.values())
    if columns.empty:
        raise table.no_column(first_wanted)
    if others and set(columns.measure) == {"value"} and readings.keys() & set(columns.column):
        raise table.unclear(f"{table.quote(readings)} could each be the table; {advice}", *readings.values())
    if others := [j for j in others if readings[j].keys() == {"columns"} and "q" in readings[j]["columns"]]:
        used = table.quote(columns.column)
        table.warn("measure", f"{table.quote(others)} could be the table too; to confirm {used}, set columns")


def _measure(cell: object) -> str:
    return next(
        (role for role in labels.heading(labels.text(cell).partition(":")[0])[0] if role in MEASURES), ""
    )


def _measure_column(table: Table, columns: pd.DataFrame) -> int | None:
    """A column that says of each row whether it holds deaths, exposure or rates."""
    column = table.find("measure") if set(columns.measure) == {"value"} else None
    return column if column is not None and table.convert(column, _measure).any() else None


def _keep_data(table: Table, age: int | None, year: int | None, sex: int | None, columns: list[int]) -> Table:
    keys = [(j, parse) for j, parse in ((age, labels.age), (year, labels.year)) if j is not None]
    readable = np.all([table.convert(j, parse).astype(bool) for j, parse in keys], axis=0)
    if not table.holds_numbers(columns[0]):  # a footnote's number is no age
        readable &= table.convert(
            columns[0], lambda cell: len(str(cell)) < 16 or labels.is_numeric(cell), bool
        )
    keep = table.data_rows(readable, columns, any_units=True)
    if (unnumbered := keep & table.matches(age, "y open|open ended age class")).any():
        table.note(f"the open age class in {table.list_rows(unnumbered)} was left out")
    unknown = keep & (table.matches(age, labels.UNKNOWN) | table.matches(sex, labels.UNKNOWN))
    if unknown.any():
        table.warn("rows left out", f"unknown ages or sexes are left out: {table.list_rows(unknown)}", "note")
    keep &= ~unnumbered & ~unknown
    # A side table below the data starts with words, where a mistyped last row would hold a digit.
    below = keep & ~np.logical_or.accumulate(readable[::-1])[::-1] & readable.any()
    start = [table.text(int(below.argmax()), j) for j, _ in keys]
    if below.any() and all(re.fullmatch(r"\D+", cell) for cell in start):
        table.warn("rows left out", f"the reader left out {table.list_rows(below)}: numbers below the table")
        keep &= ~below
    table = table.take(keep)
    table.require_even_rows()
    return table


def _unique_rows(table: Table) -> np.ndarray:
    if len(table.distinct(0)[1]) == len(table.rows):  # as in any table with a row for each age
        return np.ones(len(table.rows), bool)
    repeated = (
        pd.DataFrame({j: table.distinct(j)[0] for j in range(len(table.header))}).duplicated().to_numpy()
    )
    if repeated.any():
        table.warn("duplicates", f"exact copies of earlier rows were left out: {table.list_rows(repeated)}")
    return ~repeated
