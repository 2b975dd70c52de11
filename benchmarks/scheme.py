"""A study that values 30,000 generated members on a population, against reading their file."""

import tempfile
import warnings
from pathlib import Path

from common import lt, seconds
import numpy as np
import pandas as pd

N = 30_000


def members(path):
    rng = np.random.default_rng(1)
    birth = rng.uniform(1920, 1950, N)
    death = 2003 + rng.exponential(np.exp((birth - 1900) / 10))
    columns = {
        "sex": rng.choice(["M", "F"], N),
        "birth": birth,
        "entry": 2003,
        "exit": np.minimum(death, 2013),
    }
    columns |= {"died": (death < 2013).astype(int), "amount": rng.lognormal(9, 1, N).round()}
    pd.DataFrame(columns).to_csv(path, index=False)


def valued(path, everything):
    keys = {"deaths": "example:denmark", "sex": "male", "ages": (55, 95), "forecast": "blend"}
    keys |= {"portfolio": path, "exact_ages": True, "frequency": 12, "spouse_share": 0.5}
    liabilities = lt.Liabilities(
        lt.Study(**keys, younger_lives="extend", candidates=["LC"], simulations=1000)
    )
    liabilities.valuation()
    if everything:
        lt.sensitivities(liabilities)
        liabilities.run_off()


warnings.simplefilter("ignore", lt.FitWarning)
with tempfile.TemporaryDirectory() as folder:
    members(file := Path(folder, "members.csv"))
    floor = seconds(lambda: pd.read_csv(file), 10)
    for name, whole in {"The valuation": False, "With its sensitivities and run-off": True}.items():
        taken = seconds(lambda whole=whole: valued(file, whole), 2)
        print(f"{name}: {taken:.2f} s = {taken / floor:.0f} x read_csv")
