"""A study's book, valued on the basis of each sex."""

from collections.abc import Callable
from contextlib import suppress
from copy import copy
from datetime import date, timedelta
from functools import cached_property
from typing import Unpack

import pandas as pd

from lcteach.actuarial.basis import Basis
from lcteach.actuarial.book import path_values, terms_of
from lcteach.actuarial.capital import Valuation, value_book
from lcteach.actuarial.credibility import Credibility
from lcteach.actuarial.derived import Unchanging, Younger
from lcteach.arrays import Array
from lcteach.assess.uncertainty import value_at_risk
from lcteach.display import summary
from lcteach.errors import InputError
from lcteach.forecast.one_year import one_year_on
from lcteach.keywords import ValuationOptions, spelt_out
from lcteach.models.result import Fit
from lcteach.study.analysis import Study
from lcteach.workers import Workers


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
        self.remedies: dict[str, dict[str, object]] = {}  # the settings that would answer some of them
        self._varied: dict[str, Liabilities] = {}
        book, portfolio, own = study.book, study.portfolio, study.sex or ""
        self.unit = study.model_points is None
        from_records = not (self.unit or study.settings.model_points)
        self.generated = bool(
            from_records and portfolio and portfolio.amounts and portfolio.amounts.generated
        )
        self.studies = {own: study}
        for sex in sorted(_sexes(book) - {own}):
            try:
                self.studies[sex] = self._other(sex)
            except InputError as error:
                source = "table" if study.table else "population"
                if not from_records:
                    raise InputError(
                        f"the model points have {sex} lives, but the {source} gives no basis: {error}"
                    ) from None
                needs = (book["sex"] == sex) | ((book["spouse_sex"] == sex) & (book["spouse_share"] > 0))
                book = self._without(book, needs, f"the {source} data gives no {sex} basis")
        if study.settings.younger_lives != "extend":
            told, book = len(self.warnings), self._old_enough(book)
            self.remedies |= dict.fromkeys(self.warnings[told:], {"younger_lives": "extend"})
        if book.empty:
            raise InputError(f"no life in the book can be valued. {' '.join(self.warnings)}")
        self.studies = {sex: basis for sex, basis in self.studies.items() if sex in _sexes(book)}
        self.book = book.copy()
        self.book.attrs = {}  # its warnings are told once, from here
        if from_records and portfolio:
            end = portfolio.in_force_at or 0
            ended = date(int(end), 1, 1) + timedelta(round(end % 1 * 365.25))
            for text in _dating(study, end):
                self.warnings.append(text)
                self.remedies[text] = {"valuation_date": ended}
        self.warnings += study.book.attrs["warnings"]
        self.warnings += _assumed_sex(study)
        if _is_rounded(study, from_records):
            self.warnings.append("Ages are rounded to whole years, which biases the value; set exact_ages.")
            self.remedies[self.warnings[-1]] = {"exact_ages": True}
        for one in (study, *self.studies.values()):
            vars(one)["liabilities"] = self
        day = getattr(study.interest, "attrs", {}).get("date")
        if day and abs((day - study.valuation_date).days) > 1:  # the end of one day is the start of the next
            self.warnings.append(
                f"The yield curve is of {day}, but the valuation date is {study.valuation_date}."
            )

    @property
    def unvalued(self) -> float:
        """The share of the amounts that could not be valued."""
        if len(self.book) == len(self.study.book):
            return 0.0
        return float(1 - self.book["amount"].sum() / self.study.book["amount"].sum())

    def _old_enough(self, book: pd.DataFrame) -> pd.DataFrame:
        firsts = {sex: int((study.table or study.data).ages[0]) for sex, study in self.studies.items()}
        which = "the table's first age" if self.study.table else "the first fitted age"
        for first in sorted(set(firsts.values())):
            young = (book["sex"].map(firsts) == first) & (book["age"] < first)
            book = self._without(book, young, f"they are younger than {first}, {which}")
            young = (
                (book["spouse_sex"].map(firsts) == first)
                & (book["spouse_age"] < first)
                & (book["spouse_share"] > 0)
            )
            book = self._without(book, young, f"their spouses are younger than {first}, {which}")
        return book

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
        changes: dict[str, object] = {"sex": sex, "valuation_date": study.valuation_date}
        if study.has_population:
            changes |= {"ages": (int(study.data.ages[0]), int(study.data.ages[-1]))}
        other = study.under(study.settings.model_copy(update=changes))
        if "opposite" in vars(study) and study.opposite:
            other.population, other.opposite = study.opposite, study.population
        # A file that does not say whose rates it holds reads the same for either sex.
        if study.has_population and other.data.m.equals(study.data.m):
            raise InputError("its files hold one sex only")
        if (
            other.table
            and study.table
            and isinstance(study.settings.table, str)
            and other.table.q.equals(study.table.q)
        ):
            raise InputError("it holds one sex only; to use it for both, name it for each")
        if study.portfolio:
            try:
                if other.portfolio and other.portfolio.exposure.equals(study.portfolio.exposure):
                    raise InputError(f"the portfolio has no sex column, and is taken as {study.sex}")
                other.credibility()
            except InputError as error:
                self.warnings.append(f"The {sex} lives are valued at the population's rates: {error}.")
                other = other.under(other.settings.model_copy(update={"portfolio": None}))
        other.book = study.book  # so that its projection reaches as far
        if study.has_population:
            doubts = (*other.forecast.warnings, *other.projection.warnings)
            self.warnings += [f"For {sex} lives: {text}" for text in doubts]
        return other

    @cached_property
    def credibility(self) -> dict[str, Credibility]:
        """The factors of each sex that has experience."""
        return {sex: study.credibility() for sex, study in self.studies.items() if study.portfolio}

    def bases(
        self, make: Callable[[Study], Basis], uncertain: bool = False, a_year_on: bool = False
    ) -> dict[str, Basis]:
        """make(study) for each sex, times its experience factors.

        They are drawn for each path if `uncertain`, or revised by a simulated year's deaths if `a_year_on`.
        """
        surfaces = {sex: make(study) for sex, study in self.studies.items()}
        for i, (sex, factors) in enumerate(self.credibility.items()):
            surface, seed = surfaces[sex], self.study.settings.seed + i
            surfaces[sex] = (
                factors.a_year_on(surface, seed) if a_year_on else factors.apply(surface, seed, uncertain)
            )
        extended = self.study.settings.younger_lives == "extend"
        return {sex: Younger(basis) if extended else basis for sex, basis in surfaces.items()}

    def varied(self, **changes: object) -> "Liabilities":
        """For the package's own use: the same book under other judgements, such as `interest`."""
        if (key := repr(sorted(changes.items()))) in self._varied:
            return self._varied[key]
        if set(changes) & {"younger_lives", "exact_ages", "valuation_date"}:  # these change the book itself
            other = Liabilities(self.study.varied(**changes))
        else:
            other = copy(self)
            other.studies = {sex: study.varied(**changes) for sex, study in self.studies.items()}
            other.study = other.studies.get(self.study.sex or "") or self.study.varied(**changes)
            other._varied = {}
            vars(other).pop("best_estimate", None)
            if not set(changes) <= {"closure", "omega", *self._unseen_by_experience()}:
                vars(other).pop("credibility", None)
        return self._varied.setdefault(key, other)

    def _unseen_by_experience(self) -> list[str]:
        study = self.study
        is_past = (
            study.has_population and study.portfolio and study.portfolio.years[-1] <= study.data.years[-1]
        )
        return ["long_term_rate", "convergence", "taper_ages"] if is_past else []

    @cached_property
    def best_estimate(self) -> float:
        """On the study's own basis. It is quicker than a whole `valuation`."""
        return float(self.values(self.bases(lambda study: study.basis))[0])

    def _terms(self) -> ValuationOptions:
        study = self.study
        return {
            "year": study.time,
            "interest": study.interest,
            "timing": study.settings.timing,
            "closure": study.closure,
        }

    @spelt_out(ValuationOptions.__annotations__)
    def valuation(
        self, bases: dict[str, Basis] | None = None, **changes: Unpack[ValuationOptions]
    ) -> Valuation:
        """The best estimate and the standard stresses: on `bases` by sex, or the study's own."""
        bases = bases or self.bases(lambda study: study.basis)
        return value_book(bases, self.book, **self._terms() | changes)

    @spelt_out(ValuationOptions.__annotations__)
    def values(
        self, bases: dict[str, Basis], individual: bool = False, **changes: Unpack[ValuationOptions]
    ) -> Array:
        """The book's value on each path of the `bases`; `individual` adds the chance in who dies when."""
        s, terms = self.study.settings, terms_of(**self._terms() | changes)
        return path_values(
            bases, self.book, terms, individual, s.seed, Workers(s.jobs, s.scheduler), quick=True
        )

    def run_off(self) -> dict[str, Array]:
        """The book's simulated values under each risk (trend, factor, individual), and all together."""

        def without_trend_risk(study: Study) -> Basis:
            if study.table:
                return Unchanging(study.table, study.fewer_paths, study.settings.seed)
            return study.simulate(
                study.forecast,
                n=study.fewer_paths,
                index_noise=False,
                drift_uncertainty=False,
                model_error=False,
            )

        def with_trend_risk(study: Study) -> Basis:
            return study.as_basis(study.paths) if study.has_population else without_trend_risk(study)

        views = {"trend": self.values(self.bases(with_trend_risk))} if self.study.has_population else {}
        if any(not factors.method.startswith("limited") for factors in self.credibility.values()):
            views["factor"] = self.values(self.bases(without_trend_risk, uncertain=True))
        if not self.unit:
            views["individual"] = self.values(self.bases(without_trend_risk), individual=True)
        if len(views) > 1:
            together = self.bases(with_trend_risk, uncertain=True)
            views["all together"] = self.values(together, individual=not self.unit)
        return views

    def one_year(self, candidate: str | None = None) -> Array:
        """The book's values after another year of simulated data, by the forecast or a `candidate`."""
        s = self.study.settings
        everything = s.one_year_risks == "all" and candidate is None

        def a_year_on(study: Study) -> Basis:
            fit = study.forecast if candidate is None else _sound(study, candidate)
            error = s.model_error and everything
            paths = one_year_on(
                fit,
                study.reach,
                study.fewer_paths,
                s.seed,
                model_error=error,
                jobs=s.jobs,
                scheduler=s.scheduler,
                **study.dynamics,
            )
            return study.as_basis(paths, fit)

        return self.values(self.bases(a_year_on, a_year_on=everything))

    def trend_risk(self, candidate: str) -> pd.Series:
        """The best estimate under a `candidate`, and its run-off and one-year capital with their errors."""
        central = self.bases(lambda study: study.table or study.project(_sound(study, candidate)))

        def textbook(study: Study) -> Basis:
            fit = _sound(study, candidate)
            return study.as_basis(study.simulate(fit, n=study.fewer_paths, model_error=False), fit)

        paths = self.bases(textbook)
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


