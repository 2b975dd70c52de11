"""Second moments: the Poisson-gamma dispersion, and scale parameters by age."""

from dataclasses import replace

import numpy as np
from scipy.special import digamma, polygamma

from lcteach.arrays import Array
from lcteach.models.cells import Cells
from lcteach.models.families import SMALLEST_PHI
from lcteach.models.solver import Problem, Solution, solve

SMALLEST_SCALE = 0.01  # an age that happens to be fitted exactly must not take all the weight


def _psi_less_log(z: Array) -> tuple[Array, Array]:
    """digamma(z) - log(z) and its derivative; the series is faster and keeps its digits for large z."""
    v = 1 / z
    v2 = v * v
    value = -v / 2 - v2 * (1 / 12 - v2 * (1 / 120 - v2 / 252))
    slope = v2 * (0.5 + v / 6)
    if (small := z < 15).any():
        value[small] = digamma(z[small]) - np.log(z[small])
        slope[small] = polygamma(1, z[small]) - v[small]
    return value, slope


def best_phi(mu: Array, cells: Cells, by_age: bool, tolerance: float) -> tuple[Array, Array]:
    """The most likely phi >= 0 given mu, and about how much deviance the move from cells.phi gains."""

    def total(terms: Array) -> Array:
        return cells.weigh(terms).sum(-1 if by_age else (-2, -1), keepdims=True)

    assert cells.phi is not None
    d = cells.deaths
    excess = d - mu
    rising_at_zero = total(excess**2 - d) > 0
    start = phi = np.broadcast_to(cells.phi, rising_at_zero.shape)
    for _ in range(100):
        r = 1 / np.maximum(phi, SMALLEST_PHI)
        share = 1 / (r + mu)
        u, z = excess * share, d + r
        (psi, psi_slope), (psi_r, psi_slope_r) = _psi_less_log(z), _psi_less_log(r)
        by_r = total(np.log1p(u) - u + (psi - psi_r))
        expected = total((mu * share) ** 2) * r**2 / 2 + 1e-300
        observed = -(r**3) * (r * total(u * u / z + (psi_slope - psi_slope_r)) + 2 * by_r)
        # The observed information is all rounding error near phi = 0.
        curvature = np.where(r < 1e7, np.maximum(observed, expected / 4), expected)
        score = np.where(phi > 0, -(r**2) * by_r, total(excess**2 - d) / 2 if (phi == 0).any() else 0)
        moved = np.clip(phi + score / curvature, rising_at_zero * phi / 4, 4 * phi + 1)
        gain, phi = (moved - phi) ** 2 * curvature, moved
        if gain.sum((-2, -1)).max() < tolerance**0.5 / 10:  # Newton squares the error, so this is enough
            break
    return phi, ((phi - start) ** 2 * curvature).sum((-2, -1))


def solve_poisson_gamma(problem: Problem, theta: Array, tolerance: float = 1e-9) -> tuple[Solution, Cells]:
    """Alternate between the rates and phi, which are nearly orthogonal."""
    family, cells = problem.family, problem.cells
    for _ in range(100):
        mu = family.mean(problem.eta(theta), cells)
        phi, gain = best_phi(mu, cells, family.name == "negbin_age", tolerance)
        cells = replace(cells, phi=phi)
        solution = solve(replace(problem, cells=cells), theta, tolerance)
        theta = solution.theta
        if gain < 100 * tolerance or not solution.converged:
            return solution, cells
    return replace(solution, converged=False), cells


def moment_phi(mu: Array, cells: Cells, by_age: bool) -> Array:
    """A start for phi that counts every cell alike, and so is positive if any sizeable group is spread."""
    axis = -1 if by_age else (-2, -1)
    spread = (((cells.deaths - mu) ** 2 - cells.deaths) / (mu + 1)).sum(axis, keepdims=True)
    return np.maximum(spread, 0) / np.maximum((mu**2 / (mu + 1)).sum(axis, keepdims=True), 1e-300)


def scale_by_age(problem: Problem, theta: Array) -> Array:
    """The mean squared Pearson residual at each age, which solves joint modelling's gamma stage."""
    family, cells = problem.family, problem.cells
    squares = cells.weigh(family.pearson(family.mean(problem.eta(theta), cells), cells) ** 2)
    mean = squares.sum(-1, keepdims=True) / np.maximum(cells.used.sum(-1, keepdims=True), 1)
    return np.maximum(mean, SMALLEST_SCALE)


def solve_jointly(problem: Problem, theta: Array) -> tuple[Solution, Array]:
    """Joint modelling (Haberman and Renshaw 2008, section 4): the solution and the scale at each age."""
    cells = problem.cells
    scale = np.ones((len(cells.size), 1))
    for _ in range(300):
        scale, before = scale_by_age(problem, theta), scale
        weighted = replace(cells, weight=cells.weigh(cells.used / scale))
        solution = solve(replace(problem, cells=weighted), theta)
        theta = solution.theta
        if np.abs(scale / before - 1).max() < 1e-6 or not solution.converged:
            return solution, scale
    return replace(solution, converged=False), scale
