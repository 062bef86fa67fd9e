"""The header of a table: in words or in numbers, and the rows that continue it."""

import re

import numpy as np

from .cells import Array, is_date, is_missing, is_word, number
from .grid import split
from .pattern import NEAR_NUMBER, Pattern

_UNIT = re.compile(
    r"[(\[<].*[)\]>]|.*[%°/²³$€£].*|[hkcdmnµμMG]?(m|g|s|l|L|N|Pa|V|W|J|Hz|mol|bar|[oO]hms?|Ω)"
    r"|in|ft|lbs?|min|h|ppm|deg.?|units?|years?|days?|USD|EUR"
)


def _are_units(row: list[str]) -> bool:
    cells = [cell for cell in row if not is_missing(cell)]
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) > len(cells)


def worded_header(pattern: Pattern, rows: list[list[str]], gaps: list[bool]) -> int | None:
    """Of the `rows`, some with `gaps` below them, the one whose words name most columns."""
    delimiter, width = pattern.grid.delimiter, pattern.width
    ranks: dict[int, tuple[float, ...]] = {}
    for i, row in enumerate(rows):
        row = ["", *row] if len(row) == width - 1 and _heads_row_names(pattern, row) else row
        if len(row) != width and (pattern.matrix or (delimiter == " " and gaps[i])):
            continue  # a title, which has any number of words
        filled = min(width, sum(map(bool, row)) + (not row[0])) - 0.5 * (len(row) > width)
        # Too few names, as above unquoted decimal commas, must not pass for a title.
        wide = 2 * filled > width or (delimiter == "," and all(row) and 2 * len(row) == width > 2)
        numbers = len(pattern.numbers(row))
        named = len(pattern.words(row)) > numbers and not (pattern.matrix and numbers)
        if wide and named and not pattern.fits(row):
            # Between equals, the header is the one that is least like units, groups or a title.
            units = _are_units(row) or any(map(NEAR_NUMBER.match, row))
            title = gaps[i] or delimiter == " " or (width < 4 and " " in "".join(row))
            order = -i if title else i
            ranks[i] = (-filled, units and bool(ranks), len(set(row)) < len(row), title, order)
    return min(ranks, key=ranks.__getitem__, default=None)


def commented_header(pattern: Pattern) -> list[str]:
    """The last comment above the table if it has a word for each column, or the one above units."""
    grid = pattern.grid
    rows = [split(text, grid.delimiter)[grid.margins[0] :] for text in grid.comments(0)[-2:]]
    fit = [len(row) == pattern.width and bool(pattern.words(row)) for row in rows]
    if not fit or not fit[-1]:
        return []
    last = rows[-1]
    signed = re.search("[%°/²³]", "".join(last))
    short = 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in last) >= len(last)
    return rows[0] if fit[0] and (signed or short or len(set(last)) < len(last)) else last


def _heads_row_names(pattern: Pattern, row: list[str]) -> bool:
    """Whether a row that is one cell short is R's header, and not a title of as many words."""
    if pattern.quoted or all(re.fullmatch(r"[VX]\d+|\[,\d+\]", cell) for cell in row):
        return True
    if row == ["x"]:  # R's name for a vector
        return pattern.grid.delimiter != ","
    plain = not pattern.matrix or pattern.grid.delimiter == "\t" or 0 not in pattern.numeric
    return plain and len(row) > 1 and pattern.has_row_names


