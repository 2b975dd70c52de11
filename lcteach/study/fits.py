"""The models fitted to one sex's population: the study's own, its candidates, and Lee-Carter."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from lcteach import Fit, InputError, MortalityData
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
