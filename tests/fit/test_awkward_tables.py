"""Tables that no Gaussian gives: each gets a sound answer or a clear error."""

import numpy as np
import pandas as pd
import pytest

from rgmcheck import InputError, RobustGaussian

rng = np.random.default_rng(0)
CLEAN = rng.standard_normal((200, 3))
WIDE = rng.standard_normal((12, 12))
X = CLEAN + 10 * (np.arange(200) < 5)[:, None]
SCORES = np.clip(np.round(3 + 0.8 * rng.standard_normal((200, 4))), 1, 5)


def fit(table, **options):
    names = [f"c{j}" for j in range(np.shape(table)[1])]
    return RobustGaussian(**options).fit(pd.DataFrame(table, columns=names))


def beside(table, column):
    return np.column_stack([table, column])


SOUND = {
    "one column": (X[:, :1], range(5)),
    "n = p": (WIDE + 50 * (np.arange(12) < 2)[:, None], range(2)),
    "even binary": (beside(X, np.arange(200) % 2), range(5)),
    "rare binary": (beside(X, np.arange(200) % 25 == 9), range(5)),
    "mostly zero": (beside(X, np.maximum(rng.standard_normal(200) - 0.5, 0)), range(5)),
    "scores with a typo": (np.vstack([[55, 3, 3, 3], SCORES]), [0]),
    "a point mass": (np.vstack([X, np.zeros((150, 3))]), range(5)),
    "copies": (np.repeat(X[:40], 3, axis=0), range(15)),
    "a code for missing": (np.vstack([np.full((30, 3), -999), CLEAN]), range(30)),
    "the largest floats": (np.vstack([[1e308] * 3, [-1e308, 0, 0], CLEAN]), range(2)),
}


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_answer(name):
    table, outliers = SOUND[name]
    found = fit(table)
    assert not found.support_[outliers].any()
    assert np.delete(found.support_, outliers).mean() >= 0.96
    assert np.linalg.eigvalsh(found.precision_)[0] > 0
    inliers = CLEAN if name == "a point mass" else table[found.support_]
    variances = inliers.var(axis=0, ddof=1)
    assert np.diag(found.covariance_) == pytest.approx(
        variances, rel=0.4 if name == "n = p" else 0.1
    )


TOTAL = CLEAN[:, 0] + CLEAN[:, 2]
REFUSED = {
    "column 'c3' is constant, so": beside(X, np.ones(200)),
    "column 'c3' is constant once outlying": beside(X, np.arange(200) < 5),
    "columns 'c1', 'c3' are collinear, so": beside(X, 32 + 1.8 * X[:, 1]),
    "columns 'c0', 'c2', 'c3' are collinear, so": beside(CLEAN, TOTAL),
    "columns 'c0', 'c2', 'c3' are collinear once": beside(CLEAN, TOTAL + (np.arange(200) < 9)),
    "columns 'c4', 'c12' are collinear": beside(WIDE, -WIDE[:, 4]),
    "161 of the 200 rows are identical": np.vstack([X[:40], np.tile(X[9], (160, 1))]),
    "at least 5 different rows are needed, got 3": np.repeat(X[:3], 20, axis=0),
    "leaves no column like a Gaussian's": CLEAN > 0.5,
    "cannot hold the variance and precision of column 'c1'": X * [1, 1e-200, 1],
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_clear_error(message):
    with pytest.raises(InputError, match=message):
        fit(REFUSED[message])


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (WIDE, {"gamma": 0}, "needs at least 14 rows"),
        (WIDE[:8], {"lam": "cv"}, "at least 10 rows"),
        (beside(np.arange(8) < 2, WIDE[:8]), {"gamma": 1e-3}, "fit columns 'c1', .* 'c12' exactly"),
        (X, {"method": "paper", "lam": 0.05}, "zero residual in columns 'c0', 'c1', 'c2'"),
        (np.vstack([X, [1e11] * 3]), {"method": "paper"}, "too large beside the others"),
        (np.vstack([X, [1e200, 0, 0]]), {"method": "paper"}, "variance of column 'c0'"),
    ],
)
def test_options_that_the_table_cannot_bear(table, options, message):
    with pytest.raises(InputError, match=message):
        fit(table, **options)


def test_notes_say_what_was_unusual():
    assert not fit(X).notes_
    assert "column 'c3'" in fit(SOUND["rare binary"][0]).notes_[0]
    assert "several groups" in fit(CLEAN + 50 * (np.arange(200) < 95)[:, None]).notes_[0]
