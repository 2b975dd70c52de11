"""A book's amounts, made ready once and then shared out between whatever bases it is valued on."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from lcteach.actuarial.basis import Basis, require_basis
from lcteach.actuarial.closure import Closure
from lcteach.actuarial.parts import Part, Terms
from lcteach.actuarial.pensions import Pensions
from lcteach.actuarial.terms import expenses_of, has_terms, settled
from lcteach.arrays import distinct_rows
from lcteach.errors import InputError, warn
from lcteach.inputs.members.model_points import as_book

Bases = Basis | Mapping[str, Basis]  # one basis, or one for each sex
DEPENDANT = " dependant"  # after a sex, the key of any basis for its dependants and spouses


class Parted(NamedTuple):
    """A book on its bases. Points are indexed by their positions in the book."""

    level: pd.DataFrame  # points that pay on whole years and turn on one life, with a basis's key as `sex`
    pensions: list[Part]  # all other benefits
    expenses: list[Part]  # of 1 a year for each life; none if the valuation has no expenses


class Kind(NamedTuple):
    """Points that agree in these go on the same bases, whatever those are."""

    sex: str
    is_dependant: bool
    group: str | None
    spouse_sex: str | None  # None if no spouse has a pension
    is_level: bool


class Weights:
    """A book's settled points. It keeps the `Pensions` of every set of them that has shared a basis."""

    def __init__(self, book: pd.DataFrame, year: float, sex: str | None = None) -> None:
        """`sex` is that of the lives for whom the book gives none."""
        filled = settled(as_book(book), year, own=sex)
        self.warnings = filled.warnings
        self.points = points = filled.points.fillna({"sex": ""}).reset_index(drop=True)
        is_level = (points["product"] != "annuity") | ~(has_terms(points) | (points["age"] % 1 != 0))
        group = points["group"] if "group" in points else pd.Series(None, points.index, object)
        spouse_sex = points["spouse_sex"].where(points["spouse_share"] > 0)
        columns = [points["sex"], points["status"] == "dependant", group, spouse_sex, is_level]
        examples, self.kind = distinct_rows(*(column.array for column in columns))
        cells = pd.concat([column.iloc[examples] for column in columns], axis=1).astype(object)
        self.kinds = [Kind(*row) for row in cells.where(cells.notna(), None).to_numpy()]
        self.oldest = points[["age", "spouse_age"]].groupby(self.kind).max().to_numpy()
        self._pensions: dict[tuple[object, ...], Pensions] = {}

    def parted(self, bases: Bases, terms: Terms) -> Parted:
        warn(*self.warnings)
        keys = _keys(self.kinds, bases)
        is_level = [kind.is_level for kind in self.kinds]
        pensions, expenses = [], []
        for pair in sorted(set(keys), key=lambda pair: (pair[0], "none" if pair[1] is None else pair[1])):
            member, spouse = (
                basis_for(bases, pair[0]),
                basis_for(bases, pair[0] if pair[1] is None else pair[1]),
            )
            kinds = [i for i, own in enumerate(keys) if own == pair]
            limits = self._last_ages(kinds, member, None if pair[1] is None else spouse, terms.closure)
            if full := [i for i in kinds if not is_level[i]]:
                pensions.append(Part(self._of(full, limits, terms.advance), member, spouse))
            if terms.expenses:
                expenses.append(Part(self._of(kinds, limits, None), member, spouse))
        return Parted(self._level([key for key, _ in keys], bases, terms.closure), pensions, expenses)

    def _level(self, keys: list[str], bases: Bases, closure: Closure | None) -> pd.DataFrame:
        """The level points, with the `keys` of their kinds, and no age past the end of a basis."""
        is_level = np.array([kind.is_level for kind in self.kinds])[self.kind]
        points, kind = self.points[is_level], self.kind[is_level]
        if points.empty:
            return points
        last = np.array([basis_for(bases, key).last_age(closure) for key in keys])[kind]
        age = points["age"].mask(points["age"] >= last + 1, last)
        return points.assign(sex=np.array(keys, object)[kind], age=age)

    def _last_ages(
        self, kinds: list[int], member: Basis, spouse: Basis | None, closure: Closure | None
    ) -> tuple[tuple[str, int], ...]:
        """Each column of ages in which some of these kinds are past the end of their basis, with that end."""
        found = []
        for name, basis, oldest in zip(
            ("age", "spouse_age"), (member, spouse), self.oldest[kinds].max(0), strict=True
        ):
            if basis and oldest >= (last := basis.last_age(closure)) + 1:
                warn("Some lives or spouses are older than their rates go, and are valued at the last age.")
                found.append((name, last))
        return tuple(found)

    def _of(self, kinds: list[int], limits: tuple[tuple[str, int], ...], advance: bool | None) -> Pensions:
        """The benefits of some kinds of point; or if `advance` is None, their expenses."""
        if (key := (*kinds, limits, advance)) not in self._pensions:
            points = self.points[np.isin(self.kind, kinds)]
            points = points.assign(
                **{name: points[name].mask(points[name] >= last + 1, last) for name, last in limits}
            )
            self._pensions[key] = (
                Pensions(expenses_of(points), True) if advance is None else Pensions(points, advance)
            )
        return self._pensions[key]


def weights_for(bases: Bases, book: pd.DataFrame, year: float) -> Weights:
    """The weights of a user's `book` in `year`. Under one basis, a life of no stated sex takes its sex."""
    first, *others = each(bases)
    return Weights(book, year, None if others else first.sex)


def _keys(kinds: list[Kind], bases: Bases) -> list[tuple[str, str | None]]:
    """For each kind, the key of its members' basis and of any spouses'."""
    named = bases if isinstance(bases, Mapping) else {}
    of_dependants = {key.removesuffix(DEPENDANT): key for key in named if key.endswith(DEPENDANT)}
    key_of = {basis: key for key, basis in named.items()}  # rating groups with one basis are valued together

    def of_member(kind: Kind) -> str:
        if kind.is_dependant and kind.sex in of_dependants:
            return of_dependants[kind.sex]
        return key_of[named[kind.group]] if kind.group is not None and kind.group in named else kind.sex

    def of_spouse(kind: Kind) -> str | None:
        return None if kind.spouse_sex is None else of_dependants.get(kind.spouse_sex, kind.spouse_sex)

    return [(of_member(kind), of_spouse(kind)) for kind in kinds]


def each(bases: Bases) -> list[Basis]:
    found = list(bases.values()) if isinstance(bases, Mapping) else [bases]
    for basis in found:
        require_basis(basis)
    return found


def each_changed(bases: Mapping[str, Basis], change: Callable[[Basis], Basis]) -> dict[str, Basis]:
    """Keys that share a basis still do."""
    return dict(zip(bases, map(cache(change), bases.values()), strict=True))


def basis_for(bases: Bases, sex: str) -> Basis:
    if isinstance(bases, Basis):
        if {sex, bases.sex} == {"male", "female"}:
            raise InputError(f"the book has {sex} lives but the basis is {bases.sex}; give one for each sex")
        return bases
    if not sex and len(bases) == 1:
        return next(iter(bases.values()))
    if sex not in bases:
        raise InputError(f"the book has lives of sex {sex or 'unstated'}, and no basis was given for them")
    return bases[sex]
