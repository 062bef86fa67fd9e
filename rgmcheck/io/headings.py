"""Where a table begins: its titles, its header, and a row of units."""

import re

from .cells import is_missing, is_word, quoted, quoted_row
from .first_row import numbers_are_names
from .grid import CellGrid
from .options import Unsettled
from .pattern import Pattern

_MOST_LINES = 200
_NEAR_NUMBER = re.compile(r"[<>~≤≥]=? ?[\d.]")
_UNIT = re.compile(
    r"[(\[<].*[)\]>]|.*[%°/²³$€£].*|[kcdmnµμMG]?(m|g|s|l|L|N|Pa|V|W|J|Hz|mol|[oO]hms?|Ω)"
    r"|in|ft|lbs?|min|h|ppm|units?|years?|days?|USD|EUR"
)


def find_start(
    grid: CellGrid, pattern: Pattern, header: bool | None, matrix: bool, height: int | None
) -> tuple[list[str], int, list[str]]:
    """The header's cells if there is one, the first data row, and notes on what is above it."""
    searched = range(min(len(grid), _MOST_LINES))
    first = next((i for i in searched if pattern.is_full(grid.row(i))), len(searched) - 1)
    rows = [grid.row(i) for i in range(first + 1)]
    if grid.guessed:
        _require_two_columns(rows, pattern, grid, matrix)
    at = None if header is False else _worded_header(rows, pattern, grid, matrix)
    if at is None:
        start = next((i for i in range(first) if not _is_title(rows[i], pattern, matrix)), first)
        if header or (header is None and numbers_are_names(grid, start, pattern, matrix, height)):
            at = start
    notes = []
    if titles := start if at is None else at:
        more = f" and {titles - 1} more" if titles > 1 else ""
        notes.append(f"Passed over {grid.place(0)}{more} as a title: {quoted_row(rows[0])}.")
    if at is None:
        commented = header is None and len(grid.comment) == pattern.width
        return grid.comment if commented and pattern.words(grid.comment) else [], start, notes
    if header is None and pattern.numbers(rows[at]) and not matrix and rows[at][0]:
        notes.append(f"Took {grid.place(at)} for the header; --no-header makes it data.")
    start, printed = at + 1, grid.delimiter == " "
    while start < min(first, at + 3) and _is_subheading(rows[start], pattern, matrix, printed):
        notes.append(
            f"Passed over {grid.place(start)} as units or names: {quoted_row(rows[start])}."
        )
        start += 1
    if not matrix and _is_second_level(grid, at, start, pattern):
        notes.append(f"Passed over {grid.place(start)} as names: {quoted_row(grid.row(start))}.")
        start += 1
    return rows[at], start, notes


def _is_second_level(grid: CellGrid, at: int, i: int, pattern: Pattern) -> bool:
    """Under a header whose names repeat, whole numbers that tell them apart, above fractions."""
    if i + 2 >= len(grid):
        return False
    names, row, *below = (
        [x[j] for j in pattern.numeric if j < len(x) and x[j]]
        for x in map(grid.row, (at, i, i + 1, i + 2))
    )
    fractions = not any(cell.isdigit() for own in below for cell in own)
    apart = len(set(zip(names, row, strict=False))) == len(names) > len(set(names))
    return apart and fractions and all(map(str.isdigit, row))


def _worded_header(
    rows: list[list[str]], pattern: Pattern, grid: CellGrid, matrix: bool
) -> int | None:
    """Of the rows of words above the data, the one that names most columns."""
    best, most = None, 0.0
    for i, row in enumerate(rows):
        filled = min(pattern.width, sum(map(bool, row)) + (not row[0]))
        words, numbers = pattern.words(row), pattern.numbers(row)
        short = len(row) == pattern.width - 1  # R gives its row names no heading
        if short and _heads_row_names(row, pattern, grid, matrix):
            filled, words, numbers = pattern.width, *pattern.counts(["", *row])
        elif len(row) != pattern.width and (
            matrix or (grid.delimiter == " " and grid.apart(i + 1))
        ):
            continue  # a title, which has any number of words
        named = words > numbers and not (matrix and numbers) and not pattern.fits(row)
        if not named or (2 * filled <= pattern.width and not _spans(row, pattern, grid)):
            continue
        score = filled - 0.5 * (len(row) > pattern.width)
        if score > most or (best is not None and score == most and _outranks(i, best, grid)):
            best, most = i, score
    return best


