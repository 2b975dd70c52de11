"""The best estimate, the Solvency II standard stresses for mortality risks, and their risk margin."""

import warnings
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from lcteach.actuarial.book import cash_flows, terms_of
from lcteach.actuarial.cash_flows import CashFlows
from lcteach.actuarial.interest import Interest, discount, discount_at, yearly_inflation
from lcteach.actuarial.level import Group, groups
from lcteach.actuarial.life_tables import Closing, survival
from lcteach.actuarial.parts import Terms
from lcteach.actuarial.pension_stresses import pension_losses
from lcteach.actuarial.pieces import point_values
from lcteach.actuarial.rules import RULES, margin_rules
from lcteach.actuarial.weights import Bases, Weights, each, weights_for
from lcteach.arrays import Array
from lcteach.display import Card, Plotted, money_format
from lcteach.errors import FitWarning, InputError
from lcteach.inputs.data import Curve
from lcteach.inputs.limits import MAX_AGE

RISKS = ("mortality", "longevity", "catastrophe", "expense")
YEARS = MAX_AGE + 2  # for which payments and capital are followed
# The lasting changes in q, as shares of it.
_MORTALITY_STRESS = RULES["mortality stress"].value
_LONGEVITY_STRESS = RULES["longevity stress"].value


@dataclass(frozen=True, eq=False, repr=False)
class Valuation(Plotted):
    """A book's best estimate and its capital, in the currency of its amounts, as made by `value_book`.

    best_estimate, stresses, scr, duration, expenses: figures at the valuation date.
    risk_margin: a method, which takes that date.
    cash_flows, capital: expected payments, and each stress with the SCR, by years from the valuation.
    payments: the cash flows with benefits and expenses apart, and how each year's are discounted.
    stressed_values: for each stress, the value of the policies that it applies to, before and after.

    >>> projection = lt.project(lt.fit(lt.example("denmark", "male").select(ages=(55, 89))))
    >>> valuation = lt.value_book(projection, pd.DataFrame({"age": [65], "amount": [100]}), year=2013)
    >>> valuation.stresses.round().to_dict()
    {'mortality': 0.0, 'longevity': 80.0, 'catastrophe': 0.0}
    """

    _bases: Bases
    _weights: Weights
    _terms: Terms
    _flows: CashFlows
    _unadjusted: Interest | None = None  # the curve without the volatility adjustment
    _date: str = ""  # in words, for the card
    _currency: str = ""  # empty if it is not known

    @cached_property
    def _by_year(self) -> Array:
        """For benefits and for expenses, as `Payments.by_year` gives them, up to the last that is paid."""
        flows, interest = self._flows, self._terms.interest
        pensions, claims, spent = (
            one.by_year(interest, YEARS) for one in (flows.pensions, flows.claims, flows.expenses)
        )
        longest = max(flows.years, int(np.flatnonzero((pensions + claims + spent)[0]).max(initial=1)))
        return np.array([pensions + claims, spent])[..., : longest + 1]

    @cached_property
    def cash_flows(self) -> pd.Series:
        """The expected payments in each year. Year 1 ends a year after the valuation, and year 0 on it."""
        return _yearly(self._by_year[:, 0].sum(0), "cash flow")

    @cached_property
    def present_values(self) -> pd.Series:
        """The present value of each year's cash flow."""
        return _yearly(self._by_year[:, 1].sum(0), "present value")

    @cached_property
    def payment_times(self) -> pd.Series:
        """The mean date of each year's cash flow, in years from the valuation."""
        _, present, timed = self._by_year.sum(0)
        ends = np.arange(len(present), dtype=float)
        return _yearly(np.divide(timed, present, out=ends, where=present > 0), "time")

    @property
    def payments(self) -> pd.DataFrame:
        """By year: benefits, expenses, their mean time, a discount factor, and the present value of both."""
        benefits, expenses = self._by_year[:, 0]
        at_the_time = discount_at(self._terms.interest, self.payment_times.to_numpy())
        factor = (self.present_values / self.cash_flows).where(self.cash_flows > 0, at_the_time)
        columns = {"benefits": benefits, "expenses": expenses, "mean time": self.payment_times}
        return pd.DataFrame(columns | {"discount factor": factor, "present value": self.present_values})

    @property
    def expenses(self) -> float:
        """The part of the best estimate that is for expenses."""
        return float(self._by_year[1, 1].sum())

    @cached_property
    def capital(self) -> pd.DataFrame:
        """By years from the valuation: each stress, and their aggregate, the SCR."""
        spent = np.pad(self._by_year[1, 1], (0, YEARS - len(self.cash_flows)))
        losses = _losses(self._bases, self._weights, self._terms, spent)
        return _capital_by_year(losses[:, : len(self.cash_flows) - 1], bool(self._terms.expenses))

    @cached_property
    def _for_the_margin(self) -> "Valuation":
        if self._unadjusted is None:
            return self
        return replace(self, _terms=replace(self._terms, interest=self._unadjusted), _unadjusted=None)

    @property
    def best_estimate(self) -> float:
        """The present value of the expected cash flows."""
        return float(self.present_values.sum())

    @property
    def duration(self) -> float:
        """Macaulay's: the mean time to payment in years, weighted by present value."""
        return float(self.present_values @ self.payment_times / (self.best_estimate or 1))

    @property
    def stresses(self) -> pd.Series:
        """The loss under each standard stress: mortality, longevity, catastrophe and any for expenses."""
        return self.capital.loc[0].drop("SCR").rename("loss")

    @cached_property
    def stressed_values(self) -> pd.DataFrame:
        """For each stress: the best estimate of the policies that it applies to, before it and after it."""
        before = pd.Series(_exposed(self._bases, self._weights, self._terms, self.best_estimate))
        before = before.reindex(self.stresses.index, fill_value=self.expenses)
        return pd.DataFrame({"before": before, "after": before + self.stresses, "loss": self.stresses})

    @property
    def scr(self) -> float:
        """The solvency capital requirement for these risks: the stresses, combined by correlation."""
        return float(self.capital.loc[0, "SCR"])

    def risk_margin(
        self, valuation_date: date, taper: float = RULES["taper from 2027"].value, regime: str = "eu"
    ) -> float:
        """The cost of holding the SCR until the book has run off, for these risks alone.

        valuation_date: a date, or text such as "2027-12-31". It selects the rules, and changes no cash flow.
        taper: under the rules from 30 January 2027, year t's SCR is weighted by taper ** t, or at least half.
        regime: eu or uk. The UK's rules differ from the EU's from 31 December 2023.
        Returns an amount, in the currency of the book. A curve's volatility adjustment plays no part in it.
        """
        return float(margin_by_year(self, valuation_date, taper, regime)["present value"].sum())

    def _card(self) -> Card:
        losses = self.stresses.rename_axis("stress").to_frame()
        see = "cash_flows capital risk_margin() plot()"
        return Card("Valuation", valuation_facts(self), losses, money_format(self.best_estimate), see=see)

    def __repr__(self) -> str:
        return f"<Valuation: best estimate {self.best_estimate:,.2f}, SCR {self.scr:,.2f}>"


