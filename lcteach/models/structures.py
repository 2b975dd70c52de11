"""Predictor structures, each a short declaration (Butt and Haberman 2010, section 2.2)."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from lcteach.arrays import Array
from lcteach.errors import InputError, choose

AgeFunction = Literal["free"] | float | Callable[[Array], Array]


@dataclass(frozen=True)
class Structure:
    """A model of your own, to pass to `fit`: link(rate) = α(x) + Σ β_i(x) κ_i(t) + β_0(x) γ(t − x).

    name: what results call it.
    period: an age function β for each period index: "free" (estimated), a number, or a function of the ages.
    cohort: the age function of the cohort index, or None for no cohort term.
    static: whether there is an α(x). trend: whether each age has its own slope in calendar time.
    alpha: free, mean or last: how α is found unless `fit` is told otherwise.
    The constraints that identify the parameters follow from the declaration.

    >>> lt.Structure("age and two indices", period=(1, lambda x: x - x.mean())).formula
    'α(x) + κ1(t) + f2(x) κ2(t)'
    """

    name: str
    period: tuple[AgeFunction, ...] = ()
    cohort: AgeFunction | None = None
    static: bool = True  # whether there is an alpha_x
    trend: bool = False  # adds a free slope in calendar time for each age
    alpha: str = "free"  # how alpha is found unless `fit` is told otherwise
    _alias: str = field(default="", init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.period, tuple | list):
            raise InputError(f"structure {self.name}: period must be a tuple, such as ('free',)")
        object.__setattr__(self, "period", tuple(self.period))
        functions = [*self.period, *([] if self.cohort is None else [self.cohort])]
        if not functions:
            raise InputError(f"structure {self.name} needs a period or a cohort term")
        for f in functions:
            if not (callable(f) or isinstance(f, int | float) or (isinstance(f, str) and f == "free")):
                raise InputError(
                    f"structure {self.name}: an age function is 'free', a number or a function, not {f!r}"
                )
        if self.trend and not self.static:
            raise InputError(f"structure {self.name}: a trend by age needs static=True")

    @property
    def formula(self) -> str:
        """The predictor as plain text; f stands for a given function of age."""

        def term(f: AgeFunction, number: str, index: str) -> str:
            return index if f == 1 else f"{'β' if f == 'free' else 'f'}{number}(x) {index}"

        numbers = [""] if len(self.period) == 1 else [str(i + 1) for i in range(len(self.period))]
        parts = [words for words, held in (("α(x)", self.static), ("b(x) (t − tₙ)", self.trend)) if held]
        parts += [term(f, i, f"κ{i}(t)") for f, i in zip(self.period, numbers, strict=True)]
        if self.cohort is not None:
            parts.append(term(self.cohort, "0", "γ(t − x)"))
        return " + ".join(parts)

    @property
    def needs_xc(self) -> bool:
        """Whether the cohort effect fades to nothing at an age xc, as in M8."""
        return isinstance(self.cohort, _Until)

    def with_xc(self, xc: float) -> "Structure":
        """The same structure with M8's cohort term. xc: the age at which its effect vanishes."""
        return replace(self, cohort=_Until(xc))


@dataclass(frozen=True)
class _Until:
    """The cohort effect of M8, which fades to nothing at age xc."""

    xc: float = np.nan

    def __call__(self, x: Array) -> Array:
        return self.xc - x


def _rising(x: Array) -> Array:
    return x - x.mean()


def _falling(x: Array) -> Array:
    return x.mean() - x


def _young(x: Array) -> Array:
    return np.maximum(x.mean() - x, 0)


def _curved(x: Array) -> Array:
    return (x - x.mean()) ** 2 - x.var()


STRUCTURES = {
    structure.name: structure
    for structure in (
        Structure("LC", ("free",)),
        Structure("LC2", ("free", "free")),
        Structure("LP", (1,), trend=True),
        Structure("AC", (), "free", alpha="mean"),
        Structure("H0", (1,), 1),
        Structure("H1", ("free",), 1, alpha="mean"),
        Structure("M", ("free",), "free", alpha="mean"),
        Structure("M5", (1, _rising), static=False),
        Structure("M6", (1, _rising), 1, static=False),
        Structure("M7", (1, _rising, _curved), 1, static=False),
        Structure("M8", (1, _rising), _Until(), static=False),
        Structure("M5*", (1, _falling, _young)),
        Structure("M6*", (1, _falling, _young), 1),
        Structure("M7*", (1, _falling, _young, _curved), 1),
        Structure("M8*", (1, _falling, _young), _Until()),
    )
}
ALIASES = {"Lee-Carter": "LC", "CBD": "M5", "APC": "H0", "RH": "H1", "Plat": "M6*"}
NAMES = (*STRUCTURES, *ALIASES)


def structure_of(model: str | Structure) -> Structure:
    if isinstance(model, Structure):
        return model
    name = choose("model", model, NAMES)
    if name not in ALIASES:
        return STRUCTURES[name]
    structure = replace(STRUCTURES[ALIASES[name]])
    object.__setattr__(structure, "_alias", name)
    return structure


def name_given(structure: Structure) -> str:
    """The name by which the user asked for a model: "Plat" stays "Plat", though its `name` is "M6*"."""
    return structure._alias or structure.name
