"""What the readers give: deaths and exposures by single age and calendar year, a book and a curve."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from lcteach.display import Card, Plotted, corners
from lcteach.errors import Doubt, InputError, runs
from lcteach.inputs.groups import Groups
from lcteach.inputs.limits import MAX_AGE

SEXES = ("male", "female", "total")
Level = Literal["ok", "note", "warning"]


@dataclass(frozen=True)
class Finding:
    """The outcome of one check."""

    check: str
    level: Level
    message: str
    years: tuple[int, ...] = field(default=(), repr=False)  # calendar or of birth, that stand out


@dataclass(frozen=True, eq=False)
class Amounts:
    """A portfolio's cells weighted by each member's annual amount."""

    deaths: pd.DataFrame
    exposure: pd.DataFrame
    exposure_squared: pd.DataFrame  # weighted by the squared amount
    generated: bool = False


@dataclass(frozen=True, eq=False)
class Book:
    """Model points, with what their file said of them."""

    points: pd.DataFrame
    doubts: tuple[Doubt, ...] = ()
    notes: tuple[str, ...] = ()
    starts_stated: bool = False  # whether it says when each pension begins, so that no retirement age does
    past_birthday: float | None = None  # how far its lives are from their whole ages, on average
    # Makes a model point of each benefit, with its `row`, any `id`, and why it is `out` of the book.
    rows: Callable[[], pd.DataFrame] | None = None

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(doubt.text for doubt in self.doubts)


@dataclass(frozen=True, eq=False)
class Curve:
    """Annual spot rates by term, with what their file said of them."""

    rates: pd.Series
    notes: tuple[str, ...] = ()
    date: datetime.date | None = None
    unadjusted: pd.Series | None = None  # the rates without the volatility adjustment, if they have it
    warnings: tuple[str, ...] = ()

    def with_spread(self, spread: float) -> "Curve":
        """The curve with a `spread` on every rate. Like a volatility adjustment, the risk margin omits it."""
        if not spread:
            return self
        basic = self.rates if self.unadjusted is None else self.unadjusted
        return replace(self, rates=self.rates + spread, unadjusted=basic)

    def series(self) -> pd.Series:
        """As the public readers give it."""
        rates = self.rates.copy()
        rates.attrs["notes"] = self.notes
        if self.date:
            rates.attrs["date"] = self.date
        if self.unadjusted is not None:
            rates.attrs["adjustment"] = tuple((self.rates - self.unadjusted).round(10).items())
        return rates

    @classmethod
    def of(cls, rates: pd.Series) -> "Curve":
        """A user's curve. One from `read_curve` may have been shifted since, and still has its adjustment."""
        if not (adjustment := rates.attrs.get("adjustment")):
            return cls(rates)
        spread = np.interp(rates.index, *np.transpose(adjustment))
        return cls(rates, unadjusted=pd.Series(rates.to_numpy() - spread, rates.index))


