import numpy as np
import pytest

from rgmcheck import InputError, draw_sample, estimate, solve


@pytest.fixture
def X():
    return draw_sample(60, 4, 6, 4.0, model=1, contamination="random", mean=2.0, seed=0).X


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("gamma", [0.0, 0.2])
def test_the_printed_formulas(X, gamma, intercept):
    solution = solve(X, 0.35, gamma, intercept)
    found = estimate(X, solution)
    residuals = (np.eye(60) - 1 / 60) @ (X @ solution.B / np.sqrt(60) - solution.Theta)
    omega = 2 * 60 / np.pi / np.abs(residuals).sum(axis=0) ** 2
    E = np.sqrt(60) * solution.Theta @ np.linalg.pinv(solution.B)
    assert E.any()
    np.testing.assert_allclose(found.omega, omega)
    np.testing.assert_allclose(found.Omega, solution.B @ np.diag(omega))
    np.testing.assert_allclose(found.E, E, atol=1e-12)
    np.testing.assert_allclose(found.mu, (X - E).T @ np.ones(60) / 60)


def test_the_estimates_approach_the_truth_where_the_mle_does_not():
    s = draw_sample(50_000, 3, 100, 15.0, model=1, contamination="random", mean=[1, -2, 3], seed=0)
    found = estimate(s.X, solve(s.X, 3.5 / np.sqrt(50_000), intercept=True))
    mle_error = np.linalg.norm(np.linalg.inv(np.cov(s.X.T)) - s.model.Omega)
    assert np.linalg.norm(found.Omega - s.model.Omega) < min(0.15, mle_error / 5)
    np.testing.assert_allclose(found.mu, s.mu, atol=0.02)


def test_unequal_units_do_not_truncate_the_inverse_of_b(X):
    X *= [1e-5, 1, 1, 1e5]
    solution = solve(X, 0.3, intercept=True)
    E = estimate(X, solution).E
    scale = np.abs(solution.Theta).max(axis=0)
    np.testing.assert_allclose(
        E @ solution.B / np.sqrt(60) / scale, solution.Theta / scale, atol=1e-8
    )


@pytest.mark.parametrize("lam", [0.0, 0.02, 0.2])
def test_a_vanished_residual_is_reported(X, lam):
    with pytest.raises(InputError, match=r"omega_jj is undefined.*column.*sqrt\(p/n\)"):
        estimate(X, solve(X, lam, intercept=True))


def test_an_exactly_fitted_column_is_named(X):
    X[:, 2] = X[:, 0]
    with pytest.raises(InputError, match="zero residual in columns 0, 2 "):
        estimate(X, solve(X, 0.4))


def test_interpolation_is_reported():
    X = draw_sample(10, 20, seed=0).X
    with pytest.raises(InputError, match="omega_jj is undefined"):
        estimate(X, solve(X, 2.0, gamma=0.01))


def test_the_solution_must_belong_to_the_data(X):
    with pytest.raises(InputError, match="shape"):
        estimate(X[:50], solve(X, 0.4))
    with pytest.raises(InputError, match="must come from"):
        estimate(X, (np.eye(4), X))


def test_a_constant_column_is_called_constant(X):
    X[:, 1] = 0.1
    with pytest.raises(InputError, match=r"column 1 .* X is constant"):
        estimate(X, solve(X, 0.4, intercept=True))


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_a_precision_beyond_floating_point_is_refused(X, scale):
    with pytest.raises(InputError, match="rescale"):
        estimate(X * scale, solve(X * scale, 0.4))


@pytest.mark.parametrize("lam", [0.17, 0.24])
def test_a_missing_value_code_does_not_pass_for_a_zero_residual(lam):
    X = draw_sample(200, 5, 20, 3.0, model=1, contamination="random", seed=0).X
    omegas = []
    for code in (1e6, 1e12):
        X[range(5), range(5)] = code
        omegas.append(estimate(X, solve(X, lam, 0.1, True)).omega)
    np.testing.assert_allclose(*omegas, rtol=1e-3)
