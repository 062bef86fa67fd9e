"""The cells of a file as text, before anything is known of their meaning."""

from array import array
from bisect import bisect_right
from collections.abc import Iterable
from itertools import zip_longest

from ..errors import InputError
from .cells import is_word

MAX_BYTES = 512 * 2**20
MAX_CELLS = 50_000_000
MAX_ROWS = 10_000_000
MAX_COLUMNS = 50_000
_BLOCK_CELLS = 20_000

# A line's number in the file, and its cells.
Record = tuple[int, list[str]]


def require_size(cells: int, columns: int, rows: int) -> None:
    sizes = (rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns"), (cells, MAX_CELLS, "cells")
    for size, limit, what in sizes:
        if size > limit:
            raise InputError(f"it is larger than the limit of {limit:,} {what}")


class CellGrid:
    """The rows that are not blank, without the empty columns at either side.

    A Python string costs 50 bytes, so each block of rows is kept as one string a column.
    """

    def __init__(self, records: Iterable[Record], delimiter: str = "") -> None:
        self.delimiter = delimiter  # empty for a workbook
        self.guessed = False  # whether the delimiter and the decimal mark were both left open
        self.decimal: str | None = None
        self.comment: list[str] = []  # the cells of a comment line just above the first row
        self.quoted_names = False  # whether the last line begins with a quoted cell
        self.notes: list[str] = []
        self.lines, self._widths = array("q"), array("q")
        self.emptied = array("q")  # the lines that have cells, but nothing in them
        self._starts: list[int] = []
        self._blocks: list[list[str]] = []
        self._opened: dict[int, list[list[str]]] = {}
        self._used: set[int] = set()
        self._widest = 0
        rows: list[list[str]] = []
        for line, cells in records:
            if len(cells) > 1 and not any(cells):
                self.emptied.append(line)
            elif any(cells):
                self.lines.append(line)
                self._widths.append(len(cells))
                rows.append(cells)
                self._widest = max(self._widest, len(cells))
                if len(rows) * self._widest >= _BLOCK_CELLS:
                    self._add(rows)
                    rows = []
        if rows:
            self._add(rows)
        self.left, self._right = min(self._used, default=0), max(self._used, default=0) + 1
        self._titles: dict[int, str] = {}
        self._trim_margin()

    def _trim_margin(self) -> None:
        """A title in the first column does not make that column part of the table beside it."""
        for _ in range(min(5, self._right - self.left - 1)):
            filled = {i: cell for i, cell in enumerate(self.column(0)) if cell}
            alone = (is_word(cell) and not any(self.row(i)[1:]) for i, cell in filled.items())
            if len(filled) > 10 or not all(alone):
                return
            self._titles |= filled
            self.left += 1

    def _add(self, rows: list[list[str]]) -> None:
        require_size(len(self) * (max(self._used, default=0) + 1), self._widest, len(self))
        block = ["\0".join(column) for column in zip_longest(*rows, fillvalue="")]
        self._used.update(j for j, column in enumerate(block) if len(column) >= len(rows))
        self._starts.append(len(self) - len(rows))
        self._blocks.append(block)

    def __len__(self) -> int:
        return len(self.lines)

    def width(self, i: int) -> int:
        return max(1, min(self._widths[i], self._right) - self.left)

    def widths(self) -> list[int]:
        return [min(width, self._right) - self.left for width in self._widths]

    def row(self, i: int) -> list[str]:
        if i in self._titles:
            return [self._titles[i]]
        k = bisect_right(self._starts, i) - 1
        if k not in self._opened:
            self._opened = {k: [column.split("\0") for column in self._blocks[k]]}
        columns = self._opened[k][self.left : self.left + self.width(i)]
        return [column[i - self._starts[k]] for column in columns]

    def column(self, j: int) -> list[str]:
        """With an empty cell for each row that ends before it."""
        j += self.left
        stops = [*self._starts[1:], len(self)]
        parts = (
            block[j] if j < len(block) else "\0" * (stop - start - 1)
            for block, start, stop in zip(self._blocks, self._starts, stops, strict=True)
        )
        return "\0".join(parts).split("\0")

    def apart(self, i: int) -> bool:
        """Whether there is a gap above row i."""
        return 0 < i < len(self) and self.lines[i] > self.lines[i - 1] + 1

    def place(self, i: int) -> str:
        return f"{'line' if self.delimiter else 'sheet row'} {self.lines[i]}"
