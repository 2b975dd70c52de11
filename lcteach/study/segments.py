"""One sex's experience of its standard, and the factors that follow from it."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import pandas as pd

from lcteach import Credibility, MortalityData, credibility, experience
from lcteach.actuarial.basis import Basis
from lcteach.assess.held_out import HeldOut, held_out
from lcteach.errors import InputError
from lcteach.study.projections import dynamics_of
from lcteach.study.settings import Settings


@dataclass(frozen=True, eq=False)
class Segment:
    standard: Basis[float]  # over the years of the experience
    experience: MortalityData | None
    settings: Settings

    @property
    def portfolio(self) -> MortalityData:
        if self.experience is None:
            raise InputError("the study has no portfolio")
        return self.experience

    def weighed(
        self, method: str | None = None, portfolio: MortalityData | None = None, **changes: Any
    ) -> Credibility:
        s = self.settings
        options = {"phi": s.prior_phi, "standard": s.credibility_standard, **dynamics_of(s), **changes}
        return credibility(self.standard, portfolio or self.portfolio, method or s.credibility, **options)

    def rates(self, years: range) -> pd.DataFrame:
        """The standard's m by age in these years, projected if need be; 0 where it has none."""
        ones = pd.DataFrame(1.0, self.standard.ages, years)
        return experience(self.standard, MortalityData(ones, ones), **dynamics_of(self.settings)).expected

    @cached_property
    def factors(self) -> Credibility:
        return self.weighed()

    @cached_property
    def methods(self) -> dict[str, Credibility]:
        methods = {method: self.weighed(method) for method in ("smooth", "limited_fluctuation")}
        with suppress(InputError):  # its prior needs the population's dispersion, which may not be estimable
            methods["poisson_gamma"] = self.weighed("poisson_gamma")
        if self.portfolio.amounts:
            methods["limited_fluctuation_amounts"] = self.weighed("limited_fluctuation_amounts")
        return methods

    def held_out(self) -> HeldOut:
        methods = {"none": partial(self.weighed, "poisson_gamma", phi=0)}
        methods |= {method: partial(self.weighed, method) for method in self.methods}
        return held_out(self.portfolio, self.methods["smooth"].experience, methods)
