"""A portfolio's deaths and exposure, split by the levels of its rating factors."""

from dataclasses import dataclass, replace

import pandas as pd

from lcteach.arrays import Array


@dataclass(frozen=True, eq=False)
class AmountBands:
    """Bands of pension, in the money of the end of the records."""

    limits: Array
    typical: pd.Series  # the geometric mean in each
    growth: float  # the mean yearly rise by which amounts were brought to that date
    said: str  # all this, in words


@dataclass(frozen=True, eq=False)
class Groups:
    """A portfolio's cells, for each combination of levels that occurs in it."""

    levels: pd.DataFrame  # a row for each group, and a column for each factor
    records: Array  # how many each has
    deaths: Array  # (by lives or by amounts, groups, ages, years), as is the exposure
    exposure: Array
    bands: AmountBands | None

    def at(self, ages: Array, years: Array) -> "Groups":
        """The cells at these positions."""
        deaths, exposure = (cells[:, :, ages[:, None], years] for cells in (self.deaths, self.exposure))
        return replace(self, deaths=deaths, exposure=exposure)
