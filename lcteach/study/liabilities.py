"""A study's book, valued on the basis of each sex."""

from collections.abc import Callable
from contextlib import suppress
from copy import copy
from dataclasses import replace
from typing import Any

import pandas as pd

from lcteach import Credibility, Valuation, value_at_risk, value_book
from lcteach.actuarial.basis import Basis
from lcteach.actuarial.book import DEPENDANT, each_changed, path_values, terms_of
from lcteach.actuarial.derived import Younger
from lcteach.actuarial.interest import Interest
from lcteach.arrays import Array
from lcteach.display import Shown, day
from lcteach.errors import Doubt, InputError
from lcteach.study.analysis import Study, as_in_the_study
from lcteach.study.lives import Lives, lives_of, of_dependants
from lcteach.study.ratings import classes, rating_doubts
from lcteach.study.settings import Stage, keys_of
from lcteach.study.stakes import stakes
from lcteach.workers import Workers


class Liabilities(Shown):
    """The book of a study, with the basis on which each sex is valued.

    study: its model points are valued, else its portfolio's lives in force, else one unit annuity.

    `book` holds the model points valued, `studies` the study of each sex, and `warnings` tells of lives that
    could not be valued, and of ages taken at another date.

    >>> liabilities = lt.Liabilities(lt.Study())
    >>> list(liabilities.studies), round(liabilities.valuation().duration)
    (['male', 'female'], 10)
    """

    _held: Lives | None = None  # in a variation, the lives that the unvaried study chose

    def __init__(self, study: Study) -> None:
        self.study = study
        _ = self._lives  # a book that cannot be valued is refused here

    # Every result is kept in the study's cache, so that all follow a change that the study saves.
    @property
    def _lives(self) -> Lives:
        return self._held or self.study.stages.cache(lives_of, self.study)

    @property
    def book(self) -> pd.DataFrame:
        return self._lives.book

    @property
    def groups(self) -> pd.DataFrame:
        """For the package's own use: the book's rating groups."""
        return self._lives.groups

    @property
    def studies(self) -> dict[str, Study]:
        return self._lives.studies

    @property
    def unit(self) -> bool:
        """Whether the study has no book, so that one annuity of 1 a year is valued."""
        return self.study.stages.scope.stated is None

    @property
    def generated(self) -> bool:
        """Whether the amounts are made up."""
        return self.study.stages.scope.generated

    @property
    def doubts(self) -> list[Doubt]:
        """For the package's own use: the `warnings`, with the settings that would answer them."""
        study, curve = self.study, self.study.stages.inputs.curve
        found = [*self._lives.doubts, *study.stages.scope.doubts]
        found += [] if self.unit else rating_doubts(study, self.groups, self.credibility)
        for stake in [] if self.unit else stakes(study.stages.scope):
            try:
                worth = best_estimate_of(study, stake.instead) - best_estimate_of(study, stake.valued)
            except InputError:  # as when no rates are given for a spouse's sex
                worth = 0
            found.append(Doubt(stake.text, share=worth / (self.best_estimate or 1) or None))
        for sex, other in self.studies.items():
            if sex != (study.sex or "") and other.has_population:
                texts = (*other.forecast.warnings, *other.projection.warnings)
                found += [Doubt(f"For {sex} lives: {text}") for text in texts]
        # The end of one day is the start of the next.
        if curve and curve.date and abs((curve.date - study.valuation_date).days) > 1:
            then, now = day(curve.date), day(study.valuation_date)
            found.append(Doubt(f"The yield curve is of {then}, but the valuation date is {now}."))
        s = study.settings
        if (s.currency or "").upper() in ("GBP", "UNITED KINGDOM") and not s.regime:
            found.append(Doubt("The curve is sterling, but the risk margin is the EU's. Set regime: uk."))
        if s.dependant_table and not s.table and s.improvement is None:
            found.append(Doubt("Members' rates improve, but not the dependant_table. Set improvement."))
        return found

    @property
    def warnings(self) -> list[str]:
        size = " That would move the best estimate by {:+,.0f} ({:+.1%})."
        return [
            d.text + (size.format(d.share * self.best_estimate, d.share) if d.share else "")
            for d in self.doubts
        ]

    @property
    def unvalued(self) -> float:
        """The share of the amounts that could not be valued."""
        if len(self.book) == len(self.study.book):
            return 0.0
        return float(1 - self.book["amount"].sum() / self.study.book["amount"].sum())

    @property
    def credibility(self) -> dict[str, Credibility]:
        """The factors of each sex that has experience."""
        return {sex: study.credibility() for sex, study in self.studies.items() if study.portfolio}

    def bases(
        self, make: Callable[[Study], Basis], uncertain: bool = False, a_year_on: bool = False
    ) -> dict[str, Basis]:
        """make(study) for each sex, times its experience factors.

        They are drawn for each path if `uncertain`, or revised by a simulated year's deaths if `a_year_on`.
        A table of dependants has none, and a key such as "female dependant". Rating groups have keys too.
        """
        surfaces = {sex: make(study) for sex, study in self.studies.items()}
        dependants = {sex + DEPENDANT: of_dependants(study) for sex, study in self.studies.items()}
        surfaces |= {key: make(study) for key, study in dependants.items() if study}
        for i, (sex, factors) in enumerate(self.credibility.items()):
            surface, seed = surfaces[sex], self.study.settings.seed + i
            groups = self.groups[self.groups["sex"] == sex]
            for keys, own in [([sex], factors), *classes(factors, groups, surface.simulated)]:
                basis = own.a_year_on(surface, seed) if a_year_on else own.apply(surface, seed, uncertain)
                surfaces |= dict.fromkeys(keys, basis)
        return each_changed(surfaces, Younger) if self.study.settings.younger_lives == "extend" else surfaces

    def varied(self, **changes: object) -> "Liabilities":
        """The same lives at the same date under other judgements, unless the changes are to the book."""
        return self.study.stages.cache(self._varied, changes)

    def _varied(self, changes: dict[str, object]) -> "Liabilities":
        if set(changes) & {"sex", *keys_of(Stage.BOOK, Stage.ASSUMED, Stage.SPELLING, Stage.RATING)}:
            return Liabilities(self.study.varied(**changes))
        studies = {sex: study.holding(**changes) for sex, study in self.studies.items()}
        other = copy(self)
        other.study, other._held = self.study.holding(**changes), replace(self._lives, studies=studies)
        return other

    @property
    def best_estimate(self) -> float:
        """On the study's own basis. It is quicker than a whole `valuation`."""
        return self.study.stages.cache(central_value, self)

    @as_in_the_study(terms_of)
    def valuation(
        self, bases: dict[str, Basis] | None = None, *, unadjusted: Interest | None = None, **changes: Any
    ) -> Valuation:
        """The best estimate and the standard stresses: on `bases` by sex, or the study's own.

        The other arguments are those of `lt.value_book`.
        """
        if not (bases or changes) and unadjusted is None:
            return self.study.stages.cache(self._valuation)
        bases = bases or self.bases(lambda study: study.basis)
        curve = self.study.stages.inputs.curve
        if curve and unadjusted is None and "interest" not in changes:
            unadjusted = curve.unadjusted
        return value_book(bases, self.book, unadjusted=unadjusted, **self.study.stages.book_terms | changes)

    def _valuation(self) -> Valuation:
        return self.valuation(self.bases(lambda study: study.basis))

    @as_in_the_study(terms_of)
    def values(self, bases: dict[str, Basis], individual: bool = False, **changes: Any) -> Array:
        """The book's value on each path of the `bases`; `individual` adds the chance in who dies when."""
        s, terms = self.study.settings, terms_of(**self.study.stages.book_terms | changes)
        return path_values(
            bases, self.book, terms, individual, s.seed, Workers(s.jobs, s.scheduler), quick=True
        )

    def run_off(self) -> dict[str, Array]:
        """The book's simulated values under each risk (trend, factor, individual), and all together."""
        has_trend_risk = self.study.stages.standard.has_trend_risk

        def certain(study: Study) -> Basis:
            return study.stages.standard.certain()

        def uncertain(study: Study) -> Basis:
            return study.as_basis(study.paths) if has_trend_risk else certain(study)

        views = {"trend": self.values(self.bases(uncertain))} if has_trend_risk else {}
        if any(not factors.method.startswith("limited") for factors in self.credibility.values()):
            views["factor"] = self.values(self.bases(certain, uncertain=True))
        if not self.unit:
            views["individual"] = self.values(self.bases(certain), individual=True)
        if len(views) > 1:
            together = self.bases(uncertain, uncertain=True)
            views["all together"] = self.values(together, individual=not self.unit)
        return views

    def one_year(self, candidate: str | None = None) -> Array:
        """The book's values after another year of simulated data, by the forecast or a `candidate`."""
        s = self.study.settings
        everything = s.one_year_risks == "all" and candidate is None

        def a_year_on(study: Study) -> Basis:
            fit = study.forecast if candidate is None else study.stages.fits.sound(candidate)
            return study.as_basis(study.stages.population.a_year_on(fit, s.model_error and everything), fit)

        return self.values(self.bases(a_year_on, a_year_on=everything))

    def trend_risk(self, candidate: str) -> pd.Series:
        """The best estimate under a `candidate`, and its run-off and one-year capital with their errors."""

        def textbook(study: Study) -> Basis:
            fit = study.stages.fits.sound(candidate)
            return study.as_basis(study.simulate(fit, n=study.fewer_paths, model_error=False), fit)

        central = self.bases(lambda study: study.stages.standard.central(study.stages.fits.sound(candidate)))
        paths = self.bases(textbook)
        row = {"best estimate": self.values(central)[0]}
        for view, values in {"run-off": self.values(paths), "one-year": self.one_year(candidate)}.items():
            risk = value_at_risk(values)
            row |= {view: risk["capital"], f"{view} error": risk["error"]}
        return pd.Series(row)

    def __repr__(self) -> str:
        return f"<Liabilities: {self.book['lives'].sum():,.0f} lives on {self.study.valuation_date}>"


