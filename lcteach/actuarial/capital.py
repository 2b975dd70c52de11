"""The best estimate, the Solvency II standard stresses for mortality risks, and their risk margin."""

from dataclasses import dataclass, replace
from datetime import date
from functools import partial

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
_STRESSES = [RULES[f"{risk} stress"].value for risk in RISKS[:2]]


@dataclass(frozen=True, eq=False, repr=False)
class Valuation(Plotted):
    """A book's best estimate and its capital, in the currency of its amounts, as made by `value_book`.

    best_estimate, stresses, scr, duration, expenses: at the valuation. risk_margin: a method, given the date.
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
    payment_times: pd.Series  # its mean date, in years from the valuation
    expenses: float  # the part of the best estimate that is for them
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
        regime: eu; or uk, whose own rules apply from 31 December 2023.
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
        One under "female dependant" or "male dependant" serves dependants and spouses.
    book: from `read_model_points`, or a DataFrame that it can read.
    year: when the lives have the book's ages and are valued: 2026 is 1 January, and 2026.5 mid-year.
    interest, timing, closure: as for `annuity`. Death benefits are paid at the end of the year.
    unadjusted: `interest` without its volatility adjustment, for the risk margin. A curve from `read_curve`
        brings its own, but one that you have joined or rebuilt may have lost it, so give it here.
    inflation: a rate or spot rates, for pensions that rise by the index and for expenses.
    expenses: a yearly cost for each life, in advance, while the member or a spouse with a pension lives.
    Returns a Valuation, in the currency of the amounts.

    >>> projection = lt.project(lt.fit(lt.example("denmark", "male").select(ages=(55, 89))))
    >>> valuation = lt.value_book(projection, pd.DataFrame({"age": [65], "amount": [100]}), year=2013)
    >>> round(valuation.best_estimate), round(valuation.scr)
    (1186, 80)
    """
    v = discount(interest, MAX_AGE + 2)
    flows, losses, longest = np.zeros(MAX_AGE + 2), np.zeros((len(RISKS), MAX_AGE + 2)), 0
    if any(basis.n > 1 for basis in each(bases)):
        raise InputError("value_book takes a projection; for paths use book_values")
    terms = terms_of(year, interest, timing, closure, inflation, expenses)
    yearly, pensions, costs = parted(bases, book, terms)
    for group in groups(bases, yearly, terms):
        q, amount = group.q[0], group.amount
        alive, n = survival(q), len(q)
        flows[: n + 1] += amount @ group.if_alive * alive
        flows[1 : n + 1] += amount @ group.on_death * alive[:-1] * q
        # Each stress counts only for the policies whose provisions it raises.
        losses[:3, :n] += amount @ np.maximum(_stress_losses(group, v), 0) * alive[:-1]
        longest = max(longest, n)
    years = np.arange(len(flows))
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
    losses, (flows, present, timed) = losses[:, :longest], (paid + spent)[:, : longest + 1]
    correlation = np.eye(len(RISKS))
    for i, j in zip(*np.triu_indices(len(RISKS), 1), strict=True):
        pair = "expense" if RISKS[j] == "expense" else f"{RISKS[i]}-{RISKS[j]}"
        correlation[i, j] = correlation[j, i] = RULES[f"{pair} correlation"].value
    capital = pd.DataFrame(losses.T, columns=RISKS).drop(columns=[] if expenses else "expense")
    capital["SCR"] = np.sqrt((losses * (correlation @ losses)).sum(0))
    times = np.divide(timed, present, out=np.arange(longest + 1.0), where=present > 0)
    by_year = pd.DataFrame({"cash flow": flows, "present value": present, "time": times}).rename_axis("year")
    flows, present, times = (by_year[name] for name in by_year)
    if unadjusted is None and isinstance(interest, pd.Series):
        unadjusted = Curve.of(interest).unadjusted
    basic = None
    if unadjusted is not None:
        alike = partial(value_book, timing=timing, closure=closure, inflation=inflation, expenses=expenses)
        basic = alike(bases, book, year, unadjusted)
    when = f"{year:.2f}, as a decimal year" if year % 1 else f"1 January {year:.0f}"
    return Valuation(
        flows, capital.rename_axis("year"), v, present, times, float(spent[1].sum()), basic, when
    )


def _pension_losses(part: Pensions, years: int) -> Array:
    """The present value of the mortality and longevity losses, by the year in which each stress starts."""
    losses = np.array([np.zeros(years), part.stress_losses(_STRESSES[1], years)])
    # A death can cost money only where a spouse is paid while the member's guarantee runs on.
    if len(both := part.points[(part.points["guarantee"] > 0) & (part.points["spouse_share"] > 0)]):
        mixed = part.of(both, step=1 if part.grouped else STEP)
        (rises, _), (_, falls) = (mixed.rises_and_falls(stress, years) for stress in _STRESSES)
        losses += [rises, falls]
    return np.maximum(losses, 0)


def _expense_losses(present: Array, inflation: Interest | None) -> Array:
    """The rise in the `present` values of each year's expenses, by the year in which the stress starts."""
    usual = 1 + yearly_inflation(inflation, len(present) - 1)
    faster = np.cumprod([1, *(usual + RULES["expense inflation stress"].value) / usual])
    best, worse = (np.cumsum(values[::-1])[::-1] for values in (present, present * faster))
    return (1 + RULES["expense stress"].value) * worse / faster - best


def _stress_losses(group: Group, v: Array) -> Array:
    """The rise in a survivor's provision per unit of amount: (risks, points, the year the stress starts)."""
    q = group.q[0]
    n, forward = len(q), v[1:] / v[:-1]

    def provisions(change: float) -> Array:
        stressed = np.where(q < 1, np.minimum(q * (1 + change), 1), 1)  # the table still ends
        value = np.zeros((len(group.amount), n + 1))
        for t in reversed(range(n)):
            if_alive = group.if_alive[:, t + 1] + value[:, t + 1]
            value[:, t] = forward[t] * (stressed[t] * group.on_death[:, t] + (1 - stressed[t]) * if_alive)
        return value

    best = provisions(0)
    at_risk = forward[:n] * (group.on_death - (group.if_alive + best)[:, 1:])
    lasting = [(provisions(change) - best)[:, :n] for change in _STRESSES]
    return np.array([*lasting, np.minimum(RULES["catastrophe stress"].value, 1 - q) * at_risk])
