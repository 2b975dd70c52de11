"""Whether the cells can identify a model, and whether its fit can be relied on."""

import numpy as np

from lcteach.arrays import Array
from lcteach.errors import InputError, runs
from lcteach.inputs import MortalityData
from lcteach.models.cells import name_cells
from lcteach.models.predictor import Axis, sum_by, values
from lcteach.models.solver import Problem, Solution

_REMEDY: dict[Axis, str] = {
    "age": "narrow `ages` to leave them out",
    "year": "narrow `years` or list them in `exclude_years`",
    "cohort": "raise `clip_cohorts` or list them in `exclude_cohorts`",
}


def require_estimable(data: MortalityData, problem: Problem) -> None:
    """Refuse cells on which some parameter has no finite estimate."""
    predictor, cells, name = problem.predictor, problem.cells, problem.predictor.structure.name
    if cells.used.any(0).sum() < 3 or cells.used.any(1).sum() < 2:
        raise InputError("a model needs data for at least 2 ages and 3 years; widen `ages` or `years`")
    if problem.family.name == "binomial" and (over := cells.deaths > cells.size).any():
        raise InputError(
            f"more deaths than lives at {name_cells(data, over)}, which the binomial family cannot fit; "
            "lower the last of `ages`, give those cells weight 0, or use the poisson family"
        )
    labels = {"age": predictor.ages, "year": predictor.years, "cohort": predictor.cohorts}
    for axis, remedy in _REMEDY.items():
        needed = sum(block.axis == axis for block in predictor.blocks)
        filled, deaths = sum_by(axis, cells.used * 1.0), sum_by(axis, cells.deaths)
        # A year or cohort with no cells is a gap in its series; an age with none leaves a hole in the table.
        wanted = (filled > 0) | (axis == "age")
        for what, bad in (("no deaths", deaths == 0), (f"fewer than {needed} usable cells", filled < needed)):
            if needed and (bad & wanted).any():
                raise InputError(
                    f"{name} cannot be fitted with {what} for {axis}s "
                    f"{runs(labels[axis][bad & wanted])}; {remedy}"
                )


def doubts(data: MortalityData, problem: Problem, solution: Solution) -> tuple[list[str], bool]:
    """Reasons not to rely on the fit, and whether its cohort effect has run off along a ridge."""
    predictor, name = problem.predictor, problem.predictor.structure.name
    eta = predictor.eta(solution.theta)
    found = []
    drift = _cohort_drift(problem, solution.theta, eta)
    # A fit that ran out of steps is still on its way along the ridge, and how far it got depends on rounding.
    if drift > (2 if solution.converged else 1.5):
        found.append(
            f"The cohort effect of {name} drifts: it moves {drift:.1f} times as far as the rates do, and the "
            "period term has to offset it. The parameters and projections are not sound. "
            "Try alpha 'mean', more clipped cohorts, or a simpler model."
        )
    if not solution.converged:
        found.append(f"The {name} fit did not converge, so its figures are not maximum likelihood estimates.")
    if (vanishing := vanishing_rates(problem, solution.theta)).any():
        found.append(
            f"{name} fits a rate of almost zero at {name_cells(data, vanishing)}: there are too few deaths "
            f"to estimate the trend at ages {runs(predictor.ages[vanishing.any(1)])}. "
            "Narrow the ages, smooth beta, or use a model with fewer parameters."
        )
    return found, drift > 5


def vanishing_rates(problem: Problem, theta: Array) -> Array:
    """Cells whose fitted rate is heading for zero: the sign that the likelihood has no finite maximum."""
    cells = problem.cells
    average = cells.deaths.sum(-1, keepdims=True) / np.maximum(cells.size.sum(-1, keepdims=True), 1e-300)
    return cells.used & (problem.family.link.rate(problem.eta(theta)) < 1e-4 * average)


def _cohort_drift(problem: Problem, theta: Array, eta: Array) -> float:
    """How far the cohort term moves at a typical age, as a multiple of how far the rates move."""
    predictor, used = problem.predictor, problem.cells.used
    if predictor.cohort is None or not predictor.betas or not predictor.period:
        return 0.0
    term = values(predictor.cohort.age, theta)[:, None] * predictor.spread(theta[predictor.cohort.index])

    def span(surface: Array) -> float:
        by_age = surface.max(1, where=used, initial=-np.inf) - surface.min(1, where=used, initial=np.inf)
        return float(np.median(by_age))

    return span(term) / max(span(eta), 1e-9)
