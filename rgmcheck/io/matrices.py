"""Matrices of numbers, as NumPy, R, Julia, MATLAB and spreadsheets save them."""

import csv
import io
import math
import re
import unicodedata
from collections import Counter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .files import write_file
from .text import decoded, read_bytes

Array = NDArray[np.float64]
MAX_BYTES = 512 * 2**20

# A line's number in the file, and its cells.
Line = tuple[int, list[str]]
_MISSING = {"", "na", "n/a", "nan", "null", "none", "missing", "inf", "-inf", "#n/a"}
# A blank line, a code fence, or a comment; but not a spreadsheet's #N/A or #DIV/0!.
_NO_DATA = re.compile(r"[\s,;]*$|```|\s*#(?!N/A|[A-Z/0]+[!?]|#{3})")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d+)?", re.ASCII)


def write_matrix(path: Path, matrix: Array) -> None:
    """Comma-separated, with no header, and every digit."""
    lines = (",".join(map(repr, row)) + "\n" for row in np.atleast_2d(matrix).tolist())
    write_file(path, "".join(lines).encode())


def read_matrix(path: Path) -> Array:
    """Read a .npy file or delimited text. A title, a header and row names are passed over."""
    content = read_bytes(path, MAX_BYTES)
    try:
        if content.startswith(np.lib.format.MAGIC_PREFIX):
            return _from_npy(content)
        return _from_text(_decoded(content))
    except (InputError, csv.Error) as error:
        raise InputError(f"cannot read {path}: {error}") from None


def _from_npy(content: bytes) -> Array:
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except (ValueError, EOFError, MemoryError) as error:
        raise InputError(f"it is not a whole NumPy array of numbers ({error})") from None
    if array.dtype.kind not in "biuf" or array.ndim > 2:
        raise InputError(f"it holds {array.dtype} of shape {array.shape}, not a matrix of numbers")
    return np.asarray(array[:, None] if array.ndim == 1 else np.atleast_2d(array), dtype=np.float64)


def _decoded(content: bytes) -> str:
    """Digits are ASCII in every legacy code page, so which one it is matters only to the labels."""
    if content.startswith((b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"MATLAB")):
        raise InputError("it is a workbook, an archive or a MATLAB file; save the matrix as CSV")
    text = decoded(content, fallback="cp1252")
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
        text = text.replace("\u200b", "")
    return text


def _from_text(text: str) -> Array:
    numbered = enumerate(text.split("\n"), 1)
    raw = [(k, line) for k, line in numbered if not _NO_DATA.match(line)]
    if not raw:
        raise InputError("it holds no numbers")
    delimiter = _delimiter([line for _, line in raw[-20:]])
    lines = _trimmed([(k, _split(line, delimiter)) for k, line in raw])
    width = Counter(len(cells) for _, cells in reversed(lines)).most_common(1)[0][0]

    header: list[str] = []
    while lines and _is_heading(lines[0][1], lines[1:2]):
        header = lines.pop(0)[1]
    if not lines:
        raise InputError("it holds no numbers")
    # R and pandas leave the row names' heading empty, or leave it out.
    named = width > 1 and (
        (len(header) == width and not header[0])
        or (
            len(header) == width - 1
            and [c[0] for _, c in lines[:3]] == ["1", "2", "3"][: len(lines)]
        )
        or all(_is_label(cells[0]) for _, cells in lines)
    )
    for number, cells in lines:
        if len(cells) != width:
            raise InputError(f"line {number} has {len(cells)} cells, where most lines have {width}")
    _require_one_decimal_mark(lines, int(named))
    return np.array([[_value(k, j, cells[j]) for j in range(named, width)] for k, cells in lines])


def _delimiter(sample: list[str]) -> str | None:
    """The first of these that most lines have outside quotes; None for white space."""
    bare = [re.sub(r'"[^"]*"', "0", line).strip() for line in sample]
    for mark in ("\t", ";", "|"):
        if 2 * sum(mark in line for line in bare) > len(bare):
            return mark
    spaced = sum(bool(re.search(r"[^,\s]\s+[^,\s]", line)) for line in bare)
    return None if 2 * spaced > len(bare) else ","


def _split(line: str, delimiter: str | None) -> list[str]:
    line = line if delimiter else line.strip()
    cells = next(csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _trimmed(lines: list[Line]) -> list[Line]:
    """Without the empty columns that a spreadsheet leaves at either side."""
    used = [j for _, cells in lines for j, cell in enumerate(cells) if cell]
    return [(k, cells[min(used, default=0) : max(used, default=0) + 1]) for k, cells in lines]


def _is_label(cell: str) -> bool:
    return not _NUMBER.fullmatch(cell) and cell.lower() not in _MISSING


def _is_heading(cells: list[str], following: list[Line]) -> bool:
    """A line with no number in it, or pandas' default column names above numbers."""
    if not any(map(_NUMBER.fullmatch, cells)):
        return any(map(_is_label, cells))
    names = cells[1:] if not cells[0] else cells
    counting = names == [str(j) for j in range(len(names))] and len(cells) > 1
    return counting and (not cells[0] or any("." in cell for _, own in following for cell in own))


def _require_one_decimal_mark(lines: list[Line], first: int) -> None:
    """A comma inside a number is a decimal mark, unless it could be separating thousands."""
    commas = [(k, cell) for k, cells in lines for cell in cells[first:] if "," in cell]
    if not commas:
        return
    points = any("." in cell for _, cells in lines for cell in cells[first:])
    if points or all(re.fullmatch(r"[+-]?[1-9]\d{0,2}(,\d{3})+", cell) for _, cell in commas):
        number, cell = commas[0]
        raise InputError(
            f"line {number} has {cell!r}, whose comma may separate thousands or decimals; "
            "save it with decimal points and no thousands separators"
        )


def _value(line: int, column: int, cell: str) -> float:
    if _NUMBER.fullmatch(cell):
        number = float(cell.replace(",", ".").lower().replace("d", "e"))
        if math.isfinite(number):
            return number
    found = f"holds {cell[:40]!r}, which is not a finite number" if cell else "is empty"
    raise InputError(f"line {line}, column {column + 1} {found}")
