"""Deviance residuals, and their exact inverse (Haberman and Renshaw 2008, 2.5)."""

from dataclasses import replace

import numpy as np

from lcteach.arrays import Array
from lcteach.models.cells import Cells
from lcteach.models.families import Binomial, Family, Poisson


def deviance_residuals(family: Family, mu: Array, cells: Cells) -> Array:
    return np.sign(cells.deaths - mu) * np.sqrt(np.maximum(family.deviance(mu, cells), 0))


def deaths_of_residuals(family: Family, residuals: Array, mu: Array, cells: Cells) -> Array:
    """The deaths that have these deviance residuals: 0 (or all lives) where no number of deaths does."""
    if not isinstance(family, Poisson | Binomial):  # a Gaussian residual is the log of a ratio
        return mu * np.exp(residuals)
    used = cells.used & (mu > 0)
    mu, size = np.where(used, mu, 0.5), np.where(used, cells.size, 1)
    cells = replace(cells, size=size)
    most = size if isinstance(family, Binomial) else np.full_like(mu, 1e30)
    lowest, highest = (deviance_residuals(family, mu, replace(cells, deaths=d)) for d in (0 * mu, most))
    # Three terms of the series in the residual; the variance is quadratic in mu, so differences are exact.
    variance = family.variance(mu, cells)
    up, down = family.variance(mu + 1, cells), family.variance(mu - 1, cells)
    slope, bend = (up - down) / 2, up + down - 2 * variance
    cubic = (3 * variance * bend - slope**2) / (72 * np.sqrt(variance))
    spread = np.sqrt(variance)
    deaths = mu + residuals * np.maximum(spread + residuals * (slope / 6 + residuals * cubic), spread / 4)
    deaths = np.clip(deaths, 1e-3 * mu, most - 1e-3 * (most - mu))
    rootless = (residuals <= lowest) | (residuals >= highest) | ~used
    # The deviance is convex in the deaths, so Newton's method cannot leave the right side of mu.
    todo = np.flatnonzero(~rootless & (np.abs(residuals) > 1e-3 * np.minimum(spread, 10)))
    flat, target = deaths.reshape(-1), residuals.reshape(-1)
    phi = None if cells.phi is None else np.broadcast_to(cells.phi, mu.shape).ravel()
    for _ in range(60):
        if not len(todo):
            break
        place = todo % mu.size
        d, mean = flat[todo], mu.ravel()[place]
        part = Cells(d, size.ravel()[place], None, None if phi is None else phi[place])
        step = (family.deviance(mean, part) - target[todo] ** 2) / family.deviance_slope(mean, part)
        flat[todo] = np.clip(d - step, d / 50, d + 0.98 * (most.ravel()[place] - d))
        todo = todo[np.abs(step) > 1e-5 * np.minimum(np.abs(d - mean), d)]
    return np.where(rootless, np.where(used & (residuals > 0), most, 0), deaths)
