"""`import rgmcheck` loads nothing, and yet everything can be reached from it."""

import subprocess
import sys
from pathlib import Path

import pytest

import rgmcheck

PICKLE = Path(__file__).parent / "data" / "format-1-pickles" / "public.pickle"


def printed(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True).split()


def test_importing_and_listing_the_package_loads_no_numpy():
    names = printed("import sys, rgmcheck; print(*dir(rgmcheck), *sys.modules)")
    assert {*rgmcheck.__all__, "__version__", "bounds", "checks", "solver", "io"} <= set(names)
    assert not {"numpy", "importlib.metadata"} & set(names)


def test_all_that_is_listed_exists_and_is_ours():
    for name in dir(rgmcheck):
        found = getattr(rgmcheck, name)
        is_special = name.startswith("__")
        assert is_special or name in rgmcheck.__all__ or found.__name__ == f"rgmcheck.{name}", name


def test_a_copy_that_is_not_installed_has_no_version(monkeypatch):
    monkeypatch.delitem(vars(rgmcheck), "__version__", raising=False)
    monkeypatch.setattr("importlib.metadata.Distribution.discover", lambda **_: iter(()))
    assert not hasattr(rgmcheck, "__version__")


@pytest.mark.parametrize("name", rgmcheck.__all__)
def test_every_public_name_is_found(name):
    assert getattr(rgmcheck, name).__name__ == name


@pytest.mark.parametrize(
    "module",
    ["certificates.assess", "errors", "estimators.paper", "io.files", "model.sample", "solver.api"],
)
def test_a_plain_import_reaches_a_submodule(module):
    assert printed(f"import rgmcheck; print(rgmcheck.{module}.__name__)") == [f"rgmcheck.{module}"]


@pytest.mark.parametrize("name", ["nothing", "__main__", "solver.api", ""])
def test_other_attributes_are_missing(name):
    assert not hasattr(rgmcheck, name)


def test_an_old_pickle_opens_before_anything_is_imported():
    code = f"import pickle; print(len(pickle.load(open({str(PICKLE)!r}, 'rb'))))"
    assert int(*printed(code)) > 0
