"""Other views of a finished valuation."""

import numpy as np
import pandas as pd

from lcteach.actuarial.capital import Valuation


def present_values_at(valuation: Valuation, interest: float) -> pd.Series:
    """Each year's expected payments, discounted at a flat rate of `interest` from their mean date."""
    return valuation.cash_flows * (1 + interest) ** -valuation.payment_times


def tapered_capital(valuation: Valuation, taper: float, floor: float) -> pd.Series:
    """Each year's SCR as the risk margin weights it: year t by taper ** t, or by `floor` if that is more."""
    scr = valuation.capital["SCR"]
    return scr * np.maximum(taper**scr.index, floor)
