import numpy as np
import pytest

from rgmcheck import draw_sample, solve

from support import assert_certified, cvxpy_solution


def assert_matches_cvxpy(X, lam, gamma, intercept):
    solution = solve(X, lam, gamma, intercept)
    assert_certified(X, solution)
    optimum, _, _ = cvxpy_solution(X, lam, gamma, intercept)
    assert solution.certificate.primal == pytest.approx(optimum, rel=1e-6)
    return solution


@pytest.mark.parametrize("model", [1, 2, 3, 4])
@pytest.mark.parametrize("level", [0.5, 0.9, 1.0, 1.2, 2.0, 3.0])
@pytest.mark.parametrize("gamma", [0.0, 0.3])
@pytest.mark.parametrize("intercept", [False, True])
def test_tall_data(model, level, gamma, intercept):
    X = draw_sample(60, 6, 6, 3.0, model=model, contamination="random", mean=0.5, seed=model).X
    assert_matches_cvxpy(X, level * np.sqrt(6 / 60), gamma, intercept)


@pytest.mark.parametrize("model", [1, 2, 3, 4])
@pytest.mark.parametrize("level", [0.5, 1.2, 3.0])
@pytest.mark.parametrize("sparsity", [0.1, 1.0], ids=["near-interpolation", "sparse"])
@pytest.mark.parametrize("intercept", [False, True])
def test_more_columns_than_rows(model, level, sparsity, intercept):
    n, p = 12, 18
    X = draw_sample(n, p, 2, 3.0, model=model, contamination="random", seed=model).X
    lam = level * np.sqrt(p / n)
    assert_matches_cvxpy(X, lam, sparsity * np.sqrt(np.log(p) / n) / lam, intercept)


@pytest.mark.parametrize("gamma", [0.0, 0.2])
@pytest.mark.parametrize("level", [0.05, 0.6, 1.3])
def test_tied_rows(level, gamma):
    X = np.round(draw_sample(40, 3, 4, 3.0, model=1, seed=0).X)
    X[:15] = X[0]
    assert_matches_cvxpy(X, level * np.sqrt(3 / 40), gamma, True)


@pytest.mark.parametrize("gamma", [0.0, 0.3])
def test_the_minimiser_matches_too(gamma):
    X = draw_sample(80, 4, 8, 4.0, model=1, contamination="random", seed=5).X
    solution = solve(X, 0.35, gamma, True)
    _, B, Theta = cvxpy_solution(X, 0.35, gamma, True)
    np.testing.assert_allclose(solution.B, B, atol=2e-4)
    np.testing.assert_allclose(solution.Theta, Theta, atol=2e-4)
    assert (solution.Theta.any(axis=1) == (np.linalg.norm(Theta, axis=1) > 1e-5)).all()
    assert ((solution.B != 0) == (np.abs(B) > 1e-5)).all()


@pytest.mark.parametrize("gamma", [0.0, 0.2])
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize(
    "column",
    [lambda X: 0.0, lambda X: 0.1, lambda X: X[:, 1], lambda X: X[:, 1] - 2.5 * X[:, 2] + 3],
    ids=["zero", "constant", "duplicate", "collinear"],
)
def test_a_degenerate_column(column, intercept, gamma):
    X = draw_sample(50, 5, 5, 3.0, model=1, contamination="random", seed=2).X
    X[:, 0] = column(X)
    assert_matches_cvxpy(X, 0.35, gamma, intercept)
