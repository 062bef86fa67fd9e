"""The tables and figures that a study file declares."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from ..errors import InputError, unknown_name
from ..report.requests import R, request_of
from ..results import Declared, PlotRequest, TableRequest

WORDS = ("table", "figure", "label_prefix")
MOST = 200


def parted(
    content: Mapping[str, Any], keys: Collection[str]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """A study file's declarations, and the rest. A claim's key may be spelled like one of WORDS."""

    def is_ours(word: str) -> bool:
        has_tables = any(isinstance(each, dict) for each in _several(content[word]))
        return word in WORDS and (has_tables or word not in keys)

    ours = {word: x for word, x in content.items() if is_ours(word)}
    return ours, {word: x for word, x in content.items() if word not in ours}


def _several(given: Any) -> list[Any]:
    return given if isinstance(given, list) else [given]


def read(content: Mapping[str, Any], claims: Collection[str]) -> Declared | None:
    """Those at the top of a study file, whose grids test `claims`."""
    if not any(word in content for word in WORDS):
        return None
    return Declared(
        tables=_requests(TableRequest, "table", content, claims),
        figures=_requests(PlotRequest, "figure", content, claims),
        label_prefix=checked_prefix(content.get("label_prefix", "")),
    )


def _requests(
    kind: type[R], word: str, content: Mapping[str, Any], claims: Collection[str]
) -> list[R]:
    given = _several(content.get(word, []))
    if not all(isinstance(each, dict) for each in given):
        raise InputError(f"{word} must be tables, each under [[{word}]]")
    if len(given) > MOST:
        raise InputError(f"it has {len(given):,} {word}s, and the limit is {MOST}")
    found: list[R] = []
    for number, options in enumerate(given, 1):
        try:
            found.append(_request(kind, {"name": f"{word}-{number}"} | options, claims, found))
        except InputError as error:
            raise InputError(f"in {word} {number}, {error}") from None
    return found


def _request(
    kind: type[R], options: Mapping[str, Any], claims: Collection[str], earlier: Sequence[R]
) -> R:
    name = options["name"]
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,79}", name):
        raise InputError("name is a file's, so it takes only letters from a to z, digits, - and _")
    request = request_of(kind, options)
    if request.claim not in claims:
        raise unknown_name("claim", request.claim, sorted(claims))
    if any(other.name.lower() == name.lower() for other in earlier):
        raise InputError(f"the name {name} is taken by an earlier one")
    if request.label and any(other.label == request.label for other in earlier):
        raise InputError(f"the label {request.label!r} is taken by an earlier one")
    return request


def checked_prefix(text: object) -> str:
    if not isinstance(text, str) or not re.fullmatch(r"[A-Za-z0-9:._/-]{0,80}", text):
        raise InputError("a label's prefix is text of letters, digits and the signs : . _ / -")
    return text
