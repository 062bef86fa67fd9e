"""A sparse precision matrix from clean rows, and its repair to a positive definite one."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import lars_path

from ...errors import InputError, name_columns
from ...solver import Array, solve
from .columns import Mask


def scaled_lasso(Z: Array, penalty: float) -> tuple[Array, Array]:
    """B and the residuals of the program without Theta, at lam * gamma = `penalty`."""
    lam = 2 * np.sqrt(Z.shape[1])  # no row of the normalised residuals is longer than sqrt(p)
    B = solve(Z, lam, penalty / lam, intercept=True).B
    centred = Z - Z.mean(axis=0)
    residuals = centred @ B
    if (exact := residuals.std(axis=0) < 1e-6 * centred.std(axis=0)).any():
        raise InputError(
            f"the other columns fit {name_columns(np.flatnonzero(exact))} exactly, so no precision "
            "matrix exists; choose a larger gamma"
        )
    return B, residuals


def least_penalty(X: Array) -> float:
    """A lam * gamma at which no column is explained by more than n/2 of the others.

    Near n of them its residual vanishes, and the solver is slow. A point of the lasso's path at
    alpha, with residual deviation s, solves the square-root lasso at alpha / s.
    """
    n, p = X.shape
    if p - 1 <= n // 2:
        return 0.0
    unit = X.std(axis=0).max()
    centred, least = (X - X.mean(axis=0)) / unit, 0.0
    for j, column in enumerate(centred.T):
        others = np.delete(centred, j, axis=1)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # on ties
            alpha, _, b = lars_path(
                others, column, max_iter=n // 2, method="lasso", return_path=False
            )
        least = max(least, alpha[0] / max((column - others @ b).std(), 1e-12))
    return float(1.05 * least * unit)


def sparse_precision(Z: Array, penalty: float) -> Array:
    """The likelihood's maximum on the scaled lasso's graph, made positive definite.

    The lasso's own coefficients are so shrunk that their inverse has far too little variance.
    Correlations are shrunk by 1/n only, so that the maximum exists at any p.
    """
    n, p = Z.shape
    B = scaled_lasso(Z, penalty)[0]
    edges = ((B != 0) | (B.T != 0)) & ~np.eye(p, dtype=bool)
    R = (1 - 1 / n) * np.atleast_2d(np.corrcoef(Z, rowvar=False)) + np.eye(p) / n
    deviations = Z.std(axis=0)
    return repaired(on_graph(R, edges) / np.outer(deviations, deviations), Z)


def on_graph(R: Array, edges: Mask) -> Array:
    """The precision matrix with these edges whose inverse equals R on them and on the diagonal.

    Dempster's covariance selection: each column of the inverse W in turn is regressed on its
    neighbours, which fills in its other entries.
    """
    W, Omega = R.copy(), np.zeros_like(R)
    for _ in range(200):
        before = W.copy()
        for j, near in enumerate(edges):
            b = np.linalg.solve(W[np.ix_(near, near)], R[near, j])
            W[j] = W[:, j] = W[:, near] @ b
            W[j, j] = R[j, j]
            Omega[j, j] = 1 / (R[j, j] - R[near, j] @ b)
            Omega[near, j] = -b * Omega[j, j]
        if np.abs(W - before).max() < 1e-10:
            break
    return Omega


def repaired(Omega: Array, rows: Array) -> Array:
    """The nearest precision matrix that gives no direction an absurd variance for these rows.

    On standardised columns, that is over twice the largest variance that any direction has in them.
    """
    deviations = rows.std(axis=0, ddof=1)
    largest = np.linalg.norm((rows - rows.mean(axis=0)) / deviations, 2) ** 2 / (len(rows) - 1)
    units = np.outer(deviations, deviations)
    return np.asarray(nearest_definite(Omega * units, float(0.5 / largest)) / units)


def nearest_definite(A: Array, floor: float) -> Array:
    """The symmetric matrix nearest to A that keeps its pairs of zeros, with eigenvalues >= `floor`.

    Higham's (2002) alternating projections, with the zeros in the place of his unit diagonal.
    statsmodels' `corr_nearest` has only that diagonal, and would fill in the zeros.
    """
    Y = (A + A.T) / 2
    free = (Y != 0) | np.eye(len(A), dtype=bool)
    correction = np.zeros_like(Y)
    for _ in range(200):
        values, vectors = np.linalg.eigh(Y - correction)
        correction = vectors * np.maximum(floor - values, 0) @ vectors.T
        definite = vectors * np.maximum(values, floor) @ vectors.T
        if values[0] >= floor:
            break
        Y = np.where(free, (definite + definite.T) / 2, 0.0)
        if np.linalg.norm(Y - definite) < 1e-6 * floor:
            break
    return np.asarray(Y + max(floor - np.linalg.eigvalsh(Y)[0], 0) * np.eye(len(A)))


def is_definite(Omega: Array) -> bool:
    """Whether x' Omega x is positive for every x. Omega need not be symmetric."""
    try:
        np.linalg.cholesky(Omega / 2 + Omega.T / 2)
    except np.linalg.LinAlgError:
        return False
    return True
