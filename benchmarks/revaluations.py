"""The one-year view against what a year's data really did to a value, in every year from 1985 to 2019."""

import sys
import warnings
from dataclasses import replace

from common import SEXES, countries, lt, population
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from pool import without

from lcteach.forecast.blending import Recipe

VIEWS = {
    "Lee-Carter, trend alone": (lt.fit, False),
    "Lee-Carter, with model error": (lt.fit, True),
    "Blend": (lt.blend, True),
}


def revaluations(country, sex, asked):
    warnings.simplefilter("ignore", lt.FitWarning)
    data, rows = population(country, sex).select((55, 89)), []
    recipe = Recipe(pool=without(country))  # which has never seen this country
    views = VIEWS | {"Pooled": (lambda past: replace(lt.blend(past), pooled_trend=True, recipe=recipe), True)}
    views = {name: view for name, view in views.items() if name in asked or not asked}
    for year in range(1985, 2020):
        first = max(year - 30, data.years[0])
        for view, (make, model_error) in views.items():
            paths = lt.one_year_on(
                make(data.select(years=(first, year - 1))), 30, 1000, year, model_error=model_error
            )
            values = lt.annuity(paths, 70, year)
            seen = lt.annuity(lt.project(make(data.select(years=(first, year))), 30), 70, year)
            row = {"view": view, "above 99.5%": seen > np.quantile(values, 0.995)}
            row |= {
                "above 95%": seen > np.quantile(values, 0.95),
                "capital": lt.value_at_risk(values)["capital"],
            }
            rows.append(row | {"move": seen / values.mean() - 1})
    return rows


if __name__ == "__main__":
    work = (delayed(revaluations)(country, sex, sys.argv[1:]) for country in countries() for sex in SEXES)
    found = pd.DataFrame([row for rows in Parallel(2)(work) for row in rows]).groupby("view", sort=False)
    counts = (
        found[["above 99.5%", "above 95%"]].sum().assign(of=found.size(), capital=found["capital"].mean())
    )
    print(counts.assign(**{"99.5% of the moves": found["move"].quantile(0.995)}).round(4).to_string())
