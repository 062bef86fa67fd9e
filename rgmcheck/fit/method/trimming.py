"""The two statistics by which a row is tested, and the bias that trimming by them leaves.

With Omega the precision matrix and x a centred row:

    distance = x' Omega x,                        chi-square(p) for a Gaussian row;
    residual = sum_j (Omega x)_j^2 / Omega_jj,    sum_k w_k g_k^2 for a Gaussian row.

The second adds up the squared standardised residuals of each column on the others, and is what
the paper's program holds against n lam^2. The w_k are the eigenvalues of Omega with unit diagonal.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from ...solver import Array
from .columns import Mask
from .concentration import covariance
from .relations import IN_THE_BULK, SINGULAR, require_full_rank
from .tails import WeightedChiSquare

# The largest error that is allowed in the covariance of whitened rows.
_WHITE = 0.01


class Levels(NamedTuple):
    """The share of Gaussian rows that each statistic rejects."""

    distance: float
    residual: float


def axes(S: Array) -> tuple[Array, Array]:
    """w and W such that g = x W has covariance I, and the residual statistic is sum_k w_k g_k^2."""
    deviations = np.sqrt(np.diag(S))
    Omega = np.linalg.inv(S / np.outer(deviations, deviations))
    roots = np.sqrt(np.diag(Omega))
    weights, vectors = np.linalg.eigh(Omega / np.outer(roots, roots))
    weights = np.maximum(weights, 1e-16)
    scales = (roots / deviations)[:, None]
    W = scales * vectors * np.sqrt(weights)
    if np.abs(W.T @ S @ W - np.eye(len(S))).max() < _WHITE:
        return weights, W
    # On nearly collinear columns the inverse has lost its small eigenvalues, but S still has them.
    variances, vectors = np.linalg.eigh(scales * S * scales.T)
    weights = 1 / np.maximum(variances[::-1], 1 / len(S))
    return weights, scales * vectors[:, ::-1] * np.sqrt(weights)


def widening(S: Array, levels: Levels) -> Array:
    """The consistency factor M: a Gaussian that has covariance S once trimmed had M' S M before.

    It is a matrix because the residual statistic trims some directions more than others. Those
    directions depend on the answer, hence the iteration.
    """
    p = len(S)
    left = special.chdtr(p + 2, special.chdtri(p, levels.distance)) / (1 - levels.distance)
    M: Array = np.eye(p) / np.sqrt(left)
    for _ in range(4 + int(10 * levels.residual) if levels.residual else 0):
        weights, W = axes(M.T @ S @ M)
        M = W / np.sqrt(variances_left(weights, levels)) @ np.linalg.inv(W)
    return M


def variances_left(weights: Array, levels: Levels) -> Array:
    """Var(g_k) among the rows that pass both tests.

    In the direction u they pass up to a squared radius c(u), so it is
    E[p u_k^2 F_{p+2}(c(u))] / E[F_p(c(u))], with F the chi-square distribution function.
    """
    p = len(weights)
    squares = _squared_directions(p)
    cutoff = WeightedChiSquare(weights).cutoff(levels.residual)
    radius = np.minimum(special.chdtri(p, levels.distance), cutoff / (squares @ weights))
    moments = special.chdtr(p + 2, radius) @ squares / squares.sum(axis=0)
    return np.asarray(moments / special.chdtr(p, radius).mean())


@lru_cache(maxsize=2)
def _squared_directions(p: int) -> Array:
    """Fixed nodes for integrating over the sphere."""
    squares = np.random.default_rng(0).standard_normal((4096, p)) ** 2
    return np.asarray(squares / squares.sum(axis=1, keepdims=True))


class Evidence:
    """Every row of Z, tested against the Gaussian of the `kept` ones, as trimmed at `levels`.

    The p-values allow for the sample's size: Wilks' ratio of the determinants without and with a
    row has a beta distribution.
    """

    def __init__(self, Z: Array, kept: Mask, levels: Levels, ridge: Array) -> None:
        m, p = int(kept.sum()), Z.shape[1]
        S = covariance(Z[kept]) + np.diag(ridge)
        if np.linalg.eigvalsh(S)[0] < SINGULAR:
            require_full_rank(Z[kept], IN_THE_BULK)
        M = widening(S, levels)
        self._weights, W = axes(M.T @ S @ M)
        squares = ((Z - Z[kept].mean(axis=0)) @ W) ** 2
        self.distances, self.residuals = squares.sum(axis=1), squares @ self._weights
        scaled = m * self.distances
        wilks = np.where(kept, 1 - scaled / (m - 1) ** 2, 1 / (1 + scaled / (m * m - 1)))
        self.by_distance = special.betainc((m - p - kept) / 2, p / 2, wilks.clip(0, 1)).clip(1e-300)

    @cached_property
    def law(self) -> WeightedChiSquare:
        """That of the residual statistic in a large sample."""
        return WeightedChiSquare(self._weights)

    @cached_property
    def by_residual(self) -> Array:
        """A row's direction is independent of its distance, so with the chi-square quantile in the
        place of that, its residual statistic has the large-sample law."""
        quantiles = special.chdtri(len(self._weights), self.by_distance)
        stretched = self.residuals * quantiles / np.maximum(self.distances, 1e-300)
        return self.law.tail(stretched).clip(1e-300)
