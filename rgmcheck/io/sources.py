"""A file of any supported format, told by its content, as a block of data rows."""

import csv
import gzip
import io
import re
import warnings
from collections.abc import Callable
from typing import Any

from ..errors import InputError, cause
from . import binary
from . import grid as limits
from .block import Block
from .delimited import text_grid
from .layout import find_table
from .options import Reading, Unsettled
from .text import decoded, legacy_encoding
from .workbooks import workbook_grid

_MATLAB = rb"(?s).{124}(\0\x01IM|\x01\0MI)"
_FORMATS = {
    rb"PK\x03\x04": ("a damaged workbook", workbook_grid),
    rb"\x93NUMPY": ("not a whole NumPy array of numbers", binary.from_numpy),
    rb"<stata_dta>|[f-s][\x01\x02]\x01\0": ("not a whole Stata file", binary.from_stata),
    rb"PAR1\x15": ("not a whole Parquet file", binary.from_parquet),
    _MATLAB: ("not a whole MATLAB file", binary.from_matlab),
}
_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook; save it as plain .xlsx or CSV",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "an archive; unpack it",
    rb"MATLAB 7\.3 MAT|\x89HDF": "a MATLAB v7.3 or HDF5 file; save it with -v7, or as CSV",
    rb"RD[XA]\d\n|X\n\0\0": "an R data file; save the table with write.csv",
    rb"\$FL[23]@|ARROW1\0": "an SPSS or Arrow file; save the table as CSV",
    rb"\x80[\x04\x05]\x95": "a pickle, which is never loaded; save the table as CSV",
    rb"%PDF-|\{\\rtf": "a PDF or RTF document; save the table as CSV",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": "HTML or XML; save the table as CSV",
    rb'\s*(\[\s*)?\{\s*"|\s*\[\s*\[': "JSON or a printed list; save the table as CSV",
}


def load(content: bytes, reading: Reading, matrix: bool, height: int | None = None) -> Block:
    """A `matrix` keeps every number that may be part of it, and `height` is its expected one."""
    if content.startswith(b"\x1f\x8b"):
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(content))
        content = _guarded("a damaged gzip file", unpacked.read, limits.MAX_BYTES + 1)
        limits.require_unpacked(len(content), limits.MAX_BYTES)
    for start, kind in _OTHER_FORMATS.items():
        if re.match(start, content[:200]):
            raise InputError(f"it is {kind}")
    if reading.sheet is not None and not re.match(_MATLAB + rb"|PK\x03\x04", content):
        raise InputError("--sheet is for .xlsx workbooks and .mat files, and this is neither")
    known = next((_FORMATS[start] for start in _FORMATS if re.match(start, content)), None)
    try:
        source, notes = (
            _guarded(*known, io.BytesIO(content), reading) if known else _text(content, reading)
        )
        if isinstance(source, limits.Grid):
            block = find_table(source, reading, matrix, height)
        else:
            block = binary.frame_block(source, reading, matrix)
    except csv.Error as error:
        raise InputError(f"its cells cannot be split ({error})") from None
    block.notes[:0] = notes
    return block


def _guarded(fault: str, reader: Callable[..., Any], *arguments: Any) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, labels and encodings
            return reader(*arguments)
    except InputError:
        raise
    except Exception as error:  # each library lets through whatever its parser raises
        raise InputError(f"it is {fault} ({cause(error)})") from None


def _text(content: bytes, reading: Reading) -> tuple[limits.Grid, list[str]]:
    encoding, notes = reading.encoding, []
    if not encoding and content.isascii() and content.endswith(b"\n") and b"\0" not in content:
        ended = (
            content.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in content else content
        )
        return text_grid(ended, reading), []
    try:
        text = decoded(content, encoding)
    except UnicodeError:
        if encoding:
            raise InputError(f"it is not in {encoding}; give another --encoding, or none") from None
        # Digits are ASCII in every legacy code page, so the guess matters only to names.
        guess = legacy_encoding(content)
        text = decoded(content, guess, errors="replace")
        notes.append(f"The file is not Unicode and was read as {guess}; --encoding changes that.")
    if "\0" in text:
        fault = "it is not a text file, nor of another format that can be read"
        raise Unsettled(fault, "if it is text, give its --encoding")
    return text_grid(text.replace("\u200b", "").encode(errors="replace") + b"\n", reading), notes
