"""`RobustGaussian`, the scikit-learn estimator."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from sklearn.base import BaseEstimator

from ..solver import data_matrix, solve
from .concentration import tightest_half


class RobustGaussian(BaseEstimator):  # type: ignore[misc]
    """A Gaussian's mean and precision matrix, despite outlying rows."""

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        data = data_matrix(X)
        n, p = data.shape
        Z = (data - np.median(data, axis=0)) / stats.median_abs_deviation(data, axis=0)
        core = tightest_half(Z)
        centred = Z - Z[core].mean(axis=0)
        distances = (centred @ np.linalg.inv(np.atleast_2d(np.cov(Z[core].T))) * centred).sum(1)
        distances *= stats.chi2.median(p) / np.median(distances)
        kept = distances <= stats.chi2.isf(0.01 / n, p)
        cut = float(stats.chi2.isf(0.025, p))
        kept[kept] = ~solve(Z[kept], np.sqrt(cut / kept.sum()), intercept=True).Theta.any(axis=1)
        self.support_ = kept
        self.location_ = data[kept].mean(axis=0)
        self.covariance_ = np.atleast_2d(np.cov(data[kept].T)) * 0.975 / stats.chi2.cdf(cut, p + 2)
        self.precision_ = np.linalg.inv(self.covariance_)
        return self
