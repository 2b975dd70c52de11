"""A structure laid over given ages and years: eta, score and information from one vector theta.

Every term is an age function times an index, so the derivatives are sums along rows, columns or
diagonals of the table of cells, and no design matrix is needed.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lcteach.arrays import Array
from lcteach.errors import InputError
from lcteach.models.structures import AgeFunction, Structure

Axis = Literal["age", "year", "cohort"]


@dataclass(frozen=True, eq=False)
class Term:
    """Each side is its place in theta if estimated, or else its given values."""

    kind: Literal["alpha", "trend", "period", "cohort"]
    age: slice | Array
    index: slice | Array


@dataclass(frozen=True, eq=False)
class Block:
    """One estimated side of a term."""

    term: Term
    axis: Axis
    at: slice


def values(side: slice | Array, theta: Array) -> Array:
    if isinstance(side, slice):
        return theta[..., side]
    given = side.astype(theta.dtype)
    return given if theta.ndim == 1 else np.broadcast_to(given, (*theta.shape[:-1], len(side)))


def sum_by(axis: Axis, cells: Array) -> Array:
    """Totals by age, year or cohort (oldest first), over the last two axes."""
    if axis != "cohort":
        return cells.sum(-1 if axis == "age" else -2)
    *stack, n_ages, n_years = cells.shape
    n = n_ages + n_years - 1
    # Reading rows of n + 1 back as rows of n shifts each by one, so that diagonals become columns.
    padded = np.zeros((*stack, n_ages, n + 1), cells.dtype)
    padded[..., :n_years] = cells[..., ::-1, :]
    return np.ones(n_ages, cells.dtype) @ padded.reshape(*stack, -1)[..., : n_ages * n].reshape(*stack, -1, n)


class Predictor:
    def __init__(self, structure: Structure, ages: Array, years: Array, last_seen: int) -> None:
        self.structure, self.ages, self.years = structure, ages, years
        self.cohorts = np.arange(years[0] - ages[-1], years[-1] - ages[0] + 1)
        self.size = 0
        self.alpha = self._place(ages) if structure.static else slice(0, 0)
        self.terms: list[Term] = []
        if structure.static:
            self.terms.append(Term("alpha", self.alpha, np.ones(len(years))))
        if structure.trend:
            self.terms.append(Term("trend", self._place(ages), years - float(last_seen)))
        self.terms += [Term("period", self._age(f), self._place(years)) for f in structure.period]
        self.by_year = list(self.terms)
        self.period = [term for term in self.terms if term.kind == "period"]
        self.cohort = None
        if structure.cohort is not None:
            self.cohort = Term("cohort", self._age(structure.cohort), self._place(self.cohorts))
            self.terms.append(self.cohort)
        self._plain_cohort = self.cohort is not None and np.all(self.cohort.age == 1)  # nothing to multiply
        self.blocks: list[Block] = []
        for term in self.terms:
            if isinstance(term.age, slice):
                self.blocks.append(Block(term, "age", term.age))
            if isinstance(term.index, slice):
                self.blocks.append(Block(term, "cohort" if term is self.cohort else "year", term.index))
        # The blocks of free betas that multiply a free index.
        self.betas = [b for b in self.blocks if b.axis == "age" and isinstance(b.term.index, slice)]
        x, t = np.indices((len(ages), len(years)))
        self._position = {"age": x, "year": t, "cohort": t - x + len(ages) - 1}

    def _place(self, labels: Array) -> slice:
        self.size += len(labels)
        return slice(self.size - len(labels), self.size)

    def _age(self, f: AgeFunction) -> slice | Array:
        if isinstance(f, str):
            return self._place(self.ages)
        given = np.asarray(f(self.ages.astype(float)) if callable(f) else f, float)
        if given.shape not in ((), self.ages.shape) or not np.isfinite(given).all() or not given.any():
            raise InputError(
                f"structure {self.structure.name}: an age function must give one finite number "
                f"for each of the {len(self.ages)} ages, and not only zeros"
            )
        return given * np.ones(len(self.ages))

    def stack(self, terms: list[Term], theta: Array) -> tuple[Array, Array]:
        """The age functions (..., terms, ages) and indices (..., terms, years) of terms in the year."""
        age = np.empty((*theta.shape[:-1], len(terms), len(self.ages)), theta.dtype)
        index = np.empty((*theta.shape[:-1], len(terms), len(self.years)), theta.dtype)
        for k, term in enumerate(terms):
            age[..., k, :] = theta[..., term.age] if isinstance(term.age, slice) else term.age
            index[..., k, :] = theta[..., term.index] if isinstance(term.index, slice) else term.index
        return age, index

    def spread(self, gamma: Array) -> Array:
        """A value for each cohort, laid over the cells."""
        if gamma.ndim == 1:  # a copy is quicker to make than a view
            return gamma[self._position["cohort"]]
        return sliding_window_view(gamma, len(self.years), axis=-1)[..., ::-1, :]

    def eta(self, theta: Array) -> Array:
        age, index = self.stack(self.by_year, theta)
        eta = age.swapaxes(-1, -2) @ index
        if self.cohort:
            gamma = self.spread(values(self.cohort.index, theta))
            eta += gamma if self._plain_cohort else values(self.cohort.age, theta)[..., None] * gamma
        return eta

    def slope(self, block: Block, theta: Array) -> Array:
        """The derivative of each cell's eta by its own parameter in the block."""
        if block.axis != "age":
            return values(block.term.age, theta)[..., None]
        index = values(block.term.index, theta)
        return self.spread(index) if block.term is self.cohort else index[..., None, :]

    def score(self, theta: Array, cell_score: Array) -> Array:
        age, index = self.stack(self.by_year, theta)
        sums = {"year": age @ cell_score}
        if self.blocks[0].axis == "age" or self.betas:
            sums["age"] = index @ cell_score.swapaxes(-1, -2)
        score = np.empty_like(theta)
        rows = {id(term): k for k, term in enumerate(self.by_year)}
        for block in self.blocks:
            if block.term is self.cohort:
                part = cell_score if self._plain_cohort else cell_score * self.slope(block, theta)
                score[..., block.at] = sum_by(block.axis, part)
            else:
                score[..., block.at] = sums[block.axis][..., rows[id(block.term)], :]
        return score

    def information(self, theta: Array, cell_information: Array) -> Array:
        matrix = np.zeros((self.size, self.size))
        slopes = [self.slope(block, theta) for block in self.blocks]
        for i, first in enumerate(self.blocks):
            weighted = cell_information * slopes[i]
            for second, slope in zip(self.blocks[i:], slopes[i:], strict=True):
                self._set(matrix, first, second, weighted * slope)
        return matrix

    def curvature(self, cell_score: Array) -> Array:
        """What the products of two estimated sides add to the Hessian of the log-likelihood."""
        matrix = np.zeros((self.size, self.size))
        for beta in self.betas:
            self._set(matrix, beta, self.blocks[self.blocks.index(beta) + 1], cell_score)
        return matrix

    def _set(self, matrix: Array, first: Block, second: Block, cells: Array) -> None:
        part = matrix[first.at, second.at]
        if first.axis == second.axis:
            np.fill_diagonal(part, sum_by(first.axis, cells))
        elif {first.axis, second.axis} == {"age", "year"}:
            part[:] = cells if first.axis == "age" else cells.T
        else:  # two different axes meet in one cell at most
            part[self._position[first.axis], self._position[second.axis]] = cells
        matrix[second.at, first.at] = part.T
