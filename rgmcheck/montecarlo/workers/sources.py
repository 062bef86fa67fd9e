"""What users' code takes from outside itself: the packages that it loads and the files it reads."""

import hashlib
import os
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, packages_distributions, version
from pathlib import Path
from typing import Any

from ..storage.fingerprint import is_installed
from ..storage.journal import Origins

_NOT_DATA = ("/proc/", "/sys/", "/dev/")
# Further files are left to the comparison of outcomes.
MOST_FILES = 100


def package_versions(modules: Iterable[str]) -> dict[str, str]:
    """By distribution, for those of these loaded modules that are neither Python's nor ours."""
    found: dict[str, str] = {}
    packages = {name.partition(".")[0] for name in modules}
    for package in sorted(packages - {"rgmcheck", *sys.stdlib_module_names}):
        attributes = getattr(sys.modules.get(package), "__dict__", {})
        if package.startswith("_") or not ("__path__" in attributes or "__file__" in attributes):
            continue
        versions = _installed(package)
        if not versions and isinstance(attributes.get("__version__"), str):
            versions = {package: attributes["__version__"]}
        found |= versions
    return found


def _installed(package: str) -> dict[str, str]:
    with suppress(PackageNotFoundError):
        return {package: version(package)}
    with suppress(PackageNotFoundError):
        return {name: version(name) for name in _distributions().get(package, [])}
    return {}


_distributions = cache(packages_distributions)


class Sources:
    """Records, for the rest of the process's life, what is imported and which files are read."""

    def __init__(self) -> None:
        self._known, self._began = set(sys.modules), time.time()
        self._ours = {name.partition(".")[0] for name in sys.modules}
        self._opened: set[str] = set()
        self._found = Origins(packages={}, files={})
        sys.addaudithook(self._notice)

    def _notice(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and not isinstance(arguments[0], int):
            path, _, flags = arguments
            if not flags & (os.O_WRONLY | os.O_RDWR):
                self._opened.add(os.fsdecode(path))

    def begin(self, names: Iterable[str]) -> None:
        """Start a batch, and look at these packages and files whether or not it will use them."""
        for name in names:
            if Path(name).is_absolute():
                self._found.files[name] = _digest(Path(name)) or "missing"
            else:
                self._found.packages.update(_installed(name))
        self._began = time.time()

    def so_far(self) -> Origins:
        # Modules are taken from `sys.modules`, since Python may read their compiled form instead.
        paths = {path for path in self._opened if not path.endswith((".py", ".pyc"))}
        new = [name for name in list(sys.modules) if name not in self._known]
        self._known.update(new)
        new = [name for name in new if name.partition(".")[0] not in self._ours]
        for name in new:
            paths.add(getattr(sys.modules[name], "__dict__", {}).get("__file__") or "")
        self._found.packages.update(package_versions(new))
        for path in sorted(map(os.path.abspath, paths)):
            if path not in self._found.files and len(self._found.files) < MOST_FILES:
                self._record(path)
        self._opened.clear()
        return self._found

    def _record(self, name: str) -> None:
        """A file that has been written since the batch began is the code's own scratch."""
        path = Path(name)
        with suppress(OSError):
            is_data = name.isprintable() and not name.startswith(_NOT_DATA)
            is_scratch = self._began <= path.stat().st_mtime <= time.time()
            digest = (
                _digest(path) if is_data and not is_scratch and not is_installed(path) else None
            )
            if digest:
                self._found.files[name] = digest


def _digest(path: Path) -> str | None:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    return None
