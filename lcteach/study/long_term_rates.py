"""What a long-term rate of improvement is worth, and which one a forecast implies."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lcteach.study.liabilities import Liabilities

RATES = (0.005, 0.01, 0.015, 0.02)


def by_long_term_rate(liabilities: Liabilities, rates: Sequence[float] = RATES) -> pd.Series:
    """The book's value on the study's forecast under each long-term rate."""
    return pd.Series({rate: _on_forecast(liabilities, rate) for rate in rates}).rename_axis("long-term rate")


def equivalent_rate(liabilities: Liabilities, values: pd.Series) -> float | None:
    """The long-term rate that is worth as much as the forecast without one, from `values` at some rates."""
    return _rate_worth(_on_forecast(liabilities, None), values)


def improvements_worth(liabilities: Liabilities) -> float | None:
    """The long-term rate that the study's improvements are worth; on a table, the flat yearly rate.

    It is None if no rate gives the same value, or if the table's own rates run by year.
    """
    s = liabilities.study.settings
    if not s.table:
        if s.long_term_rate is not None:
            return s.long_term_rate
        return equivalent_rate(liabilities, by_long_term_rate(liabilities))
    if s.improvement is None or isinstance(s.improvement, float):
        return s.improvement
    values = pd.Series(
        {rate: liabilities.varied(improvement=rate).best_estimate for rate in (0.0, 0.01, 0.02)}
    )
    return _rate_worth(liabilities.best_estimate, values)


def _rate_worth(own: float, values: pd.Series) -> float | None:
    """The rate at which a parabola through the `values` reaches the value `own`."""
    if np.ptp(values) < 1e-4 * own:  # the book runs off before the rate matters
        return None
    found = np.roots(np.polyfit(values.index, values / own - 1, 2))
    roots = [root.real for root in found if not root.imag and -0.02 < root.real < 0.05]
    return float(roots[0]) if len(roots) == 1 else None


def _on_forecast(liabilities: Liabilities, rate: float | None) -> float:
    if rate == liabilities.study.settings.long_term_rate:
        return liabilities.best_estimate
    plain = dict.fromkeys(["convergence", "taper_ages"]) if rate is None else {}
    return liabilities.varied(long_term_rate=rate, **plain).best_estimate
