"""What a study values and when: its ages, its dates and its book."""

import datetime
from functools import cached_property

import numpy as np
import pandas as pd

from lcteach import inputs
from lcteach.actuarial.closure import FOLLOWED_TO, Closure
from lcteach.actuarial.terms import Usual, settled
from lcteach.errors import InputError
from lcteach.inputs.data import Book
from lcteach.inputs.dates import decimal_year
from lcteach.study.sources import StudySources


class StudyScope(StudySources):
    @property
    def closure(self) -> Closure:
        return Closure(self.settings.closure, self.settings.omega, self.settings.q_omega)

    @property
    def age(self) -> int:
        """The age of the headline values."""
        if (chosen := self.settings.valuation_age) is not None:
            return chosen
        ages = self.table.ages if self.table and not self.has_population else self.data.ages
        return int(np.clip(65, ages[0], ages[-1]))

    @property
    def chart_ages(self) -> list[int]:
        """Three ages spread over the fitted range, the headline age among them."""
        ages = self.data.ages
        spread = [int(ages[int(share * (len(ages) - 1))]) for share in (0.1, 0.5, 0.9)]
        spread[int(np.argmin([abs(age - self.age) for age in spread]))] = min(self.age, int(ages[-1]))
        return sorted(set(spread))

    @cached_property
    def valuation_date(self) -> datetime.date:
        """Unless set, the first 1 January after the population's data and the portfolio's records."""
        if self.settings.valuation_date:
            return self.settings.valuation_date
        if not (self.has_population or self.portfolio):
            raise InputError("a study on a table alone needs a valuation_date, as in 2026-01-01")
        year = int(self.data.years[-1]) + 1 if self.has_population else 1
        if portfolio := self.portfolio:
            year = max(year, round(portfolio.in_force_at or int(portfolio.years[-1]) + 1))
        return datetime.date(year, 1, 1)

    @property
    def year(self) -> int:
        """The calendar year whose rates come first in a valuation: the one that starts nearest its date."""
        return self.valuation_date.year + (self.valuation_date.month > 6)

    @property
    def time(self) -> float:
        """When values are taken: the valuation date as a decimal year under `exact_ages`, or else `year`."""
        return decimal_year(self.valuation_date) if self.settings.exact_ages else self.year

    @cached_property
    def book(self) -> pd.DataFrame:
        """The model points, or one unit annuity, with ages at the valuation and every term filled in."""
        s, points, own = self.settings, self.model_points, self.sex or ""
        usual = Usual(
            s.frequency,
            s.escalation,
            s.guarantee,
            s.retirement_age,
            s.spouse_share,
            s.proportion_married,
            s.spouse_age_gap,
        )
        if points is None:
            points = inputs.read_model_points(pd.DataFrame({"age": [self.age], "amount": [1.0]}))
        elif s.exact_ages and not s.model_points and self.portfolio and self.portfolio.by_birth:
            attrs, points = points.attrs, self.portfolio.by_birth()
            points.attrs = attrs
        elif "birth" in points and not s.exact_ages:
            points = points.assign(age=(decimal_year(self.valuation_date) - points["birth"] + 1e-9) // 1)
        elif s.exact_ages and "age" in points and (points["age"] % 1 == 0).all():
            points = points.assign(age=(points["age"] + points.attrs.get("past_birthday", 0)).clip(lower=0))
        facts = points.attrs
        read = Book(points, facts.get("warnings", ()), starts_stated=facts.get("starts_stated", False))
        filled = settled(read, self.time, usual, own)
        book = filled.points
        book.attrs = {"warnings": filled.warnings}
        # A basis for both sexes together, or for no stated sex, serves everyone.
        return book if own in ("male", "female") else book.assign(sex=own, spouse_sex=own)

    @property
    def reach(self) -> int:
        """The horizon, or longer if the youngest life valued needs it."""
        s, book, ages = self.settings, self.book, self.data.ages
        spouses = book.loc[book["spouse_share"] > 0, "spouse_age"]
        youngest = min(self.age, book["age"].min(), *spouses.nsmallest(1))
        if s.younger_lives != "extend" and s.table is None:
            youngest = max(ages[0], youngest)
        oldest = max(ages[-1], FOLLOWED_TO) if self.closure.by_year else ages[-1]
        exact = s.exact_ages or bool(
            (book["age"] % 1).any() or (spouses % 1).any()
        )  # meets a second cohort's rates
        return int(max(s.horizon, self.year + oldest - youngest // 1 - self.data.years[-1] + 2 * exact))
