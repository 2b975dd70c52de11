"""The best estimate, the Solvency II standard stresses for mortality risks, and their risk margin."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from lcteach.actuarial.book import Bases, Group, each, groups, parted, terms_of
from lcteach.actuarial.interest import Interest, discount
from lcteach.actuarial.life_tables import Closing, survival
from lcteach.actuarial.rules import REVIEW_APPLIES, RULES
from lcteach.arrays import Array
from lcteach.display import summary
from lcteach.errors import InputError
from lcteach.inputs.data import Curve
from lcteach.inputs.limits import MAX_AGE

RISKS = ("mortality", "longevity", "catastrophe")


@dataclass(frozen=True, eq=False, repr=False)
class Valuation:
    """A book's best estimate and its capital, in the currency of its amounts, as made by `value_book`.

    best_estimate, stresses, scr, duration: at the valuation. risk_margin: a method that takes the date.
    cash_flows, capital: expected payments, and each stress with the SCR, by years from the valuation.

    >>> projection = lt.project(lt.fit(lt.example("denmark", "male").select(ages=(55, 89))))
    >>> valuation = lt.value_book(projection, pd.DataFrame({"age": [65], "amount": [100]}), year=2013)
    >>> valuation.stresses.round().to_dict()
    {'mortality': 0.0, 'longevity': 80.0, 'catastrophe': 0.0}
    """

    cash_flows: pd.Series  # expected, by years from the valuation
    capital: pd.DataFrame  # by years from the valuation: each stress and their aggregate, the SCR
    _discount: Array
    _present: Array  # of each year's cash flow
    _times: Array  # its mean date
    _unadjusted: "Valuation | None" = None  # on the curve without the volatility adjustment

    @property
    def best_estimate(self) -> float:
        """The present value of the expected cash flows."""
        return float(self._present.sum())

    @property
    def duration(self) -> float:
        """Macaulay's: the mean time to payment in years, weighted by present value."""
        return float(self._present @ self._times / (self.best_estimate or 1))

    @property
    def present_values(self) -> pd.Series:
        """Each year's cash flow, discounted."""
        return pd.Series(self._present, self.cash_flows.index, name="present value")

    @property
    def payment_times(self) -> pd.Series:
        """When each year's cash flow is paid on average, in years from the valuation."""
        return pd.Series(self._times, self.cash_flows.index, name="time")

    @property
    def stresses(self) -> pd.Series:
        """The loss under each standard stress: mortality, longevity and catastrophe."""
        return self.capital.loc[0, list(RISKS)].rename("loss")

    @property
    def scr(self) -> float:
        """The solvency capital requirement for these three risks: the stresses, combined by correlation."""
        return float(self.capital.loc[0, "SCR"])

    def risk_margin(self, valuation_date: date, taper: float = RULES["taper from 2027"].value) -> float:
        """The cost of holding the SCR until the book has run off, for these three risks alone.

        valuation_date: a date, or text such as "2027-12-31". It selects the rules, and changes no cash flow.
        taper: under the rules from 30 January 2027, year t's SCR is weighted by taper ** t, or at least half.
        Returns an amount, in the currency of the book. A curve's volatility adjustment plays no part in it.
        """
        if self._unadjusted:  # Articles 37 and 38
            return self._unadjusted.risk_margin(valuation_date, taper)
        t = self.capital.index.to_numpy()
        cost = np.full(len(t), RULES["cost of capital"].value)
        if pd.Timestamp(valuation_date).date() >= REVIEW_APPLIES:
            cost = RULES["cost of capital from 2027"].value * np.maximum(
                taper**t, RULES["taper floor from 2027"].value
            )
        return float((cost * self.capital["SCR"] * self._discount[t + 1]).sum())

    def __repr__(self) -> str:
        return f"<Valuation: best estimate {self.best_estimate:,.2f}, SCR {self.scr:,.2f}>"

    def _repr_html_(self) -> str:
        facts = {
            "Best estimate": f"{self.best_estimate:,.2f}",
            "Duration": f"{self.duration:.1f} years",
            **{f"{risk.capitalize()} stress": f"{self.stresses[risk]:,.2f}" for risk in RISKS},
            "SCR": f"{self.scr:,.2f}",
        }
        return summary("Valuation", facts, "See .cash_flows, .capital and .risk_margin(valuation_date).")


def value_book(
    bases: Bases,
    book: pd.DataFrame,
    year: float,
    interest: Interest = 0.04,
    *,
    timing: str = "arrears",
    closure: Closing = "kannisto",
    unadjusted: Interest | None = None,
) -> Valuation:
    """Value a book of model points, and apply Solvency II's standard mortality stresses in every year.

    bases: a Projection or a MortalityTable, or a dict of them by sex, as {"male": ..., "female": ...}.
    book: from `read_model_points`, or a DataFrame that it can read.
    year: when the lives have the book's ages and are valued: 2026 is 1 January, and 2026.5 mid-year.
    interest, timing, closure: as for `annuity`. Death benefits are paid at the end of the year.
    unadjusted: `interest` without its volatility adjustment, for the risk margin. A curve from `read_curve`
        brings its own, but one that you have joined or rebuilt may have lost it, so give it here.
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
    terms = terms_of(year, interest, timing, closure)
    yearly, pensions = parted(bases, book, terms)
    for group in groups(bases, yearly, terms):
        q, amount = group.q[0], group.amount
        alive, n = survival(q), len(q)
        flows[: n + 1] += amount @ group.if_alive * alive
        flows[1 : n + 1] += amount @ group.on_death * alive[:-1] * q
        # Each stress counts only for the policies whose provisions it raises.
        losses[:, :n] += amount @ np.maximum(_stress_losses(group, v), 0) * alive[:-1]
        longest = max(longest, n)
    years = np.arange(len(flows))
    paid = np.array([flows, flows * v[years], flows * v[years] * years])
    for part in pensions:
        paid += (more := part.cash_flows(len(years)))
        # No pension gains by more deaths, so the longevity stress alone applies.
        loss = part.stress_losses(RULES["longevity stress"].value, len(years))
        losses[RISKS.index("longevity")] += np.maximum(loss, 0) / v[years]
        longest = max(longest, int(np.flatnonzero(more[0]).max(initial=1)))
    losses, (flows, present, timed) = losses[:, :longest], paid[:, : longest + 1]
    correlation = np.eye(len(RISKS))
    for i, j in zip(*np.triu_indices(len(RISKS), 1), strict=True):
        correlation[i, j] = correlation[j, i] = RULES[f"{RISKS[i]}-{RISKS[j]} correlation"].value
    capital = pd.DataFrame(losses.T, columns=RISKS).assign(
        SCR=np.sqrt((losses * (correlation @ losses)).sum(0))
    )
    cash_flows = pd.Series(flows, name="cash flow").rename_axis("year")
    times = np.divide(timed, present, out=np.arange(longest + 1.0), where=present > 0)
    if unadjusted is None and isinstance(interest, pd.Series):
        unadjusted = Curve.of(interest).unadjusted
    basic = None
    if unadjusted is not None:
        basic = value_book(bases, book, year, unadjusted, timing=timing, closure=closure)
    return Valuation(cash_flows, capital.rename_axis("year"), v, present, times, basic)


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
    lasting = [(provisions(RULES[f"{risk} stress"].value) - best)[:, :n] for risk in RISKS[:2]]
    return np.array([*lasting, np.minimum(RULES["catastrophe stress"].value, 1 - q) * at_risk])
