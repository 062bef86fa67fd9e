import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.covariance import EmpiricalCovariance
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import check_estimator

import rgmcheck
from rgmcheck import InputError, RobustGaussian, draw_sample


def flagged(X, **options):
    return set(np.flatnonzero(~RobustGaussian(**options).fit(X).support_))


def error(model, sample):
    return np.linalg.norm(model.fit(sample.X).precision_ - sample.model.Omega)


@pytest.mark.parametrize("options", [{}, {"method": "paper"}, {"gamma": "universal"}])
def test_scikit_learns_checks_pass(options):
    check_estimator(RobustGaussian(**options), on_skip=None)


def test_scikit_learn_is_loaded_only_on_demand():
    code = "import sys, rgmcheck; print('sklearn' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


@pytest.mark.parametrize(
    ("n", "p", "reps"), [(20, 1, 100), (40, 2, 60), (100, 5, 30), (600, 30, 4)]
)
def test_few_clean_rows_are_flagged(n, p, reps):
    samples = (draw_sample(n, p, model=1 + seed % 4, seed=seed) for seed in range(reps))
    shares = np.array([len(flagged(sample.X)) / n for sample in samples])
    assert shares.mean() < 0.01
    assert (shares > 0.04).mean() <= 0.1


@pytest.mark.parametrize("model", [1, 2, 3, 4])
def test_clean_variances_are_the_samples(model):
    X = draw_sample(5000, 5, model=model, seed=0).X
    assert np.diag(RobustGaussian().fit(X).covariance_) == pytest.approx(X.var(axis=0), rel=0.03)


def test_a_lam_that_cuts_deep_is_corrected_for():
    X = draw_sample(20_000, 5, model=4, seed=0).X
    found = RobustGaussian(lam=0.0225).fit(X)
    assert np.linalg.eigvals(np.cov(X[found.support_].T) @ found.precision_).real.min() < 0.7
    assert np.linalg.eigvals(np.cov(X.T) @ found.precision_).real == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("contamination", ["aligned", "random", "column"])
@pytest.mark.parametrize(("n", "p", "outliers"), [(200, 5, 70), (40, 60, 8), (5000, 2, 1000)])
@pytest.mark.parametrize("magnitude", [30, 1e9])
def test_gross_outliers_do_not_mask_each_other(n, p, outliers, magnitude, contamination):
    sample = draw_sample(n, p, outliers, magnitude, model=1, contamination=contamination, seed=0)
    found = RobustGaussian().fit(sample.X)
    assert set(found.flagged_by_[sample.O]) == {"screen"}
    assert (~found.support_).sum() <= 1.15 * outliers + 1


def test_a_tight_cluster_is_not_taken_for_the_bulk():
    X = draw_sample(200, 10, seed=0).X
    X[:50] = 10 + X[:50] / 10
    assert set(range(50)) <= flagged(X)
    assert len(flagged(X)) < 60


def test_a_wide_table_shows_rows_that_break_a_common_factor():
    sample = draw_sample(50, 100, 5, 2, model=3, contamination="random", seed=0)
    assert set(sample.O) <= flagged(sample.X)


@pytest.mark.parametrize("model", [1, 2, 3, 4])
def test_the_papers_outliers_cost_little(model):
    sample = draw_sample(1000, 30, 100, model=model, contamination="replacement", seed=0)
    best, worst = (
        np.linalg.norm(np.linalg.inv(np.cov(rows.T)) - sample.model.Omega)
        for rows in (np.delete(sample.X, sample.O, axis=0), sample.X)
    )
    assert error(RobustGaussian(), sample) < best + 0.15 * (worst - best)


