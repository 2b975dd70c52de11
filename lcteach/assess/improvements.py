"""How fast death rates have fallen, or are forecast to. Tables of rates have ages down and years across."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lcteach.forecast.blending import POOLED, Blend
from lcteach.forecast.pooled_trend import HORIZON, YEARS
from lcteach.forecast.surface import Projection


def years_with_deaths(rates: pd.DataFrame) -> pd.Index:
    """The years in which some age has a rate above 0."""
    return rates.columns[(rates > 0).any()]


def smoothed_change(rates: pd.DataFrame) -> pd.DataFrame:
    """The percentage change from the year before, after averaging rates over five ages and three years."""
    over_ages = rates.rolling(5, center=True, min_periods=3).mean()
    smooth = over_ages.T.rolling(3, center=True).mean().T
    change = 100 * (smooth / smooth.where(smooth > 0).shift(axis=1) - 1)
    # The first two years and the last have no change, for want of neighbours to average.
    return change.iloc[:, 2:-1] if len(rates.columns) > 5 else change


def improvement_by_band(rates: pd.DataFrame) -> pd.DataFrame:
    """For each band of ten ages: the mean rate per 1,000 in the first and last years, and the yearly fall.

    Five years are averaged at each end, or a third of the years if that is fewer.
    """
    bands = rates.groupby(rates.index // 10 * 10).mean()
    ends = (np.clip([x, x + 9], rates.index[0], rates.index[-1]) for x in bands.index)
    bands.index = pd.Index([f"{low}-{high}" if low < high else str(low) for low, high in ends], name="ages")
    years = years_with_deaths(rates)
    count = max(1, min(5, len(years) // 3))
    start, end = years[:count], years[-count:]
    early, late = bands[start].mean(axis=1), bands[end].mean(axis=1)
    fall = 1 - (late / early.where(early > 0)) ** (1 / (np.mean(end) - np.mean(start)))
    columns = {f"{start[0]}-{start[-1]}": 1000 * early, f"{end[0]}-{end[-1]}": 1000 * late}
    return pd.DataFrame(columns | {"yearly improvement": fall})


def yearly_fall_by_member(blend: Blend, years: int) -> dict[str, pd.Series]:
    """The mean yearly fall at each age that each member of the `blend` forecasts for the coming `years`."""
    forecasts = blend.forecasts(years)
    return {name: 1 - (m.iloc[:, -1] / m.iloc[:, 0]) ** (1 / years) for name, m in forecasts.items()}


def own_pooled_and_used(blend: Blend, projection: Projection, ages: Sequence[int]) -> pd.DataFrame:
    """The yearly fall in m at these `ages`: in the last ten years; in the next ten, pooled and as used."""
    pooled = blend.forecasts(HORIZON)[POOLED]
    last = min(pooled.columns[-1], projection.years[-1])
    years, start = last - blend.jump_off_year, pooled.iloc[:, 0]
    falls = {
        "own, last ten years": -np.expm1(blend.window.last(YEARS).slope()),
        "by the pool's history": 1 - (pooled[last] / start) ** (1 / years),
        "used": 1 - (projection.m[last] / start) ** (1 / years),
    }
    return pd.DataFrame(falls, blend.ages).loc[list(ages)]


def over_five_ages(by_age: pd.DataFrame) -> pd.DataFrame:
    """Each age's value averaged with the two ages on either side, as far as the table has them."""
    return by_age.rolling(5, min_periods=1, center=True).mean()
