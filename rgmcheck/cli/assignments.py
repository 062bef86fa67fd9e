"""Reading `--set KEY=VALUE[,VALUE...]`."""

from collections.abc import Iterable

from ..checks.keys import Spelled
from ..errors import InputError


def parse(assignments: Iterable[str]) -> dict[str, Spelled]:
    """Each key's values as they were typed; the claims know what type they have."""
    values: dict[str, Spelled] = {}
    for assignment in assignments:
        key, equals, typed = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(f"--set takes KEY=VALUE, got {assignment!r}")
        if key in values:
            raise InputError(f"{key} is set twice; for a grid, write {key}=A,B")
        values[key] = Spelled(typed)
    return values
