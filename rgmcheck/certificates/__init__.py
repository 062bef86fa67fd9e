"""Certificates for anyone's answer: its suboptimality, a diagnosis, and an exact proof.

`checker` is the part that a third party has to trust, and imports nothing of this project.
"""

from importlib import import_module
from pkgutil import iter_modules
from types import ModuleType


def __getattr__(name: str) -> ModuleType:
    """Load a module on first use, so that a plain `import rgmcheck` is enough to reach it."""
    if name not in {module.name for module in iter_modules(__path__)}:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f"{__name__}.{name}")
