"""Finding the table in a file: below its titles and header, above its footers or another table."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from ..errors import InputError
from .block import Block
from .cells import is_date, is_number, is_word, listed, quoted
from .columns import text_columns
from .grid import Grid
from .headings import commented_header, continues_header, numeric_header, worded_header
from .options import Reading, Unsettled
from .pattern import Pattern
from .summaries import MOST_SUMMARIES

_MOST_TITLES = 200


def find_table(grid: Grid, reading: Reading, matrix: bool, height: int | None) -> Block:
    span = reading.span(grid.lines)
    grid = replace(grid, lines=grid.lines[: span.stop])
    pattern = Pattern(grid, span.start, reading.missing, matrix)
    names, at, start, notes = _top(pattern, reading, height, span.start)
    rows = range(start, len(grid) if reading.lines else _bottom(pattern, start))
    block = _block(pattern, rows, names)
    # Titles do not have row after row of as many numbers.
    above = Counter(len(x) for x in map(grid.row, range(at)) if x[1:] and all(map(is_number, x)))
    other = at if max(above.values(), default=0) > 9 else _next_table(pattern, block, rows, names)
    if other and other <= span.start:
        return find_table(replace(grid, lines=grid.lines[other:]), reading, matrix, height)
    if reading.lines:
        return _headed(_block(pattern, span, names), names, pattern)
    if not other:
        block.notes = _skipped(grid, rows) + notes
        block.notes += _passing(pattern, range(rows.stop, len(grid)), "a footer", start)
        return _headed(block, names, pattern)
    cause = f"another table begins at {grid.place(other)}, {quoted(*grid.row(other))}"
    if grid.delimiter == " " and [grid.row(start)[0]] in (x[:1] for x in pattern.below(other)[:1]):
        raise InputError(f"it is printed in blocks of columns: {cause}; save it as CSV")
    if matrix:
        raise InputError(f"{cause}; save the matrix in a file of its own")
    first = find_table(replace(grid, lines=grid.lines[:other]), reading, matrix, None)
    first.notes.append(
        f"Read the first table alone, as {cause}; --skip {grid.lines[other - 1]} reads on from "
        f"there, and --lines {first.lines[0]}-{grid.lines[-1]} --drop-incomplete joins them."
    )
    return first


def _top(
    pattern: Pattern, reading: Reading, height: int | None, limit: int
) -> tuple[list[str], int, int, list[str]]:
    """The names; the rows below the titles and below the header, at most `limit` with --lines."""
    grid, searched = pattern.grid, range(min(len(pattern.grid), _MOST_TITLES))
    first = next((i for i in searched if pattern.is_full(pattern.row(i))), searched[-1])
    rows = [pattern.row(i) for i in range(first + 1)]
    if not reading.delimiter and not reading.decimal:
        _require_two_columns(pattern, rows)
    at = worded_header(pattern, rows, [*grid.gaps[1 : first + 2], False])
    headed: bool | None = reading.header is not False
    if at is None or not headed:
        at = next((i for i in range(first) if not pattern.is_remark(rows[i])), first)
        headed = numeric_header(pattern, at, height) if reading.header is None else reading.header
    names, notes = grid.row(at), _passing(pattern, range(at), "a title", at)
    if headed is False or (reading.lines and at >= limit):
        names = commented_header(pattern) if reading.header is None else []
        notes += ["Took the names from a comment; --no-header ignores it."] if names else []
        return names, at, min(at, limit) if reading.lines else at, notes
    if reading.lines:
        return names, at, at + 1, []
    if headed is None:
        cause = f"{grid.place(at)}, {quoted(*names)}, may be a header or data row 1"
        raise Unsettled(cause, "give --header or --no-header, or --skip if it is above the table")
    if reading.header is None and pattern.numbers(names) and names[0]:
        notes.append(f"Took {grid.place(at)} for the header; --no-header makes it data.")
    start = at + 1
    while start < at + 4 and continues_header(pattern, names, start):
        start += 1
    notes += _passing(pattern, range(at + 1, start), "part of the header", start)
    if continues_header(pattern, names, start) is None:
        row, option = quoted(*grid.row(start)), f"--lines {grid.lines[start + 1]}-{grid.lines[-1]}"
        notes.append(f"Row 1, {row}, is used; if it is a header, give {option}.")
    return names, at, start, notes


def _require_two_columns(pattern: Pattern, rows: list[list[str]]) -> None:
    """One name above 1,5 is a header above a decimal comma, or a title above two columns."""
    above, line = rows[:-1], pattern.grid.delimiter.join(rows[-1])
    named = set(map(len, above)) == {1} and (above[-1] == ["x"] or not pattern.matrix)
    if named and pattern.width == 2 and not pattern.quoted and re.fullmatch(r"-?\d+,\d+", line):
        cause = f"{pattern.grid.place(len(above))}, {quoted(line)}, may be one number or two"
        option = "give --decimal comma for one, or --delimiter comma for two"
        raise Unsettled(cause, option, "save it with decimal points and no header")


def _bottom(pattern: Pattern, start: int) -> int:
    """The row below the last that is no footer."""
    grid = pattern.grid
    if re.search(r"reached .*max\.print", " ".join(grid.row(-1))):
        raise InputError(f"{grid.place(-1)} says that R left rows out; use write.csv")
    for i in range(len(grid) - 1, start, -1):
        if not _is_footer(pattern, i):
            return i + 1
    return min(start + 1, len(grid))


def _is_footer(pattern: Pattern, i: int) -> bool:
    row, gap = pattern.row(i), pattern.grid.gaps[i]
    label, bare = next(filter(None, row), ""), not pattern.numbers(row)
    keyed = ":" in label and not is_date(label)
    sentence = sum(map(is_word, " ".join(row).split())) > 1
    if sentence and bare and (keyed or gap) and not pattern.fits(row):
        return True
    # In a column of free text, "Mary Ann" with no numbers is a row whose cells are missing.
    foreign = 0 in pattern.numeric or 0 in pattern.shapes or len(label.split()) > 3
    set_off = gap or (bare and len(row) < pattern.width)
    shown = sentence if pattern.matrix else set_off or (sentence and foreign)
    return bool(keyed or shown) and pattern.is_remark(row)


def _block(pattern: Pattern, rows: range, names: list[str]) -> Block:
    grid, last = pattern.grid, rows[1:][-MOST_SUMMARIES:]
    if not rows:
        raise InputError("it holds no numbers below its header")
    width = pattern.width if grid.delimiter == " " else max(pattern.width, len(names))
    columns, uneven = text_columns(pattern, rows, width)
    gaps = [i for i in last if grid.gaps[i]] if grid.gaps[rows.start + 1 :].sum() <= 3 else []
    usual = next((i for i in last[::-1] if not pattern.oddness(i)), rows[-1])
    apart = (gaps[0] if gaps else usual + 1) - rows.start
    return Block(columns, grid.lines[rows.start : rows.stop], apart, grid, uneven)


def _next_table(pattern: Pattern, block: Block, rows: range, names: list[str]) -> int | None:
    """The row where another table begins: with a header, or below a gap with a title or comment."""
    grid, gaps = pattern.grid, pattern.grid.gaps[rows.start : rows.stop]
    gaps = gaps & (2 * np.count_nonzero(gaps) < len(rows))  # double spacing parts nothing
    worded = [np.isnan(x.values) for x in block.columns if x.kind == "numbers" and not x.is_plain]
    wordy = np.broadcast_to(2 * sum(worded) > len(worded), len(rows))
    first = int(wordy.argmin())  # no table ends before its first row of numbers
    for k in (np.flatnonzero((gaps | wordy)[first + 1 :]) + first + 1).tolist():
        i, row = rows[k], pattern.row(rows[k])
        reshaped = k in block.uneven and k + 1 in block.uneven
        found = row == names or pattern.is_heading(row) or (reshaped and all(map(is_word, row)))
        if row == names and not gaps[k] and pattern.is_full(grid.row(i - 1)):
            above, below = (grid.row(n)[0] for n in (i - 1, min(i + 1, rows[-1])))
            # Files were joined, unless their labels change in form, as from months to years.
            found = (above + below).isdigit() and abs(len(above) - len(below)) > 1
        if gaps[k] and not found:
            summary = len(rows) - k <= MOST_SUMMARIES and pattern.numbers(row)
            titled = (pattern.is_remark(row) or pattern.oddness(i) > 0) and not summary
            top, own = ([len(x.split()) for x in grid.comments(n)[-1:]] for n in (0, i))
            found = titled or reshaped or top == own != []
        if found:
            return i
    return None


def _passing(pattern: Pattern, rows: range, what: str, start: int) -> list[str]:
    """The note that these rows are no data. If they hold numbers, it tells how to use them."""
    grid, where = pattern.grid, listed([pattern.grid.place(i) for i in rows], 1)
    if not rows:
        return []
    numeric = any(pattern.numbers(grid.row(i)) for i in rows)
    option = f"; --lines {grid.lines[min(rows[0], start)]}-{grid.lines[-1]} makes data of it"
    return [f"Passed over {where} as {what}: {quoted(*grid.row(rows[0]))}{option * numeric}."]


def _skipped(grid: Grid, rows: range) -> list[str]:
    """A note on the first of the comments, empty rows or few gaps that lie among the data."""
    first, last = grid.lines[rows[0]], grid.lines[rows[-1]]
    inside = [k for k, text in grid.passed.items() if first < k and (k < last or text[:1] == "#")]
    filled = [k for k in inside if grid.passed[k]]
    if filled:
        text = grid.passed[filled[0]]
        what = f"{quoted(text)} is a comment" if re.search(r"\w", text) else "every cell is empty"
        return [f"Line {listed(filled, 1)}: {what}, so it is not a row."]
    if 0 < len(inside) <= 3 and inside[0] < last - 4:
        return [
            f"Line {inside[0]} is blank; if the table ends there, give --lines {first}-{inside[0]}."
        ]
    return []


def _headed(block: Block, names: list[str], pattern: Pattern) -> Block:
    """The block with its names, and without the nameless empty columns at its right."""
    kinds, spaced = [column.kind for column in block.columns], pattern.grid.delimiter == " "
    filled = [j + 1 for j, kind in enumerate(kinds) if kind != "nothing"]
    width = min(len(kinds), max([1, len(names), *filled]))
    names = [" ".join(name.split()) for name in names] or [""] * width
    if len(names) == width - 1 and pattern.has_row_names:
        names = ["", *names]
    if len(names) != width:
        cause = f"its header has {len(names)} names, where its rows have {width} cells"
        edit = "quote the names that hold spaces" if spaced else "name every column"
        option = "give --delimiter or --decimal if the cells are split wrongly"
        raise Unsettled(cause, f"{edit}, {option}, or pass over the header with --skip", edit)
    # A row that only stops before a remark has lost no cell, unless white space parts the cells.
    needed = max((j for j in filled if kinds[j - 1] != "text"), default=0)
    block.uneven = {i: n for i, n in block.uneven.items() if spaced or not needed <= n <= width}
    del block.columns[width:]
    block.name(["" if re.fullmatch(r"Unnamed: \d+(\.\d+)?|\.\.\.1", x) else x for x in names])
    return block
