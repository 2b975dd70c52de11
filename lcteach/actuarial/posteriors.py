"""What each credibility method knows of the factor at the fitted ages."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import gammaincinv, ndtr, softmax

from lcteach.arrays import Array, square_root

# The hyperparameters that `smooth` averages over, equally likely before the data.
LEVEL_SPREADS = (0.25, 0.5, 1.0)
SHAPE_SPREADS = (0.03, 0.06, 0.12, 0.25, 0.5, 1.0)
SHAPE_LENGTHS = (15.0, 30.0, 60.0)


@dataclass(frozen=True, eq=False)
class GammaPosterior:
    """Kan (6.16), independently at each age. With phi = 0 the factor is 1 for certain."""

    phi: Array
    actual: Array
    expected: Array

    @property
    def _shape_and_rate(self) -> tuple[Array, Array]:
        prior = 1 / np.maximum(self.phi, 1e-14)
        return prior + self.actual, prior + self.expected

    @property
    def centre(self) -> Array:
        return (1 + self.phi * self.actual) / (1 + self.phi * self.expected)

    @property
    def weight(self) -> Array:
        return self.phi * self.expected / (1 + self.phi * self.expected)

    def quantile(self, p: float) -> Array:
        shape, rate = self._shape_and_rate
        return np.where(self.phi > 1e-10, gammaincinv(np.minimum(shape, 2e10), p) / rate, self.centre)

    def draw(self, rng: np.random.Generator, n: int) -> Array:
        shape, rate = self._shape_and_rate
        return rng.gamma(shape, 1 / rate, (n, len(shape)))


@dataclass(frozen=True, eq=False)
class SmoothPosterior:
    """A mixture over hyperparameters of normal approximations to the log factor."""

    shares: Array
    means: Array  # (hyperparameters, ages)
    covariances: Array
    weight: Array  # how far the estimate at each age follows a change in the portfolio's whole level

    @property
    def centre(self) -> Array:
        return np.exp(self.shares @ self.means)

    def quantile(self, p: float) -> Array:
        spread = np.sqrt(self.covariances.diagonal(axis1=1, axis2=2))
        low, high = (self.means - 9 * spread).min(0), (self.means + 9 * spread).max(0)
        for _ in range(30):
            middle = (low + high) / 2
            below = self.shares @ ndtr((middle - self.means) / spread) < p
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return np.exp(low)

    def draw(self, rng: np.random.Generator, n: int) -> Array:
        which, logs = (
            rng.choice(len(self.shares), n, p=self.shares),
            rng.standard_normal((n, len(self.weight))),
        )
        for k in np.unique(which):
            logs[which == k] = self.means[k] + logs[which == k] @ square_root(self.covariances[k])
        return np.exp(logs)


@dataclass(frozen=True, eq=False)
class PointEstimate:
    """Limited fluctuation gives a factor and no distribution."""

    centre: Array
    weight: Array

    def quantile(self, p: float) -> Array:
        return np.full(len(self.centre), np.nan)

    def draw(self, rng: np.random.Generator, n: int) -> Array:
        return np.tile(self.centre, (n, 1))


def smooth_posterior(ages: Array, actual: Array, expected: Array) -> SmoothPosterior:
    """log factor = level + a Matern (5/2) process in age; deaths are Poisson; Laplace's approximation."""
    priors = []
    for level, spread, length in product(LEVEL_SPREADS, SHAPE_SPREADS, SHAPE_LENGTHS):
        s = 5**0.5 * np.abs(ages[:, None] - ages) / length
        priors.append(level**2 + spread**2 * (1 + s + s * s / 3) * np.exp(-s))
    prior, unit = np.array(priors), np.eye(len(ages))
    f = np.full(prior.shape[:2], np.log((actual.sum() + 0.5) / (expected.sum() + 0.5)))
    for _ in range(100):
        mu = expected * np.exp(f)
        system = unit + mu[..., None] * prior
        pull = np.linalg.solve(system, (mu * f + actual - mu)[..., None])
        step = (prior @ pull)[..., 0] - f
        f += step / np.maximum(1, np.abs(step).max(1, keepdims=True))
        if np.abs(step).max() < 1e-6:
            break
    evidence = (actual * f - expected * np.exp(f) - f * pull[..., 0] / 2).sum(1) - np.linalg.slogdet(system)[
        1
    ] / 2
    shares, covariances = softmax(evidence), prior @ np.linalg.inv(system)
    return SmoothPosterior(
        shares, f, covariances, np.clip(shares @ (covariances @ mu[..., None])[..., 0], 0, 1)
    )
