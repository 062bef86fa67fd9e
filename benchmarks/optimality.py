"""The program's optimality conditions, computed from the raw data and with none of the solver.

Let V be the residuals, each column divided by its norm. An answer is optimal exactly when

- a row of V has norm at most lam, and is lam times the direction of a non-zero row of Theta;
- column j of V has inner product -lam gamma sign(B[k, j]) with column k of X / sqrt(n) where
  B[k, j] is not zero, one of at most lam gamma where it is, and with an intercept sums to zero.

A residual that is zero leaves its column of V open. There the solver's U is taken as a hint, and
must meet the same conditions with a norm of at most 1.
"""

from fractions import Fraction

import numpy as np

EPS = np.finfo(float).eps


def typical(M):
    """Each column's norm, were all its entries as large as its median non-zero one."""
    sizes = [np.median(np.abs(column[column != 0])) if column.any() else 0.0 for column in M.T]
    return np.sqrt(len(M)) * np.array(sizes)


def fitted(X, B, c):
    """X B - c, in exact arithmetic in the rows that hold a huge entry."""
    product = X @ B - c
    exact = np.vectorize(Fraction, otypes=[object])
    for i in np.flatnonzero((np.abs(X) > 1e5 * typical(X)).any(axis=1)):
        row = exact(X[i])
        for j, column in enumerate(B.T):
            used = column != 0
            product[i, j] = row[used] @ exact(column[used]) - Fraction(c[j])
    return product


def violations(X, solution):
    """The largest relative violation of the conditions on the rows, and of those on B and c.

    What the last bits of the answer can account for is left out, in the rows where it arises.
    """
    n, p = X.shape
    B, Theta, lam, l1 = solution.B, solution.Theta, solution.lam, solution.lam * solution.gamma
    Xn = (X - solution.intercept * np.median(X, axis=0)) / np.sqrt(n)
    R = fitted(X, B, solution.c) / np.sqrt(n)
    E = R - Theta
    last_bits = 2 * EPS * ((np.abs(X) @ np.abs(B) + np.abs(solution.c)) / np.sqrt(n))
    s = np.linalg.norm(E, axis=0)
    costs = np.linalg.norm(np.minimum(np.abs(R), typical(Xn) / np.sqrt(n)), axis=0)
    costs += l1 * (np.abs(B).sum(axis=0) - 1)
    zero = np.linalg.norm(np.maximum(np.abs(E) - last_bits, 0), axis=0) <= (
        1e-6 * costs + 1e-11 * typical(Xn)
    )
    s = np.where(zero, np.inf, s)
    V = np.where(zero, solution.certificate.U, E / s)
    excused = last_bits / s

    lengths = np.linalg.norm(Theta, axis=1)
    flagged = lengths > 0
    errors = np.linalg.norm(V, axis=1) - lam
    wanted = lam * Theta[flagged] / lengths[flagged, None]
    # A row that is only just flagged has a direction that hardly matters.
    matters = lengths[flagged, None] / (lengths[flagged, None] + lam * np.where(zero, costs, s))
    turned = np.linalg.norm(matters * (V[flagged] - wanted), axis=1)
    errors[flagged] = np.maximum(np.abs(errors[flagged]), turned)
    of_rows = ((errors - np.linalg.norm(excused, axis=1)) / lam).max()

    predictors = np.column_stack([Xn, np.full(n, solution.intercept / np.sqrt(n))])
    norms = np.linalg.norm(predictors, axis=0)
    bounds = np.append(np.full(p, l1), 0) / np.where(norms > 0, norms, 1)
    predictors /= np.where(norms > 0, norms, 1)
    of_columns = np.linalg.norm(V, axis=0).max() - 1
    for j in range(p):
        signs = np.append(np.sign(B[:, j]), 0)
        others = np.arange(p + 1) != j
        held = others & ((signs != 0) | (bounds == 0))
        slopes = V[:, j] @ predictors
        # The shortest move of V that gives these slopes sees past huge entries and collinearity.
        # A relative change in a coefficient's penalty counts as a move too.
        levers = np.hstack([predictors[:, held].T, np.diag(bounds[held])])
        move = np.linalg.lstsq(levers, (slopes + signs * bounds)[held], 1e-14)[0]
        beyond = (np.abs(slopes) - bounds)[others].max()
        error = max(np.linalg.norm(move), beyond) - np.linalg.norm(excused[:, j])
        of_columns = max(of_columns, error)
    return max(of_rows, 0.0), max(of_columns, 0.0)
