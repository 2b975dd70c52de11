"""A study's book, valued on the basis of each sex."""

from collections.abc import Callable
from contextlib import suppress
from copy import copy
from pathlib import Path
from typing import Unpack

import pandas as pd

from lcteach import Credibility, Valuation, value_at_risk
from lcteach.actuarial.basis import Basis
from lcteach.actuarial.book import terms_of
from lcteach.actuarial.capital import valuation_facts
from lcteach.actuarial.interest import Interest
from lcteach.arrays import Array
from lcteach.display import Card, Shown, money_format
from lcteach.errors import Doubt, InputError
from lcteach.kit import in_report
from lcteach.progress import steps
from lcteach.study import breakdown
from lcteach.study.analysis import Study, as_in_the_study, unsaved, with_stages
from lcteach.study.file_paths import anchored
from lcteach.study.findings import findings_of, how_to_accept, in_words
from lcteach.study.keywords import BookKeywords
from lcteach.study.shortfalls import set_aside_worth, unreported
from lcteach.study.stages import Stages
from lcteach.study.valued import ValuedBook, valued_book


class Liabilities(Shown):
    """The book of a study, with the basis on which each sex is valued.

    study: its model points are valued, else its portfolio's lives in force, else one unit annuity.

    `book` holds the model points valued, `studies` the study of each sex, and `warnings` tells of all
    that looks wrong in the members' data or the basis.

    >>> liabilities = lt.Liabilities(lt.Study())
    >>> list(liabilities.studies), round(liabilities.valuation().duration)
    (['male', 'female'], 10)
    """

    _variation: ValuedBook | None = None  # set by `varied`, which keeps the lives of the unvaried study

    def __init__(self, study: Study) -> None:
        self.study = study
        valued_of(self)  # a book that cannot be valued is refused here

    @property
    def book(self) -> pd.DataFrame:
        """The model points valued, with no term left blank."""
        return valued_of(self).points

    @property
    def groups(self) -> pd.DataFrame:
        """The book's rating groups, with the sex, levels and lives of each."""
        return valued_of(self).groups

    @property
    def studies(self) -> dict[str, Study]:
        """The study of each sex in the book."""
        return {sex: self._study_of(stages) for sex, stages in valued_of(self).by_sex.items()}

    def _study_of(self, stages: Stages) -> Study:
        study = self.study
        if stages is study.stages:
            return study
        return stages.cache(with_stages, study, stages, study.changed, study)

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
        return list(findings_of(valued_of(self)).open)

    @property
    def warnings(self) -> list[str]:
        """What could make the value wrong, with its size and its remedy. The most specific comes first."""
        return [self._in_words(doubt) + how_to_accept(doubt) for doubt in self.doubts]

    def _in_words(self, doubt: Doubt) -> str:
        return doubt.text if doubt.share is None else in_words(doubt, self.best_estimate)

    @property
    def checked(self) -> dict[str, str]:
        """The warnings that the study's `checked` accepts, each with the reason that it gives."""
        accepted = findings_of(valued_of(self)).accepted
        return {self._in_words(doubt): reason for doubt, reason in accepted}

    @property
    def left_out(self) -> dict[str, float]:
        """What the best estimate is known to lack: the likely worth of rows set aside, and of late deaths."""
        book = valued_of(self)
        found = {"rows set aside": set_aside_worth(book)} if set_aside_worth(book) else {}
        return found | ({"deaths not yet reported": late.worth} if (late := unreported(book)) else {})

    @property
    def unvalued(self) -> float:
        """The share of the amounts that could not be valued."""
        if len(self.book) == len(self.study.book):
            return 0.0
        return float(1 - self.book["amount"].sum() / self.study.book["amount"].sum())

    @property
    def credibility(self) -> dict[str, Credibility]:
        """The factors of each sex that has experience."""
        return valued_of(self).credibility

    def bases(
        self, make: Callable[[Study], Basis], uncertain: bool = False, a_year_on: bool = False
    ) -> dict[str, Basis]:
        """The basis that `make(study)` gives for each sex, times that sex's experience factors.

        uncertain: let each path draw its own factors.
        a_year_on: revise the factors on each path by a simulated year of deaths.
        Returns the bases by sex. A table of dependants takes no factors, and has a key such as
        "female dependant". Each rating group has a key too.
        """
        return valued_of(self).bases(lambda stages: make(self._study_of(stages)), uncertain, a_year_on)

    def varied(self, **changes: object) -> "Liabilities":
        """The same lives at the same date under other settings, unless the settings are those of the book."""
        study, other = self.study, copy(self)
        book = valued_of(self).varied(**anchored(changes, Path.cwd(), study.folder))
        other._variation = book
        other.study = with_stages(study, book.stages, unsaved(study, book.stages.settings, changes))
        return other

    @property
    def best_estimate(self) -> float:
        """The value of the book on the study's basis. It is quicker than a whole `valuation`."""
        return valued_of(self).best_estimate

    def best_estimate_by(self, *columns: str) -> pd.DataFrame:
        """The lives, yearly amount, best estimate and duration of each group. The groups add up to the book.

        columns: any of status, sex, product and the study's rating factors. With none, it is status.

        >>> lt.Liabilities(lt.Study()).best_estimate_by("sex")["lives"].astype(int).to_dict()
        {'female': 3367, 'male': 3565}
        """
        return breakdown.best_estimate_by(valued_of(self), columns)

    def cash_flows_by(self, *columns: str) -> pd.DataFrame:
        """The expected payments in each year, with a column for each group of `best_estimate_by`."""
        return breakdown.cash_flows_by(valued_of(self), columns)

    def member_values(self) -> pd.DataFrame:
        """Each member's benefits, expenses and value, which add up to the best estimate.

        The index is the member's first row in the book's file. It describes real people, so keep it out
        of any cell that a report prints. Inside a report it raises InputError.
        """
        if in_report():
            raise InputError("a report must describe no member; use member_values outside it")
        return breakdown.member_values(valued_of(self))

    @as_in_the_study(terms_of)
    def valuation(
        self,
        bases: dict[str, Basis] | None = None,
        *,
        unadjusted: Interest | None = None,
        **changes: Unpack[BookKeywords],
    ) -> Valuation:
        """The best estimate and the standard stresses: on `bases` by sex, or the study's own.

        The other arguments are those of `lt.value_book`.
        """
        book = valued_of(self)
        if not (bases or changes) and unadjusted is None:
            return book.valuation
        return book.valuation_on(bases or book.central_bases, unadjusted, **changes)

    @as_in_the_study(terms_of)
    def values(
        self, bases: dict[str, Basis], individual: bool = False, **changes: Unpack[BookKeywords]
    ) -> Array:
        """The book's value on each path of the `bases`; `individual` adds the chance in who dies when."""
        return valued_of(self).values(bases, individual, **changes)

    def run_off(self) -> dict[str, Array]:
        """The book's simulated values under each risk (trend, factor, individual), and all together."""
        has_trend_risk = self.study.stages.standard.has_trend_risk

        def certain(study: Study) -> Basis:
            return study.stages.standard.certain()

        def uncertain(study: Study) -> Basis:
            return study.as_basis(study.paths) if has_trend_risk else certain(study)

        # For each view: the basis of a sex, whether its factors are drawn, and whether deaths are.
        views = {"trend": (uncertain, False, False)} if has_trend_risk else {}
        if any(not factors.method.startswith("limited") for factors in self.credibility.values()):
            views["factor"] = certain, True, False
        if not self.unit:
            views["individual"] = certain, False, True
        if len(views) > 1:
            views["all together"] = uncertain, True, not self.unit
        return {
            name: self.values(self.bases(make, draws_factors), draws_deaths)
            for name, (make, draws_factors, draws_deaths) in steps(views.items(), "run-off views")
        }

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
        row = {"best estimate": self.values(central)[0]}
        views = {
            "run-off": lambda: self.values(self.bases(textbook)),
            "one-year": lambda: self.one_year(candidate),
        }
        for view, values in steps(views.items(), f"capital under {candidate}"):
            risk = value_at_risk(values())
            row |= {view: risk["capital"], f"{view} error": risk["error"]}
        return pd.Series(row)

    def _card(self) -> Card:
        by_sex = self.book.groupby(self.book["sex"].fillna("unstated"))[["lives", "amount"]].sum()
        formats = {"lives": ",.0f", "amount": money_format(by_sex["amount"].sum())}
        title = (
            "Liabilities: one annuity of 1 a year, as the study has no book" if self.unit else "Liabilities"
        )
        notes = ["The amounts are generated."] if self.generated else []
        facts = valuation_facts(self.valuation())
        see = "valuation() book best_estimate_by() member_values() run_off() one_year()"
        for what, worth in self.left_out.items():
            facts[f"Likely worth of {what}"] = f"{worth:+{money_format(self.best_estimate)}}"
        notes += [f"Checked: {text} Reason: {reason}" for text, reason in self.checked.items()]
        return Card(title, facts, by_sex, formats, self.warnings, notes, see)

    def __repr__(self) -> str:
        return f"<Liabilities: {self.book['lives'].sum():,.0f} lives on {self.study.valuation_date}>"


def valued_of(liabilities: Liabilities) -> ValuedBook:
    """What the liabilities work on. It is looked up each time, so that it follows what the study saves."""
    return liabilities._variation or valued_book(liabilities.study.stages)


def risk_margin_of(study: Study, valuation: Valuation) -> float:
    """The risk margin under the study's rules."""
    return valuation.risk_margin(study.valuation_date, study.settings.taper, study.settings.regime or "eu")


def liabilities_of(study: Study) -> Liabilities:
    """The liabilities of the whole study, even if `study` is only its other sex."""
    return study.stages.cache(Liabilities, study.whole or study)


def studies_by_sex(study: Study) -> dict[str, Study]:
    """The study, then that of any other sex in its book."""
    studies = {study.sex or "": study}
    with suppress(InputError):  # a book that cannot be valued uses no other sex's data
        studies |= liabilities_of(study).studies
    return studies
