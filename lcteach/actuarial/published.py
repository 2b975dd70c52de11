"""A published mortality table as a basis."""

from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from lcteach.actuarial.basis import EVERY, Basis, Life
from lcteach.actuarial.closure import Closure, closure_of
from lcteach.arrays import Array
from lcteach.display import Card, Plotted, corners, spaced, spelt_out
from lcteach.errors import InputError, choose, runs, warn
from lcteach.inputs.limits import MAX_AGE, MAX_YEAR, MIN_YEAR
from lcteach.inputs.published import rate_tables
from lcteach.inputs.published.rate_tables import RateSource, read_rates, read_scale
from lcteach.inputs.tabular.options import Options, TableKeywords, options_from, sex_option

AGE_BASES = ("nearest", "last", "next")
_YEARS = pd.RangeIndex(MIN_YEAR, MAX_YEAR + 1, name="year")


@dataclass(frozen=True, eq=False, repr=False)
class MortalityTable(Basis[float], Plotted):
    """A mortality table with its improvements, as made by `read_table`. It is valued as a projection is.

    q: the probability of dying within a year of each exact age, by age and year, after every adjustment.
    notes: how the files were understood. warnings: reasons for care.
    stops_early: whether it ends while many are alive, and needs a closure.

    >>> table = lt.read_table(pd.Series({98: 0.3, 99: 0.4, 100: 1.0}), measure="q")
    >>> table.q[2026].tolist()
    [0.3, 0.4, 1.0]
    """

    q: pd.DataFrame
    name: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _last_year: int  # later years repeat this year's rates
    sex: str | None = None
    stops_early: bool = False
    _base_year: int | None = None  # the year from which improvement runs, if there is any

    @property
    def ages(self) -> pd.Index:
        return self.q.index

    @property
    def description(self) -> str:
        return self.name

    def last_age(self, closure: Closure | None) -> int:
        return int(self.ages[-1])

    def describes(self, year: int) -> bool:
        return bool(year >= self.q.columns[0])

    def central_rates(self, years: pd.Index) -> pd.DataFrame:
        q = self.q.loc[:, : self._last_year].reindex(columns=years)
        return -np.log1p(-q.where(q < 1))

    def carries_on(self, life: Life) -> bool:
        return life.year <= self._last_year

    def death_probabilities(self, life: Life, paths: slice = EVERY) -> Array:
        first_age, first_year = self.ages[0], self.q.columns[0]
        if life.age not in self.ages:
            raise InputError(f"age {life.age} is outside the table's ages {runs(self.ages)}")
        if not first_year <= life.year <= self._last_year + 1:
            raise InputError(
                f"{life.year} is outside the table's years {first_year}-{self._last_year}; "
                "take one year's rates, and give an improvement and a base_year"
            )
        rows = np.arange(life.age - first_age, len(self.ages))[: life.length]
        columns = life.year - first_year + life.ageing * np.arange(len(rows))
        columns = np.minimum(columns, len(self.q.columns) - 1)
        if rows[-1] == len(self.ages) - 1:
            warn(*self.warnings)
        q = self.q.to_numpy()[None, rows, columns]
        if np.isnan(q).any():
            raise InputError(f"{self.name} lacks rates for a life aged {life.age} in {life.year}")
        return q

    def _card(self) -> Card:
        facts = {"Sex": self.sex, "Ages": runs(self.ages)}
        rates = typical_rates(self)
        few = rates.loc[spaced(rates.index, 7)]
        title = f"Mortality table: {self.name}"
        return Card(title, facts, few, ".5f", self.warnings, self.notes, see="q plot()")

    def __repr__(self) -> str:
        return f"<MortalityTable {self.name}; ages {runs(self.ages)}>"


