"""The estimators with which the paper compares its own.

scikit-learn and scipy.stats are slow to import, so each is loaded on first use.
"""

from .cglasso import rank_covariance
from .gamma_lasso import GammaLasso
from .glasso import graphical_lasso
from .likelihood import UndefinedEstimateError, mle
from .smcd import ShrunkMCD

__all__ = [
    "GammaLasso",
    "ShrunkMCD",
    "UndefinedEstimateError",
    "graphical_lasso",
    "mle",
    "rank_covariance",
]
