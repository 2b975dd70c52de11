"""Life tables, life expectancy and annuities, by period or by cohort.

A life aged x in `year` first meets q(x, year).
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from lcteach.actuarial.basis import Basis, FloatOrArray, Life, require_basis
from lcteach.actuarial.closure import Closure
from lcteach.actuarial.interest import Interest, discount
from lcteach.arrays import Array, slices
from lcteach.errors import InputError, choose

Closing = Closure | str | None
BLOCK = 2500  # paths valued at a time


def survival(q: Array) -> Array:
    """The chance of living 0, 1, ... years."""
    alive = np.ones((q.shape[-1] + 1, *q.shape[:-1]))
    for k, dying in enumerate(q.T):
        alive[k + 1] = alive[k] * (1 - dying)
    return alive.T


def _valued(source: Basis[FloatOrArray], life: Life, value: Callable[[Array], Array]) -> FloatOrArray:
    require_basis(source)
    blocks = (source.death_probabilities(life, part) for part in slices(source.n, BLOCK))
    return source.as_result(np.concatenate([value(survival(q)) for q in blocks]))


def _require_span(term: int | None, deferment: int = 0) -> None:
    if (term is not None and (term < 1 or term != int(term))) or deferment < 0 or deferment != int(deferment):
        raise InputError(f"term and deferment are whole years, from 1 and from 0; not {term} and {deferment}")


def life_expectancy(
    source: Basis[FloatOrArray],
    age: int,
    year: int,
    basis: str = "cohort",
    *,
    term: int | None = None,
    closure: Closing = "kannisto",
) -> FloatOrArray:
    """The expected years of life still to come, with half a year in the year of death.

    source: a Fit, a Projection or Paths.
    age, year: the life is aged `age` at the start of `year`, and so first meets q(age, year).
    basis: cohort follows the life through later years; period keeps the rates of `year` throughout.
    term: count only this many years; None is the whole of life.
    closure: the rates beyond the last fitted age: kannisto, butt or a Closure; None refuses to go there.
    Returns years: a float, or for paths an array with one for each.

    >>> projection = lt.project(lt.fit(lt.example("denmark", "male").select(ages=(55, 89))))
    >>> round(lt.life_expectancy(projection, age=65, year=2013), 1)
    18.3
    """
    _require_span(term)
    return _valued(
        source, Life.of(age, year, basis, term, closure), lambda alive: np.trapezoid(alive, axis=1)
    )


def paying(times: Array, timing: str, deferment: int | Array, term: float | Array) -> Array:
    """At which of the times an annuity pays."""
    since = times - deferment - (choose("timing", timing, ["arrears", "advance"]) == "arrears")
    return (since >= 0) & (since < term)


def annuity(
    source: Basis[FloatOrArray],
    age: int,
    year: int,
    interest: Interest = 0.04,
    term: int | None = None,
    *,
    deferment: int = 0,
    timing: str = "arrears",
    basis: str = "cohort",
    closure: Closing = "kannisto",
) -> FloatOrArray:
    """The expected present value of 1 a year, paid yearly while a life survives.

    source, age, year, basis, closure: as for `life_expectancy`.
    interest: an annual effective rate, as 0.04; or a Series of spot rates by term in years.
    term: the most payments; None is for life.
    deferment: the years before the first year of payment begins.
    timing: arrears pays at the end of each year, and advance at its start.
    Returns a float, or for paths an array with one for each.

    >>> projection = lt.project(lt.fit(lt.example("denmark", "male").select(ages=(55, 89))))
    >>> round(lt.annuity(projection, age=65, year=2013, interest=0.03), 2)
    13.02
    """
    _require_span(term, deferment)
    advance = choose("timing", timing, ["arrears", "advance"]) == "advance"

    def value(alive: Array) -> Array:
        n = alive.shape[1]
        return alive @ (discount(interest, n - 1) * paying(np.arange(n), timing, deferment, term or np.inf))

    length = None if term is None else max(1, int(deferment + term) - advance)
    return _valued(source, Life.of(age, year, basis, length, closure), value)


def life_table(
    source: Basis[float], age: int, year: int, basis: str = "period", *, closure: Closing = "kannisto"
) -> pd.DataFrame:
    """Build the life table from one age to the end of life.

    source: a Fit or a Projection.
    age, year, basis, closure: as for `life_expectancy`, but here the basis is period unless stated.
    Returns a row for each age: q, survivors l out of 100,000, deaths d, and life expectancy e in years.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> lt.life_table(fit, age=65, year=2012).loc[[65, 85], "e"].round(1).to_dict()
    {65: 17.3, 85: 5.4}
    """
    require_basis(source)
    if source.simulated:
        raise InputError("a life table is for one set of rates: pass a fit or a projection, not paths")
    life = Life.of(age, year, basis, None, closure)
    q = source.death_probabilities(life)[0]
    alive = survival(q)[:-1] * 100_000
    columns = {"q": q, "l": alive, "d": alive * q, "e": annuities_by_age(q, 1.0) + 0.5}
    table = pd.DataFrame(columns, pd.Index(range(age, age + len(q)), name="age"))
    table.attrs.update(year=year, closure=str(life.closure))  # for its caption
    return table


def annuities_by_age(q: Array, v: float) -> Array:
    """The annuity in arrears at each age of a closed table."""
    a = np.zeros(len(q) + 1)
    for j in reversed(range(len(q))):
        a[j] = v * (1 - q[j]) * (1 + a[j + 1])
    return a[:-1]