def liabilities_of(study: Study) -> Liabilities:
    """Those last made from the study, or from the one whose other sex it is; or else new ones."""
    return vars(study).get("liabilities") or Liabilities(study)


def studies_by_sex(study: Study) -> dict[str, Study]:
    """The study, then that of any other sex in its book."""
    studies = {study.sex or "": study}
    with suppress(InputError):  # a book that cannot be valued uses no other sex's data
        studies |= liabilities_of(study).studies
    return studies


def _sexes(book: pd.DataFrame) -> set[str]:
    return {*book["sex"], *book.loc[book["spouse_share"] > 0, "spouse_sex"]}


def _is_rounded(study: Study, from_records: bool) -> bool:
    """Whether a study throws away what it knows of exact ages."""
    points = study.model_points
    if points is None or study.settings.exact_ages:
        return False
    return "birth" in points or bool(study.table and (from_records or "past_birthday" in points.attrs))


def _assumed_sex(study: Study) -> list[str]:
    """A warning, if a table alone decides the sex of some lives."""
    points = study.model_points
    if points is None or not study.sex or study.settings.sex or study.has_population:
        return []
    unstated = points["lives"][points["sex"].isna()].sum()
    message = (
        f"The book gives no sex for {unstated:,.0f} of its lives, so they are valued as {study.sex}. "
        "Name its sex column with model_point_columns, or set `sex`."
    )
    return [message] * bool(unstated)


def _dating(study: Study, records_end: float) -> list[str]:
    """A warning, if the lives in force were counted at another date than that of the valuation."""
    exact = study.settings.exact_ages
    if abs(records_end - study.time) <= (1 / 12 if exact else 0.5):
        return []
    how = f"at their ages on {study.valuation_date} as if none had left or joined"
    if not exact:
        how = f"at their ages then as if it were held on {study.valuation_date}"
    return [f"The book is the lives in force at the end of the records ({records_end:.1f}), valued {how}."]


def _sound(study: Study, candidate: str) -> Fit:
    fit = study.candidates[0].get(candidate)
    if fit is None or not fit.converged:
        raise InputError("it has no sound fit")
    return fit
