"""Reading `--set KEY=VALUE[,VALUE...]`."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal

from ..checks.setting import TEXT_KEYS, Value
from ..errors import InputError


def parse(assignments: Iterable[str]) -> dict[str, Value | list[Value]]:
    """The values as numbers or text; `grid_values` checks them."""
    values: dict[str, Value | list[Value]] = {}
    for assignment in assignments:
        key, equals, listed = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(f"--set takes KEY=VALUE, got {assignment!r}")
        if key in values:
            raise InputError(f"{key} is set twice; for a grid, write {key}=A,B")
        if key == "precision":
            values[key] = listed
            continue
        texts = [text.strip() for text in listed.split(",")]
        if any(re.fullmatch(r"0\d\d", text) for text in texts[1:]):
            raise InputError(f"a comma makes a grid; write {key} without thousands separators")
        values[key] = [text if key in TEXT_KEYS else _number(text) for text in texts]
    return values


def _number(text: str) -> Value:
    """An int where the text is one exactly, else a float, else the text as it is."""
    try:
        number = float(text)
    except ValueError:
        return text
    if math.isfinite(number) and number and (exact := Decimal(text)) == int(exact):
        return int(exact)
    return number
