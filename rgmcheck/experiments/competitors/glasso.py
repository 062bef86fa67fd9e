"""The graphical lasso with an unpenalised diagonal, by projected Newton steps on its dual.

    primal: minimise tr(S Omega) - log det Omega + lam sum_{j != k} |Omega_jk|
    dual:   maximise log det(S + U) + p  over |U_jk| <= lam, U_jj = 0

The gamma-lasso solves hundreds of these for one sample, each close to the last, so a solve can
start from an earlier U.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from ...solver import Array
from .likelihood import UndefinedEstimateError

MOST_STEPS, MOST_HALVINGS, MOST_CG_STEPS = 500, 50, 100
ARMIJO = 1e-4


@dataclass(frozen=True, eq=False)
class SparsePrecision:
    """Omega, with exact zeros; a feasible dual point U; and a bound on the gap between the two."""

    Omega: Array = field(repr=False)
    U: Array = field(repr=False)
    gap: float


def graphical_lasso(
    S: Array, lam: float, start: Array | None = None, tol: float = 1e-12
) -> SparsePrecision:
    """Solve to an absolute duality gap of `tol`, from the dual point `start` if there is one.

    Raises
    ------
    UndefinedEstimateError
        If there is no minimiser: S has a zero on its diagonal, or is singular and lam = 0.
    ArithmeticError
        If the gap stays above `tol`.
    """
    limit = lam * (1 - np.eye(len(S)))
    U, root = _feasible(S, limit, start)
    for _ in range(MOST_STEPS):
        W = S + U
        inverse_root = lapack.dtrtri(root, lower=True)[0]
        gradient = inverse_root.T @ inverse_root
        # Omega keeps the entries of W^-1 that meet complementary slackness, and drops the rest.
        dropped = gradient * (U * np.sign(gradient) < limit)
        if (gap := _gap(W, dropped)) <= tol:
            return SparsePrecision(gradient - dropped, U, gap)
        direction = _direction(W, gradient, U, limit, min(0.1, max(gap, tol / gap / 10)))
        U, root = _ascend(S, U, root, gradient, direction, limit)
    raise ArithmeticError("the graphical lasso did not close its duality gap")


def _cholesky(W: Array) -> Array | None:
    """None unless W is positive definite by more than rounding error."""
    root, failed = lapack.dpotrf(W, lower=True)
    definite = not failed and (root.diagonal() ** 2 > 1e-12 * W.diagonal()).all()
    return np.asarray(root) if definite else None


def _feasible(S: Array, limit: Array, start: Array | None) -> tuple[Array, Array]:
    """U and the Cholesky factor of S + U."""
    if start is not None and (root := _cholesky(S + (U := _clip(start, limit)))) is not None:
        return U, root
    # Shrinking S towards its diagonal makes it definite, if any feasible U does.
    largest = np.abs(S - np.diag(S.diagonal())).max()
    U = _clip(-S * (limit.max() / largest if limit.max() < largest else 1.0), limit)
    if (root := _cholesky(S + U)) is None:
        raise UndefinedEstimateError("the covariance matrix is singular")
    return U, root


def _clip(U: Array, limit: Array) -> Array:
    return np.minimum(np.maximum(U, -limit), limit)


def _gap(W: Array, dropped: Array) -> float:
    """An upper bound on the duality gap at Omega = W^-1 - dropped, free of cancellation.

    The gap is the sum of -e - log(1 - e) over the eigenvalues e of W dropped. If r^2 = sum e^2 is
    below 1, Omega is positive definite and that is at most r^2 / (2 (1 - r)).
    """
    product = W @ dropped
    r = math.sqrt(abs(np.vdot(product, product.T)))
    return r * r / (2 * (1 - r)) if r < 1 else math.inf


def _direction(W: Array, gradient: Array, U: Array, limit: Array, accuracy: float) -> Array:
    """Bertsekas's direction: Newton's, but a scaled gradient where that would reach a bound."""
    diagonal = gradient.diagonal()
    scaled = gradient / (diagonal[:, None] * diagonal + gradient**2)
    free = (U + scaled / len(W)) * np.sign(gradient) < limit
    np.fill_diagonal(free, False)
    step = _newton(W, gradient, free, accuracy)
    return np.where(free, (step + step.T) / 2, scaled)


def _newton(W: Array, Omega: Array, free: NDArray[np.bool_], accuracy: float) -> Array:
    """Solve Omega D Omega = Omega on the free entries, by conjugate gradients.

    The preconditioner R -> W R W is the inverse of the whole Hessian.
    """
    mask = free.astype(np.float64)
    D, residual = np.zeros(W.shape), Omega * mask
    search = W @ residual @ W * mask
    size = np.vdot(residual, search)
    target = accuracy * size
    for _ in range(MOST_CG_STEPS):
        if size <= target:
            break
        image = Omega @ search @ Omega * mask
        length = size / np.vdot(search, image)
        D += length * search
        residual -= length * image
        preconditioned = W @ residual @ W * mask
        size, before = np.vdot(residual, preconditioned), size
        search = preconditioned + size / before * search
    return D


def _ascend(
    S: Array, U: Array, root: Array, gradient: Array, direction: Array, limit: Array
) -> tuple[Array, Array]:
    """Backtrack along the projected path until log det rises enough, up to its rounding error."""
    for halvings in range(MOST_HALVINGS):
        trial = _clip(U + direction / 2**halvings, limit)
        if (moved := _cholesky(S + trial)) is not None:
            rise = 2 * np.log(moved.diagonal() / root.diagonal()).sum()
            if rise >= ARMIJO * max(float(np.vdot(gradient, trial - U)), 0.0) - 1e-13 * len(S):
                return trial, moved
    raise ArithmeticError("the graphical lasso found no step that raises its dual objective")
