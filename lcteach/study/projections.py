"""One sex's future: the central projection of its forecast, the bootstrap and the simulated paths."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import pandas as pd

import lcteach as lt
from lcteach import Blend, Bootstrap, Fit, InputError, Paths, Projection
from lcteach.errors import warn
from lcteach.forecast.dynamics import Dynamics
from lcteach.forecast.projection import project_quietly, simulate
from lcteach.study.forecasts import Forecast
from lcteach.study.settings import Settings, values_of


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
