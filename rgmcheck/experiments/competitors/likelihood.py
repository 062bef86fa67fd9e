"""Maximum likelihood, on all rows or on those taken for inliers."""

import numpy as np

from ...solver import Array


class UndefinedEstimateError(ArithmeticError):
    """The estimator has no value on these data at this tuning. No computation went wrong."""


def covariance(X: Array) -> Array:
    """About the mean, and divided by n."""
    centred: Array = X - X.mean(axis=0)
    return centred.T @ centred / len(X)


def mle(X: Array) -> Array:
    """The pseudo-inverse of the empirical covariance matrix."""
    return np.asarray(np.linalg.pinv(covariance(X), hermitian=True), np.float64)
