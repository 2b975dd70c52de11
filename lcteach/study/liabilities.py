"""A study's book, valued on the basis of each sex."""

from collections.abc import Callable
from functools import cached_property
from typing import Unpack

import pandas as pd

from lcteach.actuarial.basis import Basis
from lcteach.actuarial.book import book_values
from lcteach.actuarial.capital import Valuation, value_book
from lcteach.actuarial.credibility import Credibility
from lcteach.arrays import Array
from lcteach.assess.uncertainty import value_at_risk
from lcteach.display import summary
from lcteach.errors import InputError
from lcteach.forecast.one_year import one_year_on
from lcteach.forecast.surface import Paths
from lcteach.inputs import read_model_points
from lcteach.keywords import ValuationOptions, spelt_out
from lcteach.models.result import Fit
from lcteach.study.analysis import Study


class Liabilities:
    """The book of a study, with the basis on which each sex is valued.

    study: its model points are valued, else its portfolio's lives in force, else one unit annuity.

    `book` holds the model points valued, `studies` the study of each sex, and `warnings` tells of lives that
    could not be valued, and of ages taken at another date.

    >>> liabilities = lt.Liabilities(lt.Study())
    >>> list(liabilities.studies), round(liabilities.valuation().duration)
    (['male', 'female'], 10)
    """

    def __init__(self, study: Study) -> None:
        self.study = study
        self.warnings: list[str] = []
        book, portfolio, own = study.model_points, study.portfolio, study.data.sex or ""
        from_records = book is not None and not study.settings.model_points
        self.unit = book is None
        self.generated = bool(
            from_records and portfolio and portfolio.amounts and portfolio.amounts.generated
        )
        if book is None:
            book = read_model_points(pd.DataFrame({"age": [study.age], "amount": [1.0]}))
        # A population of both sexes together, or of no stated sex, serves everyone.
        book = book.assign(sex=book["sex"].fillna(own) if own in ("male", "female") else own)
        self.studies = {own: study}
        for sex in sorted(set(book["sex"]) - {own}):
            try:
                self.studies[sex] = self._other(sex)
            except InputError as error:
                if not from_records:
                    raise InputError(
                        f"the model points have {sex} lives, but the population gives no basis: {error}"
                    ) from None
                book = self._without(book, book["sex"] == sex, f"the population data gives no {sex} basis")
        first = int(study.data.ages[0])
        book = self._without(
            book, book["age"] < first, f"they are younger than {first}, the first fitted age"
        )
        if book.empty:
            raise InputError(f"no life in the book can be valued. {' '.join(self.warnings)}")
        self.studies = {sex: basis for sex, basis in self.studies.items() if sex in set(book["sex"])}
        self.book = book
        if from_records and portfolio and abs((at := portfolio.in_force_at or 0) - study.year) > 0.5:
            self.warnings.append(
                f"The book is the lives in force at the end of the records ({at:.1f}), "
                "valued at their ages then "
                f"as if it were held on {study.valuation_date}."
            )

    def _without(self, book: pd.DataFrame, out: pd.Series, reason: str) -> pd.DataFrame:
        if out.any():
            share = book.loc[out, "amount"].sum() / book["amount"].sum()
            self.warnings.append(
                f"{book.loc[out, 'lives'].sum():,.0f} lives, with {share:.1%} of the amounts, "
                f"are not valued: {reason}."
            )
        return book[~out]

    def _other(self, sex: str) -> Study:
        """The study for the other sex: its own population, and its own experience if there is any."""
        study = self.study
        ages = (int(study.data.ages[0]), int(study.data.ages[-1]))
        changes = {"sex": sex, "ages": ages, "valuation_date": study.valuation_date, "horizon": study.reach}
        other = study.under(study.settings.model_copy(update=changes))
        # A file that does not say whose cells it holds reads the same for either sex.
        if other.data.m.equals(study.data.m):
            raise InputError("its files hold one sex only")
        if study.portfolio:
            try:
                if other.portfolio and other.portfolio.exposure.equals(study.portfolio.exposure):
                    raise InputError(f"the portfolio has no sex column, and is taken as {study.data.sex}")
                other.credibility()
            except InputError as error:
                self.warnings.append(f"The {sex} lives are valued at the population's rates: {error}.")
                other = other.under(other.settings.model_copy(update={"portfolio": None}))
        self.warnings += [
            f"For {sex} lives: {text}" for text in (*other.fit.warnings, *other.projection.warnings)
        ]
        return other

    @cached_property
    def credibility(self) -> dict[str, Credibility]:
        """The factors of each sex that has experience."""
        return {sex: study.credibility() for sex, study in self.studies.items() if study.portfolio}

    def bases(self, make: Callable[[Study], Basis], uncertain: bool = False) -> dict[str, Basis]:
        """make(study) for each sex, times its experience factors: drawn for each path if uncertain."""
        surfaces = {sex: make(study) for sex, study in self.studies.items()}
        for i, (sex, factors) in enumerate(self.credibility.items()):
            surfaces[sex] = factors.apply(surfaces[sex], self.study.settings.seed + i, uncertain)
        return surfaces

    def _terms(self) -> ValuationOptions:
        study = self.study
        return {
            "year": study.year,
            "interest": study.interest,
            "timing": study.settings.timing,
            "closure": study.closure,
        }

    @spelt_out(ValuationOptions.__annotations__)
    def valuation(
        self, bases: dict[str, Basis] | None = None, **changes: Unpack[ValuationOptions]
    ) -> Valuation:
        """The best estimate and the standard stresses: on `bases` by sex, or the central projections."""
        bases = bases or self.bases(lambda study: study.projection)
        return value_book(bases, self.book, **self._terms() | changes)

    def values(self, bases: dict[str, Basis], individual: bool = False) -> Array:
        """The book's value on each path of the `bases`; `individual` adds the chance in who dies when."""
        seed = self.study.settings.seed
        return book_values(bases, self.book, individual=individual, seed=seed, **self._terms())

    def run_off(self) -> dict[str, Array]:
        """The book's simulated values under each risk (trend, factor, individual), and all together."""

        def without_trend_risk(study: Study) -> Paths:
            return study.simulate(
                study.fit, n=study.fewer_paths, index_noise=False, drift_uncertainty=False, model_error=False
            )

        views = {"trend": self.values(self.bases(lambda study: study.paths))}
        if any(not factors.method.startswith("limited") for factors in self.credibility.values()):
            views["factor"] = self.values(self.bases(without_trend_risk, uncertain=True))
        if not self.unit:
            views["individual"] = self.values(self.bases(without_trend_risk), individual=True)
        if len(views) > 1:
            together = self.bases(lambda study: study.paths, uncertain=True)
            views["all together"] = self.values(together, individual=not self.unit)
        return views

    def one_year(self, candidate: str | None = None) -> Array:
        """The book's values after another year of simulated data, by the study's model or a `candidate`."""

        def a_year_on(study: Study) -> Paths:
            fit = study.fit if candidate is None else _sound(study, candidate)
            return one_year_on(fit, study.reach, study.fewer_paths, study.settings.seed, **study.dynamics)

        return self.values(self.bases(a_year_on))

    def trend_risk(self, candidate: str) -> pd.Series:
        """The best estimate under a `candidate`, and its run-off and one-year capital with their errors."""
        central = self.bases(lambda study: study.project(_sound(study, candidate)))
        paths = self.bases(lambda s: s.simulate(_sound(s, candidate), n=s.fewer_paths, model_error=False))
        row = {"best estimate": self.values(central)[0]}
        for view, values in {"run-off": self.values(paths), "one-year": self.one_year(candidate)}.items():
            risk = value_at_risk(values)
            row |= {view: risk["capital"], f"{view} error": risk["error"]}
        return pd.Series(row)

    def __repr__(self) -> str:
        return f"<Liabilities: {self.book['lives'].sum():,.0f} lives on {self.study.valuation_date}>"

    def _repr_html_(self) -> str:
        facts = {
            "Lives": f"{self.book['lives'].sum():,.0f}",
            "Amounts": f"{self.book['amount'].sum():,.0f}" + " (generated)" * self.generated,
            "Valued on": self.study.valuation_date,
            "Sexes": ", ".join(self.studies),
            "Warnings": " ".join(self.warnings),
        }
        return summary("Liabilities", facts, "See .book, .valuation(), .run_off() and .one_year().")


def _sound(study: Study, candidate: str) -> Fit:
    fit = study.candidates[0].get(candidate)
    if fit is None or not fit.converged:
        raise InputError("it has no sound fit")
    return fit
