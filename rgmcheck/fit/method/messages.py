"""The solver's messages give columns by number, through `name_columns`. Users know their names."""

import re
from collections.abc import Sequence

_COLUMNS = re.compile(r"(columns?) (\d+(?:, \d+)*)((?: and \d+ more)?)( \(counted from 0\))")


def with_names(message: str, names: Sequence[str] | None) -> str:
    if names is None:
        return message
    return _COLUMNS.sub(lambda match: _spelled(match, names), message)


def renumbered(message: str, numbers: Sequence[int]) -> str:
    """For a message about a matrix that had only these of the table's columns."""
    return _COLUMNS.sub(lambda match: _spelled(match, numbers) + match[4], message)


def _spelled(match: re.Match[str], names: Sequence[object]) -> str:
    listed = ", ".join(repr(names[int(j)]) for j in match[2].split(", "))
    return f"{match[1]} {listed}{match[3]}"