def margin_by_year(valuation: Valuation, valuation_date: date, taper: float, regime: str) -> pd.DataFrame:
    """Each year's stresses and SCR, and the cost of holding it, which adds up to the risk margin."""
    basic = valuation._for_the_margin  # Articles 37 and 38
    t, v = basic.capital.index.to_numpy(), discount(basic._terms.interest, YEARS)
    cost, taper, floor = margin_rules(pd.Timestamp(valuation_date).date(), taper, regime)
    steps = {"weight": np.maximum(taper**t, floor), "cost of capital": cost, "discount factor": v[t + 1]}
    found = basic.capital.assign(**steps)
    return found.assign(**{"present value": found[["SCR", *steps]].prod(axis=1)})


def _exposed(bases: Bases, weights: Weights, terms: Terms, whole: float) -> dict[str, float]:
    """The best estimate of the policies whose provisions each stress of mortality raises."""
    points = weights.points
    is_assured = (points["product"] != "annuity").to_numpy()
    if not (is_assured.any() or ((points["guarantee"] > 0) & (points["spouse_share"] > 0)).any()):
        return {"mortality": 0, "longevity": whole, "catastrophe": 0}  # every policy is a plain pension
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # the cash flows have given them
        book = weights.parted(bases, terms)
        (benefits, costs), (heavier, _), (lighter, _) = (
            point_values(bases, book, terms, len(points), stress)
            for stress in (0, _MORTALITY_STRESS, _LONGEVITY_STRESS)
        )
    rises = {"mortality": heavier > benefits, "longevity": lighter > benefits}
    rises["catastrophe"] = rises["mortality"] & is_assured
    return {risk: float((benefits + costs)[applies].sum()) for risk, applies in rises.items()}


