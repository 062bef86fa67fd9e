"""A file of any supported format, told by its content, as cells of text or an array."""

import gzip
import io
import re
import zlib
from pathlib import Path

import numpy as np

from ..errors import InputError
from . import grid as limits
from .cells import Array
from .delimited import text_grid
from .grid import CellGrid, require_size
from .options import Reading, Unsettled
from .text import decoded, legacy_encoding, read_bytes
from .workbooks import workbook_grid

_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook; save it as plain .xlsx or CSV",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "an archive; unpack it",
    rb"MATLAB \d\.\d MAT|\x89HDF": "a MATLAB or HDF5 file; save the table as CSV",
    rb"RD[XA]\d\n|X\n\0\0": "an R data file; save the table with write.csv",
    rb"PAR1\x15|ARROW1\0": "a Parquet or Arrow file; save the table as CSV",
    rb"\$FL[23]@|<stata_dta>": "an SPSS or Stata file; save the table as CSV",
    rb"\x80[\x04\x05]\x95": "a pickle, which is never loaded; save the table as CSV",
    rb"%PDF-|\{\\rtf": "a PDF or RTF document; save the table as CSV",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": "HTML or XML; save the table as CSV",
    rb'\s*(\[\s*)?\{\s*"|\s*\[\s*\[': "JSON or a printed list; save the table as CSV",
}


def file_content(path: Path) -> bytes:
    return read_bytes(path, limits.MAX_BYTES)


def load(content: bytes, reading: Reading) -> CellGrid | Array:
    if content.startswith(b"\x1f\x8b"):
        content = _gunzipped(content)
    if content.startswith(b"PK\x03\x04"):
        return workbook_grid(content, reading)
    for start, kind in _OTHER_FORMATS.items():
        if re.match(start, content[:200]):
            raise InputError(f"it is {kind}")
    if reading.sheet is not None:
        raise InputError("--sheet is for .xlsx workbooks, and this is not one")
    if content.startswith(np.lib.format.MAGIC_PREFIX):
        return _from_npy(content)
    text, notes = _text(content, reading.encoding)
    grid = text_grid(text, reading)
    grid.decimal = reading.decimal
    grid.notes[:0] = notes
    return grid


def _gunzipped(content: bytes) -> bytes:
    try:
        with gzip.open(io.BytesIO(content)) as file:
            content = file.read(limits.MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"it is a damaged gzip file ({error})") from None
    if len(content) > limits.MAX_BYTES:
        raise InputError(
            f"unpacked, it is larger than the limit of {limits.MAX_BYTES / 2**20:g} MiB"
        )
    return content


def _from_npy(content: bytes) -> CellGrid | Array:
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # a damaged header raises the errors of Python's own parser
        raise InputError(f"it is not a whole NumPy array of numbers ({error})") from None
    if array.dtype.names and array.ndim == 1:
        require_size(array.size * len(array.dtype.names), 1, array.size)
        fields = (array[name].tolist() for name in array.dtype.names)
        records = ([str(x).replace("\0", "") for x in row] for row in zip(*fields, strict=True))
        grid = CellGrid(enumerate([list(array.dtype.names), *records]), ",")
        grid.decimal = "."
        return grid
    if array.dtype.kind not in "biuf" or array.ndim > 2:
        raise InputError(f"it holds {array.dtype} of shape {array.shape}, not a matrix of numbers")
    array = array[:, None] if array.ndim == 1 else np.atleast_2d(array)
    require_size(array.size, array.shape[1], len(array))
    return np.asarray(array, dtype=np.float64)


def _text(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    notes = []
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
        raise Unsettled(
            "it is not a text file, an .xlsx workbook or a .npy array",
            "if it is text, give its --encoding",
        )
    return text.replace("\u200b", ""), notes