def _outranks(lower: int, upper: int, grid: CellGrid) -> bool:
    """Of two full rows of words the upper is the header, unless it is a title or names groups."""
    above, row = grid.row(upper), grid.row(lower)
    if _are_units(row) or len(set(row)) < len(row) or any(map(_NEAR_NUMBER.match, row)):
        return False
    sentence = grid.delimiter == " " or (len(above) < 4 and any(" " in cell for cell in above))
    return grid.apart(lower) or sentence or len(set(above)) < len(above)


def _spans(row: list[str], pattern: Pattern, grid: CellGrid) -> bool:
    """A header with too few names, as above unquoted decimal commas, is not a title."""
    return grid.delimiter == "," and 2 * len(row) >= pattern.width and len(row) > 1 and all(row)


def _heads_row_names(row: list[str], pattern: Pattern, grid: CellGrid, matrix: bool) -> bool:
    """Whether a row that is one cell short is R's header, and not a title of as many words."""
    if grid.quoted_names or all(re.fullmatch(r"[VX]\d+|\[,\d+\]", cell) for cell in row):
        return True
    if row == ["x"]:  # R's name for a vector
        return grid.delimiter != ","
    plain = not matrix or grid.delimiter == "\t" or not pattern.is_numeric(0)
    return plain and len(row) > 1 and pattern.has_row_names()


def _require_two_columns(
    rows: list[list[str]], pattern: Pattern, grid: CellGrid, matrix: bool
) -> None:
    """One name above 1,5 is a header above a decimal comma, or a title above two columns."""
    if grid.delimiter != "," or pattern.width != 2 or len(rows) < 2 or grid.quoted_names:
        return
    above, row = rows[-2:]
    named = len(above) == 1 and (above == ["x"] or not matrix)
    if named and re.fullmatch(r"-?\d+,\d+", ",".join(row)) and all(len(x) == 1 for x in rows[:-1]):
        raise Unsettled(
            f"{grid.place(len(rows) - 1)}, {quoted(','.join(row))}, may be one number or two",
            "give --decimal comma for one, or --delimiter comma for two",
            "save it with decimal points and no header",
        )


def _are_units(row: list[str]) -> bool:
    cells = [cell for cell in row if not is_missing(cell)]
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) > len(cells)


def _is_subheading(row: list[str], pattern: Pattern, matrix: bool, printed: bool) -> bool:
    if pattern.fits(row):
        return False
    if matrix:
        return _are_units(row) and not pattern.numbers(row)
    # pandas prints the name of its index on a line of its own.
    if not any(row[1:]) and is_word(row[0]):
        return len(row) < pattern.width or pattern.has_shape(0) or printed
    words = {row[j] for j in pattern.numeric if j < len(row) and is_word(row[j])}
    varied = len(words) > 1 and not pattern.numbers(row)
    return bool(words) and not any(map(_NEAR_NUMBER.match, words)) and (varied or _are_units(row))


def _is_title(row: list[str], pattern: Pattern, matrix: bool) -> bool:
    filled = [cell for cell in row if cell]
    if not is_word(filled[0]) or pattern.fits(row):
        return False
    if matrix and pattern.numbers(row):
        return (len(row) != pattern.width and sum(map(is_word, filled)) > 1) or filled[0].endswith(
            ":"
        )
    if not pattern.is_numeric(0) and len(row) == pattern.width and pattern.numbers(row):
        return filled[0].endswith(":")
    return len(row) != pattern.width or 2 * len(filled) <= pattern.width
