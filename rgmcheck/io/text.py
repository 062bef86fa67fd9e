"""Text files in the encodings that editors and spreadsheets save."""

import codecs
import re
from pathlib import Path

from ..errors import InputError

_LATIN = ["cp1252", "cp1250", "cp1254", "mac_roman", "cp850"]
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]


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


def decoded(content: bytes, encoding: str | None = None, errors: str = "strict") -> str:
    """By default UTF-8, 16 or 32, with or without a byte-order mark; with any line ends."""
    text = content.decode(encoding or _unicode_encoding(content), errors)
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\x1a\0")


def _unicode_encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # In UTF-16, every other byte of an ASCII character is zero.
    start = content[:1000].rstrip(b"\0") + b"\0"
    even, odd = start[::2].count(0), start[1::2].count(0)
    if b"\0" in content[:2] or 4 * max(even, odd) > len(start) > 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def legacy_encoding(content: bytes) -> str:
    """The likeliest code page. Lone accents show too little, and most are Western European."""
    start = found.start() if (found := re.search(rb"[\x80-\xff]", content)) else 0
    lines = content[max(0, start - 100) : start + 200_000].splitlines()
    sample = b"\n".join(line for line in lines if not line.isascii())
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    import charset_normalizer

    words = b" ".join(w for w in re.split(rb"[,;\t\n]", sample) if not w.isascii())
    pages = _OTHER_SCRIPTS if re.search(rb"[\x80-\xff]{4}", words) else _LATIN + _OTHER_SCRIPTS
    best = charset_normalizer.from_bytes(words, cp_isolation=pages).best()
    return best.encoding if best else "cp1252"
