"""Standard output and error that show users' text as text, and whose loss does not end a run."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from ..errors import InputError, printable


class Forgiving:
    """A stream whose reader may leave. An `essential` one reports any other failure to write."""

    def __init__(self, stream: TextIO | None, essential: bool) -> None:
        self._stream, self._essential = stream, essential

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def isatty(self) -> bool:
        with suppress(ValueError):
            return self._stream is not None and self._stream.isatty()
        return False

    def write(self, text: str) -> int:
        if not isinstance(text, str):
            raise TypeError("write() takes text")
        self._attempt("write", text)
        return len(text)

    def flush(self) -> None:
        self._attempt("flush")

    def _attempt(self, method: str, *arguments: str) -> None:
        try:
            if self._stream is not None:
                getattr(self._stream, method)(*arguments)
        except (OSError, ValueError) as error:
            # What is left in its buffer would fail again when Python exits.
            with suppress(OSError, ValueError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())  # type: ignore[union-attr]
            if self._essential and not isinstance(error, BrokenPipeError):
                raise InputError(f"cannot write to standard output: {error}") from None


class _Plain(Forgiving):
    def write(self, text: str) -> int:
        return super().write(printable(text) if isinstance(text, str) else text)


def styled(stream: Any) -> Any:
    """The stream that lets escape codes through, for output that has already been made safe."""
    return Forgiving(stream._stream, stream._essential) if isinstance(stream, _Plain) else stream


@contextmanager
def guarded_streams() -> Iterator[None]:
    usual = sys.stdout, sys.stderr
    sys.stdout, sys.stderr = _Plain(usual[0], essential=True), _Plain(usual[1], essential=False)
    try:
        yield
    finally:
        sys.stdout, sys.stderr = usual