@dataclass(frozen=True, eq=False, repr=False)
class MortalityData(Plotted):
    """Deaths and central exposure by single age and calendar year, as made by `read` and `example`.

    deaths, exposure, m: tables with ages down and years across; NaN is missing. Exposure is in years lived.
    ages, years, label, sex: what the tables cover. sources, notes: the files, and how they were understood.
    amounts, in_force: from member records, the cells by amounts, and model points of the lives left.

    >>> data = lt.example("denmark", "male").select(ages=(55, 89))
    >>> data.m.loc[65, 2010:].round(4).to_dict()
    {2010: 0.0159, 2011: 0.0149, 2012: 0.0145}
    """

    deaths: pd.DataFrame
    exposure: pd.DataFrame
    label: str = ""
    sex: str | None = None
    sources: tuple[str, ...] = ()  # file names, with any title or credit
    notes: tuple[str, ...] = ()  # how the files were understood
    open_age: int | None = None  # the open last age, which the tables leave out
    given_rates: pd.DataFrame | None = None  # for rates without counts
    amounts: Amounts | None = None
    in_force: pd.DataFrame | None = None  # model points of the lives still exposed at the end
    in_force_at: float | None = None  # as a decimal year
    findings: tuple[Finding, ...] = ()  # about the files' rows, which the tables no longer show
    by_birth: Callable[[], pd.DataFrame] | None = None  # makes `in_force` with births in place of ages
    bands: tuple[tuple[int, int], ...] = ()  # the first and last ages of those in which deaths were counted
    book: Book | None = None  # for the package's own use: `in_force`, with its warnings
    groups: Groups | None = None  # likewise: the cells by rating group

    def __post_init__(self) -> None:
        for name in ("deaths", "exposure", "given_rates"):
            if name != "given_rates" or self.given_rates is not None:
                object.__setattr__(self, name, _checked(getattr(self, name), name))
        others = [self.exposure, self.given_rates]
        if self.amounts is not None:
            others += [self.amounts.deaths, self.amounts.exposure, self.amounts.exposure_squared]
        for table in others:
            if table is not None and not (table.index.equals(self.ages) and table.columns.equals(self.years)):
                raise InputError("deaths, exposure, rates and amounts must have the same ages and years")
        if self.ages[0] < 0 or self.ages[-1] > MAX_AGE:
            raise InputError(f"ages must lie between 0 and {MAX_AGE}, not {runs(self.ages)}")
        if self.open_age is not None and self.open_age <= self.ages[-1]:
            raise InputError(f"the tables must stop below the open age {self.open_age}+")
        if self.sex is not None and self.sex not in SEXES:
            raise InputError(f"sex must be male, female, total or None, not {self.sex!r}")

    def _card(self) -> Card:
        facts = {"Sex": self.sex, "Ages": runs(self.ages), "Years": runs(self.years)}
        if self.has_counts:
            facts["Deaths"] = f"{np.nansum(self.deaths):,.0f}"
            facts["Exposure"] = f"{np.nansum(self.exposure):,.0f} years lived"
        else:
            facts["Holds"] = "rates only"
        rates = self._by_age_band() if self.has_counts else corners(self.m, "m")
        facts["Source"] = "; ".join(self.sources)
        return Card(
            f"Mortality data: {self.label}" if self.label else "Mortality data",
            facts,
            rates,
            dict.fromkeys(rates, ".5f") | {"deaths": ",.0f", "exposure": ",.0f"},
            warnings=[found.message for found in self.findings if found.level == "warning"],
            notes=self.notes,
            see="deaths exposure m select() plot()",
        )

    def _by_age_band(self) -> pd.DataFrame:
        """Deaths, exposure and m over all the years, in a few bands. One cell may hold too few deaths."""
        known = self.deaths.notna() & self.exposure.notna()
        sums = pd.DataFrame(
            {"deaths": self.deaths[known].sum(axis=1), "exposure": self.exposure[known].sum(axis=1)}
        )
        bands = sums.groupby(self.ages // (10 if len(self.ages) <= 60 else 20))
        table = bands.sum().set_axis([runs(band.index) for _, band in bands]).rename_axis("ages")
        return table.assign(m=table["deaths"] / table["exposure"].where(table["exposure"] > 0))

    def __repr__(self) -> str:
        parts = [self.label, self.sex, f"ages {runs(self.ages)}", f"years {runs(self.years)}"]
        if self.has_counts:
            parts += [f"{np.nansum(self.deaths):,.0f} deaths", f"{np.nansum(self.exposure):,.0f} years lived"]
        else:
            parts += ["rates only"]
        return f"MortalityData({', '.join(part for part in parts if part)})"

    @property
    def ages(self) -> pd.Index:
        return self.deaths.index

    @property
    def years(self) -> pd.Index:
        return self.deaths.columns

    @property
    def has_counts(self) -> bool:
        """Whether there are deaths and exposure, and not rates alone."""
        return self.given_rates is None

    @property
    def m(self) -> pd.DataFrame:
        """Crude central death rates: deaths over exposure, or the rates as given."""
        if self.given_rates is not None:
            return self.given_rates
        return self.deaths / self.exposure.where(self.exposure > 0)

    def select(
        self, ages: Sequence[int] | None = None, years: Sequence[int] | None = None
    ) -> "MortalityData":
        """Keep a range of ages and years.

        ages, years: the first and the last, both included, as (55, 89); None keeps all.
        Returns a new MortalityData.
        """
        rows = _span("ages", ages, self.ages, self.open_age)
        columns = _span("years", years, self.years, None)

        def cut(table: pd.DataFrame) -> pd.DataFrame:
            return table.loc[rows, columns]

        amounts = self.amounts
        if amounts is not None:
            tables = (cut(amounts.deaths), cut(amounts.exposure), cut(amounts.exposure_squared))
            amounts = Amounts(*tables, generated=amounts.generated)
        rates = None if self.given_rates is None else cut(self.given_rates)
        deaths, exposure = cut(self.deaths), cut(self.exposure)
        at = self.ages.get_indexer(deaths.index), self.years.get_indexer(deaths.columns)
        groups = self.groups and self.groups.at(*at)
        return replace(
            self, deaths=deaths, exposure=exposure, given_rates=rates, amounts=amounts, groups=groups
        )


def _checked(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """A float copy with named axes."""
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise InputError(f"{name} must be a DataFrame with ages down and years across")
    for what, axis in (("ages", table.index), ("years", table.columns)):
        if not pd.api.types.is_integer_dtype(axis) or (np.diff(axis) != 1).any():
            raise InputError(f"the {what} of {name} must be whole numbers that rise in steps of one")
    try:
        values = table.to_numpy(dtype=float, na_value=np.nan, copy=True)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers only") from None
    ages = pd.Index(table.index.to_numpy("int64"), name="age")
    years = pd.Index(table.columns.to_numpy("int64"), name="year")
    for row, column in np.argwhere((values < 0) | np.isinf(values))[:1]:
        raise InputError(
            f"{name} cannot be negative or infinite, but age {ages[row]} in {years[column]} "
            f"has {values[row, column]:g}"
        )
    return pd.DataFrame(values, index=ages, columns=years)


def _span(what: str, wanted: Sequence[int] | None, axis: pd.Index, open_age: int | None) -> slice:
    if wanted is None:
        return slice(None)
    have = f"the data have {what} {runs(axis)}"
    try:
        first, last = wanted
        whole = first == int(first) and last == int(last)
    except (TypeError, ValueError, OverflowError):
        whole = False
    if not whole:
        raise InputError(f"{what} must be two whole numbers, the first and the last, not {wanted!r}; {have}")
    asked = f"{what} {int(first)}-{int(last)}"
    if first > last:
        raise InputError(f"{asked} are reversed: give the lower first; {have}")
    if open_age is not None and last >= open_age:
        raise InputError(f"{asked} reach the open age {open_age}+, which is not a single age; {have}")
    if first < axis[0] or last > axis[-1]:
        raise InputError(f"{asked} are not all in the data; {have}")
    return slice(int(first), int(last))
