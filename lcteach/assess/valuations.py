"""Other views of a finished valuation, and of what moves it."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from lcteach.actuarial.capital import Valuation
from lcteach.actuarial.credibility import Experience
from lcteach.arrays import Array


def present_values_at(valuation: Valuation, interest: float) -> pd.Series:
    """Each year's expected payments, discounted at a flat rate of `interest` from their mean date."""
    return valuation.cash_flows * (1 + interest) ** -valuation.payment_times


def tapered_capital(valuation: Valuation, taper: float, floor: float) -> pd.Series:
    """Each year's SCR as the risk margin weights it: year t by taper ** t, or by `floor` if that is more."""
    scr = valuation.capital["SCR"]
    return scr * np.maximum(taper**scr.index, floor)


def relative_slope(values: pd.Series, best_estimate: float) -> float:
    """The slope of the least-squares line of `values` on their index, as a share of the `best_estimate`."""
    return float(np.polyfit(values.index, values / best_estimate, 1)[0])


def ranges_by_judgement(values: pd.Series, best_estimate: float) -> pd.DataFrame:
    """How far the alternatives to each judgement move the `best_estimate`. Any that is nil is left out.

    values: by judgement and alternative, as from `sensitivities`.
    Returns columns min and max, as shares. The judgement with the largest move, up or down, comes first.
    """
    moves = (values / best_estimate - 1).groupby(level=0, sort=False).agg(["min", "max"])
    largest = moves.abs().max(axis=1).sort_values(ascending=False, kind="stable")
    return moves.loc[largest.index[largest >= 0.0005]]  # a smaller move prints as 0.0%


def largest_risk(values: Mapping[str, Array]) -> str:
    """The name of the risk whose simulated `values` have the largest standard deviation."""
    return max(values, key=lambda risk: np.std(values[risk]))


def pooled_ratio(experiences: Iterable[Experience]) -> float:
    """Actual over expected deaths in several `experiences` together, such as the men's and the women's."""
    seen = list(experiences)
    return sum(one.actual.sum().sum() for one in seen) / sum(one.expected.sum().sum() for one in seen)
