"""Matrices of numbers, as NumPy, R, Julia, MATLAB and spreadsheets save them."""

from pathlib import Path

import numpy as np

from ..errors import InputError
from . import grid
from .block import Block
from .cells import Array, is_word
from .files import write_file
from .options import Reading, Unsettled
from .sources import load
from .text import read_bytes


def write_matrix(path: Path, matrix: Array) -> None:
    """Comma-separated, with no header, and every digit."""
    lines = (",".join(map(repr, row)) + "\n" for row in np.atleast_2d(matrix).tolist())
    write_file(path, "".join(lines).encode())


def read_matrix(path: Path, height: int | None = None) -> Array:
    """Read a table in which only a title, a header and row names are not part of the matrix.

    The `height` that the caller expects settles whether a first row of 0, 1, 2 is a header.
    """
    content = read_bytes(path, grid.MAX_BYTES)
    try:
        return _matrix(load(content, Reading(), matrix=True, height=height))
    except InputError as error:
        cause = error.without_options if isinstance(error, Unsettled) else error
        raise InputError(f"cannot read {path}: {cause}") from None


def read_square(path: Path) -> Array:
    found = read_matrix(path)
    return found if len(found) == found.shape[1] else read_matrix(path, found.shape[1])


def read_vector(path: Path, size: int) -> Array:
    """One row or one column."""
    found = read_matrix(path)
    return found if found.size == size else read_matrix(path, size if found.shape[1] == 1 else 1)


def _matrix(block: Block) -> Array:
    used = block.columns[_has_row_names(block) :]
    for column in used:
        column.name = str(column.position)
    incomplete = block.incomplete(used)
    if incomplete:
        raise block.first_gap(used, incomplete, "{}")
    return np.column_stack([column.values for column in used])


def _has_row_names(block: Block) -> bool:
    """Words throughout; or distinct whole numbers where a header leaves the heading out."""
    first, headed = block.columns[0], any(column.heading for column in block.columns)
    if len(block.columns) < 2 or (first.is_plain and not headed):
        return False
    cells = block.texts(first, np.arange(len(block.lines)))
    if all(map(is_word, cells)):
        return headed or len(cells) > 1
    naming = len(set(cells)) == len(cells) and all(x.isdigit() or is_word(x) for x in cells)
    return headed and not first.heading and naming
