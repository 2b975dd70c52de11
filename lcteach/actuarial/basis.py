"""The one thing that valuation sees: death probabilities, on one path or many."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, TypeVar, cast

import numpy as np
import pandas as pd

from lcteach.actuarial.closure import Closure, closure_of
from lcteach.arrays import Array
from lcteach.errors import InputError, choose
from lcteach.inputs.limits import MAX_AGE

FloatOrArray = TypeVar(
    "FloatOrArray", bound=float | Array
)  # a float for one set of rates, an array for paths
EVERY = slice(None)


@dataclass(frozen=True)
class Life:
    """A life aged `age` in `year`, followed for `length` years or to the end of the table."""

    age: int
    year: int
    ageing: bool = True  # along the cohort; or else at the rates of `year` throughout
    length: int | None = None
    closure: Closure | None = None  # for a basis whose own rates stop before the end of life

    @classmethod
    def of(
        cls, age: float, year: float, basis: str, length: int | None, closure: Closure | str | None
    ) -> "Life":
        """From the arguments as a user gives them."""
        if age != int(age) or year != int(year):
            raise InputError(f"here age and year must be whole numbers, not {age} and {year}")
        ageing = choose("basis", basis, ["cohort", "period"]) == "cohort"
        return cls(int(age), int(year), ageing, length, closure_of(closure))


class Basis(ABC, Generic[FloatOrArray]):
    """A new kind of basis supplies `ages`, `description` and `death_probabilities`, and no more."""

    simulated = False  # whether values come back as an array, one for each path
    seed: int | None = None  # of the paths, for further draws that go with them

    @property
    @abstractmethod
    def ages(self) -> pd.Index:
        """The ages that have rates of their own, before any closure."""

    @property
    @abstractmethod
    def description(self) -> str:
        """What the basis is, in words."""

    @abstractmethod
    def death_probabilities(self, life: Life, paths: slice = EVERY) -> Array:
        """q (paths, years) that the life meets. Unless its `length` ends first, the last q is 1."""

    @property
    def n(self) -> int:
        """The number of paths."""
        return 1

    @property
    def sex(self) -> str | None:
        return None

    def last_age(self, closure: Closure | None) -> int:
        """The age at which all die."""
        return MAX_AGE

    def describes(self, year: int) -> bool:
        """Whether a year's rates may serve for a birthday that fell in it. If not, the next year's do."""
        return True

    def carries_on(self, life: Life) -> bool:
        """Whether the life, a year older, would be given the rest of these same rates. It saves time."""
        return False

    def central_rates(self, years: pd.Index) -> pd.DataFrame:
        """m by age and year, on the first path; NaN where the basis has none."""
        first, count = int(self.ages[0]), len(self.ages)
        q = np.array([self.death_probabilities(Life(first, year, False, count))[0] for year in years]).T
        return pd.DataFrame(-np.log1p(-np.where(q < 1, q, np.nan)), self.ages, years)

    def with_factor(self, factor: Array, drawn: bool) -> "Basis[FloatOrArray]":
        """The basis with m times `factor` (one path or all, every age from 0)."""
        return _WithFactor(self, factor)

    def as_result(self, by_path: Array) -> FloatOrArray:
        return cast(FloatOrArray, by_path if self.simulated else float(by_path[0]))


class Derived(Basis[FloatOrArray]):
    """A basis that is like another, except as it says."""

    description: str = ""
    n: int = 1
    sex: str | None = None

    def __init__(self, base: Basis, description: str) -> None:
        self.base, self.description, self.sex = base, description, base.sex
        self.n, self.simulated, self.seed = base.n, base.simulated, base.seed

    @property
    def ages(self) -> pd.Index:
        return self.base.ages

    def last_age(self, closure: Closure | None) -> int:
        return self.base.last_age(closure)

    def describes(self, year: int) -> bool:
        return self.base.describes(year)


class _WithFactor(Derived[FloatOrArray]):
    def __init__(self, base: Basis[FloatOrArray], factor: Array) -> None:
        super().__init__(base, f"{base.description}, times experience factors")
        self.factor = factor

    def carries_on(self, life: Life) -> bool:
        return self.base.carries_on(life)

    def death_probabilities(self, life: Life, paths: slice = EVERY) -> Array:
        q = self.base.death_probabilities(life, paths)
        factor = self.factor if len(self.factor) == 1 else self.factor[paths]
        return 1 - (1 - q) ** factor[:, life.age : life.age + q.shape[1]]

    def with_factor(self, factor: Array, drawn: bool) -> Basis[FloatOrArray]:
        return _WithFactor(
            self.base, factor
        )  # factors are relative to the population, so they do not compound


def require_basis(source: object) -> None:
    if not isinstance(source, Basis):
        raise InputError(f"values need a fit, a projection, paths or a table, not {type(source).__name__}")
