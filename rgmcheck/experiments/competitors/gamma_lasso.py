"""Hirose and Fujisawa's gamma-lasso. Its power is called g here, since the program has a gamma.

With d_i = (x_i - mu)' Omega (x_i - mu), it is a local minimiser of

    -log mean_i exp(-g d_i / 2) / g - log det Omega / (2 (1 + g)) + lam sum_{j != k} |Omega_jk| / 2.

Each step of majorisation weights row i by exp(-g d_i / 2), takes the weighted mean and covariance
S, and solves the graphical lasso of (1 + g) S at the penalty (1 + g) lam. The objective is not
convex, so the start is part of the definition: it is that of the authors' package rsggm.
"""

from dataclasses import dataclass, field

import numpy as np

from ...solver import Array
from .glasso import graphical_lasso
from .likelihood import UndefinedEstimateError

MOST_STEPS = 10_000


@dataclass(frozen=True, eq=False)
class WeightedFit:
    """The estimates, and the rows' weights, which sum to 1."""

    mu: Array
    Omega: Array = field(repr=False)
    weights: Array = field(repr=False)


class GammaLasso:
    """Fits to one sample. A fit ends when a step moves at most `tol` of the weight."""

    def __init__(self, X: Array, tol: float = 1e-9) -> None:
        self.X, self.tol = X, tol
        self._starts: dict[float, Array] = {}

    def fit(self, g: float, lam: float) -> WeightedFit:
        """Raises UndefinedEstimateError if the weight collapses onto a few rows."""
        if g not in self._starts:
            self._starts[g] = self._start(g)
        weights, U, moved = self._starts[g], None, 1.0
        for _ in range(MOST_STEPS):
            mu = weights @ self.X
            centred = self.X - mu
            S = (centred.T * weights) @ centred
            # A gap of e^2 fixes Omega to about e, so early steps need not be solved finely.
            gap = max(moved / 10, self.tol) ** 2
            found = graphical_lasso((1 + g) * S, (1 + g) * lam, U, gap)
            updated = self._weights(g, np.einsum("ij,ij->i", centred @ found.Omega, centred))
            weights, U, moved = updated, found.U, float(np.abs(updated - weights).sum())
            if moved <= self.tol and found.gap <= self.tol**2:
                return WeightedFit(mu, found.Omega, weights)
        raise ArithmeticError("the gamma-lasso's weights did not settle")

    def _start(self, g: float) -> Array:
        """The same iteration with a diagonal Omega, from equal weights."""
        weights = np.full(len(self.X), 1 / len(self.X))
        for _ in range(MOST_STEPS):
            squares = (self.X - weights @ self.X) ** 2
            if not (variances := weights @ squares).all():
                raise UndefinedEstimateError("a column has no variance")
            weights, before = self._weights(g, squares @ (1 / ((1 + g) * variances))), weights
            if np.abs(weights - before).sum() <= self.tol:
                return weights
        raise ArithmeticError("the gamma-lasso's starting weights did not settle")

    def _weights(self, g: float, distances: Array) -> Array:
        """The objective falls without limit as Omega grows around a few rows.

        That slide is taken to have begun when the effective number of rows, 1 / sum w^2, is too
        small for a covariance matrix, and also under a tenth of n.
        """
        n, p = self.X.shape
        weights: Array = np.exp(-g / 2 * (distances - distances.min()))
        weights /= weights.sum()
        if 1 / (weights @ weights) < max(min(p, n / 10), 2):
            raise UndefinedEstimateError("the gamma-lasso's weight collapses onto a few rows")
        return weights
