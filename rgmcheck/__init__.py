"""A certified solver for Balmand and Dalalyan's robust Gaussian estimator, and tests of its theory.

docs/api.md lists the public interface. Each name is loaded when it is first used, because pytest
imports this package for its plug-in in every project where it is installed.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .lazy import submodules
from .moved import keep_old_names

if TYPE_CHECKING:
    from .certificates.assess import Assessment, certify
    from .errors import ConvergenceWarning, InputError
    from .estimators import Estimates, estimate
    from .fit.method import RobustGaussian
    from .model import Model, Sample, draw_sample, precision_model
    from .montecarlo.request import verify
    from .solver import Certificate, Progress, Solution, solve, solve_path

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

# The module that defines each public name.
_HOMES = {
    "Assessment": "certificates.assess",
    "Certificate": "solver",
    "ConvergenceWarning": "errors",
    "Estimates": "estimators",
    "InputError": "errors",
    "Model": "model",
    "Progress": "solver",
    "RobustGaussian": "fit.method",
    "Sample": "model",
    "Solution": "solver",
    "certify": "certificates.assess",
    "draw_sample": "model",
    "estimate": "estimators",
    "precision_model": "model",
    "solve": "solver",
    "solve_path": "solver",
    "verify": "montecarlo.request",
}

keep_old_names()


def __getattr__(name: str) -> Any:
    """Load a public name or a submodule."""
    if name in _HOMES:
        home = import_module(f"{__name__}.{_HOMES[name]}")
        globals()[name] = getattr(home, name)
        return globals()[name]
    return submodules(__name__)(name)


def __dir__() -> list[str]:
    """List the names that are not loaded yet too, so that an interpreter can complete them."""
    packages = {home.partition(".")[0] for home in _HOMES.values()}
    return sorted({*globals(), *__all__, *packages, "io"})
