"""The one thing that valuation sees: death probabilities, on one path or many."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar, cast

import numpy as np
import pandas as pd

from lcteach.actuarial.closure import Closure, closure_of
from lcteach.arrays import Array
from lcteach.errors import InputError, choose
from lcteach.inputs.limits import MAX_AGE

# The type of a value on a basis: a float for one set of rates, and an array for paths.
FloatOrArray = TypeVar("FloatOrArray", bound=float | Array)
EVERY = slice(None)  # selects all the paths


@dataclass(frozen=True)
class Life:
    """A life aged `age` in `year`, followed for `length` years or to the end of the table."""

    age: int
    year: int
    ageing: bool = True  # True follows the cohort, and False keeps the rates of `year` throughout
    length: int | None = None
    closure: Closure | None = None  # carries on a basis whose rates stop before the end of life

    @classmethod
    def of(
        cls, age: float, year: float, basis: str, length: int | None, closure: Closure | str | None
    ) -> "Life":
        """Check a user's arguments, and make a Life of them. `basis` is "cohort" or "period"."""
        if age != int(age) or year != int(year):
            raise InputError(f"here age and year must be whole numbers, not {age} and {year}")
        ageing = choose("basis", basis, ["cohort", "period"]) == "cohort"
        return cls(int(age), int(year), ageing, length, closure_of(closure))


class Basis(ABC, Generic[FloatOrArray]):
    """Death probabilities to value on, such as a fit, a projection, simulated paths or a published table.

    A new kind of basis need only supply `ages`, `description` and `death_probabilities`.
    """

    simulated = False  # whether values come back as an array, one for each path
    seed: int | None = None  # the seed of the paths, from which further draws on them are seeded too

    @property
    @abstractmethod
    def ages(self) -> pd.Index:
        """The ages that were fitted or tabulated. A closure adds older ones."""

    @property
    @abstractmethod
    def description(self) -> str:
        """What the basis is, in words."""

    @abstractmethod
    def death_probabilities(self, life: Life, paths: slice = EVERY) -> Array:
        """The q that the `life` meets, with a row for each of the `paths` and a column for each year.

        The last q is 1, unless the life's `length` stops short of the end of the table.
        """

    def _for_lives(self, lives: Sequence[Life], paths: slice) -> list[Array]:
        """The `death_probabilities` of each of the `lives`, which differ only in age, year and length."""
        return [self.death_probabilities(life, paths) for life in lives]

    @property
    def n(self) -> int:
        """The number of paths."""
        return 1

    @property
    def sex(self) -> str | None:
        """Whose rates these are: male, female, or None if that is not known."""
        return None

    def last_age(self, closure: Closure | None) -> int:
        """The age at which all die."""
        return MAX_AGE

    def describes(self, year: int) -> bool:
        """Whether the basis has usable rates for a calendar `year`.

        A life of 65.5 on 1 January 2026 turned 65 in 2025, and so needs that year's rates too.
        If the basis does not describe 2025, the rates of 2026 are used in their place.
        """
        return True

    def carries_on(self, life: Life) -> bool:
        """Whether the `life`, a year older, meets the same rates as now without the first.

        If so, valuation reuses them. False is always safe, and only slower.
        """
        return False

    def central_rates(self, years: pd.Index) -> pd.DataFrame:
        """The central death rate m by age and year, on the first path. It is NaN where there is none."""
        first, count = int(self.ages[0]), len(self.ages)
        q = np.array([self.death_probabilities(Life(first, year, False, count))[0] for year in years]).T
        return pd.DataFrame(-np.log1p(-np.where(q < 1, q, np.nan)), self.ages, years)

    def with_factor(self, factor: Array, drawn: bool) -> "Basis[FloatOrArray]":
        """The same basis with m multiplied by experience factors, in place of any that it has already.

        factor: a column for every age from 0. It has a row for each path, or one row for all.
        drawn: whether the factors were drawn at random, and so count among the paths' sources of risk.
        """
        return _WithFactor(self, factor)

    def as_result(self, by_path: Array) -> FloatOrArray:
        """Values as the user gets them: the array for simulated paths, and otherwise one float."""
        return cast(FloatOrArray, by_path if self.simulated else float(by_path[0]))


class Derived(Basis[FloatOrArray]):
    """A basis made from a `base`, whose ages, sex and paths it keeps unless a subclass says otherwise."""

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
    """A basis with its m multiplied by an experience factor at each age."""

    def __init__(self, base: Basis[FloatOrArray], factor: Array) -> None:
        super().__init__(base, f"{base.description}, times experience factors")
        self.factor = factor

    def carries_on(self, life: Life) -> bool:
        return self.base.carries_on(life)

    def death_probabilities(self, life: Life, paths: slice = EVERY) -> Array:
        return self._for_lives([life], paths)[0]

    def _for_lives(self, lives: Sequence[Life], paths: slice) -> list[Array]:
        factor = self.factor if len(self.factor) == 1 else self.factor[paths]
        return [
            1 - (1 - q) ** factor[:, life.age : life.age + q.shape[1]]
            for life, q in zip(lives, self.base._for_lives(lives, paths), strict=True)
        ]

    def with_factor(self, factor: Array, drawn: bool) -> Basis[FloatOrArray]:
        # Factors are relative to the population, so new ones replace the old and do not compound.
        return _WithFactor(self.base, factor)


def probabilities_of(basis: Basis, lives: Sequence[Life], paths: slice = EVERY) -> list[Array]:
    """The `death_probabilities` of many `lives`, which most bases can find far faster together."""
    return basis._for_lives(lives, paths) if lives else []


def require_basis(source: object) -> None:
    """Raise InputError unless the `source` is something that lives can be valued on."""
    if not isinstance(source, Basis):
        raise InputError(f"values need a fit, a projection, paths or a table, not {type(source).__name__}")
