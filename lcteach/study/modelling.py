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
from lcteach.forecast.blending import Blend, blend_quietly
from lcteach.forecast.coherent import coherent_fit, pooled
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
    def entries(self) -> dict[str, str]:
        """The study's model and its candidates as the settings give them, by their structures' names."""
        star = "" if self.data.ages[0] >= 40 else "*"
        usual = ("LC", "H1", f"M5{star}", f"M6{star}", f"M7{star}")
        # Age bands hide cohort effects.
        entries = self.settings.candidates or (("LC", "LC2", f"M5{star}") if self.data.bands else usual)
        found: dict[str, str] = {}
        for entry in dict.fromkeys((self.settings.model, *entries)):
            name = self._structure(entry).name
            if found.setdefault(name, entry) != entry and own_code.reference(entry):
                raise InputError(f"two of the study's models call themselves {name}; rename one")
        return found

    @cached_property
    def structures(self) -> dict[str, Structure]:
        """The study's model and its candidates, by name."""
        return {name: self._structure(entry) for name, entry in self.entries.items()}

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

    @cached_property
    def forecast(self) -> Fit | Blend:
        """What is projected: the study's fit, its blend or its Li-Lee model, as the key `forecast` says."""
        s, data = self.settings, self.data
        idle = {"model": ("peers", "peers_from"), "blend": ("peers_from",), "li_lee": ()}
        if unused := [key for key in idle[s.forecast] if getattr(s, key)]:
            raise InputError(f"{unused[0]} plays no part in forecast: {s.forecast}; remove one or the other")
        if s.forecast == "model":
            return self.fit
        by_sexes = s.forecast == "li_lee" and not s.peers
        linked = (
            [self.opposite] if (by_sexes or s.link_sexes and s.forecast == "blend") and self.opposite else []
        )
        if by_sexes and not linked:
            raise InputError("forecast: li_lee needs `peers`, or files that hold both sexes")
        # A list of a group's countries may well name the population itself.
        others = [peer for peer in self.peers if not peer.deaths.equals(self.population.deaths)]
        if s.forecast == "blend":
            return blend_quietly(data, others + linked, s.shock_years + s.exclude_years)
        first = s.peers_from or data.years[0]
        members = [self.population, *others, *linked]
        if late := [member.label for member in members if member.years[0] > first]:
            raise InputError(f"the group starts in {first}, before the data of {late[0]} does")
        group = pooled(
            data, [one.select(years=(min(first, one.years[-1]), one.years[-1])) for one in members]
        )
        return coherent_fit(data, group, s.exclude_years)

    @property
    def dynamics(self) -> DynamicsOptions:
        """The study's keywords for `lt.project`, `lt.simulate` and the functions that call them."""
        return cast(DynamicsOptions, self.settings.model_dump(include=set(DynamicsOptions.__annotations__)))

    @spelt_out(DynamicsOptions.__annotations__)
    def project(self, fit: Fit | Blend | None = None, **changes: Unpack[DynamicsOptions]) -> Projection:
        """`lt.project` of the study's forecast or a `fit`, with the study's value for any other argument."""
        return project_quietly(fit or self.forecast, self.reach, Dynamics(**self.dynamics | changes))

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
        """None, with a warning, if the fit has no optimum or the strategy is none. A blend needs none."""
        s, fit = self.settings, self.forecast
        if isinstance(fit, Blend):
            return None
        if s.strategy == "none" or not fit.converged:
            reason = "the study asks for no bootstrap" if fit.converged else "the fit did not converge"
            warnings.warn(
                f"The intervals leave out parameter uncertainty: {reason}.", FitWarning, stacklevel=2
            )
            return None
        return bootstrap(
            fit,
            s.simulations,
            s.strategy,
            s.seed,
            s.jobs,
            deaths=s.bootstrap_deaths,
            scheduler=s.scheduler,
        )

    @spelt_out(SimulationOptions.__annotations__)
    def simulate(
        self, source: Fit | Blend | Bootstrap | None = None, **changes: Unpack[SimulationOptions]
    ) -> Paths:
        """Paths from the study's bootstrap or another `source`, with any other arguments of `lt.simulate`."""
        s, source = self.settings, source or self.bootstrap or self.forecast
        options: SimulationOptions = {
            "horizon": self.reach,
            "n": None if isinstance(source, Bootstrap) else s.simulations,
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
        """What a portfolio's deaths are measured against: the table, or else the forecast's past."""
        return self.table or self.forecast

    def as_basis(self, paths: Paths, fit: Fit | Blend | None = None) -> Basis[Array]:
        """The `paths`; or around a table, their deviations from the projection of their `fit`."""
        return WithRisk(self.table, paths, self.project(fit)) if self.table else paths

    @property
    def fewer_paths(self) -> int:
        """The number of paths for the slower and the lesser analyses."""
        return min(self.settings.simulations, 1000)
