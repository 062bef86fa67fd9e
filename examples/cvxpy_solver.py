"""The program in CVXPY:  rgmcheck test-solver --solver examples/cvxpy_solver.py:solve"""

import cvxpy as cp
import numpy as np


def solve(X, lam, gamma, intercept):
    # A conic solver's tolerances are absolute, so it is given data of about unit size.
    centres = np.median(X, axis=0) * intercept
    sizes = np.abs(X - centres)
    typical = [np.median(column[column > 0]) for column in sizes.T if column.any()]
    unit = np.median(typical or [1.0])
    if sizes.max() > 5e5 * min(typical, default=unit):
        raise NotImplementedError("because the entries span too many orders of magnitude")
    B, Theta, c = _solve((X - centres) / unit, lam, gamma / unit, intercept)
    return (B, Theta * unit, c * unit + centres @ B) if intercept else (B, Theta * unit)


def _solve(X, lam, gamma, intercept):
    n, p = X.shape
    B, Theta, c = cp.Variable((p, p)), cp.Variable((n, p)), cp.Variable((1, p))
    residual = X / np.sqrt(n) @ B - Theta
    if intercept:
        residual -= np.ones((n, 1)) / np.sqrt(n) @ c
    penalty = cp.sum(cp.norm(Theta, 2, axis=1)) + gamma * cp.sum(cp.abs(B))
    cost = cp.sum(cp.norm(residual, 2, axis=0)) + lam * penalty
    cp.Problem(cp.Minimize(cost), [B[np.diag_indices(p)] == 1]).solve(solver=cp.CLARABEL)
    return B.value, Theta.value, c.value


solve.unsupported = ["heavy"]
