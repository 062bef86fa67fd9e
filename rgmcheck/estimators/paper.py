"""The paper's second and third steps: Omega, E and mu from a solution of the program."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, name_columns
from ..solver import Array, Solution, data_matrix


@dataclass(frozen=True, eq=False)
class Estimates:
    """The estimates that `estimate` returns, exactly as the paper prints them.

    Below, Xn = X / sqrt(n), and u is the vector whose n entries are 1 / sqrt(n).

    Attributes
    ----------
    omega : ndarray of shape (p,)
        The diagonal of the precision matrix. Its entry j is
        ``(2n / pi) / ||(I - u u') (Xn B - Theta)[:, j]||_1^2``.
    Omega : ndarray of shape (p, p)
        The precision matrix, ``B diag(omega)``. It need not be symmetric or positive definite.
    E : ndarray of shape (n, p)
        The contamination, ``sqrt(n) Theta B^+``, where ``B^+`` is the pseudo-inverse of B.
    mu : ndarray of shape (p,)
        The mean, which is that of the rows of X - E.

    Examples
    --------
    >>> import numpy as np
    >>> import rgmcheck
    >>> X = rgmcheck.draw_sample(200, 5, 6, magnitude=5, contamination="random", seed=0).X
    >>> estimates = rgmcheck.estimate(X, rgmcheck.solve(X, lam=0.4))
    >>> np.allclose(estimates.Omega.diagonal(), estimates.omega)
    True
    >>> int(estimates.E.any(axis=1).sum())
    6
    """

    omega: Array
    Omega: Array
    E: Array
    mu: Array


def estimate(X: ArrayLike, solution: Solution) -> Estimates:
    """Estimate the precision matrix, the contamination and the mean from a solution.

    The residuals are centred whether or not the program had an intercept, as in the printed
    formula. Outliers that are large enough to defeat the estimator (see the claim
    `large-outliers`) leave B nearly singular, and `E` and `mu` are then meaningless.

    Parameters
    ----------
    X : array_like of shape (n, p)
        The raw data.
    solution : Solution
        What `solve` returned for the same X.

    Returns
    -------
    Estimates
        The paper's omega, Omega, E and mu.

    Raises
    ------
    InputError
        If a column of the residual is zero, as some must be below lam = sqrt(p/n), since its entry
        of omega is then undefined. The message names the columns.

    Examples
    --------
    >>> import rgmcheck
    >>> X = rgmcheck.draw_sample(5000, 2, mean=[10, -3], seed=0).X
    >>> estimates = rgmcheck.estimate(X, rgmcheck.solve(X, lam=0.1, intercept=True))
    >>> estimates.mu.round(1).tolist(), estimates.omega.round(1).tolist()
    ([10.0, -3.0], [1.0, 1.0])
    """
    data = data_matrix(X)
    if not isinstance(solution, Solution):
        raise InputError(f"solution must come from rgmcheck.solve, got {type(solution).__name__}")
    if data.shape != solution.Theta.shape:
        raise InputError(
            f"X has shape {data.shape}, but solution is for data of shape {solution.Theta.shape}"
        )
    omega = diagonal(data, solution)
    scales = np.abs(data - data.mean(axis=0)).max(axis=0)
    E = np.sqrt(len(data)) * solution.Theta @ _pseudo_inverse(solution.B, scales)
    return Estimates(omega, solution.B * omega, E, (data - E).mean(axis=0))


def diagonal(X: Array, solution: Solution) -> Array:
    """omega alone, for checked data. With the columns as rows, each sum runs through memory."""
    n, columns = len(X), np.array(X.T, order="C")
    totals = np.abs(columns).sum(axis=1)
    columns -= columns.mean(axis=1, keepdims=True)
    residuals = (solution.B.T / np.sqrt(n)) @ columns
    if solution.Theta.any():
        residuals -= solution.Theta.T - solution.Theta.T.mean(axis=1, keepdims=True)
    sizes = np.abs(residuals, out=residuals).sum(axis=1)
    _require_residuals(X, solution, sizes, totals)
    if not 1e-150 < sizes.min() <= sizes.max() < 1e150:
        raise InputError("X is on a scale whose precision matrix a float cannot hold; rescale it")
    omega: Array = 2 * n / np.pi / sizes**2
    return omega


def _require_residuals(X: Array, solution: Solution, sizes: Array, totals: Array) -> None:
    """A residual is zero if it is rounding error, or if its dual constraint is slack.

    In a column with a residual, the slack is an error, and so is at most the KKT residual.
    `sizes` and `totals` are the sums of absolute values in each column of the residuals and of X.
    """
    n, p = X.shape
    rounding = 1e-14 * totals @ np.abs(solution.B) / np.sqrt(n)
    U = solution.certificate.U
    slack = 1 - np.sqrt(np.einsum("ij,ij->j", U, U))
    loose = solution.converged & (slack > 2 * solution.certificate.kkt_residual + 1e-7)
    vanished = loose | (sizes <= rounding)
    if vanished.any():
        if (np.ptp(X[:, vanished], axis=0) == 0).all():
            cause = "X is constant there"
        elif solution.lam <= np.sqrt(p / n):
            cause = f"lam = {solution.lam:g} is not above sqrt(p/n) = {np.sqrt(p / n):g}"
        else:
            cause = "Theta or the other columns fit it exactly; try a larger lam or gamma"
        raise InputError(
            f"omega_jj is undefined: solution has a zero residual in "
            f"{name_columns(np.flatnonzero(vanished))}, as {cause}"
        )


def _pseudo_inverse(B: Array, scales: Array) -> Array:
    """B^+. Its rank is judged on standardised columns, where units cannot make it look singular."""
    balanced = B * scales[:, None] / scales
    singular = np.linalg.matrix_rank(balanced) < len(B)
    inverse = np.linalg.pinv(B) if singular else np.linalg.inv(balanced) / scales[:, None] * scales
    return np.asarray(inverse, dtype=np.float64)
