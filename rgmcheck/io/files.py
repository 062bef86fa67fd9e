"""Writing files so that nothing is lost."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError

RUNS = Path("reports", "runs")


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that replaces `path` at once, so that an interruption leaves the old one whole."""
    partial = path.parent / f".{path.name}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                yield file
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def write_file(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


def unused(path: Path) -> Path:
    """`path`, with a number after it if that is taken."""
    candidates = (path.with_name(f"{path.name}-{k}") if k > 1 else path for k in count(1))
    return next(candidate for candidate in candidates if not candidate.exists())


def new_run_folder(suffix: str = "") -> Path:
    """The microseconds keep apart commands that are started together."""
    return unused(RUNS / f"{datetime.now():%Y-%m-%d-%H%M%S-%f}{suffix}")


def require_folder(folder: Path) -> None:
    """Refuse, before any work, a folder that a file is in the way of."""
    try:
        if not next(x for x in (folder, *folder.absolute().parents) if x.exists()).is_dir():
            raise InputError(f"cannot write to the folder {folder}: a file is in the way")
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror}") from None


def require_replaceable(path: Path, start: bytes, what: str) -> None:
    """Refuse to overwrite a file that is not an earlier output of the same kind."""
    try:
        if path.exists():
            with path.open("rb") as file:
                found = file.read(len(start))
            if found not in (b"", start):
                raise InputError(f"{path} exists and is not {what}; choose another name")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