def _yearly(values: Array, name: str) -> pd.Series:
    return pd.Series(values, name=name).rename_axis("year")


def labelled(valuation: Valuation, currency: str, date: str | None) -> Valuation:
    """The same valuation, with a currency and a date for its card. None keeps the date that it has."""
    return replace(valuation, _currency=currency, _date=date or valuation._date)


def currency_of(valuation: Valuation) -> str:
    """The currency that `labelled` gave the `valuation`, or "" if it has none."""
    return valuation._currency


def valuation_facts(valuation: Valuation) -> dict[str, str | None]:
    """The value, date, duration and capital, for the head of a card."""

    def money(amount: float) -> str:
        return f"{valuation._currency} {amount:{money_format(valuation.best_estimate)}}".strip()

    return {
        "Best estimate": money(valuation.best_estimate),
        "Of which expenses": money(valuation.expenses) if valuation.expenses else None,
        "Valued at": valuation._date,
        "Duration": f"{valuation.duration:.1f} years",
        "Capital (SCR)": money(valuation.scr),
    }


def value_book(
    bases: Bases,
    book: pd.DataFrame,
    year: float,
    interest: Interest = 0.04,
    *,
    timing: str = "arrears",
    closure: Closing = "kannisto",
    unadjusted: Interest | None = None,
    inflation: Interest | None = None,
    expenses: float = 0,
) -> Valuation:
    """Value a book of model points, and apply Solvency II's standard mortality stresses in every year.

    bases: a Projection or a MortalityTable, or a dict of them by sex, as {"male": ..., "female": ...}.
        Add the key "female dependant" or "male dependant" to give dependants and spouses other rates.
    book: from `read_model_points`, or a DataFrame that it can read.
    year: when the lives have the book's ages and are valued: 2026 is 1 January, and 2026.5 mid-year.
    interest, timing, closure: as for `annuity`. Death benefits are paid at the end of the year.
    unadjusted: `interest` without its volatility adjustment, for the risk margin. A curve from `read_curve`
        carries these rates with it. A curve that you have joined or rebuilt may not, so give them here.
    inflation: a rate or spot rates, for pensions that rise by the index and for expenses.
    expenses: a yearly cost for each life, in advance, while the member or a spouse with a pension lives.
    Returns a Valuation, in the currency of the amounts.

    >>> projection = lt.project(lt.fit(lt.example("denmark", "male").select(ages=(55, 89))))
    >>> valuation = lt.value_book(projection, pd.DataFrame({"age": [65], "amount": [100]}), year=2013)
    >>> round(valuation.best_estimate), round(valuation.scr)
    (1186, 80)
    """
    terms = terms_of(year, interest, timing, closure, inflation, expenses)
    return valuation_of(bases, weights_for(bases, book, year), terms, unadjusted)


def valuation_of(
    bases: Bases, weights: Weights, terms: Terms, unadjusted: Interest | None, flows: CashFlows | None = None
) -> Valuation:
    """As `value_book`, with the expected `flows` if they are known. Capital is worked out when asked for."""
    if any(basis.n > 1 for basis in each(bases)):
        raise InputError("value_book takes a projection; for paths use book_values")
    if unadjusted is None and isinstance(terms.interest, pd.Series):
        unadjusted = Curve.of(terms.interest).unadjusted
    for curve in (terms.interest, 0.0 if unadjusted is None else unadjusted):
        discount(curve, 1)  # refuses impossible rates now, and not when they are first used
    flows = flows or cash_flows(bases, weights.parted(bases, terms), terms)
    when = f"{terms.year:.2f}, as a decimal year" if terms.year % 1 else f"1 January {terms.year:.0f}"
    return Valuation(bases, weights, terms, flows, unadjusted, when)


