"""A certified solver for Balmand and Dalalyan's robust Gaussian estimator, and tests of its theory.

The names below and `rgmcheck.bounds.theorem1` are the public interface; see docs/api.md.
"""

from .certificates.assess import Assessment, certify
from .errors import ConvergenceWarning, InputError
from .estimators import Estimates, estimate
from .model import Model, Sample, draw_sample, precision_model
from .solver import Certificate, Solution, solve, solve_path

__all__ = [
    "Assessment",
    "Certificate",
    "ConvergenceWarning",
    "Estimates",
    "InputError",
    "Model",
    "Sample",
    "Solution",
    "certify",
    "draw_sample",
    "estimate",
    "precision_model",
    "solve",
    "solve_path",
]
