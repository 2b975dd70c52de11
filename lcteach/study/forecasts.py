"""One sex's population: its fits; what is projected, be it the model, the blend or Li-Lee; and its paths."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar

import pandas as pd

import lcteach as lt
from lcteach import Blend, Bootstrap, Fit, InputError, MortalityData, Paths, Projection
from lcteach.display import listing
from lcteach.errors import warn
from lcteach.forecast.blending import blend_quietly
from lcteach.forecast.coherent import LiLee, coherent_fit, pooled
from lcteach.forecast.dynamics import Dynamics
from lcteach.forecast.projection import project_quietly, simulate
from lcteach.models.fitting import estimate, variant
from lcteach.models.specification import Specification
from lcteach.models.structures import Structure, structure_of
from lcteach.study import own_code
from lcteach.study.settings import Settings, Stage, keys_of, values_of

# Settings that suit one model, and that another does not inherit.
OF_STRUCTURE = {"alpha": None, "xc": None, "positive_beta": False, "smooth_beta": False, "centre": None}
BY_LIKELIHOOD: dict[str, Any] = {"method": "likelihood", "scale": None}
_EVERY_CELL = {"family": "poisson", "clip_cohorts": 0, "exclude_cohorts": ()}
_ESTIMATORS: dict[str, dict[str, Any]] = {
    "SVD": {"method": "svd", **_EVERY_CELL},
    "SVD adjusted to deaths": {"method": "svd_adjusted", **_EVERY_CELL},
    "Poisson": {"family": "poisson"},
    "Poisson-gamma": {"family": "negbin"},
    "Poisson-gamma by age": {"family": "negbin_age"},
}


def _structure(model: str | Structure) -> Structure:
    own = own_code.reference(model) if isinstance(model, str) else None
    return own_code.structure(own) if own else structure_of(model)


@dataclass(frozen=True, eq=False)
class Fits:
    data: MortalityData
    settings: Settings

    @cached_property
    def fit(self) -> Fit:
        options = values_of(self.settings, set(keys_of(Stage.MODEL)) - {"model", "candidates"})
        return estimate(self.data, Specification(_structure(self.settings.model), **options))

    def refit(
        self, data: MortalityData | None = None, model: str | Structure | None = None, **changes: Any
    ) -> Fit:
        plain: dict[str, Any] = {}
        if model is not None:
            model = _structure(model)
            plain |= OF_STRUCTURE | BY_LIKELIHOOD
        if "family" in changes:
            plain |= {"link": None, **BY_LIKELIHOOD}
        return variant(self.fit, data, model, **plain | changes)

    @cached_property
    def lee_carter(self) -> tuple[dict[str, Fit], list[str]]:
        fits, refused = {}, []
        for name in _ESTIMATORS if self.data.has_counts else ["SVD"]:
            try:
                fits[name] = self.refit(model="LC", **_ESTIMATORS[name])
            except InputError as error:
                refused.append(f"The {name} fit is left out: {error}.")
        return fits, refused

    @cached_property
    def entries(self) -> dict[str, str]:
        star = "" if self.data.ages[0] >= 40 else "*"
        usual = ("LC", "H1", f"M5{star}", f"M6{star}", f"M7{star}")
        # Age bands hide cohort effects.
        entries = self.settings.candidates or (("LC", "LC2", f"M5{star}") if self.data.bands else usual)
        found: dict[str, str] = {}
        for entry in dict.fromkeys((self.settings.model, *entries)):
            name = _structure(entry).name
            if found.setdefault(name, entry) != entry and own_code.reference(entry):
                raise InputError(f"two of the study's models call themselves {name}; rename one")
        return found

    @cached_property
    def structures(self) -> dict[str, Structure]:
        return {name: _structure(entry) for name, entry in self.entries.items()}

    @cached_property
    def candidates(self) -> tuple[dict[str, Fit], list[str]]:
        clip = self.settings.clip_cohorts
        if any(structure.cohort is not None for structure in self.structures.values()):
            clip = max(clip, 3)
        fits, refused = {}, []
        for name, structure in self.structures.items():
            try:
                if name == self.fit.model:
                    fits[name] = self.refit(clip_cohorts=clip, xc=self.settings.xc, **BY_LIKELIHOOD)
                else:
                    fits[name] = self.refit(model=structure, clip_cohorts=clip)
            except InputError as error:
                refused.append(f"{name} is left out: {error}.")
        return fits, refused

    def sound(self, candidate: str) -> Fit:
        fit = self.candidates[0].get(candidate)
        if fit is None or not fit.converged:
            raise InputError("it has no sound fit")
        return fit


@dataclass(frozen=True, eq=False)
class Forecast:
    """The study's own model."""

    fits: Fits
    population: MortalityData  # with the years before the study's
    peers: list[MortalityData]
    opposite: MortalityData | None
    settings: Settings

    refuses: ClassVar[tuple[str, ...]] = ("peers", "peers_from")
    is_own_model: ClassVar[bool] = True
    follows_recent_trend: ClassVar[bool] = False  # so that an old break in trend does not mislead it

    @staticmethod
    def uses_opposite(settings: Settings) -> bool:
        return False

    @property
    def source(self) -> Fit | Blend:
        """What `project` and `simulate` are given."""
        return self.fits.fit

    @property
    def members(self) -> dict[str, Fit]:
        """The models inside it, unless it is the study's own."""
        return {}

    def description(self, projection: Projection, jump_off: str) -> str:
        named = ((name.rstrip("0123456789"), model) for name, model in projection.dynamics["model"].items())
        models = "; ".join(dict.fromkeys(f"{model} for {name}" for name, model in named))
        return f"{models}, from the {jump_off} rates of {projection.jump_off_year}"

    @property
    def _others(self) -> list[MortalityData]:
        # A list of a group's countries may well name the population itself.
        peers = [peer for peer in self.peers if not peer.deaths.equals(self.population.deaths)]
        return [*peers, self.opposite] if self.opposite else peers


