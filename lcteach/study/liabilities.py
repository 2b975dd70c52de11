"""A study's book, valued on the basis of each sex."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import pandas as pd

from lcteach.actuarial.basis import Basis
from lcteach.actuarial.book import book_values
from lcteach.actuarial.capital import Valuation, value_book
from lcteach.actuarial.credibility import Credibility
from lcteach.arrays import Array
from lcteach.errors import InputError
from lcteach.inputs import read_model_points
from lcteach.study.analysis import Study


class Liabilities:
    """The model points, else the portfolio's lives in force, else one unit annuity.

    `warnings` tells of lives that could not be valued, and of ages taken at another date.
    """

    def __init__(self, study: Study) -> None:
        self.study = study
        self.warnings: list[str] = []
        book, portfolio, own = study._sources.model_points, study.portfolio, study.data.sex or ""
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
        other = study._with(sex=sex, ages=ages, valuation_date=study.valuation_date, horizon=study.reach)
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
                other = other._with(portfolio=None)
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

    def _basis(self) -> dict[str, Any]:
        study = self.study
        return {
            "year": study.year,
            "interest": study.interest,
            "timing": study.settings.timing,
            "closure": study.closure,
        }

    def valuation(self, bases: dict[str, Basis] | None = None, **changes: Any) -> Valuation:
        return value_book(
            bases or self.bases(lambda study: study.projection), self.book, **self._basis() | changes
        )

    def values(self, bases: dict[str, Basis], individual: bool = False) -> Array:
        """The value of the book on each path."""
        return book_values(
            bases, self.book, individual=individual, seed=self.study.settings.seed, **self._basis()
        )
