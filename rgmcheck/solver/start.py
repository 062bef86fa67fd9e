"""Starting points for Newton's method, from a Gram matrix in which outlying rows count for less."""

import numpy as np

from .budget import Budget
from .factors import inverse_root
from .program import EPS, Array, Program, greatest, variable_dots

ROUND, MAX_ROUNDS = 6, 40
RELAXATION = 1.7
# With more rows than this, a pass over them costs more than the Newton step that it would save.
MOST_REWEIGHTED_ROWS = 2000


def cold_start(program: Program, budget: Budget) -> tuple[Array, Array]:
    """(C, s), where s holds the residuals' norms."""
    if program.gross:  # the answer, if Theta takes each gross entry and B can use no column
        return program.identity(), program.typical
    (q, n), gram, s = program.A.shape, program.gram, None
    # Below lam = sqrt(p/n) the rows cannot all be clipped, and no weights would fit.
    reweight = 2 * q < n <= MOST_REWEIGHTED_ROWS and n * program.lam**2 > len(program.pivots)
    reweight = reweight and not program.frozen
    if reweight:
        C = _least_squares(program, gram)
        s, weights = _clipped_norms(program, C, s)
        if not (program.penalised or greatest(1 - weights)):
            return C, s
        gram = (program.A * weights).dot(program.A.T)
    if program.penalised:
        C = _square_root_lasso(program, gram, budget)
    else:
        C = _least_squares(program, gram)
    return C, _clipped_norms(program, C, s)[0] if reweight else _residual_norms(gram, C)


def interpolates(program: Program, C: Array) -> bool:
    """Whether some column is explained by as many predictors as there are observations."""
    q, n = program.A.shape
    return program.penalised and q > n and np.count_nonzero(C, axis=1).max() > n


def _residual_norms(gram: Array, C: Array) -> Array:
    """From the Gram matrix, and so no smaller than its rounding error."""
    return np.sqrt(np.maximum(variable_dots(C @ gram, C), EPS * variable_dots(C, C)))


def _clipped_norms(program: Program, C: Array, s: Array | None) -> tuple[Array, Array]:
    """Improve on s; also return the factor by which each row of the residual is clipped.

    If the s_j were all alike, the optimum would shrink each row of C A / s to a norm of at most
    lam, and leave m in the sum of their squares.
    """
    squares = C.dot(program.A)
    squares *= squares
    most, m = program.lam**2, len(C)
    pulls = (1 / squares.sum(axis=1) if s is None else s**-2.0).dot(squares)
    for _ in range(2):  # Newton's method for a common factor
        inside = pulls < most
        spare, total = m - most * (len(pulls) - np.count_nonzero(inside)), pulls.dot(inside)
        if spare > 0 and total > 0:
            pulls *= spare / total
        if spare == m:  # no row is clipped
            break
    clipping = most / np.maximum(pulls, most)
    return np.sqrt(squares.dot(clipping) + EPS**2 * variable_dots(C, C)), np.sqrt(clipping)


def _least_squares(program: Program, gram: Array) -> Array:
    root = inverse_root(gram)
    C: Array = root.take(program.pivots, axis=1).T.dot(root)
    C *= (program.scales / C.take(program.pivot_places))[:, None]
    C.put(program.pivot_places, program.scales)
    return C


def _square_root_lasso(program: Program, gram: Array, budget: Budget) -> Array:
    """ADMM on all columns at once, with one factorisation, until the signs have nearly settled.

    Newton's method changes signs slowly and at great cost, and this leaves it few to change.
    """
    q, n = program.A.shape
    rho = (0.5 if q < n else 1.0) * gram.trace() / q
    root = inverse_root(gram + rho * np.eye(q))
    smoothing = RELAXATION * rho * root.T.dot(root)
    # C is the soft-thresholding of y, and y - C the scaled multiplier.
    C = y = program.identity()
    s = program.scales * np.sqrt(gram.diagonal()[program.pivots])
    for _ in range(MAX_ROUNDS):
        budget.check_time()
        before, most = np.sign(C), s[:, None] * (program.weights / rho)
        least = -most
        for _ in range(ROUND):
            y = y + (C + C - y).dot(smoothing) - RELAXATION * C
            C = y - np.minimum(np.maximum(y, least), most)
            C.put(program.pivot_places, program.scales)
        s = _residual_norms(gram, C)
        if np.count_nonzero(np.sign(C) != before) <= len(C) * (0.5 if 2 * q < n else 0.05):
            break
    return C
