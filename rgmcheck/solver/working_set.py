"""Newton's method on a working set of rows, for tall data with few active rows.

Rows where Theta is zero enter the program only through their Gram matrix, so q rows with the
same Gram matrix can replace them all. The full data are then read once a round, not once a
conjugate-gradient iteration.
"""

from dataclasses import replace

import numpy as np

from .newton import Point, evaluate, minimise
from .program import Budget, Mask, Program, row_norms

MIN_ROWS = 2000
MAX_ROUNDS = 8
# A row joins the set once its dual norm passes this fraction of lam.
MARGIN = 0.9


def minimise_on_working_set(program: Program, point: Point, tol: float, budget: Budget) -> Point:
    """As `newton.minimise`, which takes over when the set would not be much smaller than n."""
    q, n = program.A.shape
    working = np.zeros(n, dtype=bool)
    for _ in range(MAX_ROUNDS if n >= max(MIN_ROWS, 4 * q) else 0):
        if point.residual <= tol:
            break
        if working.any() and not point.t[~working].any():
            break
        working |= row_norms(point.U) > MARGIN * program.lam
        working[program.live :] = False
        if working.sum() > n / 2 or (small := compress(program, working)) is None:
            break
        found = minimise(small, evaluate(small, point.C, point.s), tol / 2, budget)
        point = evaluate(program, found.C, found.s)
    return minimise(program, point, tol, budget)


def compress(program: Program, working: Mask) -> Program | None:
    """The program with Theta zero outside `working`; None if those rows are collinear."""
    rest = program.A.compress(~working, axis=1)
    try:
        root = np.linalg.cholesky(rest @ rest.T)
    except np.linalg.LinAlgError:
        return None
    return replace(program, A=np.hstack([program.A[:, working], root]), frozen=len(root))
