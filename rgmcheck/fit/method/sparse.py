"""A sparse precision matrix from clean rows, and its repair to a positive definite one."""

import numpy as np

from ...errors import InputError, name_columns
from ...solver import Array
from .columns import Mask
from .lasso import regress_columns
from .starts import solve_wide
from .wide import smooth_spacings

_SWEEPS = 200


def scaled_lasso(Z: Array, penalty: float) -> tuple[Array, Array]:
    """B and the residuals of the program without Theta, at lam * gamma = `penalty`."""
    lam = 2 * np.sqrt(Z.shape[1])  # no row of the normalised residuals is longer than sqrt(p)
    B = solve_wide(Z, lam, penalty / lam).B
    centred = Z - Z.mean(axis=0)
    residuals = centred @ B
    if (exact := residuals.std(axis=0) < 1e-6 * centred.std(axis=0)).any():
        raise InputError(
            f"the other columns fit {name_columns(np.flatnonzero(exact))} exactly, so no precision "
            "matrix exists; choose a larger gamma"
        )
    return B, residuals


def least_penalty(X: Array, floor: float = 0.0) -> float:
    """A lam * gamma, at least `floor`, at which no column is explained by over n/2 of the others.

    Near n of them its residual vanishes, and the solver is slow. In curves without noise a few
    neighbours are enough for that, and the penalty is then one at which none is used.
    """
    n, p = X.shape
    if p - 1 <= n // 2:
        return floor
    lasso, unit = regress_columns(X, floor / 1.06, n // 2)
    if lasso.fits_exactly(margin=10) and smooth_spacings(X):
        lasso, unit = regress_columns(X, floor, 0)
    return max(floor, float(1.05 * lasso.reached().max() * unit))


def sparse_precision(Z: Array, penalty: float, link_curves: bool = False) -> Array:
    """The likelihood's maximum on the scaled lasso's graph, made positive definite.

    The lasso's own coefficients are so shrunk that their inverse has far too little variance.
    Correlations are shrunk by 1/n only, so that the maximum exists at any p. With `link_curves`,
    neighbouring columns of smooth curves are linked too, which a large penalty would leave apart.
    """
    n, p = Z.shape
    B = scaled_lasso(Z, penalty)[0]
    edges = ((B != 0) | (B.T != 0)) & ~np.eye(p, dtype=bool)
    if link_curves:
        edges |= np.isin(np.abs(np.subtract.outer(range(p), range(p))), smooth_spacings(Z))
    R = (1 - 1 / n) * np.atleast_2d(np.corrcoef(Z, rowvar=False)) + np.eye(p) / n
    deviations = Z.std(axis=0)
    return repaired(on_graph(R, edges) / np.outer(deviations, deviations), Z)


def on_graph(R: Array, edges: Mask) -> Array:
    """The precision matrix with these edges whose inverse equals R on them and on the diagonal.

    Dempster's covariance selection: each column of the inverse W in turn is regressed on its
    neighbours, which fills in its other entries. On nearly collinear columns that would take
    thousands of sweeps, and the answer is then the one for a graph with more edges.
    """
    W, Omega = R.copy(), np.zeros_like(R)
    neighbours = [np.flatnonzero(row) for row in edges]
    changes: list[float] = []
    while len(changes) < _SWEEPS and not _too_slow(changes):
        before = W.copy()
        for j, near in enumerate(neighbours):
            rows = W[near]
            b = np.linalg.solve(rows[:, near], R[near, j])
            W[j] = W[:, j] = b @ rows
            W[j, j] = R[j, j]
            Omega[j, j] = 1 / (R[j, j] - R[near, j] @ b)
            Omega[near, j] = -b * Omega[j, j]
        changes.append(float(np.abs(W - before).max()))
        if changes[-1] < 1e-10:
            break
    return on_chordal_graph(R, edges) if _too_slow(changes) else Omega


def _too_slow(changes: list[float]) -> bool:
    """Whether, at the rate of the last five sweeps, the last one allowed would still change W."""
    if len(changes) < 10 or changes[-1] < 1e-7:
        return False
    rate = min(changes[-1] / changes[-6], 1.0)
    return bool(changes[-1] * rate ** ((_SWEEPS - len(changes)) / 5) >= 1e-7)


def on_chordal_graph(R: Array, edges: Mask) -> Array:
    """`on_graph` in closed form, after edges are added to give every long cycle a chord.

    The column with the fewest neighbours is regressed on them and removed, and they are linked to
    each other, until no column is left. Each regression adds one term to the precision matrix.
    """
    p = len(R)
    linked, left, Omega = edges | np.eye(p, dtype=bool), np.ones(p, dtype=bool), np.zeros((p, p))
    degrees = linked.sum(axis=1)
    for _ in range(p):
        j = np.where(left, degrees, p + 1).argmin()
        family = np.flatnonzero(linked[j] & left)
        block, own = np.ix_(family, family), family == j
        column = np.linalg.solve(R[block], own.astype(float))
        Omega[block] += np.outer(column, column) / column[own]
        linked[block], left[j] = True, False
        degrees[family] = (linked[family] & left).sum(axis=1)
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
