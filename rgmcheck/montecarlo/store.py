"""A run's folder: claiming it, and writing results and replicates into it."""

import gzip
import json
import math
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from pydantic import ValidationError

from ..checks.measurement import Outcome
from ..errors import InputError
from ..io.files import write_file
from ..io.text import read_text
from ..results import Results
from .driver import Outcomes
from .study import Study

RESULTS = "results.json"
REPLICATES = "replicates.jsonl.gz"
REPLICATES_FORMAT = 1
OTHER_FILES = (REPLICATES, "report.html", "report.md", "appendix.tex")
MAX_BYTES = 2**28


def prepare(folder: Path, study: Study) -> None:
    """Make sure, before any work is done, that a run can write here and would destroy nothing.

    A run may replace one of the same study with no more replicates.
    """
    try:
        if (folder / RESULTS).exists():
            _require_replaceable(folder, study)
        elif taken := [name for name in OTHER_FILES if (folder / name).exists()]:
            raise InputError(f"{folder / taken[0]} is in the way; choose another --out")
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror}") from None


def _require_replaceable(folder: Path, study: Study) -> None:
    try:
        stored = load(folder)
    except InputError:
        stored = None
    if stored is None or stored.provenance.study != study.fingerprint():
        raise InputError(f"{folder} holds the results of another study; choose another --out")
    if any(a.replicates > b.replicates for a, b in zip(stored.checks, study.checks, strict=False)):
        raise InputError(f"{folder} holds a run with more replicates; choose another --out")


def load(place: Path) -> Results:
    """The results in a run's folder, or in a results.json."""
    path = place / RESULTS if place.is_dir() else place
    try:
        content = json.loads(text := read_text(path, MAX_BYTES), parse_constant=_not_strict)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is truncated, or not JSON ({error})") from None
    if not isinstance(content, dict) or "checks" not in content:
        raise InputError(f"{path} does not hold the results of a run")
    if content.get("format") != 1:
        raise InputError(f"{path} has format {content.get('format')!r}, and this version reads 1")
    try:
        return Results.model_validate_json(text)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise InputError(f"{path} is damaged at {where or 'the top'}: {first['msg']}") from None


def _not_strict(constant: str) -> None:
    raise ValueError(f"it holds {constant}")


def save(folder: Path, results: Results, outcomes: Sequence[Outcomes]) -> None:
    write_file(folder / RESULTS, (results.model_dump_json(indent=1) + "\n").encode())
    lines = "".join(json.dumps(row, allow_nan=False) + "\n" for row in _rows(outcomes))
    write_file(folder / REPLICATES, gzip.compress(lines.encode(), compresslevel=6, mtime=0))


def _rows(outcomes: Sequence[Outcomes]) -> Iterator[dict[str, object]]:
    yield {"format": REPLICATES_FORMAT}
    for check, points in enumerate(outcomes):
        for point, own in enumerate(points):
            for replicate, outcome in enumerate(own):
                yield {"check": check, "point": point, "replicate": replicate} | _fields(outcome)


def _fields(outcome: Outcome) -> dict[str, object]:
    if (measurement := outcome.measurement) is None:
        return {"failure": outcome.failure}
    return {
        "values": [_strict(each.value) for each in measurement.inequalities],
        "bounds": [_strict(each.bound) for each in measurement.inequalities],
        "statistics": {name: _strict(x) for name, x in measurement.statistics.items()},
        "premises_met": not measurement.unmet,
        "relative_gap": None if outcome.gap is None else _strict(outcome.gap),
    }


def _strict(number: float) -> float | str:
    return float(number) if math.isfinite(number) else str(float(number))
