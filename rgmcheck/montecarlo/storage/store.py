"""A run's folder: finding it, holding it against other runs, and storing results in it."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout
from pydantic import ValidationError

from ...checks.keys import values_of
from ...errors import FormatError, InputError, note
from ...io.files import RUNS, new_run_folder, require_folder, write_file
from ...io.folders import MANIFEST
from ...io.text import read_text
from ...results import Results
from ..search import search_seed
from ..study import Study
from .journal import Journal, pieces

RESULTS = "results.json"
REPLICATES = "replicates.jsonl.gz"
RUN = "run.json"
LOCK = ".lock"
RUN_FORMAT = 1
OUR_FILES = (RESULTS, RUN, REPLICATES, "report.html", "report.md", "appendix.tex", MANIFEST)
MAX_BYTES = 2**28


def default_folder(study: Study) -> tuple[Path, Path]:
    """Where a run goes if it is not told, and the folder whose replicates it starts from.

    An unfinished run of the study goes on. A finished one is left as it is, and lends its
    replicates to a run that asks for more.
    """
    fresh, fingerprint = new_run_folder(), study.fingerprint()
    for folder in sorted(RUNS.glob("*/"), reverse=True):
        with suppress(InputError, OSError):
            if (run := read_run(folder)).get("study") != fingerprint:
                continue
            if (surplus := _surplus(_sound_results(folder), study)) > 0:
                continue
            if run.get("finished"):
                return fresh, folder if surplus else fresh
            require_idle(folder)
            return folder, folder
    return fresh, fresh


def require_usable(folder: Path, study: Study) -> None:
    """Refuse, with nothing written, a folder in which a run would destroy something."""
    require_folder(folder)
    taken = [name for name in OUR_FILES if os.path.lexists(folder / name)]
    results = _sound_results(folder)
    run = read_run(folder)
    held = results.provenance.study if results else run.get("study")
    if held is None and taken and not _has_only_replicates_of(folder, study):
        raise InputError(f"{folder / taken[0]} is in the way; choose another --out")
    if held not in (None, study.fingerprint()):
        raise InputError(f"{folder} holds the results of another study; choose another --out")
    if _surplus(results, study) > 0:
        raise InputError(f"{folder} holds a run with more replicates; choose another --out")


def _has_only_replicates_of(folder: Path, study: Study) -> bool:
    """What tells an unfinished run's study, if its run.json is lost."""
    if (folder / RESULTS).exists():
        return False
    labels = [label for label, _, _ in pieces(stored_replicates(folder))]
    planned = [(c.claim.id, study.seed, values_of(s)) for c in study.checks for s in c.settings]
    searched = {study.checks[k].claim.id for k in study.searched}
    return bool(labels) and all(
        (x.claim in searched and x.seed in (study.seed, search_seed(study.seed)))
        or (x.claim, x.seed, x.setting) in planned
        for x in labels
    )


def require_idle(folder: Path) -> None:
    if (folder / LOCK).exists():
        _locked(folder).release()


def _locked(folder: Path) -> BaseFileLock:
    lock = FileLock(folder / LOCK, timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{folder} is in use by a live run; wait for it, or choose another --out"
        ) from None
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror}") from None
    return lock


def _surplus(results: Results | None, study: Study) -> int:
    """1 if the results have more replicates anywhere; else -1 if fewer; else 0."""
    if results is None:
        return 0
    pairs = zip(results.checks, study.checks, strict=False)
    excess = [a.replicates - b.replicates for a, b in pairs]
    return 1 if max(excess) > 0 else -1 if min(excess) < 0 else 0


def _sound_results(folder: Path) -> Results | None:
    try:
        return load(folder / RESULTS)
    except FormatError:
        raise
    except InputError:
        return None


@contextmanager
def opened(folder: Path, study: Study, source: Path) -> Iterator[Journal]:
    """Hold the folder for a run, which is finished if the block ends well."""
    lock = _locked(folder)
    try:
        require_usable(folder, study)  # another run may have come and gone since it was asked
        journal = Journal.of(stored_replicates(source))
        _write_run(folder, study, finished=False)
        if journal.damaged:
            note(f"part of {source / REPLICATES} is damaged or cut short, and is computed again")
        try:
            journal.move_to(folder / REPLICATES)
            yield journal
            journal.discard_stale()
        finally:
            journal.close()
        _write_run(folder, study, finished=True)
    finally:
        lock.release()


def stored_replicates(folder: Path) -> bytes:
    try:
        return (folder / REPLICATES).read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return b""
    except OSError as error:
        raise InputError(f"cannot read {folder / REPLICATES}: {error.strerror}") from None


def _write_run(folder: Path, study: Study, finished: bool) -> None:
    given = {name: each.content for name, each in study.inputs().items()}
    run = {"format": RUN_FORMAT, "study": study.fingerprint(), "finished": finished}
    write_file(folder / RUN, (json.dumps(run | {"precision": given}) + "\n").encode())


def read_run(folder: Path) -> dict[str, Any]:
    """The content of run.json; empty if that is missing, damaged or somebody else's."""
    try:
        run = json.loads(read_text(folder / RUN, MAX_BYTES))
    except (ValueError, RecursionError):
        return {}
    if not isinstance(run, dict) or not re.fullmatch(r"[0-9a-f]{16}", str(run.get("study"))):
        return {}
    if (found := run.get("format")) != RUN_FORMAT:
        raise FormatError(folder / RUN, found, RUN_FORMAT)
    return run


def load(place: Path) -> Results:
    """The results in a run's folder, or in a results.json."""
    path = place / RESULTS if place.is_dir() else place
    if place.is_dir() and not path.exists() and read_run(place):
        raise InputError(f"the run in {place} is not finished; run its command again to go on")
    try:
        content = json.loads(text := read_text(path, MAX_BYTES), parse_constant=_not_strict)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is truncated, or not JSON ({error})") from None
    if not isinstance(content, dict) or "checks" not in content:
        raise InputError(f"{path} does not hold the results of a run")
    if content.get("format") != 1:
        raise FormatError(path, content.get("format"), 1)
    try:
        return Results.model_validate_json(text)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise InputError(f"{path} is damaged at {where or 'the top'}: {first['msg']}") from None


def _not_strict(constant: str) -> None:
    raise ValueError(f"it holds {constant}")


def save(folder: Path, results: Results) -> None:
    write_file(folder / RESULTS, (results.model_dump_json(indent=1) + "\n").encode())
