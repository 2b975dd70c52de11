"""Projected and simulated rates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from lcteach.actuarial.basis import EVERY, FloatOrArray
from lcteach.arrays import Array, generator, quantiles, table
from lcteach.display import Card, corners, spaced
from lcteach.errors import InputError, choose, require_probability, runs
from lcteach.forecast.blending import Blend
from lcteach.forecast.coherent import CoherentIndices, unsteady
from lcteach.forecast.futures import BlendFutures, Futures
from lcteach.forecast.long_term import LongTerm
from lcteach.inputs import MortalityData
from lcteach.models.fitted_basis import FittedBasis, population_facts
from lcteach.models.result import Fit, label_given


@dataclass(frozen=True, eq=False, repr=False)
class Surface(FittedBasis[FloatOrArray]):
    """Rates for the fitted ages, over the fitted years and the horizon, on one path or many."""

    fit: Fit | Blend
    engine: Futures | BlendFutures  # for the package's own use
    sources: tuple[str, ...] = ()  # of uncertainty
    seed: int | None = None
    _factor: Array | None = None  # (one path or all, every age from 0): a portfolio's multiple of m
    long_term: LongTerm | None = None  # for the package's own use

    @property
    def n(self) -> int:
        """The number of paths; 1 for a projection."""
        return self.engine.shape[0]

    @property
    def horizon(self) -> int:
        return self.engine.shape[1]

    @property
    def years(self) -> pd.Index:
        """The projected years, without the fitted ones."""
        last = int(self.fit.data.years[-1])
        return pd.Index(range(last + 1, last + 1 + self.horizon), name="year")

    @property
    def description(self) -> str:
        factors = "" if self._factor is None else ", times experience factors"
        rate = f", to a long-term rate of {100 * self.long_term.rate:g}%" if self.long_term else ""
        return f"{self.fit.label}, ages {runs(self.ages)}, {runs(self.years)}{rate}{factors}"

    @property
    def has_indices(self) -> bool:
        """False for a blend, whose rates come from no one model."""
        return isinstance(self.engine, Futures)

    def indexed(self) -> tuple[Fit, Futures]:
        """The fit and its futures, for what only a single model has."""
        if isinstance(self.fit, Blend) or isinstance(self.engine, BlendFutures):
            raise InputError("a blend has no indices of its own; see its .fits and .forecasts()")
        return self.fit, self.engine

    def rests_on_projected_cohorts(self, age: int, year: int, basis: str = "cohort") -> bool:
        """Whether a value needs a cohort effect that the data did not give.

        age, year, basis: as for `life_expectancy`.
        """
        basis = choose("basis", basis, ["cohort", "period"])
        if isinstance(self.fit, Blend):
            return any(_is_new(fit, age, year, basis) for fit in self.fit.fits.values())
        return _is_new(self.fit, age, year, basis)

    def describes(self, year: int) -> bool:
        return year not in self._undescribed and year >= int(self.fit.data.years[0])

    @cached_property
    def _undescribed(self) -> set[int]:
        return set(self.fit.data.years[~self.engine.ordinary])

    def extent(self) -> tuple[MortalityData, Array, int]:
        data, deaths, _ = self.fit.extent()
        return data, deaths, self.horizon

    def rates_at(self, ages: Array, years: Array, paths: slice = EVERY) -> Array:
        m = self.engine.m(ages, years, paths)
        return m * self.long_term.at(ages, years) if self.long_term else m

    def beyond(self, ages: Array, years: Array) -> Array | float:
        return self.long_term.at(ages, years) if self.long_term else 1.0

    def scaled(self, m: Array, ages: Array, paths: slice = EVERY) -> Array:
        if self._factor is None:
            return m
        return m * (self._factor if len(self._factor) == 1 else self._factor[paths]).T[ages].T

    def with_factor(self, factor: Array, drawn: bool) -> Self:
        sources = (*self.sources, "experience factor") if drawn else self.sources
        other = replace(self, _factor=factor, sources=sources)
        vars(other)["closure_lines"] = self.closure_lines  # a factor applies after the closure
        return other

    def _facts(self) -> dict[str, str | None]:
        """The head of the card, for a projection and paths alike."""
        return {
            "Model": label_given(self.fit) if isinstance(self.fit, Fit) else self.fit.label,
            **population_facts(self.fit.data),
            "Fitted years": runs(self.fit.data.years),
            "Projected years": runs(self.years),
            "Long-term rate": f"{100 * self.long_term.rate:g}% a year" if self.long_term else None,
            "Rates": None if self._factor is None else "the population's, times experience factors",
        }


def _is_new(fit: Fit, age: int, year: int, basis: str) -> bool:
    predictor = fit.engine.problem.predictor
    born = year - np.arange(age, (max(age, fit.ages[-1]) if basis == "period" else age) + 1)
    return bool(predictor.cohort and not np.isin(born, predictor.cohorts[fit.engine.seen_cohorts]).all())


class Projection(Surface[float]):
    """The central projection, in which every index follows its expected path, as made by `project`.

    m, q, reduction_factors: tables with ages down and projected years across.
    kappa, gamma, dynamics: the indices, and their time-series models. A blend has none.
    fit, years, jump_off_year, warnings: what it starts from and covers, and any reasons to doubt it.

    >>> projection = lt.project(lt.fit(lt.example("denmark", "male").select(ages=(55, 89))))
    >>> projection.dynamics["drift"].round(2).to_dict()
    {'kappa1': -0.49}
    """

    @cached_property
    def m(self) -> pd.DataFrame:
        return self.central_rates(self.years)

    @property
    def q(self) -> pd.DataFrame:
        return -np.expm1(-self.m)

    @property
    def kappa(self) -> pd.DataFrame:
        """The period indices: projected years down, terms 1, 2, ... across."""
        fit, futures = self.indexed()
        return pd.DataFrame(futures.kappa[0].T, self.years, fit.kappa.columns)

    @property
    def gamma(self) -> pd.Series | None:
        """The cohort index by year of birth, estimated and projected; None if the model has none."""
        fit, futures = self.indexed()
        born = fit.engine.problem.predictor.cohorts[0] + np.arange(futures.gamma.shape[1])
        return pd.Series(futures.gamma[0], pd.Index(born, name="cohort"), name="gamma") if len(born) else None

    @property
    def dynamics(self) -> pd.DataFrame:
        """Each index's time-series model, drift and innovation standard deviation."""
        rows, columns = self.indexed()[1].indices.summary(), ["model", "drift", "s.e. of drift", "sigma"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("index")

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the projection."""
        found = []
        period = self.engine.indices.period if isinstance(self.engine, Futures) else []
        if any(estimate.cancels_difference for estimate in period):
            found.append(
                "The ARIMA model's moving average undoes its differencing, "
                "which leaves almost no trend risk. "
                "Use a lower order or more years."
            )
        if isinstance(indices := getattr(self.engine, "indices", None), CoherentIndices):
            # Shock years and a lookback change the coefficient, which the fit has warned of as it saw it.
            found += [doubt for doubt in unsteady(indices.persistence) if doubt not in self.fit.warnings]
        astray = self.m.max(axis=1) > 3
        if self.horizon >= 10:  # a cohort effect can move a rate that fast for a few years
            astray |= np.log(self.m.iloc[:, -1] / self.m.iloc[:, 0]).abs() / (self.horizon - 1) > 0.08
        if astray.any():
            found.append(
                f"The {self.fit.model} projection is not plausible at ages "
                f"{runs(self.ages[astray])}: rates "
                "there change by over 8% a year, or pass 3 deaths per person-year. Narrow the ages, "
                "or use another model."
            )
        return tuple(found)

    @property
    def jump_off_year(self) -> int:
        """The year that the projection starts from: the last that has data and is no shock."""
        return int(self.fit.data.years[self.engine.ordinary][-1])

    @property
    def reduction_factors(self) -> pd.DataFrame:
        """Projected m as a share of m in the jump-off year."""
        ages = self.ages.to_numpy()
        return self.m.div(self.scaled(self.engine.start(ages, self.jump_off_year), ages)[0], axis=0)

    def _card(self) -> Card:
        rates, fall = corners(self.m, "m"), "mean yearly fall"
        years = self.years[-1] - self.jump_off_year
        rates[fall] = 1 - self.reduction_factors.iloc[:, -1] ** (1 / years)
        formats = dict.fromkeys(rates, ".5f") | {fall: "z.2%"}
        see = "m q kappa dynamics plot()" if self.has_indices else "m q reduction_factors plot()"
        return Card(
            "Projection", self._facts(), rates, formats, [*self.fit.warnings, *self.warnings], see=see
        )

    def __repr__(self) -> str:
        return f"<Projection of {self.description}>"


class Paths(Surface[Array]):
    """Simulated futures, as made by `simulate` and `one_year_on`.

    rates, index, quantile: methods for m at one age, a period index, and quantiles of m.
    n, years, seed, sources: how many paths, over which years, and the uncertainty that they hold.
    `annuity`, `life_expectancy` and `book_values` give a value for each path.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> lt.simulate(fit, horizon=20, n=200, seed=1).rates(65).shape
    (20, 200)
    """

    simulated = True

    def rates(self, age: int, horizon: int | None = None) -> pd.DataFrame:
        """m at one age: years down, paths across.

        age: one of the fitted ages. horizon: the most years to give.
        """
        years = self.years[:horizon]
        return pd.DataFrame(self._at_age(age, years.to_numpy()).T, years)

    def index(self, term: int = 1) -> pd.DataFrame:
        """A period index: years down, paths across.

        term: which one, counting from 1 as in `Fit.kappa`.
        """
        fit, futures = self.indexed()
        if term not in fit.kappa:
            raise InputError(f"{self.fit.model} has no period index {term}; they count from 1")
        return pd.DataFrame(futures.kappa[:, term - 1].T, self.years)

    def quantile(self, p: float | Sequence[float], exposure: pd.DataFrame | None = None) -> pd.DataFrame:
        """A quantile of m over the paths, in each cell.

        p: a probability such as 0.975, or several.
        exposure: years lived, with ages down and years across. The quantile is then of the crude rate that
            it would show, chance in the deaths included, over the ages and years that it shares.
        Returns a table with ages down and years across; for several p, with (probability, age) down.
        """
        levels = np.atleast_1d(np.asarray(p, float))
        require_probability("a quantile's probability", *levels)
        ages, years = self.ages, self.years
        if exposure is not None:
            ages, years = ages.intersection(exposure.index), years.intersection(exposure.columns)
            if ages.empty or years.empty:
                raise InputError(f"the exposure shares no cell with the paths of {self.description}")
            lived = exposure.loc[ages, years].to_numpy(float)
        result = np.empty((len(levels), len(ages), len(years)))
        for i, age in enumerate(ages):
            m = self._at_age(age, years.to_numpy())
            if exposure is not None:
                m = self._observed(m, age, lived[i])
            result[:, i] = quantiles(m.T, *levels)
        tables = {level: table(part, ages, years) for level, part in zip(levels, result, strict=True)}
        return tables[levels[0]] if np.ndim(p) == 0 else pd.concat(tables, names=["probability"])

    def _at_age(self, age: int, years: Array) -> Array:
        if age not in self.ages:
            raise InputError(f"age {age} is outside the fitted ages {self.ages[0]}-{self.ages[-1]}")
        ages = np.full(len(years), age)
        return self.scaled(self.rates_at(ages, years), ages)

    def _observed(self, m: Array, age: int, exposure: Array) -> Array:
        rng, x = generator(self.seed, "deaths", age), self.ages.get_loc(age)
        exposed = exposure > 0
        mu = np.minimum(m * np.where(exposed, exposure, 0), 1e12)
        scale = 1.0
        if isinstance(self.fit, Fit) and self.fit.family != "gaussian":
            scale = self.fit.engine.scale[x, 0]
            if (phi := self.fit.phi) is not None and phi[age] > 1e-12:
                mu *= rng.gamma(1 / phi[age], phi[age], mu.shape)
        return rng.poisson(mu / scale) * scale / np.where(exposed, exposure, np.nan)

    def _card(self) -> Card:
        facts = self._facts() | {"Uncertainty": ", ".join(self.sources) or "none", "Seed": self.seed}
        year, ages = self.years[-1], spaced(self.ages)
        rows = [np.quantile(self._at_age(age, np.array([year])), [0.025, 0.5, 0.975]) for age in ages]
        rates = pd.DataFrame(rows, ages, ["2.5%", f"median m in {year}", "97.5%"])
        see = "rates() quantile() plot()"
        return Card(f"{self.n:,} simulated paths", facts, rates, ".5f", self.fit.warnings, see=see)

    def __repr__(self) -> str:
        return f"<{self.n:,} paths of {self.description}; uncertainty: {', '.join(self.sources) or 'none'}>"
