"""The population's results under a study's settings, each computed once and when asked for."""

import warnings
from dataclasses import fields
from functools import cached_property
from pathlib import Path
from typing import Unpack, cast

import pandas as pd

from lcteach.actuarial.basis import Basis
from lcteach.actuarial.derived import WithRisk
from lcteach.arrays import Array
from lcteach.errors import FitWarning, InputError
from lcteach.forecast.dynamics import Dynamics
from lcteach.forecast.projection import project_quietly, simulate
from lcteach.forecast.resampling import Bootstrap, bootstrap
from lcteach.forecast.surface import Paths, Projection
from lcteach.inputs import MortalityData
from lcteach.keywords import DynamicsOptions, FitOptions, SimulationOptions, spelt_out
from lcteach.models.fitting import estimate, variant
from lcteach.models.result import Fit
from lcteach.models.specification import Specification
from lcteach.models.structures import Structure, structure_of
from lcteach.study import own_code
from lcteach.study.scope import StudyScope
from lcteach.study.study_file import anchored

_EVERY_CELL: FitOptions = {"family": "poisson", "clip_cohorts": 0, "exclude_cohorts": ()}
_ESTIMATORS: dict[str, FitOptions] = {
    "SVD": {"method": "svd", **_EVERY_CELL},
    "SVD adjusted to deaths": {"method": "svd_adjusted", **_EVERY_CELL},
    "Poisson": {"family": "poisson"},
    "Poisson-gamma": {"family": "negbin"},
    "Poisson-gamma by age": {"family": "negbin_age"},
}


