"""What to fit, checked once and apart from any data."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypedDict

import pandas as pd

from lcteach.arrays import Array
from lcteach.errors import InputError, choose
from lcteach.models.families import family_of
from lcteach.models.structures import Structure, structure_of


class FitKeywords(TypedDict, total=False):
    """The keywords that `fit` passes on to a `Specification`, as an editor sees them."""

    method: str
    alpha: str | None
    centre: str | None
    normalise: str
    xc: float | None
    positive_beta: bool
    smooth_beta: bool | int
    scale: str | None
    weights: pd.DataFrame | Array | None
    clip_cohorts: int
    exclude_cohorts: Iterable[int]
    exclude_years: Iterable[int]
    search: str


class RefitKeywords(FitKeywords, total=False):
    """Every argument of `fit` but the data and the model."""

    family: str
    link: str | None


@dataclass(frozen=True, eq=False)
class Specification:
    """The arguments of `fit`, with names in their standard spelling and defaults filled in."""

    model: str | Structure = "LC"
    family: str = "poisson"
    link: str | None = None
    method: str = "likelihood"
    alpha: str | None = None
    centre: str | None = None
    normalise: str = "sum"
    xc: float | None = None
    positive_beta: bool = False
    smooth_beta: bool | int = False
    scale: str | None = None
    weights: pd.DataFrame | Array | None = None
    clip_cohorts: int = 0
    exclude_cohorts: Iterable[int] = ()
    exclude_years: Iterable[int] = ()
    search: str = "full"

    def __post_init__(self) -> None:
        structure, family = self.structure, family_of(self.family, self.link)
        resolved = {
            "family": family.name,
            "link": family.link.name,
            "method": choose("method", self.method, ["likelihood", "svd", "svd_adjusted"]),
            "alpha": choose("alpha", self.alpha or structure.alpha, ["free", "mean", "last"]),
            "centre": self.centre and choose("centre", self.centre, ["mean", "first", "last"]),
            "normalise": choose("normalise", self.normalise, ["sum", "first", "last"]),
            "scale": self.scale and choose("scale", self.scale, ["constant", "age"]),
            "search": choose("search", self.search, ["full", "quick"]),
            "exclude_cohorts": tuple(self.exclude_cohorts),
            "exclude_years": tuple(self.exclude_years),
        }
        for name, value in resolved.items():
            object.__setattr__(self, name, value)
        has_beta = "free" in (*structure.period, structure.cohort)
        if self.alpha != "free" and not structure.static:
            raise InputError(f"{structure.name} has no alpha to fix at '{self.alpha}'; leave alpha free")
        if self.xc is not None and not structure.needs_xc:
            raise InputError(f"xc belongs to M8 and M8*, not to {structure.name}")
        if self.positive_beta and not has_beta:
            raise InputError(f"{structure.name} has no free beta to keep positive")
        if self.smooth_beta and not (has_beta or structure.trend):
            raise InputError(f"{structure.name} has no free beta to smooth")
        if self.scale and self.family not in ("poisson", "binomial"):
            raise InputError(f"scale applies to the poisson and binomial families, not to {self.family}")
        if self.method == "likelihood":
            return
        if set(structure.period) != {"free"} or structure.cohort is not None or not structure.static:
            raise InputError(f"the SVD fits LC and LC2 only, not {structure.name}; use method 'likelihood'")
        weighted = self.weights is not None or self.clip_cohorts or self.exclude_cohorts
        if weighted or self.scale == "age" or self.positive_beta or self.smooth_beta:
            raise InputError(
                "the SVD takes no weights, clipped or excluded cohorts, scale by age, or conditions on beta; "
                "the gaussian family is the least-squares fit that does"
            )
        if self.family not in ("poisson", "gaussian"):
            raise InputError(f"the SVD works on log rates and has no {self.family} version")

    @property
    def structure(self) -> Structure:
        return structure_of(self.model)

    def spline_df(self, n_ages: int) -> int | None:
        """The number of cubic B-splines in a smooth beta: unless stated, a knot about every ten years."""
        if not self.smooth_beta:
            return None
        df = 3 + max(1, round(n_ages / 10)) if self.smooth_beta is True else self.smooth_beta
        if not 4 <= df <= n_ages:
            raise InputError(f"smooth_beta needs from 4 to {n_ages} degrees of freedom (the ages), not {df}")
        return df