def typical_rates(table: MortalityTable) -> pd.DataFrame:
    """q by age in a few years that show how the table improves, without the last age, at which all die."""
    q = table.q.iloc[: max(1, len(table.q) - 1)]
    if table._base_year is not None:
        return corners(q.loc[:, table._base_year : table._base_year + 40], "q", len(q))
    if table._last_year < MAX_YEAR:
        return corners(q.loc[:, : table._last_year], "q", len(q))
    return q.iloc[:, 0].to_frame("q in every year")


@spelt_out(Options, "part", "encoding")
def read_table(
    source: RateSource,
    *,
    improvement: RateSource | float | None = None,
    base_year: int | None = None,
    sex: str | None = None,
    improvement_sheet: str | None = None,
    age_basis: str | None = None,
    multiplier: float = 1.0,
    age_rating: int = 0,
    closure: Closure | str | None = None,
    **reading: Unpack[TableKeywords],
) -> MortalityTable:
    """Read a mortality table, by age or by age and year, to value on.

    source: an XTbML, CSV or Excel file; a Series by age; or a DataFrame.
    improvement: the yearly fall in q, as one fraction or as a scale by age, or by age and year.
    base_year: the year to which a table by age applies, from which improvement runs.
    sex, part: which table to take, if the file has several. `part` is words from its description in XTbML.
    improvement_sheet: the sheet of a workbook that holds the scale.
    measure: q, m or l (survivors), if the file does not say.
    age_basis: nearest, last or next (birthday), if the file does not say.
    year_basis: birth, if the table's years are those of birth; or calendar.
    multiplier: 0.9 takes 90% of each q. age_rating: -2 treats each life as two years younger.
    closure: a `Closure` or its name, to carry on a table that stops before 110. None has all die at its end.
    sheet, cells, header, transpose, rows, columns: where the data is, as for `read`.
    units, overrule, sex_codes, decimal, encoding: how it is written, as for `read`.
        For the scale, give them with its file, as {"file": "scale.csv", "columns": {"rate": 3}}.
    Returns a `MortalityTable`, whose `notes` say how the files were understood.

    >>> table = lt.read_table(pd.Series({98: 0.3, 99: 0.4, 100: 1.0}), measure="q")
    >>> round(lt.annuity(table, age=98, year=2026, interest=0), 2)
    1.12
    """
    if not 0 < multiplier <= 10 or age_rating not in range(-30, 31):
        raise InputError(
            "multiplier is a fraction above 0 and up to 10 (write 0.9 for 90%), and age_rating is whole "
            f"years from -30 to 30; not {multiplier} and {age_rating}"
        )
    how, sex = options_from(reading), sex_option(sex)
    rates = read_rates(source, how, sex)
    q = rates.values
    name, notes, doubts = [rates.name], list(rates.notes), list(rates.warnings)
    last = rate_tables.early_end(rates)
    stops_early = False
    if last and (closed := closure_of(closure)):
        q = _closed(q.loc[:last], closed)
        notes.append(f"Its rates stop at age {last}, and are carried on by {closed}.")
    elif last:
        stops_early = True
        doubts.append(rate_tables.stops_early(rates))
    elif q.iloc[-1].min() < 1:
        notes.append(f"All die at the table's last age, {q.index[-1]}.")
    last_year = MAX_YEAR
    if rates.by_year and improvement is None:
        last_year = int(q.columns[-1])
        notes.append(f"The table ends in {last_year}, and later years repeat that year's rates.")
    elif rates.by_year:
        if base_year not in q.columns:
            raise InputError(
                f"{rates.name} has years {runs(q.columns)}; to improve it, name one as base_year"
            )
        q = q[[base_year]]
    if improvement is not None:
        if base_year is None or base_year not in _YEARS:
            raise InputError("improvement needs a base_year, the year to which the table's rates apply")
        spelling = {key: getattr(how, key) for key in ("sex_codes", "decimal", "encoding")}
        columns = how.columns if how.shared else None
        scale_options = Options(sheet=improvement_sheet, columns=columns, shared=how.shared, **spelling)
        scale = read_scale(improvement, scale_options, rates.sex)
        q = _improvements(scale.values, scale.by_year, q.index, base_year).mul(q.iloc[:, 0], axis=0)
        name.append(f"improved from {base_year} by {scale.name}")
        notes += scale.notes
        doubts += scale.warnings
    elif not rates.by_year:
        q = pd.DataFrame(np.tile(q.to_numpy(), len(_YEARS)), q.index, _YEARS)
        name.append("with no improvement")

    q = (q * multiplier).clip(upper=1)
    q.iloc[-1] = 1
    stated = age_basis or rates.age_basis
    age_basis = choose("age_basis", stated or "nearest", AGE_BASES)
    notes.append(
        _AGE_NOTES[age_basis] if stated else "No age basis is stated, so the ages are assumed to be exact."
    )
    q = _at_exact_ages(q, age_basis)
    q = q.set_axis(pd.Index(q.index - age_rating, name="age")).loc[0:MAX_AGE].copy()
    q.iloc[-1] = 1
    if multiplier != 1:
        name.append(f"at {multiplier * 100:g}%")
    if age_rating:
        name.append(f"rated {age_rating:+} years")
    improved_from = None if improvement is None else base_year
    return MortalityTable(
        q, ", ".join(name), tuple(notes), tuple(doubts), last_year, rates.sex, stops_early, improved_from
    )


