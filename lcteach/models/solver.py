"""Damped Newton steps on all parameters at once."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs, dpstrf

from lcteach.arrays import Array
from lcteach.models.cells import Cells
from lcteach.models.families import Family
from lcteach.models.predictor import Predictor

MAX_STEPS = 200
Prior = tuple[Array, Array] | None  # the mean and precision of a normal penalty on theta


@dataclass(frozen=True)
class Space:
    """Coordinates z with theta = basis @ z, of which the `free` ones move and the `positive` stay >= 0."""

    free: Array
    positive: Array
    basis: Array | None = None  # None for the identity

    def holding(self, *places: slice) -> "Space":
        free = self.free.copy()
        for place in places:
            free[place] = False
        return replace(self, free=free)

    def theta(self, z: Array) -> Array:
        return z if self.basis is None else z @ self.basis.T

    def coordinates(self, theta: Array) -> Array:
        if self.basis is None:
            return theta.copy()
        used = self.basis.any(0)
        z = np.zeros(len(theta))
        part = self.basis[:, used]
        z[used] = np.linalg.solve(part.T @ part, part.T @ theta)
        return z

    def pull(self, derivative: Array) -> Array:
        """A gradient or Hessian by theta, as one by z."""
        if self.basis is None:
            return derivative
        return derivative @ self.basis if derivative.ndim == 1 else self.basis.T @ derivative @ self.basis


def space_of(predictor: Predictor, positive_beta: bool, spline_df: int | None) -> Space:
    free, positive = np.ones(predictor.size, bool), np.zeros(predictor.size, bool)
    # A second period term corrects the first, and needs both signs.
    for block in predictor.betas:
        positive[block.at] = positive_beta and (block is predictor.betas[0] or block.term is predictor.cohort)
    if spline_df is None:
        return Space(free, positive)
    from scipy.interpolate import BSpline

    x = np.linspace(0, 1, len(predictor.ages))
    knots = np.r_[0, 0, 0, np.linspace(0, 1, spline_df - 2), 1, 1, 1]
    splines = BSpline.design_matrix(x, knots, 3).toarray()
    basis = np.eye(predictor.size)
    for block in predictor.blocks:
        if block in predictor.betas or block.term.kind == "trend":
            basis[block.at, block.at] = np.pad(splines, ((0, 0), (0, len(x) - spline_df)))
    return Space(free & basis.any(0), positive, basis)


def independent(information: Array, movable: Array) -> tuple[Array, Array, Array]:
    """A largest set of coordinates that the data identify, their scales, and the Cholesky factor.

    Holding the others still is a set of constraints that suits any structure.
    """
    diagonal = information.diagonal()
    candidates = np.flatnonzero(movable & (diagonal > 1e-200))
    scale = diagonal[candidates] ** -0.5
    factor, order, rank, _ = dpstrf(scaled(information, candidates, scale).T, tol=1e-11, overwrite_a=True)
    order = order[:rank] - 1
    return candidates[order], scale[order], factor[:rank, :rank]


def scaled(matrix: Array, keep: Array, scale: Array) -> Array:
    part = matrix.take(keep, 0).take(keep, 1)
    part *= scale
    part *= scale[:, None]
    return part


def dimension(predictor: Predictor, space: Space, used: Array) -> int:
    """The number of free parameters: the rank of the information at a point in general position."""
    theta = space.theta(np.random.default_rng(0).standard_normal(predictor.size))
    return len(independent(space.pull(predictor.information(theta, used * 1.0)), space.free)[0])


def covariance_root(information: Array, space: Space, movable: Array) -> Array:
    """R with R R' the inverse information, in the version that gives the shortest steps."""
    information = space.pull(information)
    rank = len(independent(information, movable)[0])
    keep = np.flatnonzero(movable & (information.diagonal() > 1e-200))
    scale = information.diagonal()[keep] ** -0.5
    eigenvalues, vectors = np.linalg.eigh(scaled(information, keep, scale))
    root = np.zeros((rank, len(movable)))
    root[:, keep] = (vectors[:, -rank:] / np.sqrt(np.maximum(eigenvalues[-rank:], 1e-14))).T * scale
    return space.theta(root).T


@dataclass(frozen=True)
class Solution:
    theta: Array
    deviance: float
    converged: bool


@dataclass(frozen=True)
class Problem:
    predictor: Predictor
    family: Family
    cells: Cells
    space: Space
    prior: Prior = None

    def eta(self, theta: Array) -> Array:
        # Cells left out constrain nothing, and may stray far enough to overflow.
        return np.clip(self.predictor.eta(theta), -300, 30) * self.cells.used

    def objective(self, theta: Array, eta: Array) -> float:
        penalty = 0.0 if self.prior is None else self.prior[1] @ (theta - self.prior[0]) ** 2
        return self.family.total_deviance(eta, self.cells) + penalty

    def information(self, theta: Array) -> Array:
        weights = self.cells.weigh(self.family.information(self.eta(theta), self.cells))
        return self.predictor.information(theta, weights)


