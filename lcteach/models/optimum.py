"""A fit as the engine keeps it, in arrays. `Fit` gives users the same as labelled tables."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lcteach.arrays import Array
from lcteach.models.cells import Cells
from lcteach.models.constraints import Constraints
from lcteach.models.predictor import sum_by, values
from lcteach.models.solver import Problem
from lcteach.models.specification import Specification


@dataclass(frozen=True, eq=False, repr=False)
class Optimum:
    spec: Specification
    problem: Problem
    constraints: Constraints
    theta: Array
    start: Array  # where refits start: centring kappa would move a fixed alpha
    df: int
    scale_by_age: Array | None
    bands: Array | None = None  # of ungrouped data: a row for each band, with 1 at its ages

    @cached_property
    def mu(self) -> Array:
        return self.problem.family.mean(self.problem.eta(self.theta), self.problem.cells)

    @cached_property
    def counted(self) -> tuple[Array, Cells]:
        """The fitted deaths and the cells as they were counted, on which a fit is judged."""
        if self.bands is None:
            return self.mu, self.problem.cells
        return self.bands @ self.mu, self.problem.cells.summed(self.bands)

    @cached_property
    def deviance(self) -> float:
        mu, cells = self.counted
        return float(cells.weigh(self.problem.family.deviance(mu, cells))[cells.used].sum())

    @cached_property
    def scale(self) -> Array:
        """The multiple of the family's variance, a column by age."""
        if self.scale_by_age is not None:
            return self.scale_by_age
        estimated = self.spec.scale == "constant" or self.spec.family == "gaussian"
        return np.full((len(self.mu), 1), self.deviance / self.df if estimated else 1.0)

    @cached_property
    def seen_years(self) -> Array:
        return np.logical_or(self.problem.cells.used.any(0), not self.problem.predictor.period)

    @cached_property
    def seen_cohorts(self) -> Array:
        term = self.problem.predictor.cohort
        reach = 1.0 if term is None or isinstance(term.age, slice) else term.age[:, None] ** 2
        return sum_by("cohort", self.problem.cells.used * reach) > 0

    @cached_property
    def m(self) -> Array:
        """The fitted rates: NaN where the year or the cohort had no weight."""
        predictor = self.problem.predictor
        known = np.broadcast_to(self.seen_years, self.mu.shape)
        if predictor.cohort:
            untouched = values(predictor.cohort.age, self.theta)[:, None] == 0
            known = known & (predictor.spread(self.seen_cohorts) | untouched)
        eta = np.clip(predictor.eta(self.theta), -300, 30)
        return self.problem.family.link.m(np.where(known, eta, np.nan))

    def labelled(self, thetas: Array) -> dict[str, pd.DataFrame]:
        """Each estimated series by name, with a column for each row of thetas."""
        predictor, frames = self.problem.predictor, {}
        for block in predictor.blocks:
            term, part = block.term, thetas[:, block.at]
            number = predictor.period.index(term) + 1 if term.kind == "period" else 0
            if block.axis == "age":
                name = f"beta{number}" if block in predictor.betas else term.kind
                frames[name] = pd.DataFrame(part.T, pd.Index(predictor.ages, name="age"))
            elif block.axis == "year":
                part = np.where(self.seen_years, part, np.nan)
                frames[f"kappa{number}"] = pd.DataFrame(part.T, pd.Index(predictor.years, name="year"))
            else:
                part = np.where(self.seen_cohorts, part, np.nan)
                frames["gamma"] = pd.DataFrame(part.T, pd.Index(predictor.cohorts, name="cohort"))
        return frames
