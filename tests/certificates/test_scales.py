"""Wrong answers whose errors the gap does not show, and right ones from other solvers."""

import json

import cvxpy as cp
import numpy as np
import pytest
from sklearn.datasets import load_breast_cancer

from rgmcheck import certify, draw_sample, solve
from rgmcheck.conformance.corpus import corpus
from rgmcheck.io.matrices import write_matrix

CLEAN = draw_sample(200, 5, 20, 3.0, model=1, contamination="random", seed=0).X
LAM = 1.5 * np.sqrt(5 / 200)


def with_huge_rows(size):
    X = CLEAN.copy()
    X[:10] = np.random.default_rng(1).normal(size=(10, 5)) * size
    return X


def small_regression_dropped(lam=LAM):
    X = CLEAN * [1e-6, 1, 1, 1, 1]
    s = solve(X, lam)
    B, Theta = s.B.copy(), s.Theta.copy()
    B[1:, 0] = 0
    Theta[:, 0] = X[:, 0] / np.sqrt(200) * (lam < LAM)
    return X, B, Theta, lam


def small_regression_dropped_where_theta_absorbs_it():
    return small_regression_dropped(0.01)


def a_sign_flipped_in_a_small_column_with_one_large_entry():
    z, noise = np.random.default_rng(0).normal(size=(2, 100))
    X = np.column_stack([z + 0.3 * noise, 1e6 * z])
    X[0] = 99999, 0
    B = solve(X, 0.07).B * [[1, 1], [-1, 1]]
    return X, B, X @ B / 10, 0.07


def huge_coefficients_that_cancel_to_earn_an_excuse():
    z, w, noise, v = np.random.default_rng(0).normal(size=(4, 20_000))
    X = np.column_stack([z, z, w, w + noise, 1e8 * v])
    s = solve(X, 2.5)
    B = s.B.copy()
    B[:3, 3] = 2.0**56, -(2.0**56), -0.5
    return X, B, s.Theta, 2.5


def the_constant_dominates():
    return CLEAN * 1e-6, np.eye(5), 0 * CLEAN, LAM, 1.0


def only_the_huge_rows_flagged():
    s = solve(X := with_huge_rows(1e7), LAM)
    return X, s.B, s.Theta * (np.arange(200) < 10)[:, None], LAM


def every_row_flagged():
    s = solve(X := with_huge_rows(1e7), LAM)
    return X, s.B, X @ s.B / np.sqrt(200), LAM


def lam_off_beside_huge_rows():
    s = solve(X := with_huge_rows(1e12), 1.02 * LAM)
    return X, s.B, s.Theta, LAM


def one_row_missed_among_many():
    X = draw_sample(100_000, 2, 10, 4.0, contamination="random", seed=0).X
    s = solve(X, lam := 2 * np.sqrt(2 / 100_000))
    lengths = np.linalg.norm(s.Theta, axis=1)
    missed = np.abs(lengths - 0.1 * lam).argmin()
    return X, s.B, s.Theta * (np.arange(100_000) != missed)[:, None], lam


def a_real_regression_a_tenth_too_small():
    X = load_breast_cancer().data
    s = solve(X, 0.35, intercept=True)
    B, c = s.B.copy(), s.c.copy()
    B[:, 19] *= 0.9
    B[19, 19] = 1
    c[19] = X.mean(axis=0) @ B[:, 19] - np.sqrt(len(X)) * s.Theta[:, 19].mean()
    return X, B, s.Theta, 0.35, 0.0, c


def a_dearer_way_to_interpolate():
    X = draw_sample(6, 15, model=1, seed=0).X
    X[:, 0] *= 1e9
    s = solve(X, 3.0, 0.01)
    B = s.B.copy()
    B[2:, 1] = np.linalg.lstsq(X[:, 2:], -X[:, 1])[0]
    B[0, 1] = 0
    return X, B, s.Theta, 3.0, 0.01


@pytest.mark.parametrize(
    ("wrong", "failed"),
    [
        (small_regression_dropped, ("columns", "rows")),
        (small_regression_dropped_where_theta_absorbs_it, ("columns",)),
        (a_sign_flipped_in_a_small_column_with_one_large_entry, ("columns",)),
        (huge_coefficients_that_cancel_to_earn_an_excuse, ("columns",)),
        (the_constant_dominates, ("columns", "rows")),
        (only_the_huge_rows_flagged, ("columns", "rows")),
        (every_row_flagged, ("columns", "rows")),
        (lam_off_beside_huge_rows, ("columns", "rows")),
        (one_row_missed_among_many, ("rows",)),
        (a_real_regression_a_tenth_too_small, ("columns", "rows")),
        (a_dearer_way_to_interpolate, ("coefficients",)),
    ],
)
def test_an_error_that_the_gap_hides_fails_its_own_test(wrong, failed):
    found = certify(*wrong())
    assert found.relative_gap < 1e-6
    assert (found.passed, found.failed_tests) == (False, failed)
    for test in failed:
        assert f"It fails the {test[:-1]} test" in " ".join(found.diagnosis)


def test_an_exact_proof_of_the_gap_does_not_make_a_wrong_answer_pass():
    found = certify(*only_the_huge_rows_flagged(), rigorous=True)
    assert found.failed_tests == ("columns", "rows")


