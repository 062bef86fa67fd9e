"""Whether a first row with numbers in it is a header, such as pandas' 0, 1, 2 or years."""

import re
from itertools import pairwise
from statistics import median
from typing import NoReturn

from .cells import is_date, is_number, is_word, number, quoted_row
from .grid import CellGrid
from .options import Unsettled
from .pattern import Pattern


def numbers_are_names(
    grid: CellGrid, i: int, pattern: Pattern, matrix: bool, height: int | None
) -> bool:
    """A matrix keeps row i unless it is surely a header. For a table, doubt is an error."""
    if i + 1 == len(grid):
        return False
    row, *below = (grid.row(k) for k in range(i, min(len(grid), i + 21)))
    cornered = row[0] in ("", "Unnamed: 0")
    counting = _counts(row[cornered:], 0)
    if counting and (cornered or len(row) == pattern.width - 1):
        index = below[0][0] in ("0", "1") or is_word(below[0][0])
        return pattern.has_row_names() and (index or not matrix)
    if height is not None and (counting or _counts(row, 1)):
        return len(grid) - i == height + 1
    cells = [own[j] for own in below for j in pattern.numeric if j < len(own)]
    floats = [cell for cell in cells if re.search("[.,eE]", cell)]
    only_floats = len(floats) == len(cells)
    # A program that writes 1.0 below would have written 0.0, 1.0 here, were they data.
    typed = only_floats and any(re.search("[.,]0$", cell) for cell in floats)
    if counting and len(row) > 1 and (typed or (not matrix and len(row) > 2 and floats)):
        return True
    if matrix or pattern.fits(row):
        return False
    if any(
        is_date(x) and is_word(name) and not is_date(name)
        for name, x in zip(row, below[0], strict=False)
    ):
        return True
    if cornered and len(below) > 1 and any(_counts([x[0] for x in below], k) for k in (1, 0)):
        return below[0][0] == "0" or _require_choice(grid, i, row)
    values = _values(row)
    whole = all(cell.isdigit() for cell in row if is_number(cell))
    rising = len(values) > 1 and all(a < b for a, b in pairwise(values))
    years = whole and _are_years(values) and not _are_years(_values(cells))
    if years and (rising or len(set(values)) == len(values) > 2):
        return True
    doubts = [
        pattern.words(row) > 0,
        years and bool(floats),
        counting and (len(row) > 2 or only_floats),
        # Doses or wavelengths: whole numbers above fractions, or equal steps above unequal ones.
        rising and whole and len(values) > 2 and 2 * len(floats) > len(cells),
        rising and _in_equal_steps(values) and not _in_equal_steps(_values(below[0])),
        rising and len(values) > 2 and _most_decimals(row) + 2 < _usual_decimals(cells),
        all(cell.endswith("%") for cell in row) and not any(x.endswith("%") for x in cells),
    ]
    return any(doubts) and _require_choice(grid, i, row)


def _require_choice(grid: CellGrid, i: int, row: list[str]) -> NoReturn:
    raise Unsettled(
        f"{grid.place(i)}, {quoted_row(row)}, may be a header or data row 1",
        "give --header or --no-header, or --skip if it is above the table",
    )


def _decimals(cell: str) -> int:
    found = re.search(r"[.,](\d+)", cell)
    return len(found[1]) if found else 0


def _most_decimals(cells: list[str]) -> int:
    return max(map(_decimals, cells))


def _usual_decimals(cells: list[str]) -> float:
    return median(map(_decimals, cells or [""]))


def _counts(cells: list[str], start: int) -> bool:
    return cells == [str(start + j) for j in range(len(cells))]


def _values(cells: list[str]) -> list[float]:
    return [number(cell) for cell in cells if is_number(cell)]


def _are_years(values: list[float]) -> bool:
    return 2 * sum(1800 <= value <= 2200 for value in values) > len(values)


def _in_equal_steps(values: list[float]) -> bool:
    return len(values) > 3 and len({round(b - a, 9) for a, b in pairwise(values)}) == 1
