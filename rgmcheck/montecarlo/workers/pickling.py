"""Sending claims and solvers to workers, which may have none of the user's files."""

import functools
import io
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import cloudpickle

from ...errors import InputError, cause
from ..storage.fingerprint import installation


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, x: Any) -> Any:
        """cloudpickle sends a cached function by name, which a plug-in's cannot be."""
        if isinstance(x, functools._lru_cache_wrapper):
            package = x.__module__.partition(".")[0]
            by_value = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
            if package in by_value or package not in sys.modules:
                return _cached, (x.__wrapped__, x.cache_parameters())
        return super().reducer_override(x)


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def ship(x: object) -> bytes:
    _Pickler(buffer := io.BytesIO()).dump(x)
    return buffer.getvalue()


def unship(shipped: bytes, expected: Mapping[str, str] | None = None) -> Any:
    """On a worker. One that joins a cluster late is checked here for the first time."""
    if expected:
        require_same("a worker", installation(), expected)
    try:
        return pickle.loads(shipped)
    except Exception as error:
        raise InputError(f"a worker cannot load the claims or the solver: {cause(error)}") from None


def require_same(who: str, found: Mapping[str, str], expected: Mapping[str, str]) -> None:
    for name, version in expected.items():
        if found.get(name) != version:
            raise InputError(
                f"{who} has {name} {found.get(name)}, and this machine has {version}; "
                "install the same versions on both"
            )


def obstacle(x: object) -> str | None:
    """Why this cannot be sent to a worker, if it cannot."""
    try:
        ship(x)
    except Exception as error:
        return cause(error)
    return None


@contextmanager
def by_value(names: Iterable[str]) -> Iterator[None]:
    """Send the code of these modules along, in the place of their names."""
    known = cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[name] for name in names if name in sys.modules and name not in known]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
