"""Text files in the encodings that editors and spreadsheets save."""

import codecs
import re
from pathlib import Path

from ..errors import InputError


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1) if path.stat().st_size <= limit else None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if content is None or len(content) > limit:
        raise InputError(
            f"cannot read {path}: it is larger than the limit of {limit / 2**20:g} MiB"
        )
    return content


def read_text(path: Path, limit: int) -> str:
    """Unicode text. In a legacy code page the letters would be a guess, so that is refused."""
    content = read_bytes(path, limit)
    try:
        return decoded(content)
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise InputError(
            f"cannot read {path}: line {line} is not UTF-8; save it as UTF-8"
        ) from None


def decoded(content: bytes, fallback: str | None = None) -> str:
    """UTF-8, 16 or 32, with or without a byte-order mark, and with any line ends."""
    encoding = "utf-8"
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if fallback is None:
            raise
        text = content.decode(fallback, errors="replace")
    return re.sub(r"\r\n?", "\n", text.replace("\ufeff", "")).rstrip("\x1a\0")
