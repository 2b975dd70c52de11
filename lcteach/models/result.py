"""A fitted model as users see it, in labelled tables."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lcteach.actuarial.basis import EVERY
from lcteach.arrays import Array, table
from lcteach.display import Card
from lcteach.errors import runs
from lcteach.inputs import MortalityData
from lcteach.models.families import FAMILY_TITLES
from lcteach.models.fitted_basis import FittedBasis, population_facts
from lcteach.models.optimum import Optimum
from lcteach.models.structures import name_given


@dataclass(frozen=True, eq=False, repr=False)
class Fit(FittedBasis[float]):
    """A fitted model, as made by `fit`. A year or cohort with no weighted cell has no estimate: it is NaN.

    m, q, expected, weights: rates, fitted deaths and weights, with ages down and years across.
    alpha, beta, kappa, gamma: the parameters by age, year or year of birth; `parameters` has them by name.
    deviance, loglik, dispersion, n_params, n_obs: how well it fits, with how many parameters and cells.
    converged, warnings, notes: whether to rely on it. data: what it was fitted to.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> fit.kappa.loc[[1974, 2012], 1].round(1).to_dict()
    {1974: 5.7, 2012: -12.9}
    """

    data: MortalityData
    converged: bool
    n_params: int  # after constraints, with any dispersion parameters and a profiled xc
    xc: float | None
    variance_explained: float | None  # by the SVD's terms
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    engine: Optimum  # for the package's own use

    @property
    def model(self) -> str:
        return self.engine.spec.structure.name

    @property
    def family(self) -> str:
        return self.engine.spec.family

    @property
    def link(self) -> str:
        return self.engine.problem.family.link.name

    @property
    def formula(self) -> str:
        return (
            f"{self.link} {'q' if self.family == 'binomial' else 'm'} = {self.engine.spec.structure.formula}"
        )

    @property
    def label(self) -> str:
        """The model and how it was fitted, as 'LC, Poisson'."""
        methods = {"svd": "SVD", "svd_adjusted": "SVD adjusted to deaths"}
        how = methods.get(self.engine.spec.method, FAMILY_TITLES[self.family])
        return f"{self.model}, {how}" + (f" {self.link}" if self.family == "binomial" else "")

    @property
    def deviance(self) -> float:
        return self.engine.deviance

    @cached_property
    def loglik(self) -> float:
        return self.engine.problem.family.loglik(*self.engine.counted)

    @property
    def n_obs(self) -> int:
        """The number of cells that have weight; of ungrouped data, those of its bands."""
        return int(self.engine.counted[1].used.sum())

    @property
    def dispersion(self) -> float:
        """Deviance per degree of freedom: near 1 if the family's variance is right."""
        return self.deviance / self.engine.df

    @property
    def scale(self) -> pd.Series:
        """The multiple of the family's variance at each age."""
        return pd.Series(self.engine.scale[:, 0], self.data.ages, name="scale")

    @property
    def phi(self) -> pd.Series | None:
        """The Poisson-gamma dispersion at each age; None for other families."""
        phi, ages = self.engine.problem.cells.phi, self.data.ages
        return None if phi is None else pd.Series(np.broadcast_to(phi[:, 0], len(ages)), ages, name="phi")

    @property
    def m(self) -> pd.DataFrame:
        return self._table(self.engine.m.copy())

    @property
    def q(self) -> pd.DataFrame:
        return -np.expm1(-self.m)

    @property
    def expected(self) -> pd.DataFrame:
        """Fitted deaths in the weighted cells."""
        return self._table(np.where(self.engine.problem.cells.used, self.engine.mu, np.nan))

    @property
    def weights(self) -> pd.DataFrame:
        """Each cell's weight in the fit; 0 where it was left out."""
        cells = self.engine.problem.cells
        return self._table(cells.weigh(cells.used * 1.0))

    @property
    def parameters(self) -> dict[str, pd.Series]:
        """Every estimated series by name: alpha, trend, beta1, kappa1, ..., beta0, gamma."""
        return {
            name: frame[0].rename(name)
            for name, frame in self.engine.labelled(self.engine.theta[None]).items()
        }

    @property
    def alpha(self) -> pd.Series | None:
        """The level at each age; None if the model has none."""
        return self.parameters.get("alpha")

    @property
    def beta(self) -> pd.DataFrame:
        """The age function, free or given, of each period term; columns 1, 2, ..."""
        predictor = self.engine.problem.predictor
        age = predictor.stack(predictor.period, self.engine.theta)[0]
        return pd.DataFrame(age.T, self.data.ages, range(1, len(age) + 1))

    @property
    def kappa(self) -> pd.DataFrame:
        """The index of each period term; columns 1, 2, ..."""
        indices = [series for name, series in self.parameters.items() if name.startswith("kappa")]
        return pd.DataFrame(dict(enumerate(indices, 1)), self.data.years)

    @property
    def gamma(self) -> pd.Series | None:
        """The cohort index by year of birth; None if the model has none."""
        return self.parameters.get("gamma")

    @property
    def description(self) -> str:
        ages, years = self.data.ages, self.data.years
        return f"{self.label}: ages {ages[0]}-{ages[-1]}, {years[0]}-{years[-1]}"

    def rates_at(self, ages: Array, years: Array, paths: slice = EVERY) -> Array:
        return self.engine.m[None, ages - self.data.ages[0], years - self.data.years[0]]

    def extent(self) -> tuple[MortalityData, Array, int]:
        return self.data, self.engine.problem.cells.deaths.sum(1), 0

    def _table(self, numbers: Array) -> pd.DataFrame:
        return table(numbers, self.data.ages, self.data.years)

    def _card(self) -> Card:
        facts = {
            **population_facts(self.data),
            "Years": runs(self.data.years),
            "Formula": self.formula,
            "Deviance": f"{self.deviance:,.1f}, or {self.dispersion:.2f} for each degree of freedom",
            "Size": f"{self.n_params:,} parameters, {self.n_obs:,} cells",
        }
        rows = {}
        for name, series in self.parameters.items():
            known = series.dropna()
            rows[name] = [str(series.index.name), runs(known.index), known.iloc[0], known.iloc[-1]]
        ends = pd.DataFrame.from_dict(rows, "index", columns=["by", "over", "first", "last"])
        title = f"Fit: {label_given(self)}{'' if self.converged else ', NOT CONVERGED'}"
        see = "parameters m expected plot()"
        return Card(title, facts, ends.rename_axis("parameter"), "z,.4f", self.warnings, self.notes, see)

    def __repr__(self) -> str:
        return (
            f"<Fit {self.description}, deviance {self.deviance:,.1f}, {self.n_params} parameters, "
            f"{self.n_obs} cells{'' if self.converged else ', NOT CONVERGED'}>"
        )


def label_given(fit: Fit) -> str:
    """The fit's `label`, with the model as the user named it."""
    return name_given(fit.engine.spec.structure) + fit.label.removeprefix(fit.model)
