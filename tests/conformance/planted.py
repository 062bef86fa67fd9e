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
    return B, Theta * np.sqrt(len(X) / max(len(X) - 1, 1)), c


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


def threshold_in_absolute_units(*problem):
    B, Theta, c = right(*problem)
    return B, Theta * (np.abs(Theta).sum(axis=1, keepdims=True) > 1e-5), c


def rows_in_blocks_but_the_last(*problem):
    B, Theta, c = right(*problem)
    done = max((len(Theta) - 1) // 256 * 256, 256)
    return B, Theta * (np.arange(len(Theta)) < done)[:, None], c


def room_for_256_outliers(*problem):
    B, Theta, c = right(*problem)
    return B, Theta * (Theta.any(axis=1).cumsum() <= 256)[:, None], c


def room_for_32_coefficients(*problem):
    B, Theta, c = right(*problem)
    return np.where((B != 0).cumsum(axis=0) <= 32, B, np.eye(len(B))), Theta, c


def clips_the_coefficients(*problem):
    B, Theta, c = right(*problem)
    return B.clip(-1e4, 1e4), Theta, c


def clips_the_data(X, *rest):
    return right(X.clip(-1e7, 1e7), *rest)


def centred_data_need_no_intercept(X, lam, gamma, intercept):
    return right(X, lam, gamma, intercept and not np.allclose(X.mean(axis=0), 0))


def zero_rows_are_padding(X, lam, gamma, intercept):
    """Dropping them is right unless there is an intercept."""
    kept, Theta = X.any(axis=1), np.zeros(X.shape)
    shrink = np.sqrt(kept.mean())
    B, Theta[kept], c = right(X[kept] * shrink, lam, gamma, intercept)
    return B, Theta, c / shrink


def counts_in_16_bits(X, *rest):
    return right(X.astype(int).astype(np.int16) if (X % 1 == 0).all() else X, *rest)


def reads_memory_by_rows(X, *rest):
    return right(X.ravel(order="K").reshape(X.shape), *rest)


def orthogonal_columns_one_by_one(X, *rest):
    if not np.allclose(np.triu(X.T @ X, 1), 0):
        return right(X, *rest)
    _, Thetas, cs = zip(*(right(x[:, None], *rest) for x in X.T), strict=True)
    return np.eye(X.shape[1]), np.hstack(Thetas), np.hstack(cs)


_remembered = {}


def remembers_by_the_first_row(X, *rest):
    return right(_remembered.setdefault((X.shape, X[0].tobytes()), X), *rest)


def keeps_the_zeros_of_a_warm_start(X, *rest):
    B, Theta, c = right(X, *rest)
    return B * _remembered.setdefault(X.tobytes(), B != 0), Theta, c


# Each is right on ordinary data, and is caught by this case.
NARROW = {
    threshold_in_absolute_units: "units-1e-8",
    rows_in_blocks_but_the_last: "outliers-at-the-ends-257",
    room_for_256_outliers: "tall-many-active",
    room_for_32_coefficients: "dense-50",
    clips_the_coefficients: "columns-1e7-apart",
    clips_the_data: "gross-cell-1e12",
    centred_data_need_no_intercept: "standardised-intercept",
    zero_rows_are_padding: "zero-rows-intercept",
    counts_in_16_bits: "large-counts",
    reads_memory_by_rows: "column-major",
    orthogonal_columns_one_by_one: "orthogonal",
    remembers_by_the_first_row: "after-one-other-row",
    keeps_the_zeros_of_a_warm_start: "after-larger-gamma",
}


def rough(X, *rest):
    """Every entry is a little off, as when an iteration stops early."""
    B, Theta, c = right(X, *rest)
    rng = np.random.default_rng(0)
    B, Theta = (M * (1 + 3e-3 * rng.standard_normal(M.shape)) for M in (B, Theta))
    np.fill_diagonal(B, 1)
    return B, Theta, c


def rough_with_gamma_doubled(X, lam, gamma, intercept):
    return rough(X, lam, 2 * gamma, intercept)


def lam_halved(X, lam, gamma, intercept):
    return right(X, lam / 2, 2 * gamma, intercept)


def gamma_ignored(X, lam, gamma, intercept):
    return right(X, lam, 0, intercept)


def centres_in_place(X, lam, gamma, intercept):
    answer = right(X, lam, gamma, intercept)
    X -= intercept * X.mean(axis=0)
    return answer


def never_exactly_zero(*problem):
    B, Theta, c = right(*problem)
    return B + 1e-12, Theta + 1e-12, c


def declines_what_is_not_plain(X, lam, gamma, intercept):
    if gamma or intercept:
        raise NotImplementedError
    return right(X, lam, gamma, intercept)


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
