"""The study that `lcteach init --data` writes, and one with no settings, against what happened next."""

import warnings

from common import SEXES, countries, lt, population
import numpy as np
import pandas as pd

from lcteach.study.recommended import recommended
from lcteach.study.settings import validated


def years_lived(m):
    """Between 65 and 90, at one year's rates."""
    return np.trapezoid(np.r_[1, np.exp(-np.cumsum(m.loc[65:89]))])


def projected(data, opposite, settings, year):
    study = lt.Study().under(validated({"deaths": "given", **settings}, "benchmark"))
    study.population, study.opposite = data, opposite
    return years_lived(study.projection.m[year])


if __name__ == "__main__":
    warnings.simplefilter("ignore", lt.FitWarning)
    rows = []
    for cut, year in ((2009, 2019), (2021, 2023)):
        for country in (name for name in countries() if year in population(name).years):
            both = [(data := population(country, sex)).select(years=(data.years[0], cut)) for sex in SEXES]
            for i, sex in enumerate(SEXES):
                advice = {key: value for key, (value, _) in recommended(both[i], True).items()}
                truth = years_lived(population(country, sex).m[year])
                for name, settings in {"recommended": advice, "no settings": {}}.items():
                    error = projected(both[i], both[1 - i], settings, year) - truth
                    rows.append({"study": name, "cut": cut, "bias": error, "error": abs(error)})
    found = pd.DataFrame(rows)
    print(
        found.groupby(["study", "cut"]).agg(["mean", "max"]).round(2),
        found.groupby("study")["error"].mean(),
        sep="\n",
    )