def test_a_slip_is_named_although_the_gap_hides_it():
    X = CLEAN * 1e-7
    s = solve(X, LAM, 1.0)
    found = certify(X, s.B, -s.Theta, LAM, 1.0)
    assert found.relative_gap < 1e-6
    assert "wrong sign" in found.diagnosis[0]


@pytest.mark.parametrize("gamma", [0.0, 0.3])
@pytest.mark.parametrize(
    "X",
    [
        with_huge_rows(1e12),
        np.where(np.eye(200, 5), 1e12, CLEAN),
        np.where(np.eye(200, 5), 9.96921e36, CLEAN),
        CLEAN + 1e10 * (np.arange(200) < 20)[:, None],
        CLEAN * [1e-6, 1, 1, 1, 1],
        CLEAN + 1e9,
        CLEAN * 1e-200,
        CLEAN * 1e200,
    ],
    ids=["rows", "cells", "fill value", "aligned", "small column", "offset", "tiny", "huge"],
)
def test_rounding_does_not_fail_a_right_answer(X, gamma):
    gamma *= np.median(np.abs(X - np.median(X)))
    s = solve(X, LAM, gamma, True)
    assert certify(X, s.B, s.Theta, LAM, gamma, s.c).passed


@pytest.mark.parametrize("lam", [0.2, 0.6])
@pytest.mark.parametrize(
    "X",
    [
        np.array([[0.1]] * 9 + [[5.0]]),
        np.array([[98.6]] * 9 + [[5.0], [1e9]]),
        CLEAN[:10, :2] * 1e-170,
    ],
    ids=["ties", "ties and a code", "tiny"],
)
def test_a_right_answer_passes_where_residuals_vanish(X, lam):
    s = solve(X, lam, intercept=True)
    assert certify(X, s.B, s.Theta, lam, c=s.c).passed


@pytest.mark.parametrize(
    "options", [{"solver": "CLARABEL"}, {"solver": "SCS", "eps_abs": 1e-8, "eps_rel": 1e-8}]
)
@pytest.mark.parametrize(
    "case",
    [c for c in corpus() if c.name.startswith(("unequal", "wide-", "lam-low", "duplicated"))],
    ids=lambda case: case.name,
)
def test_conic_solvers_at_1e_8_pass(case, options):
    q = case.problem
    n, p = q.X.shape
    B, Theta, c = cp.Variable((p, p)), cp.Variable((n, p)), cp.Variable((1, p))
    E = (q.X @ B - q.intercept * np.ones((n, 1)) @ c) / np.sqrt(n) - Theta
    penalty = cp.sum(cp.norm(Theta, 2, axis=1)) + q.gamma * cp.sum(cp.abs(B))
    cost = cp.sum(cp.norm(E, 2, axis=0)) + q.lam * penalty
    cp.Problem(cp.Minimize(cost), [B[np.diag_indices(p)] == 1]).solve(**options)
    found = certify(q.X, B.value, Theta.value, q.lam, q.gamma, c.value if q.intercept else None)
    assert found.failed_tests == ()


def test_the_command_shows_which_test_failed(rgmcheck, tmp_path):
    X, B, Theta, lam = only_the_huge_rows_flagged()
    for name, matrix in {"X": X, "B": B, "T": Theta}.items():
        write_matrix(tmp_path / name, matrix)
    line = f"certify X --b B --theta T --lam {lam}"
    status, out, _ = rgmcheck(line)
    results = {row[:14].strip(): row.split()[-1] for row in out.splitlines()[5:9]}
    assert status == 1
    assert results == {
        "relative gap": "passed",
        "columns": "FAILED",
        "rows": "FAILED",
        "coefficients": "passed",
    }
    found, right = json.loads(rgmcheck(f"{line} --json")[1]), solve(X, lam).Theta.any(axis=1)
    assert found["failed_tests"] == ["columns", "rows"]
    assert found["certain_outliers"] == (np.flatnonzero(right) + 1).tolist()
    assert f"{right.sum()} are certainly outliers (1, 2, 3" in out


@pytest.mark.parametrize("constant", [1.0, 0.1, 7e5])
def test_a_constant_column_beside_gross_entries_is_not_judged_by_its_rounding(constant):
    X = CLEAN.copy()
    X[:, 2], X[[7, 90], [3, 4]] = constant, 1e9
    s = solve(X, LAM, intercept=True)
    assert s.c[2] == constant
    assert certify(X, s.B, s.Theta, LAM, c=s.c * (1 + 1e-15)).passed
    assert not certify(X, s.B, s.Theta, LAM, c=s.c + np.eye(5)[2]).passed


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("gross", [1e5, 1e7, 1e9])
def test_wide_data_with_gross_entries_are_fitted_exactly(gross, intercept):
    for seed in range(5):
        X = np.random.default_rng(seed).normal(size=(6, 10)) * np.logspace(-2, 2, 10)
        X[[0, 2, 3], [5, 7, 8]] *= gross
        s = solve(X, 2.0, intercept=intercept)
        assert (np.abs(X @ s.B - s.c).max(axis=0) < 1e-4 * np.median(np.abs(X), axis=0)).all()
        c = s.c if intercept else None
        assert certify(X, s.B, s.Theta, 2.0, c=c).passed
        s.B[1, 0] += 0.1
        assert not certify(X, s.B, s.Theta, 2.0, c=c).passed
