"""Error distributions. Each family supplies deviance, score, information and a sampler."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, kl_div, rel_entr, xlogy

from lcteach.arrays import Array
from lcteach.errors import InputError, choose
from lcteach.models.cells import Cells
from lcteach.models.links import LINKS, Link

SMALLEST_PHI = 1e-12  # stands for 0 wherever a formula divides by phi


@dataclass(frozen=True)
class Family(ABC):
    """Methods work cell by cell, before prior weights; mu is the expected number of deaths."""

    name: str
    link: Link

    def size(self, deaths: Array, exposure: Array) -> Array:
        return exposure

    def mean(self, eta: Array, cells: Cells) -> Array:
        return cells.size * self.link.rate(eta)

    def pearson(self, mu: Array, cells: Cells) -> Array:
        return (cells.deaths - mu) / np.sqrt(np.maximum(self.variance(mu, cells), 1e-300))

    def total_deviance(self, eta: Array, cells: Cells) -> float:
        return float(cells.weigh(self.deviance(self.mean(eta, cells), cells)).sum())

    def score(self, eta: Array, cells: Cells) -> Array:
        """The derivative of the log-likelihood by eta."""
        excess = cells.deaths - self.mean(eta, cells)
        return excess if self.link.stretch is None else excess * self.link.stretch(eta)

    def information(self, eta: Array, cells: Cells) -> Array:
        """The variance of the score."""
        variance = self.variance(self.mean(eta, cells), cells)
        return variance if self.link.stretch is None else variance * self.link.stretch(eta) ** 2

    @abstractmethod
    def variance(self, mu: Array, cells: Cells) -> Array: ...

    @abstractmethod
    def deviance(self, mu: Array, cells: Cells) -> Array: ...

    @abstractmethod
    def loglik(self, mu: Array, cells: Cells) -> float: ...

    @abstractmethod
    def draw(self, rng: np.random.Generator, mu: Array, cells: Cells, n: int, scale: Array) -> Array:
        """n sets of deaths with mean mu, and the family's variance times scale."""


class Poisson(Family):
    def variance(self, mu: Array, cells: Cells) -> Array:
        return mu

    def deviance(self, mu: Array, cells: Cells) -> Array:
        return 2 * kl_div(cells.deaths, mu)

    def deviance_slope(self, mu: Array, cells: Cells) -> Array:
        """The derivative of the deviance by the deaths, which inverts the residuals of counts."""
        return 2 * np.log(cells.deaths / mu)

    def loglik(self, mu: Array, cells: Cells) -> float:
        return float(cells.weigh(xlogy(cells.deaths, mu) - mu - gammaln(cells.deaths + 1)).sum())

    def draw(self, rng: np.random.Generator, mu: Array, cells: Cells, n: int, scale: Array) -> Array:
        return rng.poisson(mu / scale, (n, *mu.shape[-2:])) * scale


class Binomial(Family):
    def size(self, deaths: Array, exposure: Array) -> Array:
        return exposure + deaths / 2

    def variance(self, mu: Array, cells: Cells) -> Array:
        return mu * (1 - mu / np.where(cells.used, cells.size, 1))

    def deviance(self, mu: Array, cells: Cells) -> Array:
        return 2 * (rel_entr(cells.deaths, mu) + rel_entr(cells.size - cells.deaths, cells.size - mu))

    def deviance_slope(self, mu: Array, cells: Cells) -> Array:
        return 2 * np.log(cells.deaths / mu * (cells.size - mu) / (cells.size - cells.deaths))

    def loglik(self, mu: Array, cells: Cells) -> float:
        d, n = cells.deaths, cells.size
        q = mu / np.where(cells.used, n, 1)
        ways = gammaln(n + 1) - gammaln(d + 1) - gammaln(n - d + 1)
        return float(cells.weigh(ways + xlogy(d, q) + xlogy(n - d, 1 - q)).sum())

    def draw(self, rng: np.random.Generator, mu: Array, cells: Cells, n: int, scale: Array) -> Array:
        # Exposure is seldom whole: draw the proportion dying from the nearest whole number of lives.
        lives = np.maximum(np.round(cells.size / scale), 1).astype(np.int64)
        q = np.minimum(mu / np.where(cells.used, cells.size, 1), 1)
        return rng.binomial(lives, q, (n, *mu.shape[-2:])) / lives * cells.size


