"""The public interface, read from docs/api.md, so that the site and the tests share one list."""

import inspect
import re
from pathlib import Path
from pkgutil import resolve_name

API = Path(__file__).resolve().parents[1] / "api.md"
# A name in full, as a link to the file that defines it.
LISTED = re.compile(r"\[`(rgmcheck\.[\w.]+)`\]\(([^)]+\.py)\)")


def sections() -> dict[str, list[str]]:
    """The names that are listed under each heading."""
    _, *parts = re.split(r"^## ", API.read_text("utf-8"), flags=re.M)
    return {part.partition("\n")[0]: [name for name, _ in LISTED.findall(part)] for part in parts}


def listed() -> list[str]:
    """Every name that is listed."""
    return [name for names in sections().values() for name in names]


def is_method(name: str) -> bool:
    return inspect.isclass(resolve_name(name.rpartition(".")[0]))


def methods(name: str) -> list[str]:
    """The full names of a class's public methods. A function has none."""
    if name.startswith("rgmcheck.checks."):  # the engine's own methods live on these classes too
        return [each for each in listed() if each.startswith(f"{name}.")]
    own = inspect.getmembers(resolve_name(name), inspect.isroutine)
    return [
        f"{name}.{member}"
        for member, method in own
        if not member.startswith("_") and _is_ours(method)
    ]


def _is_ours(method: object) -> bool:
    return str(getattr(method, "__module__", "")).startswith("rgmcheck.")


def surface() -> list[str]:
    """Every public function, class and method."""
    return list(dict.fromkeys(each for name in listed() for each in (name, *methods(name))))
