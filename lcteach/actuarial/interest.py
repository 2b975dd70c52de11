"""Discounting at a flat rate or on a curve."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from lcteach.arrays import Array
from lcteach.errors import InputError
from lcteach.inputs.limits import MAX_TERM

Interest: TypeAlias = float | pd.Series  # an annual effective rate, or spot rates by term in years


@dataclass(frozen=True)
class Later:
    """Interest for discounting to a date some `years` after the valuation, and not to the valuation itself.

    Payments before that date have been made by then, so their discount factor is 0.
    """

    interest: Interest
    years: float


def discount(interest: Interest | Later, n: int, advance: bool = False) -> Array:
    """Discount factors for 0, 1, ..., n years. `advance` is as for `discount_at`."""
    return discount_at(interest, np.arange(n + 1), advance)


def discount_at(interest: Interest | Later, terms: Array, advance: bool = False) -> Array:
    """Discount factors for payments at the `terms`, in years from the valuation.

    A curve's spot rates are interpolated linearly, and are flat beyond its ends.
    advance: matters only for a payment on the very date of a `Later`.
        One in advance is still to be paid on that date, and one in arrears has just been paid.
    """
    if isinstance(interest, Later):
        left = terms - interest.years
        due = left > (-1e-6 if advance else 1e-6)
        return due * discount_at(interest.interest, np.maximum(left, 0))
    spot: Array = np.asarray(interest, float)
    if not (spot.size and ((spot > -0.2) & (spot < 0.5)).all()):
        raise InputError("interest rates are fractions between -0.2 and 0.5: write 0.04 for 4%")
    if isinstance(interest, pd.Series):
        curve = interest.sort_index()
        spot = np.interp(terms, curve.index.to_numpy(float), curve.to_numpy(float))
    elif spot.ndim:
        raise InputError("a yield curve is a pandas Series of spot rates, indexed by term in years")
    return (1 + spot) ** -terms.astype(float)


def yearly_inflation(inflation: Interest | None, years: int) -> Array:
    """The rise in the price index in each of the next `years`, from a rate or spot rates of `inflation`."""
    if inflation is None:
        raise InputError("pensions that rise by the index, and expenses, need `inflation`: a rate or a curve")
    v = discount(inflation, years)
    return v[:-1] / v[1:] - 1


def forwards(rates: Interest, years: float) -> Interest:
    """The spot rates that a curve implies for a date some `years` later. A flat rate stays as it is."""
    if not (isinstance(rates, pd.Series) and years):
        return rates
    terms = np.arange(MAX_TERM + 1.0)
    v = discount_at(rates, years + terms)
    return pd.Series((v[0] / v[1:]) ** (1 / terms[1:]) - 1, terms[1:])
