"""Damped Newton steps on all parameters at once."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import islice

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from lcteach.arrays import Array
from lcteach.models.cells import Cells
from lcteach.models.families import Family
from lcteach.models.predictor import Predictor
from lcteach.models.space import Space, independent, scaled

MAX_STEPS = 200
Prior = tuple[Array, Array] | None  # the mean and precision of a normal penalty on theta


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
