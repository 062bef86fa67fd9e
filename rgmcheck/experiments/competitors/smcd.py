"""SMCD: the reweighted minimum covariance determinant, shrunk by OAS.

The search is scikit-learn's. The consistency factors are applied here, since MinCovDet fixes the
level of the reweighting, and has had different factors in different versions.
"""

import numpy as np
from scipy.special import chdtr, chdtri

from ...solver import Array
from .likelihood import UndefinedEstimateError, covariance


class ShrunkMCD:
    """Fits to one sample, which share one search for the tightest (n + p + 1) / 2 rows."""

    def __init__(self, X: Array, seed: int = 0) -> None:
        from sklearn.covariance import fast_mcd

        self.X = X
        # The default covariance checks its arguments in every step, which doubles the time.
        _, _, core, distances = fast_mcd(X, cov_computation_method=covariance, random_state=seed)
        self.distances: Array = distances / _consistency(X.shape[1], 1 - core.mean())

    def fit(self, tail: float = 0.025) -> Array:
        """The precision matrix of the rows within the chi-square quantile of order 1 - `tail`."""
        from sklearn.covariance import oas

        p = self.X.shape[1]
        kept = self.X[self.distances < chdtri(p, tail)]
        if len(kept) < 2:
            raise UndefinedEstimateError("the reweighting leaves fewer than two rows")
        return np.asarray(np.linalg.inv(oas(kept)[0] * _consistency(p, tail)), np.float64)


def _consistency(p: int, tail: float) -> float:
    """A Gaussian's covariance over what is left of it without the most distant share `tail`."""
    return float((1 - tail) / chdtr(p + 2, chdtri(p, tail)))
