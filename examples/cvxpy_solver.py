"""The program in CVXPY:  rgmcheck test-solver --solver examples/cvxpy_solver.py:solve"""

import cvxpy as cp
import numpy as np


def solve(X, lam, gamma, intercept):
    n, p = X.shape
    B, Theta, c = cp.Variable((p, p)), cp.Variable((n, p)), cp.Variable((1, p))
    residual = X / np.sqrt(n) @ B - Theta
    if intercept:
        residual -= np.ones((n, 1)) / np.sqrt(n) @ c
    penalty = cp.sum(cp.norm(Theta, 2, axis=1)) + gamma * cp.sum(cp.abs(B))
    cost = cp.sum(cp.norm(residual, 2, axis=0)) + lam * penalty
    cp.Problem(cp.Minimize(cost), [B[np.diag_indices(p)] == 1]).solve(solver=cp.CLARABEL)
    return (B.value, Theta.value, c.value) if intercept else (B.value, Theta.value)