class PoissonGamma(Poisson):
    """Variance mu + phi mu^2, with one phi or one for each age (Kan, chapters 3 and 4)."""

    @staticmethod
    def _phi(cells: Cells) -> Array:
        assert cells.phi is not None
        return np.maximum(cells.phi, SMALLEST_PHI)

    def variance(self, mu: Array, cells: Cells) -> Array:
        return mu * (1 + self._phi(cells) * mu)

    def score(self, eta: Array, cells: Cells) -> Array:
        mu = self.mean(eta, cells)
        return (cells.deaths - mu) / (1 + self._phi(cells) * mu)

    def information(self, eta: Array, cells: Cells) -> Array:
        mu = self.mean(eta, cells)
        return mu / (1 + self._phi(cells) * mu)

    def deviance(self, mu: Array, cells: Cells) -> Array:
        d, r = cells.deaths, 1 / self._phi(cells)
        with np.errstate(divide="ignore"):  # a wild step has an infinite deviance, and is not taken
            return 2 * (rel_entr(d, mu) - (d + r) * np.log1p((d - mu) / (r + mu)))

    def deviance_slope(self, mu: Array, cells: Cells) -> Array:
        d, r = cells.deaths, 1 / self._phi(cells)
        return 2 * np.log(d / mu * (r + mu) / (r + d))

    def loglik(self, mu: Array, cells: Cells) -> float:
        d, r = cells.deaths, 1 / self._phi(cells)
        # Near the Poisson limit the difference of two log-gammas loses its digits; Stirling's form does not.
        stirling = (d + r - 0.5) * np.log1p(d / r) - d - d / (12 * r * (d + r))
        rising = np.where(r > 1e3, stirling, gammaln(d + r) - gammaln(r) - d * np.log(r))
        return float(cells.weigh(rising + xlogy(d, mu) - (d + r) * np.log1p(mu / r) - gammaln(d + 1)).sum())

    def draw(self, rng: np.random.Generator, mu: Array, cells: Cells, n: int, scale: Array) -> Array:
        phi = self._phi(cells)
        return super().draw(rng, mu * rng.gamma(1 / phi, phi, (n, *mu.shape[-2:])), cells, n, scale)


class Gaussian(Family):
    """Least squares on the log of the crude rate. The prior weights carry the precision."""

    def pearson(self, mu: Array, cells: Cells) -> Array:
        return np.log(np.where(cells.used, cells.deaths, 1) / np.where(cells.used, mu, 1))

    def variance(self, mu: Array, cells: Cells) -> Array:
        return mu**2

    def score(self, eta: Array, cells: Cells) -> Array:
        return self.pearson(self.mean(eta, cells), cells)

    def information(self, eta: Array, cells: Cells) -> Array:
        return cells.used * np.ones_like(eta)

    def deviance(self, mu: Array, cells: Cells) -> Array:
        return self.pearson(mu, cells) ** 2

    def loglik(self, mu: Array, cells: Cells) -> float:
        n, squares = cells.used.sum(), cells.weigh(self.deviance(mu, cells)).sum()
        precision = np.log(cells.weigh(cells.used * 1.0)[cells.used]).sum()
        return float(precision / 2 - n / 2 * (np.log(2 * np.pi * max(squares, 1e-300) / n) + 1))

    def draw(self, rng: np.random.Generator, mu: Array, cells: Cells, n: int, scale: Array) -> Array:
        return mu * np.exp(np.sqrt(scale) * rng.standard_normal((n, *mu.shape[-2:])))


_FAMILIES: dict[str, tuple[type[Poisson | Binomial | Gaussian], str]] = {
    "poisson": (Poisson, "Poisson"),
    "binomial": (Binomial, "binomial"),
    "negbin": (PoissonGamma, "Poisson-gamma"),
    "negbin_age": (PoissonGamma, "Poisson-gamma by age"),
    "gaussian": (Gaussian, "Gaussian"),
}
FAMILY_TITLES = {name: title for name, (_, title) in _FAMILIES.items()}


def family_of(family: str, link: str | None) -> Family:
    name = choose("family", family, _FAMILIES)
    allowed = ["logit", "cloglog", "probit"] if name == "binomial" else ["log"]
    link = allowed[0] if link is None else choose("link", link, LINKS)
    if link not in allowed:
        raise InputError(f"the {name} family takes the link {' or '.join(allowed)}, not {link}")
    return _FAMILIES[name][0](name, LINKS[link])
