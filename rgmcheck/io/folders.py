"""Writing a set of generated files into a folder without losing anyone's edits."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

from ..errors import InputError, note
from .documents import read_json
from .files import unused, write_file

MANIFEST = ".generated.json"
FORMAT = 1


def write_generated(
    folder: Path, files: Mapping[str, bytes], kind: str, listed_in: str = MANIFEST
) -> None:
    """Write `files`, and remove unedited ones that the last call wrote and this one does not.

    A file in the way that is not as the last call left it is renamed. A folder that another
    `kind` of output has is refused, unless the two are listed in different manifests.
    """
    known, present = _manifest(folder / listed_in, kind), {}
    try:
        for name in {**known, **files}:
            path = folder / name
            if not path.is_file() or not path.resolve().is_relative_to(folder.resolve()):
                continue
            content = path.read_bytes()
            ours = _digest(content) in known.get(name, ())
            if ours and name not in files:
                path.unlink()
            elif ours:
                present[name] = _digest(content)
            elif files.get(name, content) != content:
                kept = path.rename(unused(path.with_name(f"{path.name}.edited")))
                note(f"an edited file was in the way, and is now {kept}")
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror}") from None
    digests = {name: _digest(content) for name, content in files.items()}
    manifest = {"format": FORMAT, "kind": kind, "sha256": digests}
    # If this is interrupted, the old files and the new must both be known as ours.
    write_file(folder / listed_in, json.dumps(manifest | {"replacing": present}).encode())
    for name, content in files.items():
        write_file(folder / name, content)
    write_file(folder / listed_in, json.dumps(manifest, indent=1).encode())


def _manifest(path: Path, kind: str) -> dict[str, tuple[str, str | None]]:
    try:
        stored = read_json(path)[0]
        earlier = stored.get("replacing", {})
        known = {name: (digest, earlier.get(name)) for name, digest in stored["sha256"].items()}
    except (OSError, ValueError, KeyError, AttributeError):  # then no file is known to be ours
        return {}
    if (held := stored.get("kind", kind)) != kind:
        raise InputError(f"{path.parent} holds a {held}; choose another --out")
    return known


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
