"""What the choices in a study are worth: the same book, valued with one of them changed."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from lcteach.actuarial.basis import Basis
from lcteach.actuarial.book import each_changed
from lcteach.assess.trends import shock_years, trend_break
from lcteach.errors import Doubt, FitWarning, InputError, runs
from lcteach.forecast.blending import OF_ONE_MODEL
from lcteach.inputs import Finding
from lcteach.inputs.limits import MAX_AGE
from lcteach.study.analysis import Study
from lcteach.study.forecasts import BY_LIKELIHOOD, OF_STRUCTURE
from lcteach.study.liabilities import Liabilities, central_value, liabilities_of
from lcteach.study.settings import Stage, keys_of

RATES = (0.005, 0.01, 0.015, 0.02)
BLENDED = {"forecast": "blend", **dict.fromkeys([*OF_ONE_MODEL, "peers_from"])}  # it sets these for itself
MATERIAL = 0.01  # of an annuity's value
Alternatives = dict[tuple[str, str], dict[str, object]]  # settings, by judgement and alternative
ORDER = ["Forecast", "Window", "Long-term rate", "Improvement", "Experience factor", "Closure", "Interest"]
ORDER += ["Inflation"]
_OWN_MODEL = dict.fromkeys(["forecast", "peers", "peers_from"])
_AS_CANDIDATE: dict[str, object] = {**_OWN_MODEL, "clip_cohorts": 3, **OF_STRUCTURE, **BY_LIKELIHOOD}
_CLOSURES = {
    "kannisto": "Kannisto, by cohort",
    "kannisto_by_year": "Kannisto, by year",
    "butt": "Topping out",
}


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
            f"The fitted years span a break in trend: the yearly fall in mortality was {bend.before:z.1%} "
            f"up to {bend.year}, and {bend.since:z.1%} since."
        )
        shorter = f"years: [{bend.year}, {data.years[-1]}]"
        doubt = Doubt(f"{text} Set {shorter}.", since(study, bend.year))
        if data.has_counts:
            text += f" Use forecast: blend, a mean of three recent trends. Failing that, set {shorter}."
            doubt = Doubt(text, BLENDED, named="The blend")
        with suppress(InputError):
            other = study.holding(**since(study, bend.year))
            if abs(other.annuity(other.projection) / study.annuity(study.projection) - 1) > MATERIAL:
                found.append(doubt)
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


def sensitivities(liabilities: Liabilities) -> tuple[pd.Series, list[str]]:
    """Value the `liabilities` with each main judgement changed in turn.

    Returns the best estimates by judgement and alternative, and why any could not be found.

    >>> study = lt.Study(ages=(55, 89), example=False, candidates=["LC"])
    >>> values, refused = lt.sensitivities(lt.Liabilities(study))
    >>> values.index.unique("judgement").tolist()
    ['Forecast', 'Window', 'Long-term rate', 'Experience factor', 'Closure', 'Interest']
    """
    study = liabilities.study
    values: dict[tuple[str, str], Callable[[], float]] = {
        label: partial(_under, liabilities, changes)
        for label, changes in (_of_table(study) if study.table else _of_forecast(study)).items()
    }
    if liabilities.credibility:
        values["Experience factor", "None"] = partial(_under, liabilities, {"portfolio": None})
    if len(liabilities.groups):
        values["Experience factor", "Not rated"] = partial(_under, liabilities, {"rating": None})
    for name, multiple in {"Death rates 10% lower": 0.9, "Death rates 10% higher": 1.1}.items():
        values["Experience factor", name] = partial(_scaled, liabilities, multiple)
    for name, shift in {"1 point lower": -0.01, "1 point higher": 0.01}.items():
        values["Interest", name] = partial(central_value, liabilities, interest=study.interest + shift)
        if (inflation := study.stages.inputs.inflation) is not None:
            values["Inflation", name] = partial(central_value, liabilities, inflation=inflation + shift)
    found, refused = {}, []
    for label in sorted(values, key=lambda label: ORDER.index(label[0])):
        try:
            with warnings.catch_warnings(action="ignore", category=FitWarning):
                found[label] = values[label]()
        except InputError as error:
            refused.append(f"The alternative “{label[1]}” is left out: {error}.")
    return pd.Series(found, name="best estimate").rename_axis(["judgement", "alternative"]), refused


def _of_forecast(study: Study) -> Alternatives:
    s, years, found = study.settings, study.data.years, Alternatives()
    if not study.stages.forecast.is_own_model:
        found["Forecast", f"{study.fit.model} alone"] = dict(_OWN_MODEL)
    if study.data.has_counts:
        if s.forecast != "blend":
            found["Forecast", "The blend"] = dict(BLENDED)
        for name, entry in study.entries.items():
            if name != study.fit.model:
                found["Forecast", f"{name} alone"] = _AS_CANDIDATE | {"model": entry}
    if len(years) >= 25:
        found["Window", f"From {years[-20]} only"] = since(study, int(years[-20]))
    if len(years) >= 15:
        last = study.projection.jump_off_year - 3
        found["Window", f"Up to {last} only"] = since(study, int(years[0]), last) | {"lookback": s.lookback}
    for rate in RATES:
        if rate != s.long_term_rate:
            found["Long-term rate", f"{rate:.1%} a year"] = {"long_term_rate": rate}
    for method, label in _CLOSURES.items():
        if method != study.closure.method:
            found["Closure", label] = {"closure": method, "omega": None}
    return found


def _of_table(study: Study) -> Alternatives:
    found = Alternatives()
    if study.has_population:
        found["Forecast", "The population's, not the table"] = dict.fromkeys(keys_of(Stage.TABLE))
    if study.settings.base_year:
        for rate in (0.01, 0.02):
            if rate != study.settings.improvement:
                found["Improvement", f"A flat {rate:.0%} a year"] = {"improvement": rate}
    return found


def _under(liabilities: Liabilities, changes: dict[str, object]) -> float:
    other = liabilities.varied(**changes)
    if not all(getattr(one.standard, "converged", True) for one in other.studies.values()):
        raise InputError("its fit is not sound")
    return other.best_estimate


def _scaled(liabilities: Liabilities, multiple: float) -> float:
    factor, own = np.full((1, MAX_AGE + 1), multiple), liabilities.bases(lambda study: study.basis)
    # Basis's own method lays this on top of any experience factor, where a projection's would replace it.
    return float(liabilities.values(each_changed(own, lambda one: Basis.with_factor(one, factor, False)))[0])
