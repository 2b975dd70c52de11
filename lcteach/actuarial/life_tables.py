"""Life tables, life expectancy and annuities, by period or by cohort.

A life aged x in `year` first meets q(x, year).
"""

import numpy as np
import pandas as pd

from lcteach.actuarial.basis import Basis, FloatOrArray, Life, require_basis
from lcteach.actuarial.closure import Closure, closure_of
from lcteach.actuarial.interest import Interest, discount_at
from lcteach.actuarial.lifetimes import lifetimes
from lcteach.actuarial.parts import Part, Terms
from lcteach.actuarial.pension_paths import values_on_paths
from lcteach.actuarial.pensions import Pensions
from lcteach.actuarial.terms import Spouse, Usual
from lcteach.arrays import Array, slices
from lcteach.errors import InputError, choose
from lcteach.inputs.limits import MAX_TERM

Closing = Closure | str | None
BLOCK = 2500  # paths valued at a time


def survival(q: Array) -> Array:
    """The chance of living 0, 1, ... years, from the `q` of each year along the last axis."""
    alive = np.ones((q.shape[-1] + 1, *q.shape[:-1]))
    for k, dying in enumerate(q.T):
        alive[k + 1] = alive[k] * (1 - dying)
    return alive.T


def _require_span(term: float | None, deferment: float = 0, frequency: int = 1) -> None:
    """Raise InputError unless the `deferment` is in range and any `term` holds whole payments."""
    whole_payments = term is None or (term > 0 and term * frequency % 1 == 0)
    if not (whole_payments and 0 <= deferment <= MAX_TERM):
        raise InputError(
            f"term is years that hold whole payments, and deferment is from 0; not {term} and {deferment}"
        )


def life_expectancy(
    source: Basis[FloatOrArray],
    age: float,
    year: float,
    basis: str = "cohort",
    *,
    term: int | None = None,
    closure: Closing = "kannisto",
) -> FloatOrArray:
    """The expected years of life still to come, with half a year in the year of death.

    source: a Fit, a Projection, Paths or a MortalityTable.
    age, year: the exact age and time. A life of 65 in 2026 first meets q(65, 2026); 2026.5 is mid-year.
    basis: cohort follows the life through later years; period keeps the rates of `year` throughout.
    term: count only this many years; None is the whole of life.
    closure: the rates beyond the last fitted age: a `Closure` or its method; None refuses to go there.
    Returns years: a float, or for paths an array with one for each.

    >>> projection = lt.project(lt.fit(lt.example("denmark", "male").select(ages=(55, 89))))
    >>> round(lt.life_expectancy(projection, age=65, year=2013), 1)
    18.3
    """
    _require_span(term)
    require_basis(source)
    years = []
    for part in slices(source.n, BLOCK):
        life = lifetimes(source, [age], year, closure, span=term or np.inf, way=basis, paths=part)
        birthdays = np.clip(np.arange(life.end + 1) - life.parts[0], 0, term)
        years.append(np.trapezoid(life.at(birthdays)[:, 0], birthdays, axis=0))
    return source.as_result(np.concatenate(years))


def paying(times: Array, advance: bool, deferment: float | Array, term: float | Array) -> Array:
    """Whether a yearly annuity pays at each of the `times`, which are whole years from the valuation."""
    since = times - deferment - (0 if advance else 1)  # years since the first payment
    return (since >= 0) & (since < (term if advance else np.floor(term)))


def annuity(
    source: Basis[FloatOrArray],
    age: float,
    year: float,
    interest: Interest = 0.04,
    term: float | None = None,
    *,
    deferment: float = 0,
    timing: str = "arrears",
    basis: str = "cohort",
    closure: Closing = "kannisto",
    frequency: int = 1,
    escalation: float = 0.0,
    guarantee: float = 0,
    spouse: Spouse | None = None,
) -> FloatOrArray:
    """The expected present value of 1 a year, paid while a life survives.

    source, age, year, basis, closure: as for `life_expectancy`.
    interest: an annual effective rate, as 0.04; or a Series of spot rates by term in years.
    term: the most years of payment; None is for life.
    deferment: the years before the first year of payment begins.
    timing: arrears pays at the end of each period, and advance at its start. frequency: payments a year.
    escalation: the rise on each anniversary of the valuation, as 0.02.
    guarantee: the years for which payments, once begun, are certain.
    spouse: a `Spouse`, who is paid a share of the pension after the member's death.
    Returns a float, or for paths an array with one for each.

    >>> projection = lt.project(lt.fit(lt.example("denmark", "male").select(ages=(55, 89))))
    >>> round(lt.annuity(projection, age=65, year=2013, interest=0.03), 2)
    13.02
    """
    share = spouse.share if spouse else 0.0
    spouse_basis = spouse.basis if spouse else source
    usual = Usual(frequency, escalation, guarantee, spouse_share=share)
    _require_span(term, deferment, frequency)
    require_basis(source)
    require_basis(spouse_basis)
    advance = choose("timing", timing, ["arrears", "advance"]) == "advance"
    if usual != Usual() or deferment % 1:
        if spouse_basis.n not in (1, source.n):
            raise InputError("the spouse's basis must have the member's number of paths, or one")
        point = {"age": age, "amount": 1.0, "deferment": deferment, "term": term or np.inf, **vars(usual)}
        point |= {"spouse_age": spouse.age if spouse else age, "revaluation": escalation}
        terms = Terms(year, interest, advance, closure_of(closure), basis)
        pension = Part(Pensions(pd.DataFrame([point]), advance), source, spouse_basis)
        return source.as_result(values_on_paths([pension], terms)[0])
    length = None if term is None else max(1, int(deferment + term) - advance)
    values = []
    for part in slices(source.n, BLOCK):
        life = lifetimes(source, [age], year, closure, span=length or np.inf, way=basis, paths=part)
        alive = survival(life.yearly(length))
        times = np.arange(alive.shape[1])
        paid = paying(times, advance, deferment, term or np.inf)
        values.append(alive @ (discount_at(interest, times) * paid))
    return source.as_result(np.concatenate(values))


def life_table(
    source: Basis[float], age: int, year: int, basis: str = "period", *, closure: Closing = "kannisto"
) -> pd.DataFrame:
    """Build the life table from one age to the end of life.

    source: a Fit, a Projection or a MortalityTable.
    age, year: as for `life_expectancy`, but they must be whole numbers.
    basis, closure: as for `life_expectancy`, but the default basis is period.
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
    """The annuity in arrears at each age of a closed table `q`, with a yearly discount factor `v`."""
    a = np.zeros(len(q) + 1)
    for j in reversed(range(len(q))):
        a[j] = v * (1 - q[j]) * (1 + a[j + 1])
    return a[:-1]
