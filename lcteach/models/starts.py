"""Starting values from the data alone, and the search through nested models for the best optimum."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lcteach.arrays import Array
from lcteach.models.cells import Cells
from lcteach.models.families import Family, Gaussian
from lcteach.models.solver import MAX_STEPS, Problem, Solution, solve, steps

_LARGE = 600  # parameters: H1 on all ages over 130 years
_LATELY, _PATIENCE = 5, 20  # steps over which the pace of a run is measured, and for which it may last


def crude_eta(family: Family, cells: Cells) -> Array:
    """The linked crude rate, NaN where it is not finite."""
    with np.errstate(divide="ignore", invalid="ignore"):
        eta = family.link.eta(cells.deaths / cells.size)
    return np.where(np.isfinite(eta), eta, np.nan)


def mean_alpha(family: Family, cells: Cells) -> Array:
    """The mean linked crude rate at each age, over the weighted cells that have deaths."""
    eta = crude_eta(family, cells)
    with np.errstate(invalid="ignore"):
        return np.nansum(eta, -1) / np.isfinite(eta).sum(-1)


def best_solution(problem: Problem, alpha: Array | None, quick: bool = False) -> Solution:
    """Fit from each simpler model nested in this one, so that it can fit no worse than any of them.

    A `quick` search takes shortcuts, which can lead to another of M's local optima.
    """
    predictor = problem.predictor
    period = [b.at for b in predictor.betas if b.term is not predictor.cohort]
    cohort = [b.at for b in predictor.betas if b.term is predictor.cohort]
    gamma = [b.at for b in predictor.blocks if b.axis == "cohort"]
    flat = _flat_start(problem, alpha)

    # With alpha and the cohort's beta both free, the likelihood has a long, curved ridge.
    project = bool(quick and period and cohort and alpha is None)

    def through(theta: Array, *stages: list[slice]) -> Iterator[Solution]:
        for held in filter(None, stages):
            theta = solve(replace(problem, space=problem.space.holding(*held)), theta, 1e-3, 30).theta
        return steps(problem, theta, 1e-9, project)

    if not period:
        return _race([through(flat, cohort)], 0)
    runs = []
    if gamma:
        runs.append(through(flat, period + cohort, cohort))
        if cohort:
            runs.append(through(flat, period + cohort, period))
    theta = flat.copy()
    terms = [[b.at, b.term.index] for b in predictor.betas if b.term is not predictor.cohort]
    for k, (beta, kappa) in enumerate(terms):  # one period term at a time
        assert isinstance(beta, slice) and isinstance(kappa, slice)
        theta = _with_leading_term(problem, theta, beta, kappa)
        if later := [b.at for b in predictor.blocks if b.at.start >= kappa.stop and k + 1 < len(terms)]:
            theta = solve(replace(problem, space=problem.space.holding(*later)), theta, 1e-3, 30).theta
    large_h1 = predictor.size > _LARGE and not cohort
    if project:
        margin = 0.0
    elif quick or large_h1:
        margin = 0.02  # plain steps can stall and then recover, above all in M
    else:
        margin = np.inf
    return _race([*runs, through(theta, gamma + cohort, cohort)], margin)


def _race(runs: list[Iterator[Solution]], margin: float) -> Solution:
    """The best end of several runs, which take steps in turn.

    A run is left when its pace would not bring it within `margin` (a share) of one that has converged.
    """
    paths = [[next(run)] for run in runs]
    going = set(range(len(runs)))
    while going:
        best = min((path[-1].deviance for path in paths if path[-1].converged), default=np.inf)
        for i in sorted(going):
            path, step = paths[i], next(runs[i], None)
            path += [step] if step else []
            gain = path[-1 - _LATELY].deviance - path[-1].deviance if len(path) > _LATELY else np.inf
            hopeless = path[-1].deviance - gain * _PATIENCE / _LATELY > max(best, 1) * (1 + margin) + 1e-3
            if step is None or hopeless or len(path) == MAX_STEPS:
                going.remove(i)
    return min((path[-1] for path in paths), key=lambda end: end.deviance - 1e-3 * end.converged)


def _working(problem: Problem) -> tuple[Array, Array]:
    """Linked crude rates, kept finite by shrinking each toward its age's average, and their weights."""
    family, cells = problem.family, problem.cells
    average = (cells.deaths.sum(1) + 0.1) / (cells.size.sum(1) + 0.2)
    prior = 1e-9 if isinstance(family, Gaussian) else 0.5
    eta = family.link.eta((cells.deaths + prior) / (cells.size + prior / average[:, None]))
    return eta, cells.weigh(family.information(eta, cells))


def _flat_start(problem: Problem, alpha: Array | None) -> Array:
    """Constant betas, and a level by age or else by year."""
    predictor = problem.predictor
    eta, weight = _working(problem)
    theta = np.zeros(predictor.size)
    for beta in predictor.betas:
        theta[beta.at] = 1 / len(predictor.ages)
    if predictor.structure.static:
        theta[predictor.alpha] = (eta * weight).sum(1) / weight.sum(1) if alpha is None else alpha
    elif predictor.period:
        age = predictor.stack(predictor.period, theta)[0]
        kappa = np.linalg.lstsq(age.T, eta, rcond=None)[0]
        for term, index in zip(predictor.period, kappa, strict=True):
            theta[term.index] = index * problem.cells.used.any(0) * isinstance(term.age, np.ndarray)
    return theta


def _with_leading_term(problem: Problem, theta: Array, beta: slice, kappa: slice) -> Array:
    """Set one period term to the first singular vectors of what the others leave."""
    eta, weight = _working(problem)
    left = (eta - problem.predictor.eta(theta)) * problem.cells.used
    root = np.sqrt(weight.mean(1) + 1e-12)
    index = np.linalg.svd(left * root[:, None], full_matrices=False)[2][0] * problem.space.free[kappa]
    precision = weight @ index**2
    # An age with few deaths starts near no trend, as its own estimate may be wild.
    loading = (weight * left) @ index / (precision + 1e-2 * precision.mean())
    sign = 1 if loading.sum() >= 0 else -1
    theta = theta.copy()
    theta[beta], theta[kappa] = sign * loading, sign * index
    return theta
