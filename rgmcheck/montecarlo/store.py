"""A run's folder: claiming it, and writing results and replicates into it."""

import gzip
import json
import math
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from ..checks.measurement import Outcome
from ..errors import InputError
from ..io.files import write_file
from ..results import Results
from .driver import Outcomes
from .study import Study

RESULTS = "results.json"
REPLICATES = "replicates.jsonl.gz"
REPLICATES_FORMAT = 1


def prepare(
    folder: Path, study: Study, reports: Iterable[str], render: Callable[[Results], dict[str, str]]
) -> None:
    """Make sure, before any work is done, that a run can write here and would destroy nothing.

    A run may replace an unedited one of the same study with no more replicates.
    """
    try:
        ours = {}
        if (folder / RESULTS).exists():
            ours = render(_replaceable(folder, study))
        for name in (*reports, *(() if ours else (REPLICATES,))):
            path = folder / name
            if path.exists() and (name not in ours or path.read_bytes() != ours[name].encode()):
                raise InputError(f"{path} would be overwritten; move it, or choose another --out")
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror}") from None


def _replaceable(folder: Path, study: Study) -> Results:
    try:
        stored = Results.model_validate_json((folder / RESULTS).read_bytes())
    except ValueError:
        stored = None
    if stored is None or stored.provenance.study != study.fingerprint():
        raise InputError(f"{folder} holds the results of another study; choose another --out")
    if any(a.replicates > b.replicates for a, b in zip(stored.checks, study.checks, strict=False)):
        raise InputError(f"{folder} holds a run with more replicates; choose another --out")
    return stored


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
