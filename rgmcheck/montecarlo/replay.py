"""Drawing one replicate of a stored run again, and saving what it was made of."""

import io
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..checks import Claim, Setting, Trial
from ..checks.check import expand
from ..checks.measurement import Outcome
from ..errors import InputError
from ..model import GivenPrecision, Sample
from ..results import CheckResult, Results
from ..solver import Array
from .storage import store
from .storage.journal import pieces, unpack

# Matrices with more entries are saved as .npy, which is far quicker to write and read.
MOST_IN_CSV = 10**6


@dataclass(frozen=True)
class Choice:
    """A replicate, at a point (counted from 1) of a check, and its outcome if that is stored."""

    setting: Setting
    point: int
    replicate: int
    stored: Outcome | None


def choose(
    folder: Path,
    results: Results,
    check: CheckResult,
    claim: Claim,
    point: int | None,
    replicate: int | None,
) -> Choice:
    """What is not given is that of the first failure, or else the first violation, or the first."""
    if not check.replicates:
        raise InputError(f"this check of {claim.id} was not simulated, so it has no replicates")
    settings = _settings(folder, check, claim)
    if point is not None and not 1 <= point <= len(settings):
        raise InputError(f"point must be from 1 to {len(settings)}, got {point}")
    if replicate is not None and not 0 <= replicate < check.replicates:
        raise InputError(f"replicate must be from 0 to {check.replicates - 1}, got {replicate}")
    stored = _stored(folder, claim.id, results.provenance.seed, settings, check.replicates)

    def interest(place: tuple[int, int]) -> tuple[int, tuple[int, int]]:
        found = stored[place].measurement
        violated = found and not found.unmet and found.violated(results.tighten)
        return 0 if stored[place].causes else 1 if violated and check.violations else 2, place

    fitting = [(k, r) for k, r in stored if point in (None, k) and replicate in (None, r)]
    recorded = check.failures[0].first_replicate if check.failures else check.witness_replicate
    usual = point or 1, (recorded or 0) if replicate is None else replicate
    k, r = min(fitting, key=interest, default=usual)
    return Choice(settings[k - 1], k, r, stored.get((k, r)))


def _settings(folder: Path, check: CheckResult, claim: Claim) -> list[Setting]:
    params = dict(check.params)
    if str(model := params.get("model", "")).startswith("given-"):
        if (matrix := store.read_run(folder).get("precision", {}).get(model)) is None:
            raise InputError(f"{folder / store.RUN}, which holds the precision matrix, is missing")
        params["model"] = GivenPrecision.of(np.array(matrix))
    found = next(expand(claim, params))
    return [replace(setting, sampler=str(params["sampler"])) for setting in found.settings]


def _stored(
    folder: Path, claim: str, seed: int, settings: list[Setting], count: int
) -> dict[tuple[int, int], Outcome]:
    content, points = store.stored_replicates(folder), [vars(setting) for setting in settings]
    return {
        (points.index(label.setting) + 1, replicate): outcome
        for label, start, end in pieces(content)
        if (label.claim, label.seed) == (claim, seed) and label.setting in points
        for replicate, outcome in unpack(content[start:end]).items()
        if replicate < count
    }


def sample_files(sample: Sample) -> dict[str, bytes]:
    matrices = {"X": sample.X, "Y": sample.Y, "true-Omega": sample.model.Omega}
    rows = "".join(f"{row + 1}\n" for row in sample.O)
    found = _files(matrices | {"true-B": sample.B, "true-Theta": sample.Theta})
    return dict(found) | {"outlier-rows.csv": rows.encode()}


def solution_files(trial: Trial) -> dict[str, bytes]:
    """B, Theta and the dual point of each solve, numbered from the second on."""
    matrices: dict[str, Array] = {}
    for k, solution in enumerate(trial.solutions(), 1):
        own = {"B": solution.B, "Theta": solution.Theta, "U": solution.certificate.U}
        matrices |= {name + (f"-{k}" if k > 1 else ""): x for name, x in own.items()}
    return dict(_files(matrices))


def _files(matrices: Mapping[str, Array]) -> Iterator[tuple[str, bytes]]:
    for name, matrix in matrices.items():
        buffer = io.BytesIO()
        if matrix.size > MOST_IN_CSV:
            np.save(buffer, matrix)
        else:
            np.savetxt(buffer, matrix, fmt="%.17g", delimiter=",")
        yield f"{name}.{'npy' if matrix.size > MOST_IN_CSV else 'csv'}", buffer.getvalue()
