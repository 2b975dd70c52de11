"""Each age's level and pace of change, from a Poisson line in time that borrows from the ages nearby.

There is no fit to fail, so it works on the sparsest data. Deaths may be a stack of replicates.
"""

from dataclasses import dataclass

import numpy as np

from lcteach.arrays import Array
from lcteach.inputs import MortalityData

NEARBY = 4.0  # years of age: the standard deviation of the kernel
SLOPE_SPREAD = 0.01  # how far an age's slope strays from that of all ages, before its deaths are seen
FEW = 10.0  # deaths that count as much as having no news


@dataclass(frozen=True, eq=False)
class Window:
    """Some years of deaths and exposure, with 0 where either is missing."""

    deaths: Array  # (..., ages, years)
    exposure: Array
    years: Array

    @classmethod
    def of(cls, data: MortalityData, years: Array) -> "Window":
        known = data.m[years].notna()
        deaths, exposure = (t[years].where(known, 0).to_numpy() for t in (data.deaths, data.exposure))
        return cls(deaths, exposure, years)

    def last(self, count: int) -> "Window":
        return Window(self.deaths[..., -count:], self.exposure[:, -count:], self.years[-count:])

    def kernel(self, width: float = NEARBY) -> Array:
        ages = np.arange(len(self.exposure))
        return np.exp(-0.5 * ((ages[:, None] - ages) / width) ** 2) + 1e-12

    def slope(self, width: float = NEARBY) -> Array:
        """The yearly change in log m (..., ages), by Newton's steps with each age's level profiled out."""
        time, total, kernel = self.years - self.years[-1], self.deaths.sum(-1), self.kernel(width)
        slope = np.zeros(total.shape)
        for _ in range(4):
            shares = self.exposure * np.exp(slope[..., None] * time)
            shares /= shares.sum(-1, keepdims=True) + 1e-300
            mean = shares @ time
            information = total * (shares @ time**2 - mean**2)
            evidence = information * slope + self.deaths @ time - total * mean
            overall = evidence.sum(-1, keepdims=True) / (information.sum(-1, keepdims=True) + 1e-9)
            slope = (evidence @ kernel + overall / SLOPE_SPREAD**2) / (
                information @ kernel + SLOPE_SPREAD**-2
            )
        return slope

    def line(self) -> tuple[Array, Array]:
        """m in the last year, and the slope."""
        slope = self.slope()
        deaths, exposure = self.deaths.sum(-1), self._worn(slope).sum(-1)
        near = self.kernel(NEARBY / 2)
        near[0, 1:] = near[1:, 0] = 1e-12  # the first age may be infancy, which is unlike any other
        smooth = (deaths @ near + 0.1) / (exposure @ near + 0.1)
        # A few deaths at the rate of the ages nearby steady an age that has hardly any.
        return (deaths + FEW) / (exposure + FEW / smooth), slope

    def _worn(self, slope: Array) -> Array:
        """The exposure that would give the same deaths at the last year's rates."""
        return self.exposure * np.exp(slope[..., None] * (self.years - self.years[-1]))

    def expected(self, level: Array, slope: Array) -> Array:
        return level[..., None] * self._worn(slope)

    def trend(self) -> tuple[Array, Array]:
        """The line's log m in the last year, moved to agree with the last three, and its slope."""
        level, slope = self.line()
        recent, kernel = self.last(3), self.kernel()
        actual, expected = recent.deaths.sum(-1) @ kernel, recent.expected(level, slope).sum(-1) @ kernel
        return np.log(level * (actual + FEW) / (expected + FEW)), slope

    def departures(self, expected: Array, width: float = NEARBY) -> Array:
        """The log of actual over expected deaths (ages, years), smoothed in age."""
        kernel = self.kernel(width)
        return np.log((kernel @ self.deaths + 0.5) / (kernel @ expected + 0.5))
