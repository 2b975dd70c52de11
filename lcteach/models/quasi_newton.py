"""L-BFGS on a stack of replicates, from one inverse information matrix and without a line search."""

import numpy as np

from lcteach.arrays import Array
from lcteach.models.solver import Problem

_MEMORY = 6  # steps remembered


def descend(problem: Problem, theta: Array, inverse: Array, tolerance: float) -> tuple[Array, Array]:
    """Each replicate's optimum and whether it was reached. One that is done or lost leaves the stack."""
    predictor, family, cells = problem.predictor, problem.family, problem.cells
    result, done = theta.copy(), np.zeros(len(theta), bool)
    rows = np.arange(len(theta))
    history: list[tuple[Array, Array, Array]] = []
    step = before = theta
    for iteration in range(60):
        score = predictor.score(theta, cells.weigh(family.score(predictor.eta(theta), cells)))
        if iteration:
            change = before - score
            curvature = _dot(step, change)
            history = [*history[1 - _MEMORY :], (step, change, np.where(curvature > 0, 1 / curvature, 0))]
        step = _two_loop(score, history, inverse)
        gain = _dot(step, score)
        # A step far longer than sampling error would leave the region where the base fit is a guide.
        step *= np.minimum(1, np.sqrt((theta.shape[1] * 9 if iteration == 0 else 100) / gain))
        theta, before = theta + step, score
        close = np.abs(gain[:, 0]) < tolerance
        if (leave := close | ~(gain[:, 0] < 1e9)).any():
            result[rows[close]], done[rows[close]] = theta[close], True
            if leave.all():
                break
            stay = ~leave
            rows, theta, step, before = rows[stay], theta[stay], step[stay], before[stay]
            cells, history = cells.take(stay), [(s[stay], y[stay], r[stay]) for s, y, r in history]
    return result, done


def _dot(a: Array, b: Array) -> Array:
    return np.vecdot(a, b)[:, None]


def _two_loop(score: Array, history: list[tuple[Array, Array, Array]], inverse: Array) -> Array:
    v, weights = score.copy(), []
    for step, change, rho in reversed(history):
        weights.append(rho * _dot(step, v))
        v -= weights[-1] * change
    v = (v.astype(inverse.dtype, copy=False) @ inverse).astype(score.dtype, copy=False)
    for step, change, rho in history:
        v += (weights.pop() - rho * _dot(change, v)) * step
    return v