def _losses(bases: Bases, weights: Weights, terms: Terms, spent: Array) -> Array:
    """By risk, and by the year in which its stress starts. `spent` is each year's discounted expenses."""
    v, losses = discount(terms.interest, YEARS), np.zeros((len(RISKS), YEARS))
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # the cash flows have given them
        book = weights.parted(bases, terms)
        for group in groups(bases, book.level, terms):
            alive, n = survival(group.q[0]), group.q.shape[1]
            # Each stress counts only for the policies whose provisions it raises.
            losses[:3, :n] += group.amount @ np.maximum(_yearly_benefit_losses(group, v), 0) * alive[:-1]
        stresses = _MORTALITY_STRESS, _LONGEVITY_STRESS
        costs = [part._replace(pensions=own) for part in book.expenses if (own := part.pensions.annuities)]
        for multiple, parts in ((1, book.pensions), (terms.expenses, costs)):
            losses[:2] += multiple * pension_losses(parts, terms, stresses, YEARS) / v[:YEARS]
    if terms.expenses:
        losses[3] = _expense_losses(spent, terms.inflation) / v[:YEARS]
    return losses


def _capital_by_year(losses: Array, has_expenses: bool) -> pd.DataFrame:
    """Tabulate the `losses` (risks, years), and combine each year's by correlation into its SCR."""
    correlation = np.eye(len(RISKS))
    for i, j in combinations(range(len(RISKS)), 2):
        pair = "expense" if RISKS[j] == "expense" else f"{RISKS[i]}-{RISKS[j]}"
        correlation[i, j] = correlation[j, i] = RULES[f"{pair} correlation"].value
    capital = pd.DataFrame(losses.T, columns=RISKS).drop(columns=[] if has_expenses else "expense")
    capital["SCR"] = np.sqrt((losses * (correlation @ losses)).sum(0))
    return capital.rename_axis("year")


def _expense_losses(present: Array, inflation: Interest | None) -> Array:
    """The rise in the `present` values of each year's expenses, by the year in which the stress starts."""
    usual = 1 + yearly_inflation(inflation, len(present) - 1)
    faster = np.cumprod([1, *(usual + RULES["expense inflation stress"].value) / usual])
    best = _sums_to_the_end(present)
    worse = _sums_to_the_end(present * faster)
    return (1 + RULES["expense stress"].value) * worse / faster - best


def _sums_to_the_end(values: Array) -> Array:
    """For each year, the sum of its value and all later ones."""
    return np.cumsum(values[::-1])[::-1]


def _yearly_benefit_losses(group: Group, v: Array) -> Array:
    """The rise in a survivor's provision for each 1 of benefit, under each stress but that of expenses.

    v: discount factors for 0, 1, ... years.
    Returns an array by risk, model point, and the year in which the stress starts.
    """
    q = group.q[0]
    n = len(q)
    forward = v[1:] / v[:-1]

    def provisions(change: float) -> Array:
        stressed = np.where(q < 1, np.minimum(q * (1 + change), 1), 1)  # the table still ends
        value = np.zeros((len(group.amount), n + 1))
        for t in reversed(range(n)):
            if_alive = group.if_alive[:, t + 1] + value[:, t + 1]
            value[:, t] = forward[t] * (stressed[t] * group.on_death[:, t] + (1 - stressed[t]) * if_alive)
        return value

    best = provisions(0)
    at_risk = forward[:n] * (group.on_death - (group.if_alive + best)[:, 1:])
    mortality = (provisions(_MORTALITY_STRESS) - best)[:, :n]
    longevity = (provisions(_LONGEVITY_STRESS) - best)[:, :n]
    catastrophe = np.minimum(RULES["catastrophe stress"].value, 1 - q) * at_risk
    return np.array([mortality, longevity, catastrophe])
