"""What the choices in a study are worth: the same book, valued with one of them changed."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from lcteach.assess.trends import shock_years, trend_break
from lcteach.errors import InputError, runs
from lcteach.forecast.blending import Blend
from lcteach.study.analysis import Study
from lcteach.study.liabilities import Liabilities

RATES = (0.0, 0.01, 0.015, 0.02, 0.03)
MATERIAL = 0.01  # of an annuity's value


class Doubt(NamedTuple):
    text: str
    share: float | None = None  # of the value, that acting on it would add


def forecast_doubts(study: Study) -> list[Doubt]:
    """Whether the years fitted mislead the forecast, and by how much."""
    s, data, found = study.settings, study.data, []
    shocks, start = shock_years(data), study.projection.jump_off_year

    def effect(**changes: object) -> float | None:
        with suppress(InputError):
            other = study.varied(**changes)
            return other.annuity(other.projection) / study.annuity(study.projection) - 1
        return None

    def size(share: float | None) -> str:
        return "" if share is None else f", which moves the annuity at {study.age} by {share:+.1%}"

    if start in shocks:
        key = "exclude_years" if s.alpha == "last" else "shock_years"
        years = tuple(sorted({*getattr(s, key), *shocks}))
        share = effect(**{key: years})
        text = (
            f"The projection starts from {start}, a shock year. Set {key}: [{runs(years, 50)}]{size(share)}."
        )
        found.append(Doubt(text, share))
    bend = (
        None
        if isinstance(study.forecast, Blend)
        else trend_break(data, [*shocks, *s.shock_years, *s.exclude_years])
    )
    if bend and (s.lookback is None or start - s.lookback < bend.year - 5):
        within = {
            key: tuple(t for t in getattr(s, key) if t >= bend.year)
            for key in ("shock_years", "exclude_years")
        }
        share = effect(years=(bend.year, int(data.years[-1])), lookback=None, **within)
        if share is not None and abs(share) > MATERIAL:
            text = (
                f"The fitted years span a break in trend: mortality fell by {bend.before:.1%} a year up to "
                f"{bend.year}, and by {bend.since:.1%} since. Use forecast: blend, or set "
                f"years: [{bend.year}, {data.years[-1]}]{size(share)}."
            )
            found.append(Doubt(text, share))
    return found


def crossing(liabilities: Liabilities) -> list[Doubt]:
    """A doubt if men's projected rates fall below women's at a pension age."""
    studies = liabilities.studies
    if not {"male", "female"} <= set(studies) or liabilities.study.table:
        return []
    ratio = (studies["male"].projection.m / studies["female"].projection.m).loc[60:90].iloc[:, :50]
    if not (below := ratio < 0.95).any(axis=None):
        return []
    s = liabilities.study.settings
    remedy = " Use forecast: blend with link_sexes: true." * (s.forecast != "blend" or not s.link_sexes)
    text = (
        f"From {ratio.columns[below.any()][0]}, men's projected rates fall below women's at some of ages "
        f"{runs(ratio.index[below.any(axis=1)])}, which is not plausible.{remedy}"
    )
    return [Doubt(text)]


def by_long_term_rate(liabilities: Liabilities, rates: Sequence[float] = RATES) -> pd.Series:
    """The book's value on the study's forecast under each long-term rate."""
    return pd.Series({rate: _on_forecast(liabilities, rate) for rate in rates}).rename_axis("long-term rate")


def equivalent_rate(liabilities: Liabilities, values: pd.Series) -> float | None:
    """The long-term rate that is worth as much as the forecast without one, from `values` at some rates."""
    own = _on_forecast(liabilities, None)
    if np.ptp(values) < 1e-4 * own:  # the book runs off before the rate matters
        return None
    roots = CubicSpline(values.index, values).solve(own)
    roots = roots[(roots > -0.02) & (roots < 0.05)]
    return float(roots[0]) if len(roots) == 1 else None


def _on_forecast(liabilities: Liabilities, rate: float | None) -> float:
    if rate == liabilities.study.settings.long_term_rate:
        return liabilities.best_estimate
    plain = {"convergence": 20, "taper_ages": (85, 110)} if rate is None else {}
    return liabilities.varied(long_term_rate=rate, **plain).best_estimate
