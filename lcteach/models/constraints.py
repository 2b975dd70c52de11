"""Identifiability constraints (Butt and Haberman 2010, 2.4 and Appendix A). None changes a fitted rate."""

from dataclasses import dataclass

import numpy as np

from lcteach.arrays import Array
from lcteach.models.predictor import Predictor, sum_by, values


@dataclass(frozen=True)
class Constraints:
    predictor: Predictor
    used: Array
    alpha: str
    centre: str | None  # None leaves a fixed alpha as it is
    normalise: str

    def apply(self, theta: Array) -> Array:
        """The equivalent parameters that meet the constraints, for one theta or a stack."""
        theta = theta.copy()
        self._detrend_cohorts(theta)
        self._centre(theta)
        self._separate(theta)
        for beta in self.predictor.betas:
            b = theta[..., beta.at]
            size = {"sum": b.sum(-1), "first": b[..., 0], "last": b[..., -1]}[self.normalise]
            size = np.where(np.abs(size) > 1e-12 * np.abs(b).max(-1), size, 1)[..., None]
            theta[..., beta.term.index] *= size
            theta[..., beta.at] /= size
        return theta

    def _detrend_cohorts(self, theta: Array) -> None:
        """Take out of gamma the polynomial in the year of birth that the other terms can carry."""
        predictor, term = self.predictor, self.predictor.cohort
        if term is None or self.alpha == "last":
            return
        gamma = values(term.index, theta)
        free_alpha = predictor.structure.static and self.alpha == "free"
        if isinstance(term.age, slice):
            if free_alpha:
                level = gamma[..., sum_by("cohort", self.used * 1.0) > 0].mean(-1, keepdims=True)
                theta[..., predictor.alpha] += theta[..., term.age] * level
                theta[..., term.index] -= level
            return
        given = [t for t in predictor.period if not isinstance(t.age, slice)]
        age = np.array([t.age for t in given]).reshape(len(given), len(predictor.ages)).T
        born = np.linspace(-1, 1, len(predictor.cohorts))
        directions = []
        for degree in range(6):
            direction = np.zeros(predictor.size)
            direction[term.index] = born**degree
            surface = predictor.eta(direction)
            if free_alpha:
                direction[predictor.alpha] = -surface.mean(1)
            kappa = np.linalg.lstsq(age, -predictor.eta(direction), rcond=None)[0]
            for period, index in zip(given, kappa, strict=True):
                direction[period.index] = index
            if np.abs(predictor.eta(direction)).max() > 1e-10 * np.abs(surface).max():
                break
            directions.append(direction)
        if directions:
            seen = sum_by("cohort", self.used * term.age[:, None] ** 2) > 0
            moves = np.array(directions)
            theta -= gamma[..., seen] @ np.linalg.pinv(moves[:, term.index][:, seen]) @ moves

    def _centre(self, theta: Array) -> None:
        predictor = self.predictor
        if not predictor.structure.static or self.centre is None:
            return
        seen = np.flatnonzero(self.used.any(0))
        years = {"mean": seen, "first": seen[:1], "last": seen[-1:]}[self.centre]
        for term in predictor.period:
            age, kappa = values(term.age, theta), values(term.index, theta)
            if predictor.structure.trend:  # the slopes by age carry the whole trend
                trend = predictor.terms[1]
                time = values(trend.index, theta)
                slope = (kappa[..., seen[-1:]] - kappa[..., seen[:1]]) / (seen[-1] - seen[0])
                theta[..., trend.age] += age * slope
                kappa -= slope * time
            level = kappa[..., years].mean(-1, keepdims=True)
            theta[..., predictor.alpha] += age * level
            kappa -= level

    def _separate(self, theta: Array) -> None:
        """Make several free period terms orthogonal, the largest first."""
        predictor = self.predictor
        terms = [term for term in predictor.period if isinstance(term.age, slice)]
        if len(terms) < 2:
            return
        age, index = predictor.stack(terms, theta)
        q, r = np.linalg.qr(age.swapaxes(-1, -2))
        u, s, vt = np.linalg.svd(r @ (index * self.used.any(0)), full_matrices=False)
        for k, term in enumerate(terms):
            theta[..., term.age], theta[..., term.index] = (q @ u)[..., k], s[..., k, None] * vt[..., k, :]
