"""Packages whose modules load when they are first asked for as attributes."""

from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType


def submodules(package: str) -> Callable[[str], ModuleType]:
    """A `__getattr__` for that package.

    Private names are left out, since importing `__main__` would run the command line.
    """

    def load(name: str) -> ModuleType:
        is_public = name.isidentifier() and not name.startswith("_")
        if not is_public or find_spec(f"{package}.{name}") is None:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return import_module(f"{package}.{name}")

    return load
