"""The convex program in the standard form that the algorithms work on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

EPS = float(np.finfo(np.float64).eps)


def column_dots(left: Array, right: Array) -> Array:
    """Inner products over observations: one number for each column of the data."""
    dots: Array = np.vecdot(left, right)
    return dots


def row_dots(left: Array, right: Array) -> Array:
    """Inner products over columns: one number for each row of the data."""
    dots: Array = np.einsum("ji,ji->i", left, right)
    return dots


def column_norms(matrix: Array) -> Array:
    return np.sqrt(column_dots(matrix, matrix))


def row_norms(matrix: Array) -> Array:
    return np.sqrt(row_dots(matrix, matrix))


def chunks(matrix: Array) -> list[slice]:
    """Runs of observations small enough for the cache, so that a pass needs no large temporary."""
    size = max(2**15 // max(len(matrix), 1), 256)
    return [slice(start, start + size) for start in range(0, matrix.shape[1], size)]


@dataclass(frozen=True)
class Program:
    """Minimise, over C and Theta,

        sum_j ||(C A - Theta)[j]|| + lam sum_i ||Theta[:, i]|| + sum_jk weights[k] |C[j, k]|

    where C[j, pivots[j]] is fixed at scales[j] and is left out of the last sum.

    Attributes
    ----------
    A : (q, n) predictors of unit norm. The intercept is one of them, with weight zero.
    gram : (q, q) A A'.
    pivots, scales : (m,) the predictor that each regression explains, and its original norm.
    weights : (q,) the l1 penalty on each predictor's coefficients.
    lam : the penalty on the rows of Theta.
    frozen : Theta is held at zero in this many trailing observations. They stand in for any
        set of rows with the same Gram matrix.
    """

    A: Array
    gram: Array
    pivots: Indices
    scales: Array
    weights: Array
    lam: float
    frozen: int = 0

    @property
    def live(self) -> int:
        """The number of leading observations in which Theta may move."""
        return int(self.A.shape[1]) - self.frozen

    def identity(self) -> Array:
        """The coefficients of B = I."""
        C = np.zeros((len(self.pivots), len(self.A)))
        C[np.arange(len(C)), self.pivots] = self.scales
        return C

    @cached_property
    def penalised(self) -> bool:
        return bool(self.weights.any())

    @cached_property
    def movable(self) -> Mask:
        """Every coefficient but the pivots."""
        mask: Mask = np.arange(len(self.A)) != self.pivots[:, None]
        return mask


@dataclass(frozen=True)
class Candidate:
    """What an algorithm proposes: a primal point and a nearly feasible dual point."""

    C: Array
    Theta: Array
    U: Array


@dataclass
class Budget:
    """The steps that one solve may still take, over all of its algorithms."""

    limit: int
    used: int = 0

    def spend(self) -> bool:
        """Take one step, if one is left."""
        if self.used >= self.limit:
            return False
        self.used += 1
        return True