class StudyModelling(StudyScope):
    def _structure(self, model: str | Structure) -> Structure:
        own = own_code.reference(str(anchored({"model": model}, Path.cwd(), self.folder)["model"]))
        return own_code.structure(own) if own and isinstance(model, str) else structure_of(model)

    @cached_property
    def fit(self) -> Fit:
        """The study's model, fitted to its data."""
        options = self.settings.model_dump(include={field.name for field in fields(Specification)})
        options["model"] = self._structure(self.settings.model)
        return estimate(self.data, Specification(**options))

    @spelt_out(FitOptions.__annotations__)
    def refit(
        self,
        data: MortalityData | None = None,
        *,
        model: str | Structure | None = None,
        **changes: Unpack[FitOptions],
    ) -> Fit:
        """The study's model on other `data`, or with other arguments of `lt.fit`. The study is unchanged.

        Another `model` or `family` leaves behind the settings that belonged to the study's own.
        """
        plain: FitOptions = {}
        if model is not None:
            model = self._structure(model)
            plain |= {"alpha": None, "xc": None, "positive_beta": False, "smooth_beta": False, "centre": None}
        if "family" in changes:
            plain |= {"link": None}
        if plain:
            plain |= {"method": "likelihood", "scale": None}
        return variant(self.fit, data, model, **plain | changes)

    @cached_property
    def lee_carter(self) -> tuple[dict[str, Fit], list[str]]:
        """Lee-Carter by each method that the data allows, and why any could not be fitted."""
        fits, refused = {}, []
        for name in _ESTIMATORS if self.data.has_counts else ["SVD"]:
            try:
                fits[name] = self.refit(model="LC", **_ESTIMATORS[name])
            except InputError as error:
                refused.append(f"The {name} fit is left out: {error}.")
        return fits, refused

    @cached_property
    def structures(self) -> dict[str, Structure]:
        """The study's model and its candidates, by name."""
        star = "" if self.data.ages[0] >= 40 else "*"
        entries = self.settings.candidates or ("LC", "H1", f"M5{star}", f"M6{star}", f"M7{star}")
        found: dict[str, Structure] = {}
        for entry in dict.fromkeys((self.settings.model, *entries)):
            structure = self._structure(entry)
            if found.setdefault(structure.name, structure) is not structure:
                raise InputError(f"two of the study's models call themselves {structure.name}; rename one")
        return found

    @cached_property
    def candidates(self) -> tuple[dict[str, Fit], list[str]]:
        """The candidate models fitted by likelihood to the same cells, and why any could not be."""
        if not self.has_population:
            return {}, []
        cohorts = any(structure.cohort is not None for structure in self.structures.values())
        clip = max(self.settings.clip_cohorts, 3 * cohorts)
        fits, refused = {}, []
        for name, structure in self.structures.items():
            try:
                if name == self.fit.model:
                    fits[name] = self.refit(
                        clip_cohorts=clip, method="likelihood", scale=None, xc=self.settings.xc
                    )
                else:
                    fits[name] = self.refit(model=structure, clip_cohorts=clip)
            except InputError as error:
                refused.append(f"{name} is left out: {error}.")
        return fits, refused

    @property
    def dynamics(self) -> DynamicsOptions:
        """The study's keywords for `lt.project`, `lt.simulate` and the functions that call them."""
        return cast(DynamicsOptions, self.settings.model_dump(include=set(DynamicsOptions.__annotations__)))

    @spelt_out(DynamicsOptions.__annotations__)
    def project(self, fit: Fit | None = None, **changes: Unpack[DynamicsOptions]) -> Projection:
        """`lt.project` of the study's fit or another, with the study's value for any argument not given."""
        return project_quietly(fit or self.fit, self.reach, Dynamics(**self.dynamics | changes))

    @cached_property
    def projection(self) -> Projection:
        """The central projection, far enough for every life valued."""
        return self.project()

    @property
    def period_index(self) -> pd.Series:
        """The first period index, over the years from which its time-series model is estimated."""
        if self.fit.kappa.empty:
            raise InputError(f"{self.fit.model} has no period index")
        first = self.projection.jump_off_year + 1 - (self.settings.lookback or len(self.data.years))
        return self.fit.kappa[1].drop(list(self.settings.shock_years)).loc[first:]

    @cached_property
    def bootstrap(self) -> Bootstrap | None:
        """None, with a warning, if the fit has no optimum to replicate or the strategy is none."""
        s = self.settings
        if s.strategy == "none" or not self.fit.converged:
            reason = "the study asks for no bootstrap" if self.fit.converged else "the fit did not converge"
            warnings.warn(
                f"The intervals leave out parameter uncertainty: {reason}.", FitWarning, stacklevel=2
            )
            return None
        return bootstrap(
            self.fit,
            s.simulations,
            s.strategy,
            s.seed,
            s.jobs,
            deaths=s.bootstrap_deaths,
            scheduler=s.scheduler,
        )

    @spelt_out(SimulationOptions.__annotations__)
    def simulate(self, source: Fit | Bootstrap | None = None, **changes: Unpack[SimulationOptions]) -> Paths:
        """Paths from the study's bootstrap or another `source`, with any other arguments of `lt.simulate`."""
        s, source = self.settings, source or self.bootstrap or self.fit
        options: SimulationOptions = {
            "horizon": self.reach,
            "n": s.simulations if isinstance(source, Fit) else None,
            "seed": s.seed,
            "drift_uncertainty": s.drift_uncertainty,
            "model_error": s.model_error,
            "innovations": s.innovations,
            **self.dynamics,
        }
        return simulate(source, **options | changes)

    @cached_property
    def paths(self) -> Paths:
        """Simulated futures that hold every source of uncertainty that the settings ask for."""
        return self.simulate()

    @property
    def basis(self) -> Basis[float]:
        """What the book is valued on, before any experience factor: the table, or else the projection."""
        return self.table or self.projection

    @property
    def standard(self) -> Basis[float]:
        """What a portfolio's deaths are measured against: the table, or else the fit."""
        return self.table or self.fit

    def as_basis(self, paths: Paths, fit: Fit | None = None) -> Basis[Array]:
        """The `paths`; or around a table, their deviations from the projection of their `fit`."""
        return WithRisk(self.table, paths, self.project(fit)) if self.table else paths

    @property
    def fewer_paths(self) -> int:
        """The number of paths for the slower and the lesser analyses."""
        return min(self.settings.simulations, 1000)
