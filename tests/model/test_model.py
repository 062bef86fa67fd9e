import numpy as np
import pytest
from scipy import stats

from rgmcheck import InputError, draw_sample, precision_model
from rgmcheck.model import CONTAMINATIONS, MEETS_C2, MODELS


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("p", [1, 2, 3, 30, 100])
def test_models_are_positive_definite_with_unit_variances(name, p):
    model = precision_model(name, p)
    assert (model.Omega == model.Omega.T).all()
    assert np.linalg.eigvalsh(model.Omega).min() > 0
    np.testing.assert_allclose(np.diag(np.linalg.inv(model.Omega)), 1)
    np.testing.assert_allclose(
        model.Sigma_root @ model.Sigma_root @ model.Omega, np.eye(p), atol=1e-9
    )


def unit_diagonal(A):
    return A / np.sqrt(np.outer(np.diag(A), np.diag(A)))


BAND = [
    [1, -1 / 3, -0.1, 0],
    [-1 / 3, 1, -1 / 3, -0.1],
    [-0.1, -1 / 3, 1, -1 / 3],
    [0, -0.1, -1 / 3, 1],
]
CORNERS_OFF = np.array([[1, 1, 1, 0], [1, 1, 1, 1], [1, 1, 1, 1], [0, 1, 1, 1]])


@pytest.mark.parametrize(
    ("name", "A"),
    [
        (1, [[1, 0.6, 0.36], [0.6, 1, 0.6], [0.36, 0.6, 1]]),
        (2, np.linalg.inv(BAND) * CORNERS_OFF),
        (3, [[3, 2**0.5, 2**0.5], [2**0.5, 2, 0], [2**0.5, 0, 2]]),
        (4, [[1, 0.5, 0.5], [0.5, 1, 0.5], [0.5, 0.5, 1]]),
    ],
)
def test_models_are_the_printed_matrices_rescaled(name, A):
    Omega = precision_model(name, len(A)).Omega
    np.testing.assert_allclose(unit_diagonal(Omega), unit_diagonal(np.array(A)), atol=1e-14)


@pytest.mark.parametrize("contamination", CONTAMINATIONS)
def test_the_truth_satisfies_the_regression_identity(contamination):
    s = draw_sample(50, 4, 7, 2.0, model=3, contamination=contamination, mean=[1, 2, 3, 4], seed=0)
    np.testing.assert_allclose(s.X, s.Y + s.E, atol=1e-14)
    np.testing.assert_allclose((s.X @ s.B - s.c) / np.sqrt(50), s.Theta + s.xi, atol=1e-14)
    assert list(np.flatnonzero(s.Theta.any(axis=1))) == list(s.O)
    assert len(s.O) == 7


@pytest.mark.parametrize("contamination", MEETS_C2)
@pytest.mark.parametrize("model", MODELS)
def test_c2_holds_with_equality(model, contamination):
    s = draw_sample(30, 6, 5, 2.5, model=model, contamination=contamination, seed=0)
    squared = np.einsum("ij,jk,ik->i", s.E[s.O], s.model.Omega, s.E[s.O])
    np.testing.assert_allclose(squared, 2.5**2 * 6)
    assert np.linalg.matrix_rank(s.E) == (5 if contamination in ("random", "signs") else 1)


@pytest.mark.parametrize("model", [1, 2, 3, 4])
def test_no_direction_beats_the_worst(model):
    def sizes(contamination):
        sample = draw_sample(5000, 3, 4999, model=model, contamination=contamination, seed=0)
        return np.linalg.norm(sample.Theta, axis=1).max()

    assert 0.99 * sizes("worst") < sizes("random") <= sizes("worst")


def test_replacement_puts_standard_gaussians_among_the_inliers():
    s = draw_sample(40_000, 3, 20_000, model=4, contamination="replacement", seed=0)
    np.testing.assert_allclose(np.cov(s.X[s.O].T), np.eye(3), atol=0.04)
    np.testing.assert_allclose(np.cov(np.delete(s.X, s.O, axis=0).T), s.model.Sigma, atol=0.04)


def test_epsilon_is_standard_and_independent_of_the_other_columns():
    s = draw_sample(40_000, 3, model=1, mean=5.0, seed=0)
    assert stats.kstest(s.epsilon[:, 1], "norm").pvalue > 0.001
    correlations = np.corrcoef(s.epsilon[:, 1], s.Y.T)[0, 1:]
    assert np.abs(correlations[[0, 2]]).max() < 0.02


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n": 0}, "n must be at least 1"),
        ({"p": 2.5}, "p must be a whole number"),
        ({"outliers": 11}, "outliers must be at most n"),
        ({"magnitude": -1}, "magnitude must not be negative"),
        ({"model": "identiy"}, "Did you mean 'identity'"),
        ({"contamination": "alinged"}, "Did you mean 'aligned'"),
        ({"mean": [1, 2, 3]}, "mean must be"),
        ({"mean": np.nan}, "mean must be"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        draw_sample(**{"n": 10, "p": 2} | arguments)
