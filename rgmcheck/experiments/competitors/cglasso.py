"""The robust covariance matrix that CGLASSO plugs into the graphical lasso."""

import numpy as np
from scipy.special import ndtri

from ...solver import Array
from .qn import qn_scales


def rank_covariance(X: Array) -> Array:
    """S_jk = Qn_j Qn_k r_jk, where r is the correlation of the scores Phi^-1(rank / (n + 1))."""
    from scipy.stats import rankdata

    scores = ndtri(rankdata(X, axis=0) / (len(X) + 1))
    scales = qn_scales(X)
    S = np.corrcoef(scores, rowvar=False) * np.outer(scales, scales)
    return np.asarray((S + S.T) / 2, np.float64)
