"""A portfolio's actual and expected deaths, in bands of age."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from lcteach.actuarial.experience import Experience
from lcteach.inputs import MortalityData


def decades_seen(experiences: Iterable[Experience]) -> list[int]:
    """Each decade of age, as 60 for 60-69, in which any of the `experiences` has or expects a death."""
    return sorted({decade for seen in experiences for decade in _by_decade(seen).index})


def experience_by_decade(seen: Experience, decades: list[int]) -> pd.DataFrame:
    """`Experience.table` with a row for each of the `decades`, so that two sexes can share their rows."""
    return _by_decade(seen).reindex(decades)


def _by_decade(seen: Experience) -> pd.DataFrame:
    def decade_of(ages: str) -> int:
        youngest = int(ages.split("-")[0])
        return youngest // 10 * 10

    return seen.table("age", 10).rename(index=decade_of)


def ratios_by_five_ages(seen: Experience) -> pd.Series:
    """Actual over expected deaths in each band of five ages that expects more than one death.

    The index is the mean age of the deaths expected in the band.
    """
    actual, expected = seen.by_age
    sums = pd.DataFrame({"actual": actual, "expected": expected, "ages": expected * expected.index})
    bands = sums.groupby(sums.index // 5).sum().query("expected > 1")
    return (bands["actual"] / bands["expected"]).set_axis(bands["ages"] / bands["expected"])


def total_deaths(seen: Experience) -> tuple[float, float]:
    """The actual and the expected deaths, at all ages together."""
    actual, expected = seen.by_age
    return actual.sum(), expected.sum()


def share_of_deaths_unused(portfolio: MortalityData, seen: Experience) -> float:
    """The share of the `portfolio`'s deaths that its experience leaves out. It is NaN if none died."""
    used, _ = total_deaths(seen)
    return 1 - used / (portfolio.deaths.sum().sum() or np.nan)