def holding(study: Study, points: pd.DataFrame) -> Liabilities:
    """Other settled model points, on the study's bases."""
    scope = replace(study.stages.scope, given=points)
    return Liabilities(study.on(study.stages.under(study.settings, scope)))


def central_value(liabilities: Liabilities, **changes: Any) -> float:
    """The best estimate, with any changes to the terms of the valuation."""
    return float(liabilities.values(liabilities.bases(lambda study: study.basis), **changes)[0])


def best_estimate_of(study: Study, points: pd.DataFrame, **changes: Any) -> float:
    """Of those of the points that the study can value."""
    some = holding(study, points)
    return central_value(some, **changes) if len(some.book) else 0


def risk_margin_of(study: Study, valuation: Valuation) -> float:
    """The risk margin under the study's rules."""
    return valuation.risk_margin(study.valuation_date, study.settings.taper, study.settings.regime or "eu")


def liabilities_of(study: Study) -> Liabilities:
    """Those of the whole study, whichever sex's this is."""
    return study.stages.cache(Liabilities, study.whole or study)


def studies_by_sex(study: Study) -> dict[str, Study]:
    """The study, then that of any other sex in its book."""
    studies = {study.sex or "": study}
    with suppress(InputError):  # a book that cannot be valued uses no other sex's data
        studies |= liabilities_of(study).studies
    return studies
