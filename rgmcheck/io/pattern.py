"""What a data row of a table looks like, learnt from the rows in its middle."""

import re
from collections import Counter
from statistics import median_high

from .cells import is_date, is_missing, is_number, is_word, split_unit
from .grid import Grid
from .options import Unsettled

NEAR_NUMBER = re.compile(r"[<>~≤≥]=? ?[\d.]")


def _shape(cell: str) -> str:
    """P-1001 and Q-17 are both a-9."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", cell))


def _is_quantity(cell: str) -> bool:
    return is_number(split_unit(cell)[0])


class Pattern:
    """The usual number of cells, the columns of numbers, and the look of labels and dates."""

    def __init__(self, grid: Grid, start: int, missing: tuple[str, ...], matrix: bool) -> None:
        self.grid, self.missing, self.matrix = grid, missing, matrix
        middle = grid.middle(grid.lines[start:])
        rows = [self.row(i) for i in grid.lines.searchsorted(middle)]
        # Formulas and NA count here, so that a table of them gets an error with its place.
        lacking = [row for row in rows if any(cell and is_missing(cell) for cell in row)]
        rows = [row for row in rows if any(map(_is_quantity, row))] or lacking
        self.width = Counter(map(len, reversed(rows))).most_common(1)[0][0] if rows else 0
        self.rows = [row for row in rows if len(row) == self.width]
        self.quoted = bool(grid.data) and grid.text(middle[-1]).lstrip().startswith('"')
        self.numeric: dict[int, bool] = {}  # whether the numbers carry units
        self.shapes: dict[int, str] = {}
        for j, column in enumerate(zip(*self.rows, strict=True)):
            cells = [cell for cell in column if not is_missing(cell)]
            if any(column) and 2 * sum(map(_is_quantity, cells)) >= len(cells):
                self.numeric[j] = 2 * sum(map(is_number, cells)) < len(cells)
            elif cells:
                shape, count = Counter(map(_shape, cells)).most_common(1)[0]
                if "9" in shape and 2 * count > len(column):
                    self.shapes[j] = shape
        if not self.numeric:
            raise Unsettled("it holds no numbers", "if its cells are not split, give --delimiter")
        self._usual = median_high(len(self.numbers(row)) for row in self.rows[-5:])
        first = [row[0] for row in self.rows if row[0]]
        named = all(cell.isdigit() or is_word(cell) for cell in first)
        named = named or (self.quoted and grid.delimiter == " ")
        self.has_row_names = self.width > 1 and named and len(set(first)) == len(first) > 0

    def row(self, i: int) -> list[str]:
        """With NA in place of the user's words for a missing value."""
        return ["NA" if x in self.missing and is_word(x) else x for x in self.grid.row(i)]

    def below(self, i: int) -> list[list[str]]:
        return [self.row(k) for k in range(i + 1, min(len(self.grid), i + 21))]

    def numbers(self, row: list[str]) -> list[str]:
        """The numbers that the row has in the columns of numbers."""
        cells = ((row[j], united) for j, united in self.numeric.items() if j < len(row))
        return [cell for cell, united in cells if (_is_quantity if united else is_number)(cell)]

    def words(self, row: list[str]) -> list[str]:
        """The words that the row has in the columns of numbers."""
        cells, numbers = (row[j] for j in self.numeric if j < len(row)), set(self.numbers(row))
        return [cell for cell in cells if cell not in numbers and is_word(cell)]

    def is_full(self, row: list[str]) -> bool:
        """Whether it has most of a data row's numbers."""
        long = 2 * len(row) > self.width and (len(row) == self.width or not self.words(row))
        return long and 2 * len(self.numbers(row)) > self._usual

    def is_heading(self, row: list[str]) -> bool:
        """Whether it has different words where data rows have numbers, and no number."""
        words = set(self.words(row))
        named = len(words) > 1 and not any(map(NEAR_NUMBER.match, words))
        return named and not self.numbers(row) and not self.fits(row)

    def is_remark(self, row: list[str]) -> bool:
        """Whether it begins with words, and is shaped unlike a data row."""
        label, uneven = next(filter(None, row), ""), len(row) != self.width
        if not is_word(label) or self.fits(row):
            return False
        if self.numbers(row) and (self.matrix or self.is_full(row) or 0 not in self.numeric):
            worded = sum(map(is_word, " ".join(row).split())) > 1
            return label.endswith(":") or (uneven and worded and not self.is_full(row))
        return uneven or 2 * sum(map(bool, row)) <= self.width or label.endswith(":")

    def fits(self, row: list[str]) -> bool:
        """Whether its labels and dates are written like those of the data rows."""
        shapes = [_shape(row[j]) == x for j, x in self.shapes.items() if j < len(row) and row[j]]
        # A header such as x1, x2, x3 can match too, but no data row has so many different words.
        return bool(shapes) and all(shapes) and (len(set(self.words(row))) < 2 or len(shapes) > 1)

    def oddness(self, i: int) -> int:
        """1 if its label is missing or unlike others; 2 if a word stands for a date or a count."""
        label, usual = self.row(i)[0], self.rows[len(self.rows) // 2][0]
        counted = 0 in self.numeric and usual.isdigit()
        if is_word(label) and not re.search(r"\d", label) and (counted or is_date(usual)):
            return 2
        blank = is_missing(label) and (counted or is_word(usual))
        return int(blank or (0 in self.shapes and _shape(label) != self.shapes[0]))
