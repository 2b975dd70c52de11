"""A study's book on the basis of each sex: what `Liabilities`, the findings and the sensitivities work on."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import pandas as pd

from lcteach import Credibility, Valuation
from lcteach.actuarial.basis import Basis
from lcteach.actuarial.book import cash_flows, path_values, terms_of
from lcteach.actuarial.capital import labelled, valuation_of
from lcteach.actuarial.cash_flows import CashFlows
from lcteach.actuarial.derived import Younger, times
from lcteach.actuarial.interest import Interest
from lcteach.actuarial.parts import Terms
from lcteach.actuarial.weights import DEPENDANT, Weights, each_changed
from lcteach.arrays import Array
from lcteach.display import day
from lcteach.inputs.published.eiopa import currency_code
from lcteach.study.cache import Cache
from lcteach.study.lives import Lives, lives_of, of_dependants
from lcteach.study.ratings import classes, grouped
from lcteach.study.settings import Stage, changed, keys_of
from lcteach.study.stages import Stages
from lcteach.workers import Workers

# A change to any of these changes who is in the book, or what they are paid.
_OF_THE_BOOK = {"sex", *keys_of(Stage.BOOK, Stage.ASSUMED, Stage.SPELLING, Stage.RATING)}
_OF_THE_BOOK -= {"inflation", "inflation_spread", "expenses"}  # which are terms of the valuation


@dataclass(frozen=True, eq=False)
class ValuedBook:
    stages: Stages
    lives: Lives
    by_sex: dict[str, Stages]
    cache: Cache  # for the weights and cash flows, which are as large as the book

    @cached_property
    def _grouped(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        rated = self.stages.inputs.portfolio if self.stages.settings.credibility == "smooth" else None
        return self.cache(grouped, self.lives, rated, self.stages.scope)

    @property
    def points(self) -> pd.DataFrame:
        """The model points valued, each with the key of its rating `group` if it has one."""
        return self._grouped[0]

    @property
    def groups(self) -> pd.DataFrame:
        return self._grouped[1]

    @property
    def credibility(self) -> dict[str, Credibility]:
        """The factors of each sex that has experience."""
        return {sex: one.segment.factors for sex, one in self.by_sex.items() if one.inputs.portfolio}

    def bases(
        self, make: Callable[[Stages], Basis], uncertain: bool = False, a_year_on: bool = False
    ) -> dict[str, Basis]:
        """As `Liabilities.bases`, but `make` is given each sex's stages."""
        surfaces = {sex: make(one) for sex, one in self.by_sex.items()}
        for sex, one in self.by_sex.items():
            if dependants := of_dependants(one):
                surfaces[sex + DEPENDANT] = make(dependants)
        for i, (sex, common) in enumerate(self.credibility.items()):
            surface, seed = surfaces[sex], self.stages.settings.seed + i
            groups = self.groups[self.groups["sex"] == sex]
            for keys, factors in [([sex], common), *classes(common, groups, surface.simulated)]:
                if a_year_on:
                    basis = factors.a_year_on(surface, seed)
                else:
                    basis = factors.apply(surface, seed, uncertain)
                surfaces |= dict.fromkeys(keys, basis)
        if self.stages.settings.younger_lives == "extend":
            surfaces = each_changed(surfaces, Younger)
        return each_changed(surfaces, partial(times, multiple=self.stages.settings.mortality_multiplier))

    @cached_property
    def weights(self) -> Weights:
        """Those of the `points`, which every variation with the same lives and rating groups shares."""
        return self.cache.by(
            ("weights", id(self.points)), lambda: Weights(self.points, self.stages.scope.time)
        )

    @cached_property
    def _mortality(self) -> tuple[object, ...]:
        """A key for the cache. Two books with the same key have the same bases for their best estimate."""
        sexes = [*self.by_sex.values(), *filter(None, map(of_dependants, self.by_sex.values()))]
        standards = [one.standard.central() for one in sexes]
        s = self.stages.settings
        return id(self.points), s.younger_lives, s.mortality_multiplier, *standards, *self.credibility.items()

    @cached_property
    def central_bases(self) -> dict[str, Basis]:
        """The bases of the best estimate."""
        return self.cache.by(
            ("bases", self._mortality), lambda: self.bases(lambda one: one.standard.central())
        )

    def terms(self, **changes: Any) -> Terms:
        """The study's, with any changes to the arguments of `lt.value_book`."""
        return terms_of(**self.stages.book_terms | changes)

    def flows(self, terms: Terms) -> CashFlows:
        """The expected payments of the best estimate. They are shared by every rate of interest."""
        bases, inflation = self.central_bases, terms.inflation
        rises = tuple(inflation.items()) if isinstance(inflation, pd.Series) else inflation
        key = "flows", self._mortality, replace(terms, interest=0, inflation=None), rises
        return self.cache.by(key, lambda: cash_flows(bases, self.weights.parted(bases, terms), terms))

    def values(self, bases: dict[str, Basis], individual: bool = False, **changes: Any) -> Array:
        """The value on each path of the `bases`, with any changes to the arguments of `lt.value_book`."""
        s, terms = self.stages.settings, self.terms(**changes)
        return path_values(
            bases, self.weights, terms, individual, s.seed, Workers(s.jobs, s.scheduler), quick=True
        )

    def central_value(self, **changes: Any) -> float:
        """The best estimate, with any changes to the arguments of `lt.value_book`."""
        terms = self.terms(**changes)
        return self.flows(terms).value(terms.interest)

    @cached_property
    def best_estimate(self) -> float:
        return self.central_value()

    def valuation_on(
        self, bases: dict[str, Basis], unadjusted: Interest | None = None, **changes: Any
    ) -> Valuation:
        curve = self.stages.inputs.curve
        if curve and unadjusted is None and "interest" not in changes:
            unadjusted = curve.unadjusted
        terms = self.terms(**changes)
        flows = self.flows(terms) if bases is self.central_bases else None
        found = valuation_of(bases, self.weights, terms, unadjusted, flows)
        return labelled(found, self.currency, None if "year" in changes else day(self.stages.scope.date))

    @property
    def currency(self) -> str:
        """The study's `amounts_in`, or else the currency of its curve. Empty if unknown, or with no book."""
        s = self.stages.settings
        return "" if self.stages.scope.stated is None else s.amounts_in or currency_code(s.currency or "")

    @cached_property
    def valuation(self) -> Valuation:
        return self.valuation_on(self.central_bases)

    def varied(self, **changes: object) -> "ValuedBook":
        """The same lives at the same date under other settings, unless the settings are those of the book."""
        return self.cache(self._varied, changes)

    def _varied(self, changes: dict[str, object]) -> "ValuedBook":
        afresh = self.stages.with_settings(changed(self.stages.settings, changes))
        # Inflation may set past rises too, and so the bands of amount that the members are in.
        if _OF_THE_BOOK & set(changes) or (
            changes.keys() & {"inflation", "inflation_spread"}
            and afresh.inputs.observation is not self.stages.inputs.observation
        ):
            return valued_book(afresh)
        by_sex = {sex: one.with_same_book(**changes) for sex, one in self.by_sex.items()}
        own = by_sex.get(self.stages.inputs.sex or "") or self.stages.with_same_book(**changes)
        return ValuedBook(own, self.lives, by_sex, self.cache)


def valued_book(stages: Stages) -> ValuedBook:
    """The study's book. One that cannot be valued is refused."""
    return stages.cache(_chosen, stages)


def _chosen(stages: Stages) -> ValuedBook:
    return ValuedBook(stages, *lives_of(stages), stages.cache)


def valued_points(stages: Stages, points: pd.DataFrame) -> ValuedBook:
    """Other settled model points, on the study's bases. The study keeps nothing of their valuation."""
    own = stages.with_points(points)
    return ValuedBook(own, *lives_of(own), Cache())


def best_estimate_of(stages: Stages, points: pd.DataFrame, **changes: Any) -> float:
    """The present value of these model points, leaving out any that the study has no death rates for.

    changes: to the arguments of `lt.value_book`.
    """
    if points.empty:
        return 0
    some = valued_points(stages, points)
    return some.central_value(**changes) if len(some.points) else 0
