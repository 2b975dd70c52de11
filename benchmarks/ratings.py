"""How near rated values come to the truth on generated schemes, and what rating costs in time."""

import gc
import sys
import tempfile
import warnings
from pathlib import Path

from common import lt, peak_mb, seconds
import numpy as np
import pandas as pd

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from generated_scheme import BASIS, CASES, scheme

SEEDS = 50


def accuracy(file):
    rows = []
    for lives in (3000, 30_000):
        for number, case in enumerate(CASES):
            for seed in range(SEEDS):
                records, truth = scheme(case, lives, [lives, number, seed])
                records.to_csv(file, index=False)
                rated = lt.Liabilities(lt.Study(**BASIS, portfolio=file, rating=["amount", "section"]))
                bases = rated.bases(lambda study: study.stages.standard.certain(), uncertain=True)
                low, high = np.quantile(rated.values(bases), [0.025, 0.975])
                errors = [one.best_estimate / truth - 1 for one in (rated, rated.varied(rating=None))]
                rows.append((lives, case, *errors, *np.square(errors), low <= truth <= high))
    squares = ["rms", "unrated rms"]
    found = pd.DataFrame(rows, columns=["lives", "case", "mean error", "unrated", *squares, "held"])
    for keys in (["lives", "case"], ["lives"]):
        means = found.groupby(keys).mean(numeric_only=True)
        means[squares] **= 0.5
        print(means.map("{:.2%}".format).to_string())


def speed(file):
    rng = np.random.default_rng(1)
    records = pd.concat(scheme("category", 75_000, seed)[0] for seed in range(10))
    records["birth"] += (rng.integers(0, 365, len(records)) / 365).round(4)
    records.assign(region=rng.choice(list("ABCDEFGHIJ"), len(records))).to_csv(file, index=False)
    del records
    population = {"deaths": "example:denmark", "sex": "male", "ages": (55, 95), "forecast": "blend"}
    terms = {"portfolio": file, "frequency": 12, "spouse_share": 0.5, "exact_ages": True}
    for name, basis in {"the blend": population | {"younger_lives": "extend"}, "a table": BASIS}.items():

        def valued(names, keys=basis | terms):
            return seconds(lambda: (gc.collect(), lt.Liabilities(lt.Study(**keys, rating=names)).valuation()))

        plain, rated = valued([]), valued(["amount", "section", "region"])
        print(f"A million records on {name}: {plain:.1f} s to read, fit and value; with three factors")
        print(f"  {rated:.1f} s, or {rated / plain:.1f} times (at most 2); peak {peak_mb():.0f} MB of 1,500")


warnings.simplefilter("ignore", lt.FitWarning)
with tempfile.TemporaryDirectory() as folder:
    for part in sys.argv[1:] or ["speed", "accuracy"]:
        {"speed": speed, "accuracy": accuracy}[part](Path(folder, "members.csv"))
