"""Fit the pooled trend's constants to the populations under data/hmd, and write data/pooled_trend.csv.

Stored studies rest on that table, so a run must give the same one again. Other data needs another file.
"""

from functools import cache

from common import SEXES, countries, population
import numpy as np
import pandas as pd

from lcteach import kit
from lcteach.forecast.local_trend import Window
from lcteach.forecast.pooled_trend import AGES, HORIZON, TERMS, YEARS, Pool, terms_of

FIRST_ORIGIN, VINTAGES = 1959, range(1975, 2020)  # the last comes before the pandemic
HALF_LIFE = 8  # years after which an outcome counts half as much
RIDGE = 30.0
HEADING = """\
# The pooled trend's constants, by the last year of the data that they have seen. Made by benchmarks/pool.py.
# Fitted to data from the Human Mortality Database (mortality.org), CC BY 4.0.
"""


@cache
def cases(country):
    """A row for each sex, origin, age and year ahead: the terms, the change that followed, and its weight."""
    found, ages = [], np.arange(AGES[0], AGES[1] + 1)
    for sex in SEXES:
        data = population(country, sex).select(AGES)
        for origin in range(max(FIRST_ORIGIN, data.years[0] + YEARS - 1), min(data.years[-1], VINTAGES[-1])):
            window = Window.of(data, np.arange(origin - YEARS + 1, origin + 1))
            level, terms = terms_of(window, ages)
            ahead = np.arange(1, HORIZON + 1)
            deaths, m = (one.reindex(columns=origin + ahead).to_numpy() for one in (data.deaths, data.m))
            deaths = np.where(deaths > 0, deaths, np.nan)
            columns = terms | {
                "year": origin + ahead,
                "change": np.log(np.where(m > 0, m, np.nan)) - level[:, None],
                "weight": 1 / (2 / deaths + 0.0005 * ahead),
            }
            found.append(pd.DataFrame({k: np.broadcast_to(v, m.shape).ravel() for k, v in columns.items()}))
    return pd.concat(found).dropna()


def pool_of(names, terms=TERMS, vintages=VINTAGES):
    """The pool of these countries. Terms that are left out get a constant of 0."""
    every, rows = pd.concat(map(cases, names)), {}
    for vintage in vintages:
        known = every[every["year"] <= vintage]
        weight = known["weight"] * 0.5 ** ((vintage - known["year"]) / HALF_LIFE)
        design = known[list(terms)].to_numpy()
        weighted = design.T * weight.to_numpy()
        constants = np.linalg.solve(
            weighted @ design + RIDGE * np.eye(len(terms)), weighted @ known["change"]
        )
        rows[vintage] = dict.fromkeys(TERMS, 0.0) | dict(zip(terms, constants, strict=True))
    return Pool(pd.DataFrame(rows).T.rename_axis("vintage").round(4))


@cache
def without(country, terms=TERMS, vintages=VINTAGES):
    return pool_of([other for other in countries() if other != country], terms, vintages)


if __name__ == "__main__":
    table = pool_of(countries()).constants
    (kit.DATA / "pooled_trend.csv").write_text(HEADING + table.to_csv(lineterminator="\n"), encoding="utf-8")
    print(table.iloc[::-5].to_string())
