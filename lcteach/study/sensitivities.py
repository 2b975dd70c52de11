"""What the choices in a study are worth: the same book, valued with one of them changed."""

import warnings
from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd

from lcteach.actuarial.derived import Faster
from lcteach.actuarial.weights import each_changed
from lcteach.errors import FitWarning, InputError
from lcteach.progress import steps
from lcteach.study.analysis import Study
from lcteach.study.doubts import BLENDED, keeping_years
from lcteach.study.equivalents import multiple_for_a_year_more
from lcteach.study.fits import BY_LIKELIHOOD, OF_STRUCTURE
from lcteach.study.liabilities import Liabilities, valued_of
from lcteach.study.long_term_rates import RATES
from lcteach.study.settings import Stage, keys_of

Alternatives = dict[tuple[str, str], dict[str, object]]  # settings, by judgement and alternative
ORDER = ["Forecast", "Window", "Long-term rate", "Improvement", "Experience factor", "Closure", "Interest"]
ORDER += ["Inflation", "Life expectancy", "Proportion married", "Age gap"]
_OWN_MODEL = dict.fromkeys(["forecast", "peers", "peers_from"])
_AS_CANDIDATE: dict[str, object] = {**_OWN_MODEL, "clip_cohorts": 3, **OF_STRUCTURE, **BY_LIKELIHOOD}
_CLOSURES = {
    "kannisto": "Kannisto, by cohort",
    "kannisto_by_year": "Kannisto, by year",
    "butt": "Topping out",
}


def sensitivities(liabilities: Liabilities) -> tuple[pd.Series, list[str]]:
    """Value the `liabilities` with each main judgement changed in turn.

    Returns the best estimates by judgement and alternative, and why any could not be found.

    >>> study = lt.Study(ages=(55, 89), example=False, candidates=["LC"])
    >>> values, refused = lt.sensitivities(lt.Liabilities(study))
    >>> values.index.unique("judgement").tolist()
    ['Forecast', 'Window', 'Long-term rate', 'Experience factor', 'Closure', 'Interest', ...]
    """
    study, central_value = liabilities.study, valued_of(liabilities).central_value
    alternatives = _alternatives_to_table(study) if study.table else _alternatives_to_forecast(study)
    values: dict[tuple[str, str], Callable[[], float]] = {
        label: partial(_value_with, liabilities, changes) for label, changes in alternatives.items()
    }
    for label, changes in _alternatives_for_spouses(liabilities).items():
        values[label] = partial(_value_of_another_book, liabilities, changes)
    if liabilities.credibility:
        values["Experience factor", "None"] = partial(
            _value_of_another_book, liabilities, {"portfolio": None}
        )
    if len(liabilities.groups):
        values["Experience factor", "Not rated"] = partial(
            _value_of_another_book, liabilities, {"rating": None}
        )
    for name, multiple in {"Death rates 10% lower": 0.9, "Death rates 10% higher": 1.1}.items():
        level = {"mortality_multiplier": multiple * study.settings.mortality_multiplier}
        values["Experience factor", name] = partial(_value_with, liabilities, level)
    values["Life expectancy", "1 year more"] = partial(_value_with_a_year_more, liabilities)
    if study.table:
        for name, rate in {
            "Half a point slower from now": -0.005,
            "Half a point faster from now": 0.005,
        }.items():
            values["Improvement", name] = partial(_value_with_improvements, liabilities, rate)
    for name, shift in {"1 point lower": -0.01, "1 point higher": 0.01}.items():
        values["Interest", name] = partial(central_value, interest=study.interest + shift)
        if (inflation := study.stages.inputs.inflation) is not None:
            values["Inflation", name] = partial(central_value, inflation=inflation + shift)
    found, refused = {}, []
    for label in steps(sorted(values, key=lambda label: ORDER.index(label[0])), "sensitivities"):
        try:
            with warnings.catch_warnings(action="ignore", category=FitWarning):
                found[label] = values[label]()
        except InputError as error:
            refused.append(f"The alternative “{label[1]}” is left out: {error}.")
    return pd.Series(found, name="best estimate").rename_axis(["judgement", "alternative"]), refused


