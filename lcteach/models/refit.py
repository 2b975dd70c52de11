"""Fit one model to many sets of deaths at once, each starting from the base fit."""

from dataclasses import replace

import numpy as np

from lcteach.arrays import Array
from lcteach.models.cells import Cells
from lcteach.models.dispersion import best_phi, scale_by_age, solve_jointly, solve_poisson_gamma
from lcteach.models.predictor import values
from lcteach.models.quasi_newton import descend
from lcteach.models.result import Fit
from lcteach.models.solver import Prior, Solution, solve
from lcteach.models.soundness import vanishing_rates
from lcteach.models.space import covariance_root
from lcteach.models.starts import crude_eta, mean_alpha
from lcteach.models.svd import solve_svd

TOLERANCE = 1e-7  # of deviance still to gain; a tenth of what is promised
CONVERGED, STEADIED, FAILED = range(3)
_STACKED_CELLS = 280_000  # per stack: fewer waste time in Python, more fall out of the cache


class Refitter:
    """Quasi-Newton steps from the base fit's inverse information, with the full solver for stragglers."""

    def __init__(self, fit: Fit, centre: Array) -> None:
        """`centre` holds the deaths about which the replicates vary."""
        self.centre = replace(fit.engine.problem.cells, deaths=centre)
        spec, self.theta, self.constraints = fit.engine.spec, fit.engine.start, fit.engine.constraints
        self.method, self.alpha, self.bounded = spec.method, str(spec.alpha), spec.positive_beta
        self.joint = spec.scale == "age"
        cells = fit.engine.problem.cells
        self.prior_weight = cells.weight
        if fit.engine.scale_by_age is not None:
            cells = replace(cells, weight=cells.weigh(cells.used / fit.engine.scale_by_age))
        self.problem = replace(fit.engine.problem, cells=cells)
        space = self.problem.space
        at_bound = space.positive & (space.coordinates(self.theta) <= 1e-14)
        self.root = covariance_root(self.problem.information(self.theta), space, space.free & ~at_bound)
        self.inverse = (self.root @ self.root.T).astype(np.float32)
        self.last = int(np.flatnonzero(cells.used.any(0))[-1])
        self.mu = fit.engine.mu
        self.sparse = fit.family != "gaussian" and bool((self.mu[cells.used] < 1).any())
        self.prior: Prior = None
        if (term := self.problem.predictor.cohort) and isinstance(term.age, slice):
            # As weak as can hold a runaway cohort: each value may move by the size of its whole series.
            precision = np.zeros(len(self.theta))
            precision[term.age] = np.abs(self.theta[term.age]).max() ** -2
            precision[term.index] = np.ptp(self.theta[term.index]) ** -2
            self.prior = self.theta, precision
        self.fragile = self.method == "likelihood" and (self.sparse or self.prior is not None)
        self.stack_size = max(1, _STACKED_CELLS // cells.size.size)

    def __call__(self, deaths: Array) -> tuple[Array, Array]:
        """Parameters (not yet under the constraints) for each set of deaths, and the outcome of each."""
        cells = replace(self.problem.cells, deaths=deaths)
        theta = np.tile(self.theta, (len(deaths), 1))
        start = self._with_alpha(theta, cells)
        theta, done = self._solve_all(start, cells, 25 if self.fragile else 200)
        outcome = np.where(done, CONVERGED, FAILED)
        if self.fragile:
            for i in np.flatnonzero(~done & ~self._wild(theta)):
                solution = self._solve(theta[i], cells.take(int(i)), 200)
                theta[i], outcome[i] = solution.theta, CONVERGED if solution.converged else FAILED
            if (wild := self._wild(theta)).any():
                # One more death at each age, spread as fitted, keeps every rate above zero.
                share = self.sparse / np.maximum(self.mu.sum(1, keepdims=True), 1)
                more = replace(cells, deaths=deaths[wild] + share * self.mu, size=cells.size * (1 + share))
                theta[wild], done = self._solve_all(start[wild], more, 200, self.prior)
                outcome[wild] = np.where(done, STEADIED, FAILED)
        return theta, outcome

    def _wild(self, theta: Array) -> Array:
        """Whether each optimum is at or near infinity: a rate vanishes, or gamma runs off."""
        wild = np.zeros(len(theta), bool)
        if self.sparse:
            wild |= vanishing_rates(self.problem, theta).any((1, 2))
        if self.prior is not None and (term := self.problem.predictor.cohort):
            span, usual = (
                np.ptp(values(term.index, t), -1) * np.abs(values(term.age, t)).mean(-1)
                for t in (theta, self.theta)
            )
            wild |= span > 3 * usual
        return wild

    def _solve_all(
        self, start: Array, cells: Cells, max_steps: int, prior: Prior = None
    ) -> tuple[Array, Array]:
        theta, done = start.copy(), np.zeros(len(start), bool)
        if self.method == "likelihood" and not self.bounded and prior is None:
            with np.errstate(all="ignore"):  # a replicate that overflows is left to the full solver
                theta, done = self._together(start, cells)
        for i in np.flatnonzero(~done):
            solution = self._solve(start[i], cells.take(int(i)), max_steps, prior)
            theta[i], done[i] = solution.theta, solution.converged
        return theta, done

    def _with_alpha(self, theta: Array, cells: Cells) -> Array:
        """A fixed alpha is a statistic of the deaths, so it moves as far as that does from the centre."""
        family, base, alpha = self.problem.family, self.centre, self.problem.predictor.alpha
        if self.alpha == "mean":
            shift = mean_alpha(family, cells) - mean_alpha(family, base)
        elif self.alpha == "last":
            size = base.size[:, self.last]
            drawn = np.clip(cells.deaths[..., self.last], np.minimum(0.5, size / 2), None)
            shift = crude_eta(family, Cells(drawn, size)) - crude_eta(family, base)[:, self.last]
        else:
            return theta
        theta[:, alpha] += np.nan_to_num(shift)
        return theta

    def _together(self, theta: Array, cells: Cells) -> tuple[Array, Array]:
        # Single precision is twice as fast and gets close; double precision then settles each replicate.
        resolution = max(5 * TOLERANCE, 1e-12 * float(self.problem.cells.deaths.sum()))
        single = replace(self.problem, cells=cells.single_precision())
        rough, near = descend(single, theta.astype(np.float32), self.inverse, resolution)
        theta = theta + (rough.astype(float) - theta.astype(np.float32))
        done, rows = np.zeros(len(theta), bool), np.flatnonzero(near)
        if not near.all():
            cells = cells.take(rows)
        for _ in range(200):
            if not len(rows):
                break
            cells, steady = self._second_moments(theta[rows], cells)
            theta[rows], settled = descend(
                replace(self.problem, cells=cells), theta[rows], self.inverse, TOLERANCE
            )
            done[rows] = settled & steady
            again = settled & ~steady
            rows, cells = rows[again], cells.take(again)
        return theta, done

    def _second_moments(self, theta: Array, cells: Cells) -> tuple[Cells, Array]:
        """The cells with each replicate's own phi or scale by age, and whether that has stopped moving."""
        if cells.phi is not None:
            family = self.problem.family
            mu = family.mean(self.problem.eta(theta), cells)
            phi, gain = best_phi(mu, cells, family.name == "negbin_age", TOLERANCE)
            return replace(cells, phi=phi), gain < 100 * TOLERANCE
        if self.joint:
            prior = replace(cells, weight=self.prior_weight)
            weight = prior.weigh(cells.used / scale_by_age(replace(self.problem, cells=prior), theta))
            return replace(cells, weight=weight), np.asarray(
                np.isclose(weight, cells.weigh(cells.used), 1e-3).all((1, 2))
            )
        return cells, np.ones(len(theta), bool)

    def _solve(self, theta: Array, cells: Cells, max_steps: int, prior: Prior = None) -> Solution:
        problem = replace(self.problem, cells=cells, prior=prior)
        if self.method != "likelihood":
            logged = replace(cells, deaths=np.where(cells.used & (cells.deaths == 0), 0.5, cells.deaths))
            adjust = self.method == "svd_adjusted"
            return solve_svd(replace(problem, cells=logged), self.alpha, adjust)[0]
        solution = solve(problem, theta, TOLERANCE, max_steps)
        if cells.phi is not None and solution.converged:
            return solve_poisson_gamma(problem, solution.theta, TOLERANCE)[0]
        if self.joint and solution.converged:
            return solve_jointly(
                replace(problem, cells=replace(cells, weight=self.prior_weight)), solution.theta
            )[0]
        return solution
