import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

from rgmcheck import InputError, RobustGaussian
from rgmcheck.fit.method.sparse import on_graph


def test_the_refit_on_a_graph_maximises_the_likelihood():
    R = np.corrcoef(np.random.default_rng(0).normal(size=(9, 5)).cumsum(axis=1), rowvar=False)
    edges = np.isin(np.abs(np.subtract.outer(range(5), range(5))), [1, 4])
    Omega = cp.Variable((5, 5), PSD=True)
    zeros = [Omega[~edges & ~np.eye(5, dtype=bool)] == 0]
    cp.Problem(cp.Maximize(cp.log_det(Omega) - cp.trace(R @ Omega)), zeros).solve("CLARABEL")
    assert on_graph(R, edges) == pytest.approx(Omega.value, rel=1e-3, abs=1e-4)


@pytest.mark.parametrize(
    ("n", "p", "gamma"), [(29, 10, "auto"), (20, 30, "auto"), (200, 10, "universal")]
)
def test_a_sparse_fit_keeps_the_variances(n, p, gamma):
    X = np.random.default_rng(0).multivariate_normal(np.zeros(p), 0.9 + 0.1 * np.eye(p), n)
    fit = RobustGaussian(gamma=gamma).fit(X)
    assert np.diag(fit.covariance_) == pytest.approx(X[fit.support_].var(axis=0), rel=0.05)
    assert any("sparse" in note for note in fit.notes_)


def test_a_stuck_reading_does_not_swamp_the_estimates():
    X = np.random.default_rng(0).normal(size=(300, 4))
    X[:90] = 1.5
    fit = RobustGaussian().fit(X)
    assert fit.location_ == pytest.approx(X[90:].mean(axis=0), abs=0.03)
    assert any("occurs 90 times" in note for note in fit.notes_)


def test_a_series_gets_a_clear_error():
    with pytest.raises(InputError, match="Series"):
        RobustGaussian().fit(pd.Series(np.arange(9.0)))