def numeric_header(pattern: Pattern, i: int, height: int | None) -> bool | None:
    """Whether row i is a header such as pandas' 0, 1, 2 or years; None if that is in doubt."""
    row, below, matrix = pattern.row(i), pattern.below(i), pattern.matrix
    if not below:
        return False
    cornered, labels = row[0] in ("", "Unnamed: 0"), [own[0] for own in below]
    counting = _counts(row[cornered:], 0)
    if counting and (cornered or len(row) == pattern.width - 1):
        indexed = labels[0] in ("0", "1") or is_word(labels[0])
        return pattern.has_row_names and (indexed or not matrix)
    if height is not None and (counting or _counts(row, 1)):
        return len(pattern.grid) - i == height + 1
    cells = [cell for own in below for cell in pattern.numbers(own)]
    floats = [cell for cell in cells if re.search("[.,eE]", cell)]
    # A program that writes 1.0 below would have written 0.0, 1.0 here, were they data.
    typed = floats == cells and any(re.search("[.,]0$", cell) for cell in floats)
    if counting and len(row) > 1 and (typed or (not matrix and len(row) > 2 and floats)):
        return True
    if matrix or pattern.fits(row):
        return False
    if cornered and len(labels) > 1 and (_counts(labels, 0) or _counts(labels, 1)):
        return labels[0] == "0" or None
    own, (coarse, outside) = pattern.numbers(row), _contrast(pattern, i)
    steps, next_steps = (np.diff(_values(pattern.numbers(x))).round(9) for x in (row, below[0]))
    rising = len(own) > 1 and steps.min() > 0
    years = all(map(str.isdigit, own)) and _are_years(own) and not _are_years(cells)
    pairs = zip(row, below[0], strict=False)
    dated = any(is_date(cell) and is_word(name) and not is_date(name) for name, cell in pairs)
    distinct = rising or len(set(own)) == len(own) > 2
    if dated or (years and distinct and np.ptp(_values(own)) <= 250):
        return True
    # Doses or wavelengths are in order, and written, spaced or sized unlike the rows below.
    even = len(own) > 3 and len(set(steps)) == 1 < len(set(next_steps)) and steps[0] != 0
    ordered = len(own) > 2 and (rising or (len(own) > 7 and steps.max() < 0))
    unlike = ordered and (coarse or even or (outside and len(own) > 7))
    counted = counting and (len(row) > 2 or floats == cells)
    return None if pattern.words(row) or (years and floats) or counted or unlike else False


def continues_header(pattern: Pattern, names: list[str], i: int) -> bool | None:
    """Whether row i holds units, or further names or codes; None if it only may."""
    if not pattern.below(i) or pattern.fits(pattern.row(i)):
        return False
    row, odd = pattern.row(i), pattern.oddness(i)
    if pattern.matrix:
        return _are_units(row) and not pattern.numbers(row)
    if not any(row[1:]) and is_word(row[0]) and pattern.width > 1:  # the name of pandas' index
        return len(row) < pattern.width or odd > 0 or pattern.grid.delimiter == " "
    if not pattern.is_full(row):
        words, measured = pattern.words(row), len(pattern.numeric.keys() - {0})
        unlabelled = odd and len(words) >= measured > 1 and not NEAR_NUMBER.match(words[0])
        return bool(pattern.is_heading(row) or unlabelled or (words and _are_units(row)))
    pairs = [pair for pair in zip(names, row, strict=False) if pair[0]]
    levels = len(dict(pairs)) < len(set(pairs)) == len(pairs)  # it tells repeated names apart
    coarse, outside = _contrast(pattern, i)
    marked = row[0].endswith(":") or row[0] == names[0] == ""
    if sum([odd > 0, levels, marked, coarse or (odd == 2 and outside)]) > 1:
        return True
    return None if (odd and row[0]) or (outside and (coarse or levels)) else False


def _contrast(pattern: Pattern, i: int) -> tuple[bool, bool]:
    """Whether row i has far fewer decimals than the next rows, and lies far outside them."""
    own, *lower = map(pattern.numbers, [pattern.row(i), *pattern.below(i)])
    lower = [cells[-len(own) :] for cells in lower if len(cells) >= len(own) > 0]
    if len(lower) < 2:
        return False, False
    places = [[len("".join(re.findall(r"[.,](\d+)", x))) for x in row] for row in (own, *lower)]
    values = np.array(list(map(_values, lower)))
    far = np.abs(_values(own) - np.median(values, axis=0)) > np.ptp(values, axis=0)
    return bool(2 * max(places[0]) < np.median(places[1:])), bool(far.mean() > 0.5)


def _values(cells: list[str]) -> Array:
    return np.array(list(map(number, cells)))


def _counts(cells: list[str], start: int) -> bool:
    return cells == [str(start + j) for j in range(len(cells))]


def _are_years(cells: list[str]) -> bool:
    return 2 * sum(1800 <= number(cell) <= 2200 for cell in cells) > len(cells)
