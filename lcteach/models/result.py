"""A fitted model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lcteach.arrays import Array, table
from lcteach.inputs import MortalityData
from lcteach.models.constraints import Constraints
from lcteach.models.families import FAMILY_TITLES
from lcteach.models.predictor import sum_by, values
from lcteach.models.solver import Problem
from lcteach.models.specification import Specification


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The result of `fit`. A year or cohort with no weighted cell has no estimate, and shows as NaN."""

    data: MortalityData
    converged: bool
    n_params: int  # after constraints, with any dispersion parameters and a profiled xc
    xc: float | None
    variance_explained: float | None  # by the SVD's terms
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    _spec: Specification
    _problem: Problem
    _constraints: Constraints
    _theta: Array
    _solution: Array  # where refits start: centring kappa would move a fixed alpha
    _df: int
    _scale_by_age: Array | None

    @property
    def model(self) -> str:
        return self._spec.structure.name

    @property
    def family(self) -> str:
        return self._spec.family

    @property
    def link(self) -> str:
        return self._problem.family.link.name

    @property
    def formula(self) -> str:
        return f"{self.link} {'q' if self.family == 'binomial' else 'm'} = {self._spec.structure.formula}"

    @property
    def label(self) -> str:
        methods = {"svd": "SVD", "svd_adjusted": "SVD adjusted to deaths"}
        how = methods.get(self._spec.method, FAMILY_TITLES[self.family])
        return f"{self.model}, {how}" + (f" {self.link}" if self.family == "binomial" else "")

    @cached_property
    def _mu(self) -> Array:
        return self._problem.family.mean(self._problem.eta(self._theta), self._problem.cells)

    @cached_property
    def deviance(self) -> float:
        return self._problem.family.total_deviance(self._problem.eta(self._theta), self._problem.cells)

    @cached_property
    def loglik(self) -> float:
        return self._problem.family.loglik(self._mu, self._problem.cells)

    @property
    def n_obs(self) -> int:
        return int(self._problem.cells.used.sum())

    @property
    def dispersion(self) -> float:
        """Deviance per degree of freedom: near 1 if the family's variance is right."""
        return self.deviance / self._df

    @cached_property
    def _scale(self) -> Array:
        if self._scale_by_age is not None:
            return self._scale_by_age
        estimated = self._spec.scale == "constant" or self.family == "gaussian"
        return np.full((len(self.data.ages), 1), self.dispersion if estimated else 1.0)

    @property
    def scale(self) -> pd.Series:
        """The multiple of the family's variance at each age."""
        return self._by_age(self._scale[:, 0], "scale")

    @property
    def phi(self) -> pd.Series | None:
        """The Poisson-gamma dispersion at each age."""
        phi = self._problem.cells.phi
        return None if phi is None else self._by_age(np.broadcast_to(phi[:, 0], len(self.data.ages)), "phi")

    @cached_property
    def _seen_years(self) -> Array:
        return np.logical_or(self._problem.cells.used.any(0), not self._problem.predictor.period)

    @cached_property
    def _seen_cohorts(self) -> Array:
        term = self._problem.predictor.cohort
        reach = 1.0 if term is None or isinstance(term.age, slice) else term.age[:, None] ** 2
        return sum_by("cohort", self._problem.cells.used * reach) > 0

    @cached_property
    def _eta(self) -> Array:
        predictor = self._problem.predictor
        known = np.broadcast_to(self._seen_years, self.data.deaths.shape)
        if predictor.cohort:
            untouched = values(predictor.cohort.age, self._theta)[:, None] == 0
            known = known & (predictor.spread(self._seen_cohorts) | untouched)
        return np.where(known, np.clip(predictor.eta(self._theta), -300, 30), np.nan)

    @property
    def m(self) -> pd.DataFrame:
        return self._table(self._problem.family.link.m(self._eta))

    @property
    def q(self) -> pd.DataFrame:
        return -np.expm1(-self.m)

    @property
    def expected(self) -> pd.DataFrame:
        """Fitted deaths in the weighted cells."""
        return self._table(np.where(self._problem.cells.used, self._mu, np.nan))

    @property
    def weights(self) -> pd.DataFrame:
        cells = self._problem.cells
        return self._table(cells.weigh(cells.used * 1.0))

    @property
    def parameters(self) -> dict[str, pd.Series]:
        """Every estimated series by name: alpha, trend, beta1, kappa1, ..., beta0, gamma."""
        return {name: frame[0].rename(name) for name, frame in self._label(self._theta[None]).items()}

    @property
    def alpha(self) -> pd.Series | None:
        return self.parameters.get("alpha")

    @property
    def beta(self) -> pd.DataFrame:
        """The age function, free or given, of each period term; columns 1, 2, ..."""
        predictor = self._problem.predictor
        age = predictor.stack(predictor.period, self._theta)[0]
        return pd.DataFrame(age.T, self.data.ages, range(1, len(age) + 1))

    @property
    def kappa(self) -> pd.DataFrame:
        """The index of each period term; columns 1, 2, ..."""
        indices = [series for name, series in self.parameters.items() if name.startswith("kappa")]
        return pd.DataFrame(dict(enumerate(indices, 1)), self.data.years)

    @property
    def gamma(self) -> pd.Series | None:
        return self.parameters.get("gamma")

    def _label(self, thetas: Array) -> dict[str, pd.DataFrame]:
        predictor, frames = self._problem.predictor, {}
        for block in predictor.blocks:
            term, part = block.term, thetas[:, block.at]
            number = predictor.period.index(term) + 1 if term.kind == "period" else 0
            if block.axis == "age":
                name = f"beta{number}" if block in predictor.betas else term.kind
                frames[name] = pd.DataFrame(part.T, self.data.ages)
            elif block.axis == "year":
                part = np.where(self._seen_years, part, np.nan)
                frames[f"kappa{number}"] = pd.DataFrame(part.T, self.data.years)
            else:
                part = np.where(self._seen_cohorts, part, np.nan)
                frames["gamma"] = pd.DataFrame(part.T, pd.Index(predictor.cohorts, name="cohort"))
        return frames

    def _by_age(self, numbers: Array, name: str) -> pd.Series:
        return pd.Series(numbers, self.data.ages, name=name)

    def _table(self, numbers: Array) -> pd.DataFrame:
        return table(numbers, self.data.ages, self.data.years)

    def __repr__(self) -> str:
        ages, years = self.data.ages, self.data.years
        return (
            f"<Fit {self.label}: ages {ages[0]}-{ages[-1]}, {years[0]}-{years[-1]}, deviance "
            f"{self.deviance:,.1f}, {self.n_params} parameters, {self.n_obs} cells"
            f"{'' if self.converged else ', NOT CONVERGED'}>"
        )
