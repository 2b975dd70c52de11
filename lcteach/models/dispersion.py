"""Second moments: the Poisson-gamma dispersion, and scale parameters by age."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import digamma, polygamma

from lcteach.arrays import Array
from lcteach.models.cells import Cells
from lcteach.models.families import SMALLEST_PHI
from lcteach.models.solver import Problem, Solution, solve

SMALLEST_SCALE = 0.01  # an age that happens to be fitted exactly must not take all the weight
_STIRLING = 0.02  # the phi up to which three terms of the series are right to 1e-9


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


def _slopes(phi: Array, mu: Array, d: Array, weight: Array | None) -> tuple[Array, Array, Array]:
    """The score for each row's phi, and its observed and expected information."""

    def total(a: Array, b: Array) -> Array:
        return np.vecdot(a if weight is None else a * weight, b)

    least, ones = np.maximum(phi, SMALLEST_PHI), np.ones(mu.shape[1])
    spread, t = 1 + phi[:, None] * mu, 1 / (1 + phi[:, None] * d)
    e, g, m, t2 = (d - mu) / spread, d * t, mu / spread, t * t
    u = least[:, None] * e
    logs = np.where(phi > 0, total(u - np.log1p(u), ones) / least**2, total(e, e) / 2)
    logs_slope = (total(e * t, e) - 2 * logs) / least
    # The gamma functions' part of the score, and its derivative, by Stirling's series.
    count = total(ones, ones)
    gamma = total(g, ones) / 2 + (count - total(t, t)) / 12 - phi**2 * (count - total(t2, t2)) / 120
    gamma_slope = total(g, t2) / 6 - total(g, g) / 2
    if (wide := phi > _STIRLING).any():
        r, w = 1 / phi[wide], 1 if weight is None else weight[wide]
        parts = zip(_psi_less_log(d[wide] + r[:, None]), _psi_less_log(r[:, None]), strict=True)
        value, slope = ((w * (of_z - of_r)).sum(1) for of_z, of_r in parts)
        gamma[wide], gamma_slope[wide] = r**2 * value, -(r**3) * (2 * value + r * slope)
    return logs - gamma, gamma_slope - logs_slope, total(m, m) / 2 + 1e-300


def best_phi(mu: Array, cells: Cells, by_age: bool, tolerance: float) -> tuple[Array, Array]:
    """The most likely phi >= 0 given mu, and about how much deviance the move from cells.phi gains."""
    assert cells.phi is not None
    shape = (*mu.shape[:-2], mu.shape[-2] if by_age else 1, 1)

    def by_phi(values: Array) -> Array:
        return np.broadcast_to(values, mu.shape).reshape(math.prod(shape), -1)

    means, deaths = by_phi(mu), by_phi(cells.deaths)
    weight = None if cells.weight is None else by_phi(cells.weight)
    start = np.broadcast_to(cells.phi, shape).ravel()
    phi, curvature, rows = start.copy(), np.empty(len(start)), np.arange(len(start))
    for _ in range(100):
        now = phi[rows]
        score, observed, expected = _slopes(now, means, deaths, weight)
        # The observed information is all rounding error near phi = 0.
        curvature[rows] = np.where(now > 1e-7, np.maximum(observed, expected / 4), expected)
        moved = np.minimum(now + score / curvature[rows], 4 * now + 1)
        if (low := moved < now / 4).any():  # only a likelihood that falls from 0 may be followed there
            excess = (deaths[low] - means[low]) ** 2 - deaths[low]
            rising_at_zero = (excess if weight is None else excess * weight[low]).sum(1) > 0
            moved[low] = np.maximum(moved[low], rising_at_zero * now[low] / 4)
        phi[rows] = moved
        gains = (moved - now) ** 2 * curvature[rows]
        going = gains > tolerance  # the other rows have all but stopped, or have overflowed
        by_replicate = np.bincount(rows // shape[-2], gains)
        if not going.any() or by_replicate.max() < tolerance**0.5 / 10:  # Newton squares the error
            break
        if not going.all():
            rows, means, deaths = rows[going], means[going], deaths[going]
            weight = None if weight is None else weight[going]
    gain = ((phi - start) ** 2 * curvature).reshape(shape).sum((-2, -1))
    return phi.reshape(shape), gain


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
