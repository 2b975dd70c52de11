"""Where the quick search for M with a free alpha ends, against the full one, on the data under data/hmd."""

import itertools
import warnings

from common import SEXES, countries, lt, population
import pandas as pd
from joblib import Parallel, delayed

AGES, LENGTHS = [(55, 89), (60, 84), (60, 99), (65, 95)], [25, 35, 45, 55]


def compare(country, sex, ages, length):
    warnings.simplefilter("ignore", lt.FitWarning)
    data = population(country, sex)
    data = data.select(ages, (max(data.years[-1] - length + 1, data.years[0]), data.years[-1]))
    full, quick = (lt.fit(data, "M", alpha="free", clip_cohorts=3, search=how) for how in ("full", "quick"))
    gap = quick.deviance - full.deviance
    return {
        "the same deviance": abs(gap) <= 1e-3,
        "quick is lower": gap < -1e-3,
        "quick is higher": gap > 1e-3,
        "full converges": full.converged,
        "quick converges": quick.converged,
    }


if __name__ == "__main__":
    cases = list(itertools.product(countries(), SEXES, AGES, LENGTHS))
    print(f"Of {len(cases)} fits:")
    print(pd.DataFrame(Parallel(-1)(delayed(compare)(*case) for case in cases)).sum().to_string())
