"""What a data row of a table looks like, learnt from the rows in its middle."""

import re
from collections import Counter
from statistics import median_high

from ..errors import InputError
from .cells import is_missing, is_number, is_word, split_unit
from .grid import CellGrid
from .options import Unsettled


def _shape(cell: str) -> str:
    """P-1001 and Q-17 are both a-9."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", cell))


def _is_quantity(cell: str) -> bool:
    return is_number(split_unit(cell)[0])


def _no_numbers(grid: CellGrid) -> InputError:
    if grid.delimiter and grid.width(len(grid) // 2) == 1:
        return Unsettled("it holds no numbers", "if its lines have several cells, give --delimiter")
    return InputError("it holds no numbers, or none that form a column")


class Pattern:
    """The usual number of cells, the columns of numbers, and the look of identifiers and dates."""

    def __init__(self, grid: CellGrid) -> None:
        middle = len(grid) // 2
        reach = max(3, min(50, 5000 // grid.width(middle))) if len(grid) else 0
        rows = [grid.row(i) for i in range(max(0, middle - reach), min(len(grid), middle + reach))]
        # Formulas and NA count here, so that a table of them gets an error with its place.
        rows = [row for row in rows if any(map(_is_quantity, row))] or [
            row for row in rows if any(cell and is_missing(cell) for cell in row)
        ]
        if not rows:
            raise _no_numbers(grid)
        self.width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
        self._rows = [row for row in rows if len(row) == self.width]
        self._quoted = grid.quoted_names and grid.delimiter == " "
        self.numeric: list[int] = []
        self._with_units: set[int] = set()
        self._shapes: dict[int, str] = {}
        for j, column in enumerate(zip(*self._rows, strict=True)):
            cells = [cell for cell in column if not is_missing(cell)]
            if any(column) and 2 * sum(map(_is_quantity, cells)) >= len(cells):
                self.numeric.append(j)
                if 2 * sum(map(is_number, cells)) < len(cells):
                    self._with_units.add(j)
            elif cells:
                shape, count = Counter(map(_shape, cells)).most_common(1)[0]
                if "9" in shape and 2 * count > len(column):
                    self._shapes[j] = shape
        if not self.numeric:
            raise _no_numbers(grid)
        self._usual = median_high(map(self.numbers, self._rows[-5:]))

    def is_numeric(self, j: int) -> bool:
        return j in self.numeric

    def numbers(self, row: list[str]) -> int:
        """How many numbers the row has in the columns of numbers."""
        return sum(self._is_value(j, row[j]) for j in self.numeric if j < len(row))

    def words(self, row: list[str]) -> int:
        others = (row[j] for j in self.numeric if j < len(row) and not self._is_value(j, row[j]))
        return sum(map(is_word, others))

    def _is_value(self, j: int, cell: str) -> bool:
        return _is_quantity(cell) if j in self._with_units else is_number(cell)

    def counts(self, row: list[str]) -> tuple[int, int]:
        return self.words(row), self.numbers(row)

    def is_full(self, row: list[str]) -> bool:
        """Whether it has most of a data row's numbers."""
        long = 2 * len(row) > self.width and (len(row) == self.width or not self.words(row))
        return long and 2 * self.numbers(row) > self._usual

    def fits(self, row: list[str]) -> bool:
        """Whether its identifiers and dates are written like those of the data rows."""
        shapes = [_shape(row[j]) == x for j, x in self._shapes.items() if j < len(row) and row[j]]
        distinct = len({row[j] for j in self.numeric if j < len(row) and is_word(row[j])})
        # A header such as x1, x2, x3 can match too, but no data row has so many different words.
        return bool(shapes) and all(shapes) and (distinct < 2 or len(shapes) > 1)

    def has_shape(self, j: int) -> bool:
        return j in self._shapes

    def has_row_names(self) -> bool:
        """Whether the first column could name the rows: distinct words, whole numbers or quotes."""
        first = [row[0] for row in self._rows if row[0]]
        named = self._quoted or all(cell.isdigit() or is_word(cell) for cell in first)
        return self.width > 1 and bool(first) and named and len(set(first)) == len(first)
