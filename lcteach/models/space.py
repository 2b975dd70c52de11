"""The directions in which the solver may move the parameters."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg.lapack import dpstrf

from lcteach.arrays import Array
from lcteach.models.predictor import Predictor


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