def _alternatives_to_forecast(study: Study) -> Alternatives:
    s, years, found = study.settings, study.data.years, Alternatives()
    if not study.stages.forecast.is_own_model:
        found["Forecast", f"{study.fit.model} alone"] = dict(_OWN_MODEL)
    if study.data.has_counts:
        if s.forecast != "blend":
            found["Forecast", "The blend"] = dict(BLENDED)
        elif s.pooled_trend:
            found["Forecast", "The blend without the pooled trend"] = {"pooled_trend": False}
        for name, entry in study.entries.items():
            if name != study.fit.model:
                found["Forecast", f"{name} alone"] = _AS_CANDIDATE | {"model": entry}
    if len(years) >= 25:
        found["Window", f"From {years[-20]} only"] = keeping_years(study, int(years[-20]))
    if len(years) >= 15:
        last = study.projection.jump_off_year - 3
        earlier = keeping_years(study, int(years[0]), last)
        found["Window", f"Up to {last} only"] = earlier | {"lookback": s.lookback}
    for rate in RATES:
        if rate != s.long_term_rate:
            found["Long-term rate", f"{rate:.1%} a year"] = {"long_term_rate": rate}
    for method, label in _CLOSURES.items():
        if method != study.closure.method:
            found["Closure", label] = {"closure": method, "omega": None}
    return found


def _alternatives_to_table(study: Study) -> Alternatives:
    found = Alternatives()
    if study.has_population:
        found["Forecast", "The population's, not the table"] = dict.fromkeys(keys_of(Stage.TABLE))
    if study.settings.base_year:
        for rate in (0.01, 0.02):
            if rate != study.settings.improvement:
                found["Improvement", f"A flat {rate:.0%} a year"] = {"improvement": rate}
    return found


def _alternatives_for_spouses(liabilities: Liabilities) -> Alternatives:
    """None if the book has no spouses, and none for an assumption that its file makes needless."""
    s, stated = liabilities.study.settings, liabilities.study.stages.scope.unsettled.points
    found, has_spouse = Alternatives(), (liabilities.book["spouse_share"] > 0).to_numpy()
    unknown = stated.reindex(columns=["spouse_age", "spouse_birth", "married"]).isna()
    is_assumed = unknown["spouse_age"] & unknown["spouse_birth"]
    if has_spouse.any() and (is_assumed & unknown["married"]).any():
        step, name = (-0.1, "10 points lower") if s.proportion_married >= 0.1 else (0.1, "10 points higher")
        found["Proportion married", name] = {"proportion_married": round(s.proportion_married + step, 10)}
    if is_assumed[liabilities.book.index[has_spouse]].any():
        found["Age gap", "Husbands 1 year older still"] = {"spouse_age_gap": s.spouse_age_gap + 1}
    return found


def _value_with_a_year_more(liabilities: Liabilities) -> float:
    multiple = (
        multiple_for_a_year_more(valued_of(liabilities)) * liabilities.study.settings.mortality_multiplier
    )
    return _value_with(liabilities, {"mortality_multiplier": multiple})


def _value_with_improvements(liabilities: Liabilities, rate: float) -> float:
    book = valued_of(liabilities)
    bases = each_changed(book.central_bases, partial(Faster, first=liabilities.study.year, rate=rate))
    return float(book.values(bases)[0])


def _value_of_another_book(liabilities: Liabilities, changes: Mapping[str, object]) -> float:
    with liabilities.study.stages.cache.passing():  # its weights are large, and nothing else needs them
        return _value_with(liabilities, changes)


def _value_with(liabilities: Liabilities, changes: Mapping[str, object]) -> float:
    other = liabilities.varied(**changes)
    if not all(getattr(one.standard, "converged", True) for one in other.studies.values()):
        raise InputError("its fit is not sound")
    return other.best_estimate
