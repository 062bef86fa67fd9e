"""A certified solver for Balmand and Dalalyan's robust Gaussian estimator, and tests of its theory.

docs/api.md lists the public interface.
"""

from typing import TYPE_CHECKING, Any

from .certificates.assess import Assessment, certify
from .errors import ConvergenceWarning, InputError
from .estimators import Estimates, estimate
from .model import Model, Sample, draw_sample, precision_model
from .moved import keep_old_names
from .solver import Certificate, Progress, Solution, solve, solve_path

if TYPE_CHECKING:
    from .fit.method import RobustGaussian
    from .montecarlo.request import verify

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

keep_old_names()


def __getattr__(name: str) -> Any:
    """Those who only solve should wait for neither scikit-learn nor the driver."""
    if name == "RobustGaussian":
        from .fit.method import RobustGaussian

        return RobustGaussian
    if name == "verify":
        from .montecarlo.request import verify

        return verify
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
