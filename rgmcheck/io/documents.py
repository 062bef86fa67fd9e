"""Reading stored JSON within limits, so that a damaged or hostile file cannot fill the memory."""

import json
from pathlib import Path
from typing import Any

from ..errors import MOST_DIGITS, InputError
from .text import read_text

MAX_BYTES = 2**28
# What makes a parser allocate. A real results.json of MAX_BYTES has fewer of each.
MOST_CONTAINERS, MOST_COMMAS, MOST_KEYS = 4_000_000, 12_000_000, 100_000


def read_json(path: Path) -> tuple[Any, str]:
    """The content of a strict JSON file, and its text."""
    text = read_text(path, MAX_BYTES)
    if text.count("[") + text.count("{") > MOST_CONTAINERS or text.count(",") > MOST_COMMAS:
        raise InputError(
            f"cannot read {path}: it exceeds the limit of {MOST_CONTAINERS:,} lists and objects, "
            f"or of {MOST_COMMAS:,} commas"
        )
    try:
        content = json.loads(
            text, parse_int=_whole, parse_constant=_not_strict, object_hook=_object
        )
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is truncated, or not JSON ({error})") from None
    return content, text


def _whole(digits: str) -> int:
    if len(digits) > MOST_DIGITS + 1:
        raise ValueError(f"it holds a number of more than {MOST_DIGITS} digits")
    return int(digits)


def _not_strict(constant: str) -> None:
    raise ValueError(f"it holds {constant}")


def _object(found: dict[str, Any]) -> dict[str, Any]:
    if len(found) > MOST_KEYS:
        raise ValueError(f"it holds an object of more than {MOST_KEYS:,} keys")
    return found
