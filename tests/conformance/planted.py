"""Solvers with one bug each."""

import os
import time
import warnings

import cvxpy as cp
import numpy as np

import rgmcheck


def right(X, lam, gamma, intercept, **options):
    s = rgmcheck.solve(X, lam, gamma, intercept, **options)
    return s.B, s.Theta, s.c


def conic(X, lam, gamma, intercept, loss=None, rows=None, symmetric=False):
    n, p = X.shape
    B, Theta, c = cp.Variable((p, p), symmetric=symmetric), cp.Variable((n, p)), cp.Variable((1, p))
    E = X / np.sqrt(n) @ B - Theta - intercept * np.ones((n, 1)) / np.sqrt(n) @ c
    cost = loss(E) if loss else cp.sum(cp.norm(E, 2, axis=0))
    cost += lam * (rows(Theta) if rows else cp.sum(cp.norm(Theta, 2, axis=1)))
    cost += lam * gamma * cp.sum(cp.abs(B))
    cp.Problem(cp.Minimize(cost), [B[np.diag_indices(p)] == 1]).solve(solver=cp.CLARABEL)
    return B.value, Theta.value, c.value * intercept


def lam_off_by_two_percent(X, lam, gamma, intercept):
    return right(X, 1.02 * lam, gamma / 1.02, intercept)


def squared_loss(*problem):
    return conic(*problem, loss=lambda E: cp.sum_squares(E) / 2)


def frobenius_loss(*problem):
    return conic(*problem, loss=lambda E: cp.norm(E, "fro"))


def entrywise_penalty(*problem):
    return conic(*problem, rows=lambda Theta: cp.sum(cp.abs(Theta)))


def symmetric_b(*problem):
    return conic(*problem, symmetric=True)


def early_stop(*problem):
    with warnings.catch_warnings(action="ignore"):
        return right(*problem, max_iter=3)


def centring_for_the_intercept(X, lam, gamma, intercept):
    means = X.mean(axis=0) * intercept
    B, Theta, _ = right(X - means, lam, gamma, False)
    return B, Theta, means @ B


def intercept_ignored(X, lam, gamma, intercept):
    return right(X, lam, gamma, False)


def gamma_not_times_lam(X, lam, gamma, intercept):
    return right(X, lam, gamma / (lam or 1), intercept)


def theta_not_scaled(X, *rest):
    B, Theta, c = right(X, *rest)
    return B, Theta * np.sqrt(len(X)), c


def b_transposed(*problem):
    B, Theta, c = right(*problem)
    return B.T, Theta, c


def n_minus_one(X, *rest):
    B, Theta, c = right(X, *rest)
    return B, Theta * np.sqrt(len(X) / (len(X) - 1)), c


def standardises_the_columns(X, lam, gamma, intercept):
    scales = np.where(X.std(axis=0) > 0, X.std(axis=0), 1)
    B, Theta, c = right(X / scales, lam, gamma, intercept)
    return B * scales / scales[:, None], Theta * scales, c * scales


def drops_tied_rows(X, *rest):
    distinct, position = np.unique(X, axis=0, return_inverse=True)
    B, Theta, c = right(distinct, *rest)
    return B, Theta[position] * np.sqrt(len(distinct) / len(X)), c


def careless_with_one_row(*problem):
    """It misses a faint outlier, which on tall data costs less than the tolerance of the gap."""
    B, Theta, c = right(*problem)
    lengths = np.linalg.norm(Theta, axis=1)
    missed = np.abs(lengths - 0.03 * problem[1]).argmin()
    return B, Theta * (np.arange(len(Theta)) != missed)[:, None], c


BUGS = [
    lam_off_by_two_percent,
    squared_loss,
    frobenius_loss,
    entrywise_penalty,
    symmetric_b,
    early_stop,
    centring_for_the_intercept,
    intercept_ignored,
    gamma_not_times_lam,
    theta_not_scaled,
    b_transposed,
    n_minus_one,
    standardises_the_columns,
    drops_tied_rows,
]


def unruly(X, lam, gamma, intercept):
    """On the cases p1*, p2* and n3, each kind of misbehaviour in turn; right elsewhere."""
    print("chatter \x00 <&>")
    B, Theta, c = right(X, lam, gamma, intercept)
    n, p = X.shape
    if n == 3:
        raise NotImplementedError
    if p > 2:
        return B, Theta, c
    if gamma:
        return B, Theta.T
    if lam < np.sqrt(p / n):
        return (B, Theta * np.nan, c) if p == 1 else (B, Theta)
    if p == 1:
        return time.sleep(600) if intercept else os._exit(3)
    return 1 / 0 if intercept else None
