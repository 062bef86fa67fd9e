"""A file's rows and columns, once titles, header and footers are told from the data."""

import re
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError
from .cells import Array, is_number
from .footers import find_stop
from .grid import CellGrid
from .headings import find_start
from .options import Unsettled
from .pattern import Pattern


@dataclass(frozen=True)
class Layout:
    """Data row i, counted from 0, is row `start + i` of the source."""

    source: CellGrid | Array
    start: int
    stop: int
    headings: list[str]  # one a column; empty where the file gives none
    headed: bool = False
    uneven: dict[int, int] = field(default_factory=dict)  # data row: its odd number of cells
    notes: list[str] = field(default_factory=list)
    odd_end: bool = False  # whether a gap or its label sets the last row apart

    @property
    def height(self) -> int:
        return self.stop - self.start

    def cells(self, j: int) -> list[str]:
        if isinstance(self.source, CellGrid):
            return self.source.column(j)[self.start : self.stop]
        return [str(value) for value in self.source[:, j].tolist()]

    def place(self, i: int) -> str:
        if isinstance(self.source, CellGrid):
            return f"row {i + 1} ({self.source.place(self.start + i)})"
        return f"row {i + 1}"


def lay_out(
    source: CellGrid | Array, header: bool | None, matrix: bool, height: int | None = None
) -> Layout:
    if not (len(source) if isinstance(source, CellGrid) else source.size):
        raise InputError("it holds no numbers")
    if not isinstance(source, CellGrid):
        return Layout(source, 0, len(source), [""] * source.shape[1])
    pattern = Pattern(source)
    names, start, above = find_start(source, pattern, header, matrix, height)
    if start == len(source):
        raise InputError("it holds no numbers below its header")
    stop, below = find_stop(source, pattern, start, matrix)
    widths = np.array(source.widths()[start:stop])
    width = pattern.width
    if names and source.delimiter != " ":  # a row may leave out the empty cells at its end
        width = max(width, len(names))
    headings = _headings(names, width, source, pattern) if names else [""] * width
    uneven = {}
    for i in np.flatnonzero(widths != width).tolist():
        if widths[i] < width or any(source.row(start + i)[width:]):
            uneven[i] = int(widths[i])
    if source.delimiter == " ":
        _require_one_block(source, [start + i for i in uneven], start)
    notes = source.notes + above + below
    if emptied := [k for k in source.emptied if source.lines[start] < k < source.lines[stop - 1]]:
        more = f" and {len(emptied) - 1} more" if emptied[1:] else ""
        notes.append(
            f"Line {emptied[0]}{more}: every cell is empty, so it is not counted as a row."
        )
    gap = source.apart(stop - 1) and not source.apart(stop - 2)
    odd_end = gap or (pattern.fits(source.row(start)) and not pattern.fits(source.row(stop - 1)))
    return Layout(source, start, stop, headings, bool(names), uneven, notes, odd_end)


def _headings(names: list[str], width: int, grid: CellGrid, pattern: Pattern) -> list[str]:
    names = [" ".join(name.split()) for name in names]
    beyond = (grid.column(j) for j in range(len(names), width))
    if len(names) < width and not any(map(any, beyond)):
        names += [""] * (width - len(names))
    if len(names) == width - 1 and pattern.has_row_names():
        names = ["", *names]
    if len(names) != width:
        cause = f"its header has {len(names)} names, where its rows have {width} cells"
        if grid.delimiter == " ":
            edit = "quote the names that hold spaces"
            raise Unsettled(cause, f"{edit}, or pass over the header with --skip", edit)
        raise Unsettled(
            cause,
            "give --delimiter or --decimal if the cells are split wrongly, or pass over "
            "the header with --skip",
            "give every column a name, or none",
        )
    return ["" if re.fullmatch(r"Unnamed: \d+(\.\d+)?|\.\.\.1", name) else name for name in names]


def _require_one_block(grid: CellGrid, uneven: list[int], start: int) -> None:
    """R and pandas print a wide table in blocks of columns, which must not pass for more rows."""
    for i in uneven[:1000]:
        again = i + 1 < len(grid) and i > start and grid.row(i + 1)[0] == grid.row(start)[0]
        if again and not any(map(is_number, grid.row(i))):
            raise InputError(
                f"it is printed in blocks of columns, the next at {grid.place(i)}; save it as CSV"
            )
