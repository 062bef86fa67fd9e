"""The stored replicates: a file that is only appended to, and that survives being cut short.

Each piece is a gzip member with one line of JSON. So the whole is an ordinary gzip file, and each
piece has a checksum of its own.
"""

import contextlib
import io
import zlib
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from pydantic import BaseModel, ConfigDict, ValidationError

from ...checks.measurement import Outcome
from ...errors import FormatError, InputError
from ...io.files import replacing
from ...results import Params

FORMAT = 1
_GZIP, _START, _CHUNK = 31, b"\x1f\x8b\x08\0\0\0\0\0", 2**14


class Label(BaseModel):
    """What a piece holds. `key` is a digest of all that determines the outcomes."""

    model_config = ConfigDict(frozen=True, defer_build=True, ser_json_inf_nan="strings")

    format: int
    key: str
    claim: str
    seed: int
    setting: Params
    failed: bool
    replicates: list[int]


class Piece(Label):
    outcomes: list[Outcome]


@dataclass(frozen=True)
class Packed:
    """A piece as it is written, with what the index needs."""

    key: str
    failed: bool
    replicates: list[int]
    content: bytes


def pack(piece: Piece) -> Packed:
    line = piece.model_dump_json(exclude_defaults=True).encode() + b"\n"
    return Packed(piece.key, piece.failed, piece.replicates, zlib.compress(line, wbits=_GZIP))


def pieces(content: bytes) -> Iterator[tuple[Label, int, int]]:
    """Each sound piece, with its start and end. Whatever lies between them is damaged."""
    start = content.find(_START)
    while start >= 0:
        stream, line, end = zlib.decompressobj(_GZIP), b"", start
        try:
            while not stream.eof and end < len(content):
                line += stream.decompress(chunk := content[end : end + _CHUNK])
                end += len(chunk) - len(stream.unused_data)
            label = Label.model_validate_json(line) if stream.eof else None
        except (zlib.error, ValidationError):
            label = None
        if label is not None:
            yield label, start, end
        start = content.find(_START, start + 1 if label is None else end)


def unpack(content: bytes) -> dict[int, Outcome]:
    piece = Piece.model_validate_json(zlib.decompress(content, _GZIP))
    return dict(zip(piece.replicates, piece.outcomes, strict=True))


class Journal:
    """Outcomes by key and replicate. Only their places are held in memory.

    Without a file, the pieces themselves are. Failures of earlier runs are left out, and so are
    tried again.
    """

    def __init__(self) -> None:
        self.damaged = False
        self._file: BinaryIO = io.BytesIO()
        self._path: Path | None = None
        self._size = 0
        self._places: dict[str, array[int]] = defaultdict(lambda: array("q"))
        self._done: dict[str, bytearray] = defaultdict(bytearray)
        self._wanted: set[str] = set()

    @classmethod
    def of(cls, content: bytes) -> "Journal":
        """A journal in memory that starts from a file's content."""
        journal, sound = cls(), 0
        for label, start, end in pieces(content):
            if label.format != FORMAT:
                raise FormatError("the file of replicates", label.format, FORMAT)
            sound += end - start
            if not label.failed:
                journal.add([Packed(label.key, False, label.replicates, content[start:end])])
        journal.damaged = sound < len(content)
        return journal

    def move_to(self, path: Path, keys: Iterable[str] | None = None) -> None:
        """Replace that file by these pieces, or by those with some keys, and go on in it."""
        places: dict[str, array[int]] = defaultdict(lambda: array("q"))
        with replacing(path) as file:
            for key in self._places if keys is None else keys:
                for content in self._contents(key):
                    places[key].extend([file.tell(), len(content)])
                    file.write(content)
            size = file.tell()
            self.close()
        self._file, self._path = path.open("r+b", buffering=0), path
        self._places, self._size = places, size

    def discard_stale(self) -> None:
        """Drop the pieces that this run never asked for: those of other code."""
        if self._path and self._places.keys() - self._wanted:
            self.move_to(self._path, [key for key in self._places if key in self._wanted])

    def is_unused(self) -> bool:
        """Whether there are pieces, and this run has asked for none of them."""
        return bool(self._places) and not self._places.keys() & self._wanted

    def close(self) -> None:
        self._file.close()

    def done(self, key: str, count: int) -> bytes:
        """For each of the first `count` replicates, 1 if it is stored and else 0."""
        self._wanted.add(key)
        return bytes(self._done[key][:count].ljust(count, b"\0"))

    def add(self, packed: Iterable[Packed]) -> None:
        for each in packed:
            self._append(each.content)
            self._places[each.key].extend([self._size, len(each.content)])
            self._size += len(each.content)
            done = self._done[each.key]
            done += bytes(max(max(each.replicates) + 1 - len(done), 0))
            for replicate in each.replicates:
                done[replicate] = 1

    def _append(self, content: bytes) -> None:
        try:
            self._file.seek(self._size)
            while content:
                content = content[self._file.write(content) :]
        except OSError as error:
            with contextlib.suppress(OSError):
                self._file.truncate(self._size)
            raise InputError(
                f"cannot write {self._path}: {error.strerror}. The finished replicates are kept; "
                "mend that, and run the same command again"
            ) from None

    def outcomes(self, key: str, count: int) -> list[Outcome]:
        found: dict[int, Outcome] = {}
        try:
            for content in self._contents(key):
                found |= unpack(content)
        except zlib.error:
            raise InputError(
                f"{self._path} was damaged during the run; run the same command again"
            ) from None
        return [found[replicate] for replicate in range(count)]

    def _contents(self, key: str) -> Iterator[bytes]:
        places = self._places[key]
        for start, length in zip(places[::2], places[1::2], strict=True):
            self._file.seek(start)
            yield self._file.read(length)
