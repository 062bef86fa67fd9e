"""Reading the files that users bring, and writing files safely."""

from ..lazy import submodules

__getattr__ = submodules(__name__)