_AGE_NOTES = {
    "nearest": "Its ages are nearest birthday, so each rate is for a life of that exact age.",
    "last": "Its ages are last birthday, so each rate is for a life half a year older than its label.",
    "next": "Its ages are next birthday, so each rate is for a life half a year younger than its label.",
}


def _closed(q: pd.DataFrame, closure: Closure) -> pd.DataFrame:
    """The table with rows for the older ages, which the `closure` gives for each year."""
    anchors = closure.anchors(q.index.to_numpy())
    older = np.arange(q.index[-1] + 1, closure.last_age + 1)
    m = closure.extend(anchors, -np.log1p(-q.loc[anchors].to_numpy().T), np.ones(len(anchors)), older)
    return pd.concat([q, pd.DataFrame(-np.expm1(-m.T), older, q.columns)])


def _improvements(scale: pd.DataFrame, by_year: bool, ages: pd.Index, base_year: int) -> pd.DataFrame:
    """q in each year as a share of q in the base year. Before that year, the scale is run backward."""
    rows = scale.reindex(np.clip(ages, scale.index[0], scale.index[-1] if by_year else None), fill_value=0.0)
    if not by_year:
        years = _YEARS
        yearly = np.tile(rows.to_numpy(), len(_YEARS))
    elif base_year + 1 < (first := int(scale.columns[0])):
        raise InputError(f"the improvement scale starts in {first}, too late for a base_year of {base_year}")
    else:
        years = _YEARS[first - 1 <= _YEARS]
        yearly = rows[np.clip(years, first, scale.columns[-1])].to_numpy()
    logs = np.cumsum(np.log1p(-yearly), 1)
    return pd.DataFrame(np.exp(logs - logs[:, [years.get_loc(base_year)]]), ages, years)


def _at_exact_ages(q: pd.DataFrame, age_basis: str) -> pd.DataFrame:
    """Convert a table by age last or next birthday to exact ages.

    A life of 65 last birthday is 65.5 on average. So the year from exact age 66 is the second half of the
    year in the row for 65, and then the first half of the year in the row for 66.
    """
    if age_basis == "nearest":
        return q
    before = q.to_numpy()
    after = np.vstack([before[1:], before[-1:]])
    halfway = (before + (1 - before) * after) / (2 - before)  # with deaths spread evenly over each year
    ages = pd.RangeIndex(q.index[0], q.index[-1] + 2) - (1 if age_basis == "next" else 0)
    return pd.DataFrame(np.vstack([before[:1], halfway]), ages, q.columns)
