"""How often the tests of residuals and of a table raise an alarm on generated deaths, sound and flawed."""

import numpy as np
import pandas as pd

import lcteach as lt
from lcteach.assess.graduation import before_and_after

TRIALS = 1000
DATA = lt.example("denmark", "male").select(ages=(55, 89))
STEPS = {"none": None, "age": (1, 0), "year": (0, 1), "cohort": (1, 1)}


def residual_alarms(model: str, flaw: str, trials: int) -> pd.Series:
    """A flaw is noise of 4% in the rates, of which each cell shares half with its next along one line."""
    truth, rng, found = lt.fit(DATA, model).expected, np.random.default_rng(1), []
    for _ in range(trials):
        noise = rng.normal(0, 0.04 / 2**0.5, truth.shape)
        shared = noise + np.roll(noise, STEPS[flaw], (0, 1)) if STEPS[flaw] else 0
        deaths = 0 * truth + rng.poisson(truth * np.exp(shared))
        fit = lt.fit(lt.read(deaths, DATA.exposure), model)
        found.append(lt.residual_patterns(fit)["neighbours' p"] < 0.01)
    return pd.DataFrame(found).mean()


def table_alarms(multiple: object, method: str, trials: int) -> pd.Series:
    """A scheme of about 2,000 deaths, whose true rates are a multiple of the standard's."""
    standard, rng, found = lt.fit(DATA), np.random.default_rng(1), []
    for _ in range(trials):
        deaths = 0 * DATA.deaths + rng.poisson((standard.expected / 400).mul(multiple, axis=0))
        factors = lt.credibility(standard, lt.read(deaths, DATA.exposure / 400), method)
        found.append(before_and_after(factors).unstack() < 0.01)
    return pd.DataFrame(found).mean()


if __name__ == "__main__":
    rows = {
        (model, flaw): residual_alarms(model, flaw, TRIALS if flaw == "none" else TRIALS // 10)
        for model in ("LC", "Plat")
        for flaw in STEPS
    }
    print(pd.DataFrame(rows).T.to_string(float_format="{:.1%}".format))
    truths = {"the table": 1.0, "15% heavier": 1.15, "steeper": np.exp(0.02 * (DATA.ages.to_numpy() - 76))}
    rows = {
        (name, method): table_alarms(multiple, method, TRIALS // 2)
        for name, multiple in truths.items()
        for method in ("smooth", "limited_fluctuation")
    }
    print(pd.DataFrame(rows).T.to_string(float_format="{:.1%}".format))
