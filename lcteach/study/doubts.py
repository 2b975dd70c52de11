"""Doubts about a study's forecast, each with the settings that would answer it and what those are worth."""

import warnings
from collections.abc import Mapping
from contextlib import suppress

from lcteach.assess.trends import shock_years, trend_break
from lcteach.errors import Doubt, FitWarning, InputError, runs
from lcteach.forecast.blending import OF_ONE_MODEL
from lcteach.inputs import Finding
from lcteach.study.analysis import Study, with_stages
from lcteach.study.findings import effect_of
from lcteach.study.liabilities import Liabilities, liabilities_of, valued_of

BLENDED = {"forecast": "blend", **dict.fromkeys([*OF_ONE_MODEL, "peers_from"])}  # it sets these for itself
MATERIAL = 0.01  # of an annuity's value


def effect_on_value(study: Study, changes: Mapping[str, object]) -> float | None:
    """By what share the changes move the best estimate; None if there are none, or they give no value."""
    with suppress(InputError), warnings.catch_warnings(action="ignore", category=FitWarning):
        return effect_of(valued_of(liabilities_of(study)), changes) if changes else None
    return None


def keeping_years(study: Study, first: int, last: int | None = None) -> dict[str, object]:
    """The settings that keep only these years."""
    s, last = study.settings, last or int(study.data.years[-1])
    born = range(first - study.data.ages[-1], last - study.data.ages[0] + 1)
    changes: dict[str, object] = {"years": (first, last), "lookback": None}
    for key in ("shock_years", "exclude_years"):
        changes[key] = tuple(year for year in getattr(s, key) if first <= year <= last)
    return changes | {"exclude_cohorts": tuple(cohort for cohort in s.exclude_cohorts if cohort in born)}


def without_outliers(study: Study, finding: Finding) -> dict[str, tuple[int, ...]]:
    """The setting that gives a finding's outlying years or cohorts no weight. Empty if it is set."""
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
            f"The fitted years span a break in trend: the yearly fall in mortality was {bend.before:z.1%} "
            f"up to {bend.year}, and {bend.since:z.1%} since."
        )
        shorter = f"years: [{bend.year}, {data.years[-1]}]"
        doubt = Doubt(f"{text} Set {shorter}.", keeping_years(study, bend.year))
        if data.has_counts:
            text += f" Use forecast: blend, a mean of three recent trends. Failing that, set {shorter}."
            doubt = Doubt(text, BLENDED, named="The blend")
        with suppress(InputError):
            other = with_stages(study, study.stages.with_same_book(**keeping_years(study, bend.year)))
            if abs(other.annuity(other.projection) / study.annuity(study.projection) - 1) > MATERIAL:
                found.append(doubt)
    return found


def crossing_doubts(liabilities: Liabilities) -> list[Doubt]:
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
