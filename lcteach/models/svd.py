"""Lee and Carter's (1992) own estimator."""

import numpy as np

from lcteach.arrays import Array
from lcteach.models.solver import Problem, Solution


def solve_svd(problem: Problem, alpha: str, adjust: bool) -> tuple[Solution, Array]:
    """The solution and each singular vector's share of variance. Years left out are skipped."""
    predictor, cells = problem.predictor, problem.cells
    seen = cells.used.any(0)
    deaths, exposure = cells.deaths[:, seen], cells.size[:, seen]
    log_m = np.log(deaths / exposure)
    level = log_m[:, -1] if alpha == "last" else log_m.mean(1)
    u, s, vt = np.linalg.svd(log_m - level[:, None], full_matrices=False)
    n = len(predictor.period)
    beta, kappa = u[:, :n], s[:n, None] * vt[:n]
    converged = not adjust
    for _ in range(50 * adjust):
        expected = exposure * np.exp(level[:, None] + beta @ kappa)
        gap = np.log(deaths.sum(0) / expected.sum(0))
        if converged := bool(np.abs(gap).max() < 1e-12):
            break
        kappa[0] += np.clip(gap * expected.sum(0) / (beta[:, 0] @ expected), -s[0], s[0])
    theta = np.zeros(predictor.size)
    theta[predictor.alpha] = level
    for k, term in enumerate(predictor.period):
        theta[term.age] = beta[:, k]
        theta[np.arange(predictor.size)[term.index][seen]] = kappa[k]
    deviance = problem.family.total_deviance(problem.eta(theta), cells)
    return Solution(theta, deviance, converged), s**2 / max((s**2).sum(), 1e-300)
