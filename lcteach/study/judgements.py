"""What the choices in a study are worth: the same book, valued with one of them changed."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from lcteach.assess.trends import shock_years, trend_break
from lcteach.errors import Doubt, FitWarning, InputError, runs
from lcteach.forecast.blending import OF_ONE_MODEL
from lcteach.inputs import Finding
from lcteach.study.analysis import Study
from lcteach.study.liabilities import Liabilities, liabilities_of

RATES = (0.005, 0.01, 0.015, 0.02)
BLENDED = {"forecast": "blend", **dict.fromkeys([*OF_ONE_MODEL, "peers_from"])}  # it sets these for itself
MATERIAL = 0.01  # of an annuity's value


def effect(study: Study, changes: Mapping[str, object]) -> float | None:
    """By what share the changes move the best estimate; None if there are none, or they give no value."""
    with suppress(InputError), warnings.catch_warnings(action="ignore", category=FitWarning):
        if changes and (liabilities := liabilities_of(study)).best_estimate:
            return liabilities.varied(**changes).best_estimate / liabilities.best_estimate - 1
    return None


def since(study: Study, first: int, last: int | None = None) -> dict[str, object]:
    """The settings that keep only these years."""
    s, last = study.settings, last or int(study.data.years[-1])
    born = range(first - study.data.ages[-1], last - study.data.ages[0] + 1)
    changes: dict[str, object] = {"years": (first, last), "lookback": None}
    for key in ("shock_years", "exclude_years"):
        changes[key] = tuple(year for year in getattr(s, key) if first <= year <= last)
    return changes | {"exclude_cohorts": tuple(cohort for cohort in s.exclude_cohorts if cohort in born)}


def without_outliers(study: Study, finding: Finding) -> dict[str, tuple[int, ...]]:
    """The setting that would give the outlying years or cohorts no weight; none if it allows for them."""
    s = study.settings
    key, allowed = "exclude_years", {*s.exclude_years, *s.shock_years}
    if finding.check == "outlying cohorts":
        key, allowed = "exclude_cohorts", set(s.exclude_cohorts)
    left = set(finding.years) - allowed
    return {key: tuple(sorted({*getattr(s, key), *left}))} if left else {}


def forecast_doubts(study: Study) -> list[Doubt]:
    """Whether the years fitted mislead the forecast."""
    s, data, found = study.settings, study.data, []
    shocks, start = shock_years(data), study.projection.jump_off_year
    if start in shocks:
        key = "exclude_years" if s.alpha == "last" else "shock_years"
        years = tuple(sorted({*getattr(s, key), *shocks}))
        text = f"The projection starts from {start}, a shock year. Set {key}: [{runs(years, 50)}]."
        found.append(Doubt(text, {key: years}))
    if study.stages.forecast.follows_recent_trend:
        return found
    bend = trend_break(data, [*shocks, *s.shock_years, *s.exclude_years])
    if bend and (s.lookback is None or start - s.lookback < bend.year - 5):
        text = (
            f"The fitted years span a break in trend: mortality {_pace(bend.before)} a year up to "
            f"{bend.year}, and {_pace(bend.since)} since. Use forecast: blend, or else set "
            f"years: [{bend.year}, {data.years[-1]}]."
        )
        with suppress(InputError):
            other = study.holding(**since(study, bend.year))
            if abs(other.annuity(other.projection) / study.annuity(study.projection) - 1) > MATERIAL:
                found.append(Doubt(text, since(study, bend.year)))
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
    text = (
        f"From {ratio.columns[below.any()][0]}, men's projected rates fall below women's in the ages "
        f"{runs(ratio.index[below.any(axis=1)])}, which is not plausible."
    )
    if s.forecast == "blend" and s.link_sexes:
        return [Doubt(text)]
    return [Doubt(f"{text} Use forecast: blend with link_sexes: true.", {**BLENDED, "link_sexes": True})]


def by_long_term_rate(liabilities: Liabilities, rates: Sequence[float] = RATES) -> pd.Series:
    """The book's value on the study's forecast under each long-term rate."""
    return pd.Series({rate: _on_forecast(liabilities, rate) for rate in rates}).rename_axis("long-term rate")


def equivalent_rate(liabilities: Liabilities, values: pd.Series) -> float | None:
    """The long-term rate that is worth as much as the forecast without one, from `values` at some rates."""
    own = _on_forecast(liabilities, None)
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


def _pace(fall: float) -> str:
    return f"{'fell' if fall >= 0 else 'rose'} by {abs(fall):.1%}"
