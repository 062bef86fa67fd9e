"""The pytest plug-in, which offers the fixture `solver_case`.

pytest loads this module in every project where rgmcheck is installed. So neither it nor `fixtures`
imports more than pytest does, and both give way to anything else that is called `solver_case`.
"""

import inspect
from types import FunctionType
from typing import TYPE_CHECKING, Any

import pytest
from _pytest.fixtures import getfixturemarker

from . import fixtures

if TYPE_CHECKING:
    from .solver_case import SolverCase as SolverCase


def pytest_addoption(pluginmanager: pytest.PytestPluginManager) -> None:
    """Register the fixture, unless a plug-in that was loaded earlier has one of its name.

    pytest calls this hook as soon as it loads the plug-in. Of two plug-ins' fixtures the later
    wins, so ours would hide theirs. A conftest's fixture holds only in its own folder.
    """
    earlier = pluginmanager.list_name_plugin()
    rivals = (plugin for name, plugin in earlier if not name.endswith("conftest.py"))
    if not pluginmanager.is_registered(fixtures) and not any(map(_has_the_fixture, rivals)):
        pluginmanager.register(fixtures)


def _has_the_fixture(plugin: object) -> bool:
    """Whether a plug-in defines a `solver_case` that does not build on ours."""
    holder = plugin if inspect.ismodule(plugin) or inspect.isclass(plugin) else type(plugin)
    for owner in getattr(holder, "__mro__", [holder]):
        for attribute, member in vars(owner).items():
            if _fixture_name(attribute, member) == fixtures.NAME:
                return fixtures.NAME not in inspect.signature(member).parameters
    return False


def _fixture_name(attribute: str, member: object) -> str | None:
    """The name by which tests ask for `member`; None if it is no fixture."""
    # Only functions and pytest's own objects are probed, since a proxy may act on any look-up.
    if type(member) not in (FunctionType, type(fixtures.solver_case)):
        return None
    marker = getfixturemarker(member)
    return None if marker is None else marker.name or attribute


def __getattr__(name: str) -> Any:
    """Give `SolverCase` and the fixtures to programs that import them from here."""
    if name == "SolverCase":
        from .solver_case import SolverCase

        return SolverCase
    if name in (fixtures.NAME, fixtures.RUNNERS):
        return getattr(fixtures, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