@given(
    shape=st.sampled_from([(20, 1), (40, 2), (100, 5), (15, 20)]),
    seed=st.integers(0, 1000),
    rounded=st.booleans(),
    factor=st.sampled_from([1e-8, -1, 2.54, -1e8]),
    offset=st.sampled_from([0, -273.15, 1e8]),
)
def test_units_origins_and_order_change_no_flag(shape, seed, rounded, factor, offset):
    n, p = shape
    X = draw_sample(n, p, n // 6, 2, model=1, contamination="random", seed=seed).X
    X = X.round(1) if rounded else X
    Y = X.copy()
    Y[:, seed % p] = (Y[:, seed % p] + offset) * factor
    before, after = RobustGaussian().fit(X), RobustGaussian().fit(Y[::-1])
    assert (before.flagged_by_ == after.flagged_by_[::-1]).all()
    assert after.dist_[::-1] == pytest.approx(before.dist_, rel=1e-3, abs=1e-6)


@pytest.mark.parametrize(
    ("n", "p", "gamma"), [(300, 8, "auto"), (300, 8, "universal"), (20, 40, "auto")]
)
def test_the_attributes_agree_with_each_other(n, p, gamma):
    X = draw_sample(n, p, n // 10, model=2, contamination="replacement", mean=7, seed=0).X
    found = RobustGaussian(gamma=gamma).fit(X)
    for matrix in (found.precision_, found.covariance_):
        assert (matrix == matrix.T).all()
        assert np.linalg.eigvalsh(matrix)[0] > 0
    assert found.precision_ @ found.covariance_ == pytest.approx(np.eye(p), abs=1e-10)
    assert found.location_ == pytest.approx(X[found.support_].mean(axis=0))
    assert (found.precision_ == 0).any() == (found.gamma_ > 0)
    theirs = EmpiricalCovariance().fit(X)
    theirs.location_, theirs.precision_ = found.location_, found.precision_
    assert found.mahalanobis(X) == pytest.approx(theirs.mahalanobis(X))
    assert found.dist_ == pytest.approx(theirs.mahalanobis(X))
    s = found.solution_
    checked = rgmcheck.certify(found.program_data_, s.B, s.Theta, found.lam_, found.gamma_, s.c)
    assert checked.passed
    assert checked.primal == pytest.approx(found.certificate_.primal)


@pytest.mark.parametrize(("gamma", "intercept"), [(0.0, False), (0.0, True), (0.3, True)])
def test_the_papers_method_is_exactly_the_papers(gamma, intercept):
    X = draw_sample(200, 4, 10, 3, model=1, seed=0).X
    found = RobustGaussian(0.22, gamma, method="paper", intercept=intercept).fit(X)
    solution = rgmcheck.solve(X, 0.22, gamma, intercept)
    printed = rgmcheck.estimate(X, solution)
    assert (found.precision_ == printed.Omega).all()
    assert (found.location_ == printed.mu).all()
    assert (found.support_ != solution.Theta.any(axis=1)).all()
    assert set(found.flagged_by_) == {"", "program"}


def test_cross_validation_is_not_wrecked_by_outliers_in_the_folds():
    sample = draw_sample(100, 12, seed=0)
    sample.X[::5] += 1e6 * np.random.default_rng(0).standard_normal((20, 12))  # one whole fold
    tuned = RobustGaussian(lam="cv", gamma="cv")
    assert error(tuned, sample) < 0.6 * error(RobustGaussian(), sample)
    assert not tuned.support_[::5].any()


def test_cross_validation_improves_on_the_universal_lam():
    sample = draw_sample(400, 8, 40, 2, model=1, contamination="random", seed=0)
    tuned, universal = (RobustGaussian(lam, method="paper") for lam in ("cv", "universal"))
    assert error(tuned, sample) < 0.8 * error(universal, sample)
    assert universal.support_.all()


def test_a_grid_search_can_use_the_score():
    X = draw_sample(150, 4, 15, 100, model=1, seed=0).X
    search = GridSearchCV(RobustGaussian(), {"gamma": [5.0, 0.0]}, cv=3).fit(X)
    assert search.best_params_ == {"gamma": 0.0}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lam": "auto"}, "lam must be a number or one of calibrated"),
        ({"lam": 0}, "lam must be positive"),
        ({"lam": 0.05}, "further above sqrt"),
        ({"gamma": -1}, "gamma must not be negative"),
        ({"fdr": 0.9}, "fdr must be at most"),
        ({"method": "papr"}, "Did you mean 'paper'"),
        ({"intercept": False}, "only the method 'paper'"),
        ({"intercept": "no"}, "True or False"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        RobustGaussian(**options).fit(draw_sample(50, 3, seed=0).X)


def test_a_data_frame_keeps_its_names():
    frame = pd.DataFrame(draw_sample(50, 2, seed=0).X, columns=["a", "b"])
    found = RobustGaussian().fit(frame)
    assert list(found.feature_names_in_) == ["a", "b"]
    assert (found.precision_ == RobustGaussian().fit(frame.to_numpy()).precision_).all()
    with pytest.raises(InputError, match="same order"):
        found.mahalanobis(frame[["b", "a"]])
    gap = pd.array([None, *range(49)], dtype="Int64")
    for column in ("text", pd.date_range("2024", periods=50), gap, np.inf):
        with pytest.raises(InputError, match="column 'c'"):
            RobustGaussian().fit(frame.assign(c=column))
