"""A portfolio's deaths against those expected at the population's rates."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from lcteach.actuarial.basis import Basis, require_basis
from lcteach.actuarial.posteriors import SLOPE
from lcteach.display import Card, Shown
from lcteach.errors import InputError, choose, require_probability, runs
from lcteach.inputs import MortalityData
from lcteach.inputs.groups import Groups


@dataclass(frozen=True, eq=False, repr=False)
class Experience(Shown):
    """A portfolio's deaths against those expected at the population's rates, as made by `experience`.

    ratio: all actual deaths over all expected. table: a method that gives the ratio by age or year.
    actual, expected: deaths, with the fitted ages down and the portfolio's years across; cells that cannot
        be compared hold 0. actual_amount, expected_amount: the same by amounts, or None.
    notes: what was left out or projected.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> seen = lt.experience(fit, lt.example("danish_diabetes", "male"))
    >>> seen.table("age", band=10)["ratio"].round(1).to_dict()
    {'55-59': 2.6, '60-69': 1.9, '70-79': 1.8, '80-89': 1.4}
    """

    actual: pd.DataFrame
    expected: pd.DataFrame
    actual_amount: pd.DataFrame | None
    expected_amount: pd.DataFrame | None
    expected_amount_squared: pd.DataFrame | None
    notes: tuple[str, ...]
    groups: Groups | None = None  # by rating group, for the package's use; `exposure` holds expected deaths

    @property
    def ratio(self) -> float:
        """All actual deaths over all expected: 1 is the population's mortality."""
        return float(self.actual.to_numpy().sum() / self.expected.to_numpy().sum())

    @property
    def by_age(self) -> tuple[pd.Series, pd.Series]:
        """The actual and the expected deaths at each age, summed over the years."""
        return self.actual.sum(axis=1), self.expected.sum(axis=1)

    @property
    def ratio_by_amounts(self) -> float:
        """Actual over expected deaths, with each death weighted by its pension."""
        if self.actual_amount is None or self.expected_amount is None:
            raise InputError("a ratio by amounts needs member records with annual amounts, the dead's too")
        return float(self.actual_amount.to_numpy().sum() / self.expected_amount.to_numpy().sum())

    @property
    def spread_of_amounts(self) -> float:
        """How many times as variable the ratio by amounts is as that by lives; 1 if there are no amounts."""
        if self.expected_amount is None or self.expected_amount_squared is None:
            return 1.0
        lives = self.expected.to_numpy().sum()
        amounts = self.expected_amount.to_numpy().sum()
        squares = self.expected_amount_squared.to_numpy().sum()
        return float(lives * squares / amounts**2)

    def table(self, by: str = "age", band: int = 1, level: float = 0.95) -> pd.DataFrame:
        """Actual over expected deaths, with the exact Poisson (Garwood) interval.

        by: age or year. band: how many to group in each row. level: the probability of the interval.
        Returns columns actual, expected, ratio, lower and upper, and with amounts, ratio by amounts.
        """
        require_probability("level", level)
        axis = 1 if choose("by", by, ["age", "year"]) == "age" else 0
        parts = {"actual": self.actual, "expected": self.expected}
        if self.actual_amount is not None and self.expected_amount is not None:
            parts |= {"paid": self.actual_amount, "due": self.expected_amount}
        sums = pd.DataFrame({name: part.sum(axis=axis) for name, part in parts.items()})
        sums = sums[(sums["expected"] > 0) | (sums["actual"] > 0)]
        if band > 1:
            bands = sums.groupby(sums.index // band)
            sums = bands.sum().set_axis([runs(range(part.index[0], part.index[-1] + 1)) for _, part in bands])
        result = ratio_with_limits(sums["actual"], sums["expected"], level)
        if "paid" in sums:
            result["ratio by amounts"] = sums["paid"] / sums["due"].where(sums["due"] > 0)
        return result.rename_axis(by)

    def _card(self) -> Card:
        facts = {
            "Actual deaths": f"{self.actual.to_numpy().sum():,.0f}",
            "Expected deaths": f"{self.expected.to_numpy().sum():,.1f}",
            "Actual over expected": f"{self.ratio:.1%}",
            "By amounts": None if self.actual_amount is None else f"{self.ratio_by_amounts:.1%}",
            "Years": runs(self.actual.columns),
        }
        bands = self.table("age", band=10).rename(columns={"lower": "2.5%", "upper": "97.5%"})
        formats = dict.fromkeys(bands, ".1%") | {"actual": ",.0f", "expected": ",.1f"}
        return Card("Experience", facts, bands, formats, notes=self.notes, see="table() actual expected")

    def __repr__(self) -> str:
        return f"<Experience: {self.actual.to_numpy().sum():,.0f} deaths, {self.ratio:.1%} of expected>"


def ratio_with_limits(actual: pd.Series, expected: pd.Series, level: float = 0.95) -> pd.DataFrame:
    """The actual and expected deaths, their ratio, and its exact Poisson limits as lower and upper."""
    due = expected.where(expected > 0)
    return pd.DataFrame({"actual": actual, "expected": expected}).assign(
        ratio=actual / due,
        lower=gammaincinv(np.maximum(actual, 1e-300), (1 - level) / 2) / due,
        upper=gammaincinv(actual + 1, (1 + level) / 2) / due,
    )


def experience_on(basis: Basis[float], portfolio: MortalityData) -> Experience:
    """Compare a `portfolio`'s deaths with those expected on a `basis`, in the cells that both cover."""
    require_basis(basis)
    if basis.simulated:
        raise InputError(
            "experience is measured against one set of rates: pass a fit or a projection, not paths"
        )
    if not portfolio.has_counts:
        raise InputError("a portfolio needs deaths and exposure, not rates alone")
    if {basis.sex, portfolio.sex} == {"male", "female"}:
        raise InputError(f"the portfolio is {portfolio.sex} but the population is {basis.sex}")
    notes = []
    m = basis.central_rates(portfolio.years).reindex(portfolio.ages)
    comparable = m.notna() & portfolio.deaths.notna() & portfolio.exposure.notna()
    lost_deaths = portfolio.deaths.where(~comparable).sum().sum()
    lost_years = portfolio.exposure.where(~comparable).sum().sum()
    if lost_deaths or lost_years:
        notes.append(
            f"Of {portfolio.deaths.sum().sum():,.0f} deaths in all, {lost_deaths:,.0f} deaths and "
            f"{lost_years:,.0f} years of exposure are left out: they lie in incomplete cells, or outside "
            "the ages, years or cohorts that were fitted."
        )

    def kept(cells: pd.DataFrame) -> pd.DataFrame:
        """The cells at the basis's ages, with 0 in those that cannot be compared."""
        return cells.where(comparable, 0.0).reindex(basis.ages, fill_value=0.0)

    actual, expected = kept(portfolio.deaths), kept(portfolio.exposure * m)
    if not expected.to_numpy().any():
        raise InputError(
            "the portfolio has no exposure at the fitted ages and years; widen `ages` or `years`, "
            "or take a table that covers them"
        )
    if groups := portfolio.groups:
        groups = groups.at(portfolio.ages.get_indexer(basis.ages), np.arange(len(portfolio.years)))
        rates = kept(m).to_numpy()
        groups = replace(groups, deaths=groups.deaths * (rates > 0), exposure=groups.exposure * rates)
    if (amounts := portfolio.amounts) is None:
        return Experience(actual, expected, None, None, None, tuple(notes), groups)
    by_amounts = kept(amounts.deaths), kept(amounts.exposure * m), kept(amounts.exposure_squared * m)
    return Experience(actual, expected, *by_amounts, tuple(notes), groups)


def terms_for(levels: pd.DataFrame, seen: Groups) -> pd.DataFrame:
    """The design matrix of the rating effects: multiply it by the effects to get each group's log factor.

    levels: a row for each group, with its level of each rating factor.
    seen: the groups of an Experience, whose expected deaths centre each column on 0.
    Returns a column for each level of each factor, and one for the slope in log amount if amounts are banded.
    A level that has no experience gets 0 in all its factor's columns, and so has no effect.
    """
    expected = pd.Series(seen.exposure[0].sum((1, 2)))
    columns = {}
    for name, level_of_group in seen.levels.items():
        shares = expected[expected > 0].groupby(level_of_group, observed=True).sum() / expected.sum()
        coded = pd.DataFrame(np.eye(len(shares)) - shares.to_numpy(), list(shares.index), list(shares.index))
        columns[name] = coded.reindex(list(levels[name]), fill_value=0.0).set_axis(levels.index)
        if seen.bands and name == "amount":
            columns[SLOPE] = (columns[name] @ np.log(seen.bands.typical[list(coded)].to_numpy())).to_frame()
    return pd.concat(columns, axis=1) if columns else levels[[]]
