"""A run's folder: claiming it, and writing results and replicates into it."""

import gzip
import json
import math
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from ..checks.measurement import Outcome
from ..errors import InputError
from ..results import Results
from .study import Study

RESULTS = "results.json"
REPLICATES = "replicates.jsonl.gz"
REPLICATES_FORMAT = 1


def prepare(folder: Path, study: Study, reports: Iterable[str]) -> None:
    """Make sure, before any work is done, that a run can write here and would destroy nothing.

    A run may replace one of the same checks and seed, since that can be made again.
    """
    try:
        if (folder / RESULTS).exists():
            if not _holds(folder / RESULTS, study):
                raise InputError(
                    f"{folder} holds the results of another study; choose another --out"
                )
        elif taken := [name for name in (REPLICATES, *reports) if (folder / name).exists()]:
            raise InputError(f"{folder / taken[0]} would be overwritten; choose another --out")
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror}") from None


def _holds(path: Path, study: Study) -> bool:
    try:
        stored = Results.model_validate_json(path.read_bytes())
    except ValueError:
        return False
    planned = [(check.claim.id, check.claim.params(check.setting)) for check in study.checks]
    made = [(check.claim, check.params) for check in stored.checks]
    return stored.provenance.seed == study.seed and made == planned


def write_file(path: Path, content: bytes) -> None:
    """Replace `path` at once, so that an interrupted write leaves the old file whole."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        partial.unlink(missing_ok=True)
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def save(folder: Path, results: Results, outcomes: Sequence[Sequence[Outcome]]) -> None:
    write_file(folder / RESULTS, (results.model_dump_json(indent=1) + "\n").encode())
    lines = "".join(json.dumps(row, allow_nan=False) + "\n" for row in _rows(outcomes))
    write_file(folder / REPLICATES, gzip.compress(lines.encode(), compresslevel=6, mtime=0))


def _rows(outcomes: Sequence[Sequence[Outcome]]) -> Iterator[dict[str, object]]:
    yield {"format": REPLICATES_FORMAT}
    for check, own in enumerate(outcomes):
        for replicate, outcome in enumerate(own):
            row: dict[str, object] = {"check": check, "replicate": replicate}
            if (measurement := outcome.measurement) is None:
                yield row | {"failure": outcome.failure}
                continue
            yield row | {
                "values": [_strict(each.value) for each in measurement.inequalities],
                "bounds": [_strict(each.bound) for each in measurement.inequalities],
                "statistics": {name: _strict(x) for name, x in measurement.statistics.items()},
                "relative_gap": outcome.gap,
            }


def _strict(number: float) -> float | str:
    return float(number) if math.isfinite(number) else str(float(number))
