"""`solve` and `solve_path`: their arguments, closed forms and warnings."""

import warnings
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ..errors import (
    ConvergenceWarning,
    InputError,
    name_columns,
    non_negative,
    probability,
    whole_number,
)
from .certificate import Certificate
from .continuation import Continuation, Solution, shortfall
from .design import Design, data_matrix
from .program import Array


def solve(
    X: ArrayLike,
    lam: float,
    gamma: float = 0.0,
    intercept: bool = False,
    tol: float = 1e-8,
    *,
    max_iter: int = 300,
) -> Solution:
    """Solve Balmand and Dalalyan's program, and certify the answer.

    With Xn = X / sqrt(n) and u = 1 / sqrt(n), minimise over B (unit diagonal), Theta and c

        sum_j ||(Xn B - u c' - Theta)[:, j]|| + lam sum_i ||Theta[i, :]|| + lam gamma sum |B|.

    Parameters
    ----------
    X : (n, p) the raw data, one observation to a row.
    lam : the penalty on the rows of Theta.
    gamma : the penalty on B, relative to `lam`.
    intercept : whether to minimise over c as well.
    tol : the relative duality gap to reach.
    max_iter : the most steps to take.

    Raises
    ------
    InputError
        If an argument is unusable, or gamma = 0 and some columns are too nearly collinear for an
        answer to be certified.

    Warns
    -----
    ConvergenceWarning
        If the answer misses `tol`. It then has `converged=False`, and its certificate still holds.
    """
    return _solve_all(X, [lam], gamma, intercept, tol, max_iter)[0]


def solve_path(
    X: ArrayLike,
    lams: Iterable[float],
    gamma: float = 0.0,
    intercept: bool = False,
    tol: float = 1e-8,
    *,
    max_iter: int = 300,
) -> list[Solution]:
    """`solve` at each of `lams`, returned in the order given.

    The data are factorised once, and each solve starts from the answer at the next larger lam.
    """
    try:
        levels = list(lams)
    except TypeError:
        raise InputError(f"lams must be a sequence of numbers, got {lams!r}") from None
    return _solve_all(X, levels, gamma, intercept, tol, max_iter)


def solve_compressed(rows: Array, n: int, frozen: int, lam: float, gamma: float = 0.0) -> Solution:
    """Solve for n observations, of which all but a few are known only by their Gram matrix.

    The last `frozen` of `rows` have that Gram matrix, and Theta is held at zero in them. There is
    no intercept, lam must be positive, and a missed tolerance shows in `converged` alone.
    """
    design = Design(rows * np.sqrt(len(rows) / n), intercept=False, frozen=frozen)
    with np.errstate(all="ignore"):
        return Continuation(design, gamma, tol=1e-8, max_iter=300).solve(lam)


def _solve_all(
    X: ArrayLike, lams: list[float], gamma: float, intercept: bool, tol: float, max_iter: int
) -> list[Solution]:
    data = data_matrix(X)
    lams = [non_negative("lam", lam) for lam in lams]
    if not isinstance(intercept, bool | np.bool_):
        raise InputError(f"intercept must be True or False, got {intercept!r}")
    gamma, tol = non_negative("gamma", gamma), probability("tol", tol)
    max_iter = whole_number("max_iter", max_iter, 0)

    path = Continuation(Design(data, bool(intercept)), gamma, tol, max_iter)
    solutions = {}
    for lam in sorted(set(lams), reverse=True):
        # Trial steps may overflow; the certificate rejects whatever comes of them.
        with np.errstate(all="ignore"):
            solution = path.solve(lam) if lam else _unpenalised(data, gamma, bool(intercept))
        if not solution.converged:
            warnings.warn(
                shortfall(solution, tol) + _advice(path.design), ConvergenceWarning, stacklevel=3
            )
        solutions[lam] = solution
    return [solutions[lam] for lam in lams]


def _unpenalised(X: Array, gamma: float, intercept: bool) -> Solution:
    """At lam = 0, Theta absorbs the data at no cost."""
    n, p = X.shape
    certificate = Certificate(0.0, 0.0, 0.0, 0.0, 0.0, np.zeros((n, p)))
    return Solution(
        np.eye(p), X / np.sqrt(n), np.zeros(p), True, certificate, 0.0, gamma, intercept, 0
    )


def _advice(design: Design) -> str:
    """Name what in the data is known to use up the digits that a certificate needs."""
    offset = np.abs(design.means[design.columns]) > 1e6 * design.scales
    if offset.any():
        return f". Subtract the large offset from {name_columns(design.columns[offset])}"
    if len(design.scales) and design.scales.max() > 1e7 * design.scales.min():
        return ". The columns' scales differ by more than 1e7; rescale them"
    return ""
