"""Life tables, life expectancy and annuities, by period or by cohort.

A life aged x in `year` first meets q(x, year).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from lcteach.actuarial.closure import Closure
from lcteach.actuarial.interest import Interest, discount
from lcteach.arrays import Array
from lcteach.errors import InputError, choose
from lcteach.forecast.surface import EVERY, Paths, Surface, fitted_surface
from lcteach.forecast.workers import slices
from lcteach.models.result import Fit

Source = Fit | Surface
Closing = Closure | str | None
BLOCK = 2500  # paths valued at a time


def as_surface(source: Source) -> Surface:
    if not isinstance(source, Fit | Surface):
        raise InputError(f"values need a fit, a projection or paths, not {type(source).__name__}")
    return fitted_surface(source) if isinstance(source, Fit) else source


def death_probabilities(
    surface: Surface,
    age: int,
    year: int,
    basis: str,
    length: int | None,
    closure: Closing,
    paths: slice = EVERY,
) -> Array:
    """q (paths, years) that a life meets over `length` years, or until the table ends if that is sooner."""
    fitted = surface.ages.to_numpy()
    if age != int(age) or year != int(year):
        raise InputError(f"age and year must be whole numbers, not {age} and {year}")
    age, year, top = int(age), int(year), int(fitted[-1])
    if age < fitted[0]:
        raise InputError(f"age {age} is below the fitted ages {fitted[0]}-{top}; fit younger ages")
    ageing = choose("basis", basis, ["cohort", "period"]) == "cohort"

    def rates(ages: Array) -> Array:
        years = year + ageing * np.maximum(ages - age, 0)
        _require_years(surface, age, year, int(years.max(initial=year)))
        m = surface._population(ages, years, paths)
        if (unknown := np.isnan(m).any(0)).any():
            raise InputError(
                f"there is no fitted rate at age {ages[unknown][0]} in {years[unknown][0]}, as its year or "
                "cohort had no weight in the fit; value in a projected year"
            )
        return m

    if length is not None and age + length - 1 <= top:
        ages = np.arange(age, age + length)
        return -np.expm1(-surface._scaled(rates(ages), ages, paths))
    if closure is None:
        raise InputError(
            f"this value runs past the last fitted age, {top}; name a closure or shorten the term"
        )
    closure = closure if isinstance(closure, Closure) else Closure(closure)
    if age > closure.last_age:
        raise InputError(f"age {age} is beyond the end of the table at {closure.last_age}; raise omega")
    anchors, ages = closure.anchors(fitted), np.arange(age, closure.last_age + 1)
    m = rates(np.arange(min(age, anchors[0]), top + 1))
    deaths = surface.fit._problem.cells.deaths.sum(1)[-len(anchors) :]
    weights = deaths + 1e-9 if surface.fit.data.has_counts else np.ones(len(anchors))
    closed = closure.extend(anchors, m[:, -len(anchors) :], weights, np.arange(top + 1, closure.last_age + 1))
    q = 1 - np.exp(-surface._scaled(np.concatenate([m.T, closed.T])[-len(ages) :].T, ages, paths))
    q[:, -1] = 1
    return q[:, :length]


def _require_years(surface: Surface, age: int, year: int, until: int) -> None:
    first, last = surface.fit.data.years[[0, -1]]
    if year < first:
        raise InputError(f"{year} is before the first fitted year, {first}")
    if until > last + surface.horizon:
        raise InputError(
            f"a life aged {age} in {year} needs rates up to {until}, "
            f"but they end in {last + surface.horizon}; "
            f"project with a horizon of at least {until - last}"
        )


def survival(q: Array) -> Array:
    """The chance of living 0, 1, ... years."""
    alive = np.ones((q.shape[-1] + 1, *q.shape[:-1]))
    for k, dying in enumerate(q.T):
        alive[k + 1] = alive[k] * (1 - dying)
    return alive.T


def _valued(
    source: Source,
    value: Callable[[Array], Array],
    age: int,
    year: int,
    basis: str,
    length: int | None,
    closure: Closing,
) -> Any:
    surface = as_surface(source)
    blocks = (
        death_probabilities(surface, age, year, basis, length, closure, s) for s in slices(surface.n, BLOCK)
    )
    result = np.concatenate([value(survival(q)) for q in blocks])
    return result if isinstance(surface, Paths) else float(result[0])


def _require_span(term: int | None, deferment: int = 0) -> None:
    if (term is not None and (term < 1 or term != int(term))) or deferment < 0 or deferment != int(deferment):
        raise InputError(f"term and deferment are whole years, from 1 and from 0; not {term} and {deferment}")


def life_expectancy(
    source: Source,
    age: int,
    year: int,
    basis: str = "cohort",
    *,
    term: int | None = None,
    closure: Closing = "kannisto",
) -> Any:
    """Expected years of life, with half a year in the year of death: a float, or an array for paths."""
    _require_span(term)
    return _valued(source, lambda alive: np.trapezoid(alive, axis=1), age, year, basis, term, closure)


def paying(times: Array, timing: str, deferment: Any, term: Any) -> Array:
    """At which of the times an annuity pays."""
    since = times - deferment - (choose("timing", timing, ["arrears", "advance"]) == "arrears")
    return (since >= 0) & (since < term)


def annuity(
    source: Source,
    age: int,
    year: int,
    interest: Interest = 0.04,
    term: int | None = None,
    *,
    deferment: int = 0,
    timing: str = "arrears",
    basis: str = "cohort",
    closure: Closing = "kannisto",
) -> Any:
    """The value of 1 a year for life, or for at most `term` payments: a float, or an array for paths."""
    _require_span(term, deferment)
    advance = choose("timing", timing, ["arrears", "advance"]) == "advance"

    def value(alive: Array) -> Array:
        n = alive.shape[1]
        return alive @ (discount(interest, n - 1) * paying(np.arange(n), timing, deferment, term or np.inf))

    length = None if term is None else max(1, int(deferment + term) - advance)
    return _valued(source, value, age, year, basis, length, closure)


def life_table(
    source: Source, age: int, year: int, basis: str = "period", *, closure: Closing = "kannisto"
) -> pd.DataFrame:
    """q, survivors l out of 100,000, deaths d and life expectancy e, from `age` to the end of the table."""
    if isinstance(source, Paths):
        raise InputError("a life table is for one set of rates: pass a fit or a projection, not paths")
    q = death_probabilities(as_surface(source), age, year, basis, None, closure)[0]
    alive = survival(q)[:-1] * 100_000
    columns = {"q": q, "l": alive, "d": alive * q, "e": _annuities(q, 1.0) + 0.5}
    return pd.DataFrame(columns, pd.Index(range(age, age + len(q)), name="age"))


def _annuities(q: Array, v: float) -> Array:
    """The annuity in arrears at each age of a closed table."""
    a = np.zeros(len(q) + 1)
    for j in reversed(range(len(q))):
        a[j] = v * (1 - q[j]) * (1 + a[j + 1])
    return a[:-1]


def approximate_variance(
    fit: Fit, age: int, year: int, interest: float = 0.0, *, closure: Closing = "kannisto"
) -> float:
    """The sampling variance of a period annuity, or at no interest of life expectancy, from one year's data.

    Haberman and Renshaw (2008, section 3). Ages with no exposure, and those closed, add nothing.
    """
    q = death_probabilities(fitted_surface(fit), age, year, "period", None, closure)[0]
    if not fit.data.has_counts:
        raise InputError("a sampling variance needs deaths and exposure, not rates alone")
    lives = (fit.data.exposure + fit.data.deaths / 2).loc[age:, year].to_numpy(float)
    v, j = discount(interest, len(q)), np.flatnonzero(lives > 0)
    at_stake = survival(q)[j] * v[j] * _annuities(q, v[1])[j]
    return float((q[j] / ((1 - q[j]) * lives[j]) * at_stake**2).sum())
