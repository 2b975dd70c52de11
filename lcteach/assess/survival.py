"""A portfolio's chance of surviving from one age to the next, from its own deaths alone."""

import numpy as np
import pandas as pd

from lcteach.actuarial.experience import Experience
from lcteach.errors import InputError
from lcteach.inputs import MortalityData

LEAST_EXPOSURE = 10  # years at one age. That takes ten people or more, so no step describes a few
FEWEST_AGES = 5


def survival_by_age(portfolio: MortalityData, seen: Experience, start: int) -> pd.DataFrame:
    """The Nelson-Aalen estimate by whole years of age, with 95% limits, beside the standard's survival.

    Each age adds its deaths over its exposure to the cumulative hazard. A life counts only at the ages at
    which it was observed, which allows for late entry. The standard's hazard is its expected deaths over the
    same exposure, so it is of the same calendar years.
    The curves run over the longest stretch of ages with enough exposure, from `start` if that is among them.
    """
    exposure = portfolio.exposure.reindex_like(seen.expected).where(seen.expected > 0).sum(axis=1)
    ages = _longest_run(exposure >= LEAST_EXPOSURE)
    if len(ages) < FEWEST_AGES:
        raise InputError(f"fewer than {FEWEST_AGES} ages in a row have {LEAST_EXPOSURE} years of exposure")
    if (ages >= start).sum() >= FEWEST_AGES:
        ages = ages[ages >= start]
    (deaths, expected), exposure = (by_age[ages] for by_age in seen.by_age), exposure[ages]
    hazard, standard = (np.r_[0, np.cumsum(count / exposure)] for count in (deaths, expected))
    # The limits are set on the log of the hazard, which keeps them between 0 and 1.
    error = np.sqrt(np.r_[0, np.cumsum(deaths / exposure**2)])
    spread = np.exp(1.96 * error / np.where(hazard > 0, hazard, 1))
    hazards = {"portfolio": hazard, "lower": hazard * spread, "upper": hazard / spread, "standard": standard}
    reached = pd.RangeIndex(ages[0], ages[-1] + 2, name="age")
    return pd.DataFrame({name: np.exp(-total) for name, total in hazards.items()}, reached)


def _longest_run(is_enough: pd.Series) -> pd.Index:
    run = (~is_enough).cumsum()[is_enough]
    return run.index[run == run.mode()[0]] if len(run) else run.index
