"""A study: its settings, and the results that follow from them, each computed once and when asked for."""

import datetime
import warnings
from dataclasses import fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lcteach.actuarial.basis import Basis
from lcteach.actuarial.closure import Closure
from lcteach.actuarial.credibility import METHODS, Credibility
from lcteach.actuarial.interest import Interest
from lcteach.actuarial.life_tables import annuity, life_expectancy
from lcteach.assess.portfolio import credibility
from lcteach.errors import FitWarning, InputError, choose
from lcteach.forecast.dynamics import Dynamics
from lcteach.forecast.projection import project_quietly, simulate
from lcteach.forecast.resampling import Bootstrap, bootstrap
from lcteach.forecast.surface import Paths, Projection
from lcteach.inputs import MortalityData, read_settings
from lcteach.models.fitting import estimate, variant
from lcteach.models.result import Fit
from lcteach.models.specification import Specification
from lcteach.models.structures import structure_of
from lcteach.study.settings import EXAMPLE, Settings, anchored, validated
from lcteach.study.sources import Sources

_DANISH_EXAMPLE = {
    "title": "Mortality of Danish lives",
    "ages": (40, 95),
    "portfolio": f"{EXAMPLE}danish_diabetes",
}


class Study:
    """Study(study_file, **settings): the file's settings, with any given here that are not None.

    With no file named, a study.yaml in this folder or the one above is used, or else the Danish example.
    """

    def __init__(self, study_file: str | Path | None = None, **settings: Any) -> None:
        nearby = (path for path in (Path("study.yaml"), Path("../study.yaml")) if path.is_file())
        self.file = Path(study_file) if study_file else next(nearby, None)
        values: dict[str, Any] = {"example": True}
        if self.file:
            if self.file.suffix.lower() in (".csv", ".tsv", ".xlsx"):
                raise InputError(f"{self.file} is data, not a study file; name it with -p deaths {self.file}")
            values = anchored(read_settings(self.file), self.file.parent)
        in_file = validated(values, str(self.file))
        validated(settings, "parameters")
        given = anchored({key: value for key, value in settings.items() if value is not None}, Path.cwd())
        values |= given
        merged = validated(values, "parameters")
        self.changed = tuple(key for key in given if getattr(merged, key) != getattr(in_file, key))
        if merged.deaths is None:
            if merged.exposures:
                raise InputError("the study names `exposures` but no `deaths`")
            values = (_DANISH_EXAMPLE if merged.example else {}) | values
            values |= {"deaths": f"{EXAMPLE}denmark", "sex": merged.sex or "male"}
        self.settings: Settings = validated(values | {"example": False}, "parameters")

    def _with(self, **changes: Any) -> "Study":
        other = object.__new__(Study)
        other.file, other.changed, other.settings = self.file, (), self.settings.model_copy(update=changes)
        return other

    def _pick(self, kind: type) -> dict[str, Any]:
        return {
            f.name: getattr(self.settings, f.name) for f in fields(kind) if f.name in Settings.model_fields
        }

    @cached_property
    def _sources(self) -> Sources:
        return Sources(self.settings)

    @property
    def data(self) -> MortalityData:
        return self._sources.data

    @property
    def portfolio(self) -> MortalityData | None:
        return self._sources.portfolio

    @property
    def interest(self) -> Interest:
        return self._sources.interest

    @property
    def published(self) -> pd.DataFrame | None:
        return self._sources.published

    @property
    def notes(self) -> list[str]:
        """How the yield curve, the published table and the model points were understood."""
        tables = (
            self.interest,
            self.published,
            self._sources.model_points if self.settings.model_points else None,
        )
        return [note for table in tables for note in getattr(table, "attrs", {}).get("notes", ())]

    @property
    def dynamics(self) -> dict[str, Any]:
        """The study's keywords for `project`, `simulate` and the functions that call them."""
        return self._pick(Dynamics)

    @property
    def closure(self) -> Closure:
        return Closure(self.settings.closure, self.settings.omega, self.settings.q_omega)

    @property
    def age(self) -> int:
        """The age of the headline values."""
        chosen = self.settings.valuation_age
        return int(np.clip(65, self.data.ages[0], self.data.ages[-1])) if chosen is None else chosen

    @property
    def chart_ages(self) -> list[int]:
        """Three ages spread over the fitted range, the headline age among them."""
        ages = self.data.ages
        spread = [int(ages[int(share * (len(ages) - 1))]) for share in (0.1, 0.5, 0.9)]
        spread[int(np.argmin([abs(age - self.age) for age in spread]))] = min(self.age, int(ages[-1]))
        return sorted(set(spread))

    @cached_property
    def valuation_date(self) -> datetime.date:
        """Unless set, the first 1 January after the population's data and the portfolio's records."""
        year = int(self.data.years[-1]) + 1
        if portfolio := self.portfolio:
            year = max(year, round(portfolio.in_force_at or int(portfolio.years[-1]) + 1))
        return self.settings.valuation_date or datetime.date(year, 1, 1)

    @property
    def year(self) -> int:
        """The calendar year whose rates come first in a valuation: the one that starts nearest its date."""
        return self.valuation_date.year + (self.valuation_date.month > 6)

    @property
    def reach(self) -> int:
        """The horizon, or longer if the youngest life valued needs it."""
        book = self._sources.model_points
        youngest = max(self.data.ages[0], min(self.age, self.age if book is None else book["age"].min()))
        return int(
            max(self.settings.horizon, self.year + self.data.ages[-1] - youngest - self.data.years[-1])
        )

    @cached_property
    def fit(self) -> Fit:
        return estimate(self.data, Specification(**self._pick(Specification)))

    def refit(self, data: MortalityData | None = None, **changes: Any) -> Fit:
        """The study's model on other data, or with other arguments of `fit`.

        Another model or family leaves behind the settings that belonged to the study's own.
        """
        plain: dict[str, Any] = {}
        if "model" in changes:
            plain |= {"alpha": None, "xc": None, "positive_beta": False, "smooth_beta": False, "centre": None}
        if "family" in changes:
            plain |= {"link": None}
        if plain:
            plain |= {"method": "likelihood", "scale": None}
        return variant(self.fit, data, **plain | changes)

    @cached_property
    def candidates(self) -> tuple[dict[str, Fit], list[str]]:
        """The candidate models fitted by likelihood to the same cells, and why any could not be."""
        star = "" if self.data.ages[0] >= 40 else "*"
        names = self.settings.candidates or ("LC", "H1", f"M5{star}", f"M6{star}", f"M7{star}")
        names = tuple(dict.fromkeys(structure_of(name).name for name in (self.settings.model, *names)))
        clip = max(
            self.settings.clip_cohorts, 3 * any(structure_of(name).cohort is not None for name in names)
        )
        fits, refused = {}, []
        for name in names:
            own = {"method": "likelihood", "scale": None, "xc": self.settings.xc}
            try:
                fits[name] = self.refit(
                    clip_cohorts=clip, **own if name == self.fit.model else {"model": name}
                )
            except InputError as error:
                refused.append(f"{name} is left out: {error}.")
        return fits, refused

    def project(self, fit: Fit | None = None, **changes: Any) -> Projection:
        return project_quietly(fit or self.fit, self.reach, Dynamics(**self.dynamics | changes))

    @cached_property
    def projection(self) -> Projection:
        return self.project()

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
        options: dict[str, Any] = {"deaths": s.bootstrap_deaths, "scheduler": s.scheduler}
        return bootstrap(self.fit, s.simulations, s.strategy, s.seed, s.jobs, **options)

    def simulate(self, source: Fit | Bootstrap | None = None, **changes: Any) -> Paths:
        """Paths under the study's settings, from its bootstrap unless another source is given."""
        s, source = self.settings, source or self.bootstrap or self.fit
        options = s.model_dump(include={"seed", "drift_uncertainty", "model_error", "innovations"})
        options |= {"horizon": self.reach, "n": s.simulations if isinstance(source, Fit) else None}
        return simulate(source, **options | self.dynamics | changes)

    @cached_property
    def paths(self) -> Paths:
        return self.simulate()

    def credibility(
        self, method: str | None = None, portfolio: MortalityData | None = None, **changes: Any
    ) -> Credibility:
        s, portfolio = self.settings, portfolio or self.portfolio
        if portfolio is None:
            raise InputError("the study has no portfolio")
        options: dict[str, Any] = {"phi": s.prior_phi, "standard": s.credibility_standard}
        options |= self.dynamics | changes
        return credibility(self.fit, portfolio, method or s.credibility, **options)

    def annuity(self, source: Basis, age: int | None = None, **changes: Any) -> Any:
        """A whole-life annuity of 1 a year on the study's basis."""
        options: dict[str, Any] = {
            "year": self.year,
            "interest": self.interest,
            "timing": self.settings.timing,
            "closure": self.closure,
        }
        return annuity(source, self.age if age is None else age, **options | changes)

    def life_expectancy(self, source: Basis, age: int | None = None, **changes: Any) -> Any:
        options: dict[str, Any] = {"year": self.year, "closure": self.closure}
        return life_expectancy(source, self.age if age is None else age, **options | changes)

    def _check(self) -> None:
        """Meet every fault in the settings and files that can be met without running a notebook."""
        s = self.settings
        for key, path in self._sources.files.items():
            if not path.is_file():
                raise InputError(f"{key}: there is no file {path}")
        if s.templates and not Path(s.templates).is_dir():
            raise InputError(f"templates: there is no folder {s.templates}")
        for name in s.candidates or ():
            structure_of(name)
        choose("credibility method", s.credibility, METHODS)
        if self.year <= self.data.years[-1]:
            raise InputError(
                f"valuation_date {self.valuation_date} lies within the data, "
                f"which ends in {self.data.years[-1]}; "
                "end `years` before it"
            )
        self.annuity(self.projection)
        _ = self.published
        if self.portfolio:
            self.credibility()

    def __repr__(self) -> str:
        return f"<Study {self.settings.title!r}: {self.settings.model}, {self.settings.family}>"
