"""The distribution of the experience factor at each fitted age, under each credibility method.

Every class here gives, by age, a `centre` (the estimate), a credibility `weight` and a `quantile`.
Its `draw` gives random factors, with a row for each draw.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.special import gammaincinv, ndtr, softmax

from lcteach.arrays import Array, square_root

# The hyperparameters that `smooth` averages over, equally likely before the data.
LEVEL_SPREADS = (0.25, 0.5, 1.0)
SHAPE_SPREADS = (0.03, 0.06, 0.12, 0.25, 0.5, 1.0)
SHAPE_LENGTHS = (15.0, 30.0, 60.0)
# The standard deviations tried for the effects of a rating factor's levels, also equally likely.
EFFECT_SPREADS = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8)
SLOPE = "log amount"  # the name of the effect that is linear in the log of the pension
SLOPE_SPREAD = 0.3  # that effect's prior standard deviation
FULL_UNTIL, FADED_BY = 65, 110  # the ages between which differences in mortality fade away


@dataclass(frozen=True, eq=False)
class GammaPosterior:
    """The Poisson-gamma posterior of Kan (6.16), independently at each age.

    The prior has mean 1 and variance `phi`. Where phi is 0, the factor is 1 for certain.
    """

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
    """The posterior of the smooth method: a mixture of normals, one for each choice of hyperparameters.

    The unknowns are the log factor at each age, followed by any rating effects.
    """

    shares: Array  # the posterior probability of each normal in the mixture
    means: Array  # (normals, unknowns)
    covariances: Array  # (normals, unknowns, unknowns)
    weight: Array  # how far the estimate at each age follows a change in the portfolio's whole level
    loadings: Array  # (unknowns, ages): turns the unknowns into one rating group's log factor at each age

    @property
    def centre(self) -> Array:
        return np.exp(self.shares @ self.means @ self.loadings)

    @property
    def effects(self) -> tuple[Array, Array]:
        """The mean and the covariance of the rating effects, each averaged over the mixture."""
        n = len(self.weight)
        return self.shares @ self.means[:, n:], np.tensordot(self.shares, self.covariances[:, n:, n:], 1)

    def quantile(self, p: float) -> Array:
        means = self.means @ self.loadings
        spread = np.sqrt((self.loadings * (self.covariances @ self.loadings)).sum(1))
        low, high = (means - 9 * spread).min(0), (means + 9 * spread).max(0)
        for _ in range(30):  # bisection, at all ages at once
            middle = (low + high) / 2
            below = self.shares @ ndtr((middle - means) / spread) < p
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return np.exp(low)

    def draw(self, rng: np.random.Generator, n: int) -> Array:
        which = rng.choice(len(self.shares), n, p=self.shares)
        logs = rng.standard_normal((n, len(self.loadings)))
        for k in np.unique(which):
            logs[which == k] = self.means[k] + logs[which == k] @ square_root(self.covariances[k])
        return np.exp(logs @ self.loadings)


@dataclass(frozen=True, eq=False)
class PointEstimate:
    """Limited fluctuation gives a factor and no distribution."""

    centre: Array
    weight: Array

    def quantile(self, p: float) -> Array:
        return np.full(len(self.centre), np.nan)

    def draw(self, rng: np.random.Generator, n: int) -> Array:
        return np.tile(self.centre, (n, 1))


def fade(ages: Array) -> Array:
    """How much of a rating effect is left at each age."""
    return np.interp(ages, [FULL_UNTIL, FADED_BY], [1, 0])


def smooth_posterior(ages: Array, actual: Array, expected: Array, terms: pd.DataFrame) -> SmoothPosterior:
    """Fit the smooth method to Poisson deaths.

    The log factor is a level, plus a Matern (5/2) process in age, plus rating effects that fade with age.

    actual, expected: deaths, with a row for each rating group and a column for each of the `ages`.
    terms: from `terms_for`. Each effect's column is under the name of its rating factor.
    """

    def covariance_by_age(level: float, spread: float, length: float) -> Array:
        s = 5**0.5 * np.abs(ages[:, None] - ages) / length
        return level**2 + spread**2 * (1 + s + s * s / 3) * np.exp(-s)

    def fitted(priors: Iterable[tuple[Array, Array]]) -> SmoothPosterior:
        """The mixture over `priors`, each a covariance by age and the variances of the effects."""
        joint = np.array([block_diag(shape, np.diag(variances)) for shape, variances in priors])
        return _laplace(joint, actual, expected, terms.to_numpy(float), fade(ages))

    # First find how far to shrink each rating factor's effects, under a middling prior by age.
    factors = terms.columns.get_level_values(0)
    middling = covariance_by_age(0.5, 0.25, 30)
    variances = np.full(len(factors), SLOPE_SPREAD**2)
    tried = np.square(EFFECT_SPREADS)
    for name in factors.unique().drop(SLOPE, errors="ignore"):
        shares = fitted((middling, np.where(factors == name, one, variances)) for one in tried).shares
        variances[factors == name] = shares @ tried
    choices = product(LEVEL_SPREADS, SHAPE_SPREADS, SHAPE_LENGTHS)
    return fitted((covariance_by_age(*choice), variances) for choice in choices)


def _laplace(prior: Array, actual: Array, expected: Array, terms: Array, left: Array) -> SmoothPosterior:
    """Laplace's approximation: find the mode under each prior by Newton's steps, and weigh it by evidence.

    prior: a stack of covariance matrices of the unknowns.
    left: the share of a rating effect that is left at each age.
    """
    n = len(left)
    unit = np.eye(prior.shape[1])
    f = np.zeros(prior.shape[:2])  # the unknowns under each prior: n log factors, and then the effects
    f[:, :n] = np.log((actual.sum() + 0.5) / (expected.sum() + 0.5))

    def log_factors() -> Array:
        """By prior, group and age."""
        return f[:, None, :n] + (f[:, n:] @ terms.T)[..., None] * left

    for _ in range(100):
        mu = expected * np.exp(log_factors())
        effects_by_ages = terms.T @ mu * left
        effects_by_effects = terms.T * (mu @ left**2)[:, None] @ terms
        ages_by_ages = mu.sum(1)[..., None] * np.eye(n)
        information = np.block([[ages_by_ages, effects_by_ages.mT], [effects_by_ages, effects_by_effects]])
        score = np.hstack([(actual - mu).sum(1), (actual - mu) @ left @ terms])
        system = unit + information @ prior
        # The next f is prior @ pull. Solving for `pull` avoids inverting a prior that is nearly singular.
        pull = np.linalg.solve(system, information @ f[..., None] + score[..., None])
        step = (prior @ pull)[..., 0] - f
        f += step / np.maximum(1, np.abs(step).max(1, keepdims=True))
        if np.abs(step).max() < 1e-6:
            break
    likelihood = (actual * log_factors() - expected * np.exp(log_factors())).sum((1, 2))
    shares = softmax(likelihood - (f * pull[..., 0]).sum(1) / 2 - np.linalg.slogdet(system)[1] / 2)
    covariances = prior @ np.linalg.inv(system)
    weight = shares @ (covariances @ information[..., :n])[:, :n].sum(2)
    return SmoothPosterior(shares, f, covariances, np.clip(weight, 0, 1), unit[:, :n])
