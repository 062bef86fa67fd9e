"""Rows that are about the data: notes below a table, and totals."""

import re

import numpy as np

from ..errors import InputError
from .cells import Array, is_date, is_word, quoted_row
from .grid import CellGrid
from .pattern import Pattern

_TOTALS = r"(grand |sub-? ?|overall |column )?(totals?|sums?|totale|totaal|summe|gesamt|итого|合計)"
_TOTAL = re.compile(rf"{_TOTALS}( ?[:(].*)?|.+ total", re.IGNORECASE)
_SUMMARY = re.compile(
    rf"({_TOTALS}|means?|averages?|avg|median|mittelwert|moyenne|st(d|andard)?\.? ?dev\w*"
    r"|variance)\.?( ?[:(].*| (of|for|all)\b.*)?|.+ total|all|overall",
    re.IGNORECASE,
)
# Max may be a person and SD a state, so these count only beside another summary.
_WEAK = re.compile(r"(min|max)(imum)?:?|count:?|n:?|var|st?d|sem?|range|\d\d%", re.IGNORECASE)
_QUARTILES = ("25%", "50%", "75%")
_MOST_LINES = 50


def find_stop(grid: CellGrid, pattern: Pattern, start: int, matrix: bool) -> tuple[int, list[str]]:
    """The row after the last data row, and notes on what is below it."""
    stop = len(grid)
    found: dict[int, str] = {}
    for i in range(len(grid) - 1, max(start, len(grid) - _MOST_LINES), -1):
        row = grid.row(i)
        label = next(cell for cell in row if cell)
        if re.search(r"reached .*max\.print", " ".join(row)):
            raise InputError(f"{grid.place(i)} says that R left rows out; use write.csv")
        if not matrix and _summarises(row, _SUMMARY, grid, pattern, start, i):
            found[i], stop = "a summary", i
        elif not matrix and _summarises(row, _WEAK, grid, pattern, start, i):
            stop = i if "a summary" in found.values() else stop
            found[i] = "a summary"
        elif is_word(label) and _is_remark(row, pattern, grid.apart(i), matrix):
            found[i], stop = "a footer", i
        else:
            break
    return stop, [
        f"Passed over {grid.place(i)} as {found[i]}: {quoted_row(grid.row(i))}."
        for i in range(stop, len(grid))
    ]


def _summarises(
    row: list[str], words: re.Pattern[str], grid: CellGrid, pattern: Pattern, start: int, i: int
) -> bool:
    """A label such as "mean", unless it is one of the usual values of its column."""
    labels = (j for j, cell in enumerate(row) if is_word(cell) or cell in _QUARTILES)
    j = next(labels, None)
    if j is None or any(row[1:j]):  # only a row's number may come before its label
        return False
    # Among identifiers such as P-1001, "Average value" is no name either.
    coded = pattern.has_shape(j) and not pattern.fits(row)
    if not words.fullmatch(row[j].split()[0] if coded else row[j]):
        return False
    above = (grid.row(k) for k in range(max(start, i - _MOST_LINES), i))
    return not any(own[j : j + 1] == [row[j]] for own in above)


def _is_remark(row: list[str], pattern: Pattern, apart: bool, matrix: bool) -> bool:
    filled = [cell for cell in row if cell]
    if pattern.fits(row) or (pattern.is_full(row) and not filled[0].endswith(":")):
        return False
    sentence = sum(map(is_word, " ".join(filled).split())) > 1 or filled[0].endswith(":")
    sparse = len(row) != pattern.width or 2 * len(filled) <= pattern.width
    if matrix:
        return sentence and sparse and not pattern.numbers(row)
    if ":" in filled[0] and not is_date(filled[0]):
        return True
    # In a column of free text, "Mary Ann" with no numbers is a row whose cells are missing.
    foreign = pattern.is_numeric(0) or pattern.has_shape(0) or len(filled[0].split()) > 3
    if pattern.numbers(row):
        return sentence and apart and (foreign or len(row) != pattern.width)
    return sparse and (apart or len(row) < pattern.width or (sentence and foreign))


def labelled_totals(cells: list[str]) -> list[int]:
    """The rows that a column of text calls totals, unless that is one of its categories."""
    named = {cell for cell in set(cells) if _TOTAL.fullmatch(cell)}
    found = [i for i, cell in enumerate(cells) if cell in named] if named else []
    return found if 4 * len(found) <= len(cells) else []


def unlabelled_summary(values: Array, unlike: bool) -> str | None:
    """What the last row is of those above it, to 4 digits: "sum", or "mean" if it is `unlike`."""
    if len(values) < 6:
        return None
    above, last = values[:-1], values[-1]
    given = np.isfinite(last)
    with np.errstate(all="ignore"):
        total, largest = np.nansum(above, axis=0), np.nan_to_num(np.abs(above)).max(axis=0)
        mean = total / np.isfinite(above).sum(axis=0)
        # Centred columns sum to minus their last value, and sparse ones may sum to any one entry.
        beyond = (np.abs(last) > largest)[given].any()
        if beyond and np.allclose(last[given], total[given], rtol=5e-4, atol=0):
            return "sum"
        if unlike and given.any() and np.allclose(last[given], mean[given], rtol=5e-4, atol=0):
            return "mean"
    return None
