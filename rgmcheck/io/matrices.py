"""Matrices of numbers, as NumPy, R, Julia, MATLAB and spreadsheets save them."""

from pathlib import Path

import numpy as np

from ..errors import InputError
from .cells import Array, is_word
from .columns import read_numbers, settle_marks
from .files import write_file
from .gaps import first_gap, incomplete_rows
from .grid import CellGrid
from .layout import Layout, lay_out
from .options import Reading, Unsettled
from .sources import file_content, load


def write_matrix(path: Path, matrix: Array) -> None:
    """Comma-separated, with no header, and every digit."""
    lines = (",".join(map(repr, row)) + "\n" for row in np.atleast_2d(matrix).tolist())
    write_file(path, "".join(lines).encode())


def read_matrix(path: Path, height: int | None = None) -> Array:
    """Read a table in which only a title, a header and row names are not part of the matrix.

    The `height` that the caller expects settles whether a first row of 0, 1, 2 is a header.
    """
    content = file_content(path)
    try:
        return _matrix(lay_out(load(content, Reading()), None, matrix=True, height=height))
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


def _matrix(layout: Layout) -> Array:
    text = isinstance(layout.source, CellGrid)
    names = [str(j + 1) for j in range(len(layout.headings))]
    read = {
        j: read_numbers(layout, j, layout.cells(j) if text else [], matrix=True)
        for j in range(text and _has_row_names(layout), len(names))
    }
    settle_marks(layout, read, {c.mark for c in read.values() if c.mark}, names, matrix=True)
    values = np.column_stack([column.values for column in read.values()])
    incomplete = incomplete_rows(values, list(layout.uneven))
    if incomplete.any():
        raise first_gap(layout, read, names, incomplete, list(layout.uneven))
    return values


def _has_row_names(layout: Layout) -> bool:
    """Words throughout; or distinct whole numbers where a header leaves the heading out."""
    if len(layout.headings) < 2:
        return False
    cells = layout.cells(0)
    if all(map(is_word, cells)):
        return layout.headed or len(cells) > 1
    unnamed = layout.headed and not layout.headings[0]
    distinct = len(set(cells)) == len(cells)
    return unnamed and distinct and all(cell.isdigit() or is_word(cell) for cell in cells)