class Blended(Forecast):
    refuses, is_own_model, follows_recent_trend = ("peers_from",), False, True

    @staticmethod
    def uses_opposite(settings: Settings) -> bool:
        return settings.link_sexes

    @cached_property
    def source(self) -> Blend:
        unused = self.settings.shock_years + self.fits.settings.exclude_years
        return blend_quietly(self.fits.data, self._others, unused)

    @property
    def members(self) -> dict[str, Fit]:
        return self.source.fits

    def description(self, projection: Projection, jump_off: str) -> str:
        words = (
            f"a blend of {listing(self.source.weights.index)}, from the rates of {projection.jump_off_year}"
        )
        return f"{words}; one long-run trend for both sexes" if self.source.other_sex else words


class Coherent(Forecast):
    refuses, is_own_model = (), False

    @staticmethod
    def uses_opposite(settings: Settings) -> bool:
        return not settings.peers

    @cached_property
    def source(self) -> LiLee:
        if not (self.peers or self.opposite):
            raise InputError("forecast: li_lee needs `peers`, or files that hold both sexes")
        data, members = self.fits.data, [self.population, *self._others]
        first = self.settings.peers_from or data.years[0]
        if late := [member.label for member in members if member.years[0] > first]:
            raise InputError(f"the group starts in {first}, before the data of {late[0]} does")
        group = [one.select(years=(min(first, one.years[-1]), one.years[-1])) for one in members]
        return coherent_fit(data, pooled(data, group), self.fits.settings.exclude_years)

    @property
    def members(self) -> dict[str, Fit]:
        return {self.source.model: self.source}

    def description(self, projection: Projection, jump_off: str) -> str:
        indices = super().description(projection, jump_off)
        return f"Li-Lee, in the group of {self.source.group.data.label}: {indices}"


FORECASTS: dict[str, type[Forecast]] = {"model": Forecast, "blend": Blended, "li_lee": Coherent}


def dynamics_of(settings: Settings) -> dict[str, Any]:
    return values_of(settings, Dynamics.__annotations__)


def fewer_paths(settings: Settings) -> int:
    return min(settings.simulations, 1000)


@dataclass(frozen=True, eq=False)
class Population:
    forecast: Forecast
    reach: int  # the years to project
    settings: Settings

    def project(self, fit: Fit | Blend | None = None, **changes: Any) -> Projection:
        dynamics = Dynamics(**dynamics_of(self.settings) | changes)
        return project_quietly(fit or self.forecast.source, self.reach, dynamics)

    @cached_property
    def projection(self) -> Projection:
        return self.project()

    @property
    def period_index(self) -> pd.Series:
        s, fit = self.settings, self.forecast.fits.fit
        if fit.kappa.empty:
            raise InputError(f"{fit.model} has no period index")
        first = self.projection.jump_off_year + 1 - (s.lookback or len(fit.data.years))
        return fit.kappa[1].drop(list(s.shock_years)).loc[first:]

    @cached_property
    def bootstrap(self) -> Bootstrap | None:
        s, fit = self.settings, self.forecast.source
        if isinstance(fit, Blend):  # its paths hold its sampling error already
            return None
        if s.strategy == "none" or not fit.converged:
            reason = "the study asks for no bootstrap" if fit.converged else "the fit did not converge"
            warn(f"The intervals leave out parameter uncertainty: {reason}.")
            return None
        return lt.bootstrap(
            fit, s.simulations, s.strategy, s.seed, s.jobs, deaths=s.bootstrap_deaths, scheduler=s.scheduler
        )

    def simulate(self, source: Fit | Blend | Bootstrap | None = None, **changes: Any) -> Paths:
        s, source = self.settings, source or self.bootstrap or self.forecast.source
        options = values_of(s, ["seed", "drift_uncertainty", "model_error", "innovations"]) | dynamics_of(s)
        options |= {"horizon": self.reach, "n": None if isinstance(source, Bootstrap) else s.simulations}
        return simulate(source, **options | changes)

    @cached_property
    def paths(self) -> Paths:
        return self.simulate()

    def a_year_on(self, fit: Fit | Blend, model_error: bool) -> Paths:
        s = self.settings
        simulated = partial(lt.one_year_on, model_error=model_error, jobs=s.jobs, scheduler=s.scheduler)
        return simulated(fit, self.reach, fewer_paths(s), s.seed, **dynamics_of(s))
