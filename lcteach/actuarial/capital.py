"""The best estimate, the Solvency II standard stresses for mortality risks, and their risk margin."""

from dataclasses import dataclass, replace
from datetime import date
from itertools import combinations

import numpy as np
import pandas as pd

from lcteach.actuarial.book import Bases, Group, each, groups, parted, terms_of
from lcteach.actuarial.interest import Interest, discount, yearly_inflation
from lcteach.actuarial.life_tables import Closing, survival
from lcteach.actuarial.pensions import STEP, Pensions
from lcteach.actuarial.rules import RULES, margin_rules
from lcteach.arrays import Array
from lcteach.display import Card, Plotted, money_format
from lcteach.errors import InputError
from lcteach.inputs.data import Curve
from lcteach.inputs.limits import MAX_AGE

RISKS = ("mortality", "longevity", "catastrophe", "expense")
# The lasting changes in q, as shares of it.
_MORTALITY_STRESS = RULES["mortality stress"].value
_LONGEVITY_STRESS = RULES["longevity stress"].value


@dataclass(frozen=True, eq=False, repr=False)
class Valuation(Plotted):
    """A book's best estimate and its capital, in the currency of its amounts, as made by `value_book`.

    best_estimate, stresses, scr, duration, expenses: figures at the valuation date.
    risk_margin: a method, which takes that date.
    cash_flows, capital: expected payments, and each stress with the SCR, by years from the valuation.

    >>> projection = lt.project(lt.fit(lt.example("denmark", "male").select(ages=(55, 89))))
    >>> valuation = lt.value_book(projection, pd.DataFrame({"age": [65], "amount": [100]}), year=2013)
    >>> valuation.stresses.round().to_dict()
    {'mortality': 0.0, 'longevity': 80.0, 'catastrophe': 0.0}
    """

    cash_flows: pd.Series  # expected, by years from the valuation
    capital: pd.DataFrame  # by years from the valuation: each stress and their aggregate, the SCR
    _discount: Array
    present_values: pd.Series  # of each year's cash flow
    payment_times: pd.Series  # the mean date of each year's cash flow, in years from the valuation
    expenses: float  # the part of the best estimate that is for expenses
    _unadjusted: "Valuation | None" = None  # on the curve without the volatility adjustment
    _date: str = ""  # in words, for the card
    _currency: str = ""  # empty if it is not known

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
        if self._unadjusted:  # Articles 37 and 38
            return self._unadjusted.risk_margin(valuation_date, taper, regime)
        t = self.capital.index.to_numpy()
        cost, taper, floor = margin_rules(pd.Timestamp(valuation_date).date(), taper, regime)
        return float(cost * (np.maximum(taper**t, floor) * self.capital["SCR"] * self._discount[t + 1]).sum())

    def _card(self) -> Card:
        losses = self.stresses.rename_axis("stress").to_frame()
        see = "cash_flows capital risk_margin() plot()"
        return Card("Valuation", valuation_facts(self), losses, money_format(self.best_estimate), see=see)

    def __repr__(self) -> str:
        return f"<Valuation: best estimate {self.best_estimate:,.2f}, SCR {self.scr:,.2f}>"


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
    v = discount(interest, MAX_AGE + 2)
    if any(basis.n > 1 for basis in each(bases)):
        raise InputError("value_book takes a projection; for paths use book_values")
    terms = terms_of(year, interest, timing, closure, inflation, expenses)
    yearly, pensions, costs = parted(bases, book, terms)
    years = np.arange(MAX_AGE + 2)
    flows = np.zeros(len(years))
    losses = np.zeros((len(RISKS), len(years)))  # by risk, and by the year in which its stress starts
    longest = 0
    for group in groups(bases, yearly, terms):
        q, amount = group.q[0], group.amount
        alive, n = survival(q), len(q)
        flows[: n + 1] += amount @ group.if_alive * alive
        flows[1 : n + 1] += amount @ group.on_death * alive[:-1] * q
        # Each stress counts only for the policies whose provisions it raises.
        losses[:3, :n] += amount @ np.maximum(_yearly_benefit_losses(group, v), 0) * alive[:-1]
        longest = max(longest, n)
    # Benefits are `paid`, and expenses `spent`. Each has three rows: the amounts, their present values,
    # and the present values times their dates.
    paid = np.array([flows, flows * v[years], flows * v[years] * years])
    for part in pensions:
        paid += part.cash_flows(len(years))
        losses[:2] += _pension_losses(part, len(years)) / v[years]
    spent = np.zeros_like(paid)
    for part in costs:
        spent += part.cash_flows(len(years))
        if len(annuities := part.points[part.points["product"] == "annuity"]):
            losses[:2] += _pension_losses(part.of(annuities), len(years)) / v[years]
    if expenses:
        losses[3] = _expense_losses(spent[1], inflation) / v[years]
    longest = max(longest, int(np.flatnonzero(paid[0] + spent[0]).max(initial=1)))
    capital = _capital_by_year(losses[:, :longest], has_expenses=bool(expenses))
    flows, present, timed = (paid + spent)[:, : longest + 1]
    times = np.divide(timed, present, out=np.arange(longest + 1.0), where=present > 0)
    by_year = pd.DataFrame({"cash flow": flows, "present value": present, "time": times}).rename_axis("year")
    if unadjusted is None and isinstance(interest, pd.Series):
        unadjusted = Curve.of(interest).unadjusted
    without_adjustment = None
    if unadjusted is not None:
        without_adjustment = value_book(
            bases,
            book,
            year,
            unadjusted,
            timing=timing,
            closure=closure,
            inflation=inflation,
            expenses=expenses,
        )
    return Valuation(
        cash_flows=by_year["cash flow"],
        capital=capital,
        present_values=by_year["present value"],
        payment_times=by_year["time"],
        expenses=float(spent[1].sum()),
        _discount=v,
        _unadjusted=without_adjustment,
        _date=f"{year:.2f}, as a decimal year" if year % 1 else f"1 January {year:.0f}",
    )


def _capital_by_year(losses: Array, has_expenses: bool) -> pd.DataFrame:
    """Tabulate the `losses` (risks, years), and combine each year's by correlation into its SCR."""
    correlation = np.eye(len(RISKS))
    for i, j in combinations(range(len(RISKS)), 2):
        pair = "expense" if RISKS[j] == "expense" else f"{RISKS[i]}-{RISKS[j]}"
        correlation[i, j] = correlation[j, i] = RULES[f"{pair} correlation"].value
    capital = pd.DataFrame(losses.T, columns=RISKS).drop(columns=[] if has_expenses else "expense")
    capital["SCR"] = np.sqrt((losses * (correlation @ losses)).sum(0))
    return capital.rename_axis("year")


def _pension_losses(part: Pensions, years: int) -> Array:
    """The present value of the mortality and longevity losses, by the year in which each stress starts."""
    losses = np.array([np.zeros(years), part.stress_losses(_LONGEVITY_STRESS, years)])
    # A death can cost money only where a spouse is paid while the member's guarantee runs on.
    both = part.points[(part.points["guarantee"] > 0) & (part.points["spouse_share"] > 0)]
    if len(both):
        mixed = part.of(both, step=1 if part.grouped else STEP)
        rises, _ = mixed.rises_and_falls(_MORTALITY_STRESS, years)
        # A point that gains from longer lives must not offset the others' losses, so its gain is added back.
        _, falls = mixed.rises_and_falls(_LONGEVITY_STRESS, years)
        losses += [rises, falls]
    return np.maximum(losses, 0)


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
