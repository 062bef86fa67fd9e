"""The estimator for users' tables, whose method is in docs/fit.md. It loads scikit-learn."""

from .estimator import RobustGaussian

__all__ = ["RobustGaussian"]
