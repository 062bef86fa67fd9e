"""Study files, of which the profiles are two, and settings given as plain values."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import numpy as np

from ..checks import Claim, Grid, Values
from ..checks.registry import select
from ..checks.setting import KEYS, as_params
from ..errors import InputError, positive, unknown_name, whole_number
from ..io.matrices import read_square
from ..io.text import read_text
from ..model import GivenPrecision
from ..solver import data_matrix

FORMAT = 1
MAX_BYTES = 2**20
SETTING_KEYS = (*KEYS, "precision")
GRID_KEYS = ("claims", "replicates", "search", "subclaims", *SETTING_KEYS)
FILE_KEYS = ("format", "title", "seed", "tighten", "extends", "grid", *GRID_KEYS)


@dataclass(frozen=True)
class StudyFile:
    grids: list[Grid]
    title: str = ""
    seed: int = 0
    tighten: float = 1.0


def grid_values(given: Mapping[str, Any], folder: Path = Path()) -> Values:
    """Checked values. `precision`, a file or a matrix, becomes a model, and gives p its default."""
    for key in given:
        if key not in SETTING_KEYS:
            raise unknown_name("key", key, SETTING_KEYS)
    values = dict(given)
    if "precision" in values:
        if "model" in values:
            raise InputError("give either model or precision, not both")
        source = values.pop("precision")
        if isinstance(source, str | Path):
            model = GivenPrecision.of(read_square(folder / source), str(folder / source))
        else:
            model = GivenPrecision.of(np.array(data_matrix(source, "precision")))
        values = {"p": len(model.model.B)} | values | {"model": model}
    return as_params(values)


def read_profile(name: str, claims: Sequence[Claim]) -> StudyFile:
    entries = entry_points(group="rgmcheck.profiles")
    if name not in entries.names:
        raise unknown_name("profile", name, sorted(entries.names))
    return read_study(entries[name].load(), claims)


def read_study(path: Path, claims: Sequence[Claim]) -> StudyFile:
    text = read_text(path, MAX_BYTES)
    try:
        return _study(tomllib.loads(text), path.parent, claims)
    except (InputError, tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None


def _study(content: dict[str, Any], folder: Path, claims: Sequence[Claim]) -> StudyFile:
    if content.get("format", FORMAT) != FORMAT:
        raise InputError(f"its format is {content['format']!r}, and this version reads {FORMAT}")
    _require_keys(content, FILE_KEYS)
    shared = {key: x for key, x in content.items() if key in GRID_KEYS}
    tables = content.get("grid", [{}] if "claims" in shared or "extends" not in content else [])
    tables = [tables] if isinstance(tables, dict) else tables
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError("grid must be tables, each under [[grid]]")
    grids = []
    for number, table in enumerate(tables, 1):
        try:
            _require_keys(table, GRID_KEYS)
            overridden = ("model", "precision") if {"model", "precision"} & set(table) else ()
            inherited = {key: x for key, x in shared.items() if key not in overridden}
            grids.append(_grid(inherited | table, folder, claims))
        except InputError as error:
            raise InputError(f"in grid {number}, {error}" if table else str(error)) from None
    if "extends" in content:
        base = read_profile(_typed(content, "extends", str, ""), claims).grids
        count = content.get("replicates")
        grids += [replace(grid, replicates=count or grid.replicates) for grid in base]
    if not grids:
        raise InputError("it has no grid")
    return StudyFile(
        grids,
        _typed(content, "title", str, ""),
        whole_number("seed", content.get("seed", 0), 0),
        positive("tighten", content.get("tighten", 1.0)),
    )


def _grid(table: dict[str, Any], folder: Path, claims: Sequence[Claim]) -> Grid:
    names = table.get("claims")
    names = [names] if isinstance(names, str) else names
    if not names or not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise InputError('claims must be a list of IDs, such as claims = ["theorem1"]')
    chosen = select(claims, names, _typed(table, "subclaims", bool, True))
    count = whole_number("replicates", table["replicates"], 1) if "replicates" in table else None
    values = grid_values({key: x for key, x in table.items() if key in SETTING_KEYS}, folder)
    return Grid([claim.id for claim in chosen], values, count, _typed(table, "search", bool, False))


def _require_keys(table: Mapping[str, Any], known: Sequence[str]) -> None:
    for key in table:
        if key not in known and key in FILE_KEYS:
            raise InputError(f"{key} belongs at the top of the file, above the first [[grid]]")
        if key not in known:
            raise unknown_name("key", key, known)


def _typed(table: Mapping[str, Any], key: str, kind: type, default: Any) -> Any:
    if not isinstance(found := table.get(key, default), kind):
        raise InputError(
            f"{key} must be {'text' if kind is str else 'true or false'}, got {found!r}"
        )
    return found
