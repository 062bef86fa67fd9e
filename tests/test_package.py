import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_the_engine_loads_neither_the_paper_nor_a_heavy_library():
    code = "import sys, rgmcheck.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {
        "rgmcheck.bounds",
        "cvxpy",
        "matplotlib",
        "pandas",
        "scipy.linalg",
        "sklearn",
    } & set(loaded)


def test_every_package_is_listed_for_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = [
        ".".join([*prefix, *path.parent.relative_to(ROOT).parts])
        for folder, prefix in (("rgmcheck", []), ("bounds", ["rgmcheck"]))
        for path in (ROOT / folder).rglob("__init__.py")
    ]
    assert sorted(listed) == sorted(found)
