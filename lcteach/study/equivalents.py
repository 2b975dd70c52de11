"""The mortality basis in the few terms that accounts, trustees and supervisors ask for."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from lcteach import life_expectancy
from lcteach.actuarial.basis import Basis
from lcteach.actuarial.closure import FOLLOWED_TO
from lcteach.actuarial.derived import Younger, times
from lcteach.actuarial.pieces import point_values
from lcteach.actuarial.weights import DEPENDANT
from lcteach.errors import InputError
from lcteach.study.stages import Stages
from lcteach.study.valued import ValuedBook

YOUNGER_BY = 20  # years: life expectancy at 65 is given for someone of 45 too
PERCENTAGE, NOW, LATER, UNIMPROVED = "percentage", "now", "later", "unimproved"


def by_sex(book: ValuedBook) -> pd.DataFrame:
    """For each sex that has members: the PERCENTAGE of the standard, and three life expectancies."""
    return book.stages.cache(_by_sex, book)


def _by_sex(book: ValuedBook) -> pd.DataFrame:
    found = {PERCENTAGE: equivalent_multiples(book), NOW: lifetimes(book)}
    with suppress(InputError):  # as when a table by year of birth has none so young
        found[LATER] = lifetimes(_projected_further(book), years_on=YOUNGER_BY)
    with suppress(InputError):
        found[UNIMPROVED] = lifetimes(book, way="period")
    table = pd.DataFrame(found, columns=[PERCENTAGE, NOW, LATER, UNIMPROVED], dtype=float)
    return table.rename_axis("sex")


def _projected_further(book: ValuedBook) -> ValuedBook:
    stages = book.stages
    if stages.inputs.table:
        return book
    years = stages.inputs.data.years
    needed = stages.scope.year + YOUNGER_BY + FOLLOWED_TO - stages.scope.age + 2 - int(years[-1])
    return book if stages.reach >= needed else book.varied(horizon=needed)


def _pensions_by_basis(book: ValuedBook, sex: str) -> dict[Basis, float]:
    """The share of one sex's pensions that is valued on each basis. Dependants count only if all are such."""
    points, bases = book.points[book.points["sex"] == sex], book.central_bases
    members = points[points["status"].isin(["pensioner", "deferred"])]
    points = members if members["amount"].sum() > 0 else points
    keys = points["group"] if "group" in points else pd.Series(sex, points.index)
    shares: dict[Basis, float] = {}
    for key, amount in points["amount"].groupby(keys, observed=True).sum().items():
        basis = bases.get(key, bases[sex])
        shares[basis] = shares.get(basis, 0) + amount / points["amount"].sum()
    return shares


def _sexes(book: ValuedBook) -> list[str]:
    amounts = book.points.groupby("sex")["amount"].sum()
    return [sex for sex in book.by_sex if amounts.get(sex, 0) > 0]


def lifetimes(
    book: ValuedBook, years_on: int = 0, way: str = "cohort", multiple: float = 1
) -> dict[str, float]:
    """Each sex's life expectancy at the study's age, with the rating groups weighed by their pensions.

    years_on: for someone who reaches that age so much later. multiple: of every death rate.
    """
    stages = book.stages
    age, when = stages.scope.age, stages.scope.time + years_on
    return {
        sex: sum(
            share * life_expectancy(times(basis, multiple), age, when, basis=way, closure=stages.closure)
            for basis, share in _pensions_by_basis(book, sex).items()
        )
        for sex in _sexes(book)
    }


def multiple_for_a_year_more(book: ValuedBook) -> float:
    """The multiple of every death rate that adds a year to the members' mean life expectancy."""
    amounts = book.points.groupby("sex")["amount"].sum()[_sexes(book)]

    def mean(multiple: float) -> float:
        return float(pd.Series(lifetimes(book, multiple=multiple)) @ amounts / amounts.sum())

    target = mean(1) + 1
    if mean(0.2) < target:
        raise InputError("lower death rates cannot add a year of life at that age")
    return float(np.exp(brentq(lambda log: mean(np.exp(log)) - target, np.log(0.2), 0, xtol=1e-6)))


def equivalent_multiples(book: ValuedBook) -> dict[str, float]:
    """For each sex, the multiple of its standard that gives its members the value that they have.

    A table's multiple is of q, as `table_multiplier` is. A population's is of the force of mortality.
    Spouses take the multiple of their own sex, so the sexes are solved for together.
    """
    sexes, s = _sexes(book), book.stages.settings
    stated = {sex: _stated_multiple(book.by_sex[sex]) for sex in sexes}
    if not book.credibility and (s.mortality_multiplier == 1 or not s.table):
        return {sex: multiple * s.mortality_multiplier for sex, multiple in stated.items()}
    target = np.log(_values_by_sex(book, book.central_bases, sexes))
    seen = {sex: factors.experience.ratio for sex, factors in book.credibility.items()}
    logs = np.log([stated[sex] * s.mortality_multiplier * np.clip(seen.get(sex, 1), 0.3, 3) for sex in sexes])

    def misses(logs: np.ndarray) -> np.ndarray:
        bases = _on_the_standards(book, dict(zip(sexes, np.exp(logs), strict=True)))
        return np.log(_values_by_sex(book, bases, sexes)) - target

    # Broyden's method, from the usual effect of mortality on a value. Each trial is a whole valuation.
    is_pension = book.points["product"].eq("annuity").mean() > 0.5
    slopes, missed = np.eye(len(sexes)) * (-0.3 if is_pension else 1), misses(logs)
    for _ in range(15):
        step = -np.linalg.lstsq(slopes, missed)[0].clip(-0.5, 0.5)
        if abs(step).max() < 1e-3:
            return dict(zip(sexes, np.exp(logs + step).tolist(), strict=True))
        if abs(logs := logs + step).max() > np.log(9):
            break
        change, missed = (now := misses(logs)) - missed, now
        slopes += np.outer(change - slopes @ step, step) / (step @ step)
    return {}  # as when assurances and pensions offset one another


def _stated_multiple(stages: Stages) -> float:
    own = stages.settings.table_multiplier if stages.settings.table else 1.0
    return (
        next((one for sex, one in own.items() if sex == stages.inputs.sex), 1)
        if isinstance(own, dict)
        else own
    )


def _on_the_standards(book: ValuedBook, multiples: Mapping[str, float]) -> dict[str, Basis]:
    """The book's bases with no experience, and with a multiple of the standard for each of these sexes."""
    bases = {key: one for key, one in book.central_bases.items() if key in book.by_sex or DEPENDANT in key}
    for sex, multiple in multiples.items():
        stages = book.by_sex[sex]
        if stages.settings.table:
            basis = stages.with_same_book(table_multiplier=float(multiple)).standard.central()
        else:
            basis = times(stages.standard.central(), multiple)
        bases[sex] = Younger(basis) if stages.settings.younger_lives == "extend" else basis
    return bases


def _values_by_sex(book: ValuedBook, bases: Mapping[str, Basis], sexes: list[str]) -> np.ndarray:
    terms, points = book.terms(), book.weights.points
    values = sum(point_values(bases, book.weights.parted(bases, terms), terms, len(points)))
    return pd.Series(values).groupby(points["sex"]).sum()[sexes].to_numpy().clip(1e-300)
