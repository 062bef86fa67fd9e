"""A certified solver for Balmand and Dalalyan's robust Gaussian estimator, and tests of its theory.

docs/api.md lists the public interface.
"""

from typing import TYPE_CHECKING, Any

from .certificates.assess import Assessment, certify
from .errors import ConvergenceWarning, InputError
from .estimators import Estimates, estimate
from .model import Model, Sample, draw_sample, precision_model
from .solver import Certificate, Progress, Solution, solve, solve_path

if TYPE_CHECKING:
    from .estimators.robust import RobustGaussian
    from .running import verify

__all__ = [
    "Assessment",
    "Certificate",
    "ConvergenceWarning",
    "Estimates",
    "InputError",
    "Model",
    "Progress",
    "RobustGaussian",
    "Sample",
    "Solution",
    "certify",
    "draw_sample",
    "estimate",
    "precision_model",
    "solve",
    "solve_path",
    "verify",
]


def __getattr__(name: str) -> Any:
    """Those who only solve should wait for neither scikit-learn nor the driver."""
    if name == "RobustGaussian":
        from .estimators.robust import RobustGaussian

        return RobustGaussian
    if name == "verify":
        from .running import verify

        return verify
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
