"""The study that `lcteach init --data` writes, and one with no settings, against what happened next."""

import warnings

from common import SEXES, countries, files, lt, population
import numpy as np
import pandas as pd

from lcteach.study.recommended import recommended


def years_lived(m):
    """Between 65 and 90, at one year's rates."""
    return np.trapezoid(np.r_[1, np.exp(-np.cumsum(m.loc[65:89]))])


if __name__ == "__main__":
    warnings.simplefilter("ignore", lt.FitWarning)
    rows = []
    for cut, year in ((2009, 2019), (2021, 2023)):
        for country in (name for name in countries() if year in population(name).years):
            for sex in SEXES:
                years = population(country, sex).years[0], cut
                bare = lt.Study(**files(country), sex=sex, years=years)
                found = recommended(bare.population.select(years=years), True)
                advice = {key: value for key, (value, _) in found.items()}
                truth = years_lived(population(country, sex).m[year])
                for name, settings in {"recommended": advice, "no settings": {}}.items():
                    error = years_lived(bare.varied(**settings).projection.m[year]) - truth
                    rows.append({"study": name, "cut": cut, "bias": error, "error": abs(error)})
    found = pd.DataFrame(rows)
    print(
        found.groupby(["study", "cut"]).agg(["mean", "max"]).round(2),
        found.groupby("study")["error"].mean(),
        sep="\n",
    )
