"""What a study values, and when."""

import datetime
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from lcteach import MortalityData
from lcteach.actuarial.terms import Usual, settled
from lcteach.display import day
from lcteach.errors import Doubt, InputError
from lcteach.inputs.data import Book
from lcteach.inputs.members.benefits import INDEX, RISES
from lcteach.inputs.members.model_points import as_book
from lcteach.inputs.tabular.dates import day_at, decimal_year, years_since
from lcteach.study.settings import Settings, Stage, keys_of, only_keys_of, values_of
from lcteach.study.sources import Inputs


@dataclass(frozen=True, eq=False)
class Scope:
    """The book and its date.

    The other sex, a sensitivity and a step of the analysis of change all share one Scope with their study.
    """

    inputs: Inputs
    assumed: Settings  # of pension increases and spouses; in an analysis of change, they may be last time's
    given: pd.DataFrame | None = None  # settled model points to value in place of the study's own

    @cached_property
    def settings(self) -> Settings:
        return only_keys_of(self.inputs.settings, Stage.BOOK)

    @cached_property
    def age(self) -> int:
        if (chosen := self.settings.valuation_age) is not None:
            return chosen
        inputs = self.inputs
        ages = inputs.table.ages if inputs.table and not inputs.has_population else inputs.data.ages
        return int(np.clip(65, ages[0], ages[-1]))

    @cached_property
    def date(self) -> datetime.date:
        if self.settings.valuation_date:
            return self.settings.valuation_date
        years = [int(self.inputs.data.years[-1]) + 1] if self.inputs.has_population else []
        if portfolio := self.inputs.portfolio:
            years.append(round(portfolio.in_force_at or int(portfolio.years[-1]) + 1))
        if not years:
            raise InputError("a study on a table alone needs a valuation_date, as in 2026-01-01")
        return datetime.date(max(years), 1, 1)

    @property
    def year(self) -> int:
        return self.date.year + 1 if self.date.month > 6 else self.date.year

    @property
    def time(self) -> float:
        return decimal_year(self.date) if self.settings.exact_ages else self.year

    @cached_property
    def records(self) -> MortalityData | None:
        """The portfolio, if the book is its lives in force."""
        portfolio = None if self.settings.model_points else self.inputs.portfolio
        return portfolio if portfolio and portfolio.book and len(portfolio.book.points) else None

    @property
    def generated(self) -> bool:
        """Whether the book's amounts are made up."""
        return bool(self.records and self.records.amounts and self.records.amounts.generated)

    @property
    def stated(self) -> Book | None:
        """The book as it was read. None if the study has no book, and so values one annuity of 1 a year."""
        return self.records.book if self.records else self.inputs.model_points

    @cached_property
    def book(self) -> Book:
        if self.given is not None:
            return Book(self.given)
        return self.settle(self.unsettled)

    @cached_property
    def unsettled(self) -> Book:
        """The model points with only what their file says."""
        if (book := self.stated) is None:
            return as_book(pd.DataFrame({"age": [self.age], "amount": [1.0]}))
        by_birth = self.records.by_birth if self.records and self.settings.exact_ages else None
        return replace(book, points=by_birth()) if by_birth else book

    @cached_property
    def rows(self) -> pd.DataFrame:
        """Each row of the book's file, as it was read."""
        if not (self.stated and self.stated.rows):
            raise InputError("the study has no model points and no lives in force")
        return self.stated.rows()

    @cached_property
    def members(self) -> pd.DataFrame:
        """The rows in force, settled."""
        return self.settle_rows(self.rows[self.rows["out"] == ""])

    @cached_property
    def members_as_valued(self) -> pd.DataFrame:
        """The `members`, with each birth rounded to the month if the book's are, as in a large rated one."""
        birth = self.unsettled.points.get("birth")
        if birth is None or not np.allclose(12 * birth, (12 * birth).round(), rtol=0, atol=1e-6):
            return self.members
        rows = self.rows[self.rows["out"] == ""]
        return self.settle_rows(rows.assign(birth=(12 * rows["birth"]).round() / 12))

    def settle_rows(self, rows: pd.DataFrame) -> pd.DataFrame:
        return self.settle(replace(self.stated or self.book, points=rows)).points

    def settle(self, book: Book) -> Book:
        """The book with its ages at the valuation, and the study's terms wherever its file states none."""
        points, exact, own = book.points, self.settings.exact_ages, self.inputs.sex or ""
        if "birth" in points and not exact:
            when = (self.records and self.records.in_force_at) or decimal_year(self.date)
            points = points.assign(age=(years_since(points["birth"], when) + 1e-9) // 1)
        elif exact and "age" in points and (points["age"] % 1 == 0).all():
            points = points.assign(age=(points["age"] + (book.past_birthday or 0)).clip(lower=0))
        keys = vars(self.settings) | values_of(self.assumed, keys_of(Stage.ASSUMED))
        keys |= {key: INDEX for key, term in keys.items() if key in RISES and term == "index"}
        usual = Usual(**{key: keys[key] for key in vars(Usual()) if keys[key] is not None})
        book = settled(replace(book, points=points), self.time, usual, own)
        if own in ("male", "female"):
            return book
        # A basis for both sexes together, or for no stated sex, serves everyone.
        return replace(book, points=book.points.assign(sex=own, spouse_sex=own))

    @property
    def doubts(self) -> list[Doubt]:
        if (book := self.stated) is None:
            return []
        inputs, found = self.inputs, [*self._dating(), *self.book.doubts]
        unstated = book.points["lives"][book.points["sex"].isna()].sum()
        if unstated and inputs.sex and not (inputs.settings.sex or inputs.has_population):
            words = (
                f"The book gives no sex for {unstated:,.0f} of its lives, so they are valued as {inputs.sex}."
            )
            found.append(
                Doubt(
                    f"{words} Name its sex column with columns, beside its file, or set `sex`.",
                    check="no_sex",
                )
            )
        if inputs.table and inputs.table.stops_early:
            words = f"All are made to die at age {inputs.table.ages[-1]}; set table_closure: kannisto."
            found.append(Doubt(words, {"table_closure": "kannisto"}, check="table_stops"))
        knows_ages = "birth" in book.points or self.records or (inputs.table and book.past_birthday)
        if knows_ages and not self.settings.exact_ages:
            words = "Ages are rounded to whole years, which biases the value; set exact_ages."
            found.append(Doubt(words, {"exact_ages": True}, check="rounded_ages"))
        return found

    def _dating(self) -> list[Doubt]:
        """A doubt, if the lives in force were counted at another date than that of the valuation."""
        end, exact = self.records and self.records.in_force_at, self.settings.exact_ages
        if not end or abs(end - self.time) <= (1 / 12 if exact else 0.5):
            return []
        how = f"at their ages then as if it were held on {day(self.date)}"
        if exact:
            how = f"at their ages on {day(self.date)} as if none had left or joined"
        ended = day_at(end)
        words = f"The book is the lives in force at the end of the records ({end:.1f}), valued {how}."
        return [
            Doubt(f"{words} Set valuation_date: {ended}.", {"valuation_date": ended}, check="valuation_date")
        ]