def solve(problem: Problem, theta: Array, tolerance: float = 1e-9, max_steps: int = MAX_STEPS) -> Solution:
    """Minimise the deviance from theta, until a full step would gain less than the tolerance."""
    *_, last = islice(steps(problem, theta, tolerance), max_steps)
    return last


def steps(problem: Problem, theta: Array, tolerance: float, project: bool = False) -> Iterator[Solution]:
    """Where each step leads. With `project`, the indices are fitted afresh to each step's betas."""
    predictor, family, cells, space = problem.predictor, problem.family, problem.cells, problem.space
    floor = np.where(space.positive, 0, -np.inf)
    z = np.maximum(space.coordinates(theta), floor)
    theta = space.theta(z)
    eta = problem.eta(theta)
    deviance, damping = problem.objective(theta, eta), 0.0
    while True:
        cell_score = cells.weigh(family.score(eta, cells))
        score = predictor.score(theta, cell_score)
        information = predictor.information(theta, cells.weigh(family.information(eta, cells)))
        if problem.prior is not None:
            score -= problem.prior[1] * (theta - problem.prior[0])
            information += np.diag(problem.prior[1])
        score, information = space.pull(score), space.pull(information)
        keep, scale, factor = independent(information, space.free & ((z > floor) | (score > 0)))
        gradient = score[keep] * scale
        fisher_step = dpotrs(factor, gradient)[0]
        gain = gradient @ fisher_step
        if gain < tolerance:
            yield Solution(theta, deviance, True)
            return
        # Far from the optimum the exact Hessian misleads; near it, Fisher scoring alone can crawl.
        hessians = [_lazily_scaled(information, keep, scale)]
        if predictor.betas and gain < 0.1 * deviance:
            exact = information - space.pull(predictor.curvature(cell_score))
            hessians.insert(0, _lazily_scaled(exact, keep, scale))
        while True:
            step = _step(hessians, gradient, damping, fisher_step)
            trial_z = z.copy()
            trial_z[keep] += step * scale
            trial_z = np.maximum(trial_z, floor)
            if project:
                trial_z = _projected(problem, trial_z, keep, eta)
            trial = space.theta(trial_z)
            trial_eta = problem.eta(trial)
            trial_deviance = problem.objective(trial, trial_eta)
            if trial_deviance < deviance + 1e-13 * cells.deaths.sum() ** 0.5 + 1e-13 * deviance:
                break
            if damping > 1e6:  # rounding hides any further gain
                yield Solution(theta, deviance, bool(gain < 1e-6))
                return
            damping = max(10 * damping, 1e-7)
        z, theta, eta, deviance = trial_z, trial, trial_eta, trial_deviance
        damping = damping / (3 if project else 10) if damping > 1e-10 else 0.0
        yield Solution(theta, deviance, False)


def _projected(problem: Problem, z: Array, keep: Array, eta: Array) -> Array:
    """z with its betas held, and the rest moved to where the working model at eta is best.

    This is variable projection. It follows a curved valley, along which straight steps have to be tiny.
    """
    predictor, family, cells, space = problem.predictor, problem.family, problem.cells, problem.space
    rest = keep[space.holding(*(beta.at for beta in predictor.betas)).free[keep]]
    if len(rest) == len(keep):
        return z
    theta, weight = space.theta(z), cells.weigh(family.information(eta, cells))
    cell_score = cells.weigh(family.score(eta, cells)) + weight * (eta - problem.eta(theta))
    information = space.pull(predictor.information(theta, weight))
    scale = (information.diagonal()[rest] + 1e-200) ** -0.5
    gradient = space.pull(predictor.score(theta, cell_score))[rest] * scale
    z[rest] += scale * _step([_lazily_scaled(information, rest, scale)], gradient, 1e-12, 0 * gradient)
    return z


def _lazily_scaled(whole: Array, keep: Array, scale: Array) -> Callable[[], Array]:
    return cache(lambda: scaled(whole, keep, scale))


def _step(hessians: list[Callable[[], Array]], gradient: Array, damping: float, fisher_step: Array) -> Array:
    """The step by the first Hessian that is positive definite once damped."""
    for hessian in hessians if damping else hessians[:-1]:
        matrix = hessian().copy()
        matrix.flat[:: len(gradient) + 1] += damping
        factor, failed = dpotrf(matrix.T, overwrite_a=True, clean=False)
        if not failed:
            return dpotrs(factor, gradient)[0]
    return fisher_step
