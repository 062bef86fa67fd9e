"""Where a table begins: its titles, its header, and a row of units."""

import re
from itertools import pairwise

from .cells import is_date, is_missing, is_number, is_word, number, quoted
from .grid import Grid
from .options import Unsettled
from .pattern import Pattern

_MOST_LINES = 200
_UNIT = re.compile(
    r"[(\[<].*[)\]>]|.*[%°/²³$€£].*|[kcdmnµμMG]?(m|g|s|l|L|N|Pa|V|W|J|Hz|mol|[oO]hms?|Ω)"
    r"|in|ft|lbs?|min|h|ppm|units?|years?|days?|USD|EUR"
)


def find_start(
    grid: Grid, pattern: Pattern, header: bool | None, matrix: bool, height: int | None
) -> tuple[list[str], int, list[str]]:
    """The header's cells if there is one, the first data row, and notes on what is above it."""
    searched = range(min(len(grid), _MOST_LINES))
    first = next((i for i in searched if pattern.is_full(grid.row(i))), len(searched) - 1)
    rows = [grid.row(i) for i in range(first + 1)]
    at = None if header is False else _worded_header(rows, pattern, grid, matrix)
    if at is None:
        start = next((i for i in range(first) if not _is_title(rows[i], pattern, matrix)), first)
        if header or (header is None and _numbers_are_names(grid, start, pattern, matrix, height)):
            at = start
    notes = []
    if titles := start if at is None else at:
        more = f" and {titles - 1} more" if titles > 1 else ""
        notes.append(f"Passed over {grid.place(0)}{more} as a title: {_shown(rows[0])}.")
    if at is None:
        commented = header is None and len(grid.comment) == pattern.width
        return grid.comment if commented and pattern.words(grid.comment) else [], start, notes
    if header is None and pattern.numbers(rows[at]) and not matrix and rows[at][0]:
        notes.append(f"Took {grid.place(at)} for the header; --no-header makes it data.")
    start = at + 1
    while start < min(first, at + 3) and _is_subheading(rows[start], pattern, matrix):
        notes.append(f"Passed over {grid.place(start)} as units or names: {_shown(rows[start])}.")
        start += 1
    return rows[at], start, notes


def _shown(row: list[str]) -> str:
    return quoted(" ".join(filter(None, row)))


def _worded_header(rows: list[list[str]], pattern: Pattern, grid: Grid, matrix: bool) -> int | None:
    """Of the rows of words above the data, the one that names most columns."""
    best, most = None, 0.0
    for i, row in enumerate(rows):
        filled = min(pattern.width, sum(map(bool, row)) + (not row[0]))
        words, numbers = pattern.words(row), pattern.numbers(row)
        short = len(row) == pattern.width - 1  # R gives its row names no heading
        if short and _heads_row_names(row, pattern, grid):
            filled, words, numbers = pattern.width, *pattern.counts(["", *row])
        named = words > numbers and not (matrix and numbers) and not pattern.fits(row)
        if not named or (2 * filled <= pattern.width and not _spans(row, pattern, grid)):
            continue
        score = filled - 0.5 * (len(row) > pattern.width)
        repeats = len(set(row)) < len(row) and best is not None
        if score > most or (score == most and not _are_units(row) and not repeats):
            best, most = i, score
    return best


def _spans(row: list[str], pattern: Pattern, grid: Grid) -> bool:
    """A header with too few names, as above unquoted decimal commas, is not a title."""
    return grid.delimiter == "," and 2 * len(row) >= pattern.width and len(row) > 1 and all(row)


def _heads_row_names(row: list[str], pattern: Pattern, grid: Grid) -> bool:
    if grid.quoted_names or all(re.fullmatch(r"x|[VX]\d+|\[,\d+\]", cell) for cell in row):
        return True
    return len(row) > 1 and pattern.has_row_names()


def _are_units(row: list[str]) -> bool:
    cells = [cell for cell in row if not is_missing(cell)]
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) > len(cells)


def _is_subheading(row: list[str], pattern: Pattern, matrix: bool) -> bool:
    if pattern.fits(row):
        return False
    if matrix:
        return _are_units(row) and not pattern.numbers(row)
    # pandas prints the name of its index on a line of its own.
    if not any(row[1:]) and len(row) < pattern.width and is_word(row[0]):
        return True
    words = {row[j] for j in pattern.numeric if j < len(row) and is_word(row[j])}
    varied = len(words) > 1 and not pattern.numbers(row)
    return bool(words) and (varied or _are_units(row))


def _is_title(row: list[str], pattern: Pattern, matrix: bool) -> bool:
    filled = [cell for cell in row if cell]
    if not is_word(filled[0]) or pattern.fits(row):
        return False
    if matrix and pattern.numbers(row):
        return abs(len(row) - pattern.width) > 1 or sum(map(is_word, filled)) > 1
    if not pattern.is_numeric(0) and len(row) == pattern.width and pattern.numbers(row):
        return filled[0].endswith(":")
    return len(row) != pattern.width or 2 * len(filled) <= pattern.width


def _numbers_are_names(
    grid: Grid, i: int, pattern: Pattern, matrix: bool, height: int | None
) -> bool:
    """Whether a first row with numbers in it is a header: pandas' 0, 1, 2, or years."""
    row = grid.row(i)
    if i + 1 == len(grid):
        return False
    below = [grid.row(k) for k in range(i + 1, min(len(grid), i + 21))]
    cornered = row[0] in ("", "Unnamed: 0")
    names = row[cornered:]
    counting = names == [str(j) for j in range(len(names))]
    if counting and (cornered or len(row) == pattern.width - 1):
        return pattern.has_row_names()
    if height is not None and (counting or names == [str(j + 1) for j in range(len(names))]):
        return len(grid) - i == height + 1
    cells = [own[j] for own in below for j in pattern.numeric if j < len(own)]
    floats = [cell for cell in cells if re.search("[.,eE]", cell)]
    # A program that writes 1.0 below would have written 0.0, 1.0 here, were they data.
    typed = len(floats) == len(cells) and any(re.search("[.,]0$", cell) for cell in floats)
    if matrix:
        return counting and len(row) > 1 and typed
    if counting and len(row) > 1 and (typed or (len(row) > 2 and floats)):
        return True
    dated = [j for j, cell in enumerate(below[0][: len(row)]) if is_date(cell)]
    if any(is_word(row[j]) and not re.search(r"\d", row[j]) for j in dated):
        return not pattern.fits(row)
    values = [number(cell) for cell in row if is_number(cell)]
    rising = len(values) > 1 and all(a < b for a, b in pairwise(values))
    whole = all(cell.isdigit() for cell in row if is_number(cell))
    if rising and whole and _are_years(values) and not _are_years([number(c) for c in cells]):
        return True
    steps = {round(b - a, 9) for a, b in pairwise(values)}
    following = [number(cell) for cell in below[0] if is_number(cell)]
    spaced = len(steps) == 1 and len(values) > 3 and following != sorted(following)
    odd = rising and (spaced or (whole and 2 * len(floats) > len(cells) and len(values) > 2))
    if (pattern.words(row) or odd or (counting and len(row) > 2)) and not pattern.fits(row):
        raise Unsettled(
            f"{grid.place(i)}, {_shown(row)}, may be a header or data row 1",
            "give --header or --no-header, or --skip if it is above the table",
        )
    return False


def _are_years(values: list[float]) -> bool:
    return 2 * sum(1800 <= value <= 2200 for value in values) > len(values)
