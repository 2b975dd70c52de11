"""Age bands split into single ages: the penalised composite link model of Rizzi, Gampe and Eilers (2015)."""

import numpy as np
import pandas as pd

from lcteach.arrays import Array, one_thread
from lcteach.errors import InputError

Bands = tuple[tuple[int, int], ...]  # the first and last age of each that is wider than one

# The same in every year, so that the smoothing adds no jumps to a trend.
_PENALTY = 1000.0
_LIVES = 1e6  # exposure is no count, so each year's is smoothed as if it totalled this


def membership(ages: pd.Index, bands: Bands) -> Array:
    """A row for each band, or each age in none, with 1 at its ages."""
    first = ages.to_numpy().copy()
    for low, high in bands:
        first[(ages >= low) & (ages <= high)] = low
    return (np.unique(first)[:, None] == first).astype(float)


def widths(ages: pd.Index, bands: Bands) -> Array:
    """A column by age: how many ages share that age's count, and so its chance variation."""
    found = np.ones((len(ages), 1))
    for low, high in bands:
        found[(ages >= low) & (ages <= high)] = high - low + 1
    return found


def split_exposure(exposure: pd.DataFrame, bands: Bands) -> pd.DataFrame:
    scale = _LIVES / exposure.sum().clip(lower=1e-9)
    return _split(exposure * scale, pd.DataFrame(1.0, *exposure.axes), bands) / scale


def split_deaths(deaths: pd.DataFrame, exposure: pd.DataFrame, bands: Bands) -> pd.DataFrame:
    """NaN in a band that the tables hold only part of."""
    deaths = deaths.copy()
    for low, high in bands:
        if low not in deaths.index or high not in deaths.index:
            deaths.loc[low:high] = np.nan
    return _split(deaths, exposure, bands)


def _split(counts: pd.DataFrame, offset: pd.DataFrame, bands: Bands) -> pd.DataFrame:
    """Share out each band's total so that log(count / offset) is smooth in age."""
    member = membership(counts.index, bands)
    if len(member) < 4:
        raise InputError(f"ungroup needs at least four age bands, and there are {len(member)}")
    size = offset.fillna(0).to_numpy().T
    totals = counts.fillna(0).to_numpy().T @ member.T
    known = (counts.isna() | offset.isna()).to_numpy().T @ member.T == 0
    seen = known & (size @ member.T > 0)
    difference = np.diff(np.eye(len(counts)), 2, axis=0)
    if counts.index[0] == 0 and member[0].sum() == 1:
        difference = difference[1:]  # infant mortality does not lie on the curve
    with one_thread():
        shape = np.array(
            [_smooth(t[s], member[s] * e, difference) for t, s, e in zip(totals, seen, size, strict=True)]
        )
    shape = np.where(seen @ member > 0, shape * size, 1.0)
    split = shape * ((totals / (shape @ member.T)) @ member)
    return pd.DataFrame(np.where(known @ member > 0, split, np.nan).T, *counts.axes)


def _smooth(totals: Array, link: Array, difference: Array) -> Array:
    """The rates that maximise the penalised Poisson likelihood of totals whose means are link @ rates."""
    if np.count_nonzero(totals) < 2:
        return np.ones(link.shape[1])
    penalty = _PENALTY * difference.T @ difference
    middle = link @ np.arange(link.shape[1]) / link.sum(1)
    eta = np.interp(np.arange(link.shape[1]), middle, np.log((totals + 0.5) / link.sum(1)))
    for _ in range(200):
        slope = link * np.exp(eta)
        mean = slope.sum(1) + 1e-12
        information = (slope.T / mean) @ slope + penalty + 1e-6 * np.eye(len(eta))
        step = np.linalg.solve(information, slope.T @ (totals / mean - 1) - penalty @ eta)
        eta = np.clip(eta + step / max(1, np.abs(step).max()), -50, 50)
        if np.abs(step).max() < 1e-7:
            break
    return np.exp(eta)
