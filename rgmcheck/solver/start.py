"""Starting points: the program with Theta = 0, which needs only the Gram matrix."""

import numpy as np

from .hessian import inverse_root
from .program import EPS, Array, Program, column_dots

ROUND, MAX_ROUNDS = 6, 40
RELAXATION = 1.7


def cold_start(program: Program) -> tuple[Array, Array]:
    """(C, s), where s holds the residuals' norms."""
    C = _square_root_lasso(program) if program.penalised else _least_squares(program)
    return C, _residual_norms(program, C)


def interpolates(program: Program, C: Array) -> bool:
    """Whether some column is explained by as many predictors as there are observations."""
    return program.penalised and np.count_nonzero(C, axis=1).max() > program.A.shape[1]


def _residual_norms(program: Program, C: Array) -> Array:
    """From the Gram matrix, and so no smaller than its rounding error."""
    return np.sqrt(np.maximum(column_dots(C @ program.gram, C), EPS * column_dots(C, C)))


def _least_squares(program: Program) -> Array:
    root = inverse_root(program.gram)
    inverse = root[:, program.pivots].T @ root
    own = inverse[np.arange(len(inverse)), program.pivots]
    return np.where(program.movable, inverse * (program.scales / own)[:, None], program.identity())


def _square_root_lasso(program: Program) -> Array:
    """ADMM on all columns at once, with one factorisation, until the signs have nearly settled.

    Newton's method changes signs slowly and at great cost, and this leaves it few to change.
    """
    q, n = program.A.shape
    rho = 0.5 if q < n else 1.0
    root = inverse_root(program.gram + rho * np.eye(q))
    smoothing = RELAXATION * rho * root.T @ root
    fixed = program.identity()
    # C is the soft-thresholding of y, and y - C the scaled multiplier.
    C, y, s = fixed, fixed, program.scales
    for _ in range(MAX_ROUNDS):
        before, limits = np.sign(C), s[:, None] * program.weights / rho
        for _ in range(ROUND):
            y = y + (2 * C - y) @ smoothing - RELAXATION * C
            C = np.where(program.movable, y - np.minimum(np.maximum(y, -limits), limits), fixed)
        s = _residual_norms(program, C)
        if np.count_nonzero(np.sign(C) != before) <= len(C) * (0.5 if 2 * q < n else 0.05):
            break
    return C
