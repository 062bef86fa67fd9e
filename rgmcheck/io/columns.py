"""What each column holds, and its numbers. pandas splits and converts the cells where it can."""

import io
import re
from collections import Counter
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np

from . import cells as syntax
from .cells import Array, is_missing, is_number, number, split_unit
from .grid import Grid, require_size
from .pattern import Pattern

# Whole numbers that are padded or very long may be identifiers, whose every digit counts.
_PLAIN = re.compile(r"(?!(0\d{3,}|\d{16,})$)[-+.,\d]+([eE][-+]?\d+)?")


class Column:
    """Numbers, or cells of text that are converted when their numbers are asked for."""

    def __init__(self, raw: Any, missing: tuple[str, ...], mark: str | None, matrix: bool) -> None:
        self.raw, self.missing, self.mark = raw, missing, mark
        self.position, self.heading, self.name = 0, "", ""  # the block gives these
        self.is_plain, self.kind, self.note, self.doubtful = raw.dtype != "O", "numbers", "", None
        sample = [] if self.is_plain else self._filled(len(raw) // 400 + 1) or self._filled(1)
        units = Counter(split_unit(cell)[1] for cell in sample[:: len(sample) // 40 + 1])
        shared = (unit for unit, count in units.items() if count >= 0.8 * units.total() > 2)
        self.unit = "" if matrix else next(shared, "")  # in a matrix, 2j is no quantity
        if not (self.is_plain or self.unit or (matrix and sample)):
            self.kind = _kind(sample)
        self.has_numbers = self.kind not in ("text", "dates")
        if self.kind == "numbers" and not (mark or self.is_plain):
            self.mark, self.doubtful = syntax.decimal_evidence(self.bare)

    def _filled(self, step: int) -> list[str]:
        cells = (cell for cell in map(str.strip, self.raw[::step]) if cell not in self.missing)
        return [cell for cell in cells if not is_missing(cell) or cell.startswith("=")]

    @cached_property
    def bare(self) -> list[str]:
        """The cells without their unit, and with nothing in place of the user's codes."""
        cells = ("" if cell in self.missing else cell for cell in map(str.strip, self.raw))
        return [cell.removesuffix(self.unit).rstrip() for cell in cells]

    @cached_property
    def values(self) -> Array:
        """With NaN where a cell is missing or unreadable."""
        values = np.asarray(self.raw, float) if self.is_plain else self._converted(self.mark or ".")
        lacking = np.isinf(values) | np.isin(values, list(map(number, self.missing)))
        return np.where(lacking, np.nan, values) if lacking.any() else values

    def _converted(self, mark: str) -> Array:
        if self.kind == "true or false":
            return np.array([syntax.TRUTH.get(x.lower(), np.nan) for x in self.bare], dtype=float)
        values = np.array([number(cell, mark) for cell in self.bare])
        signs = np.array([syntax.sign_of(cell, mark) for cell in self.bare])
        self.note = f"without its unit, {self.unit}" if self.unit else ""
        for sign, count in Counter(signs[signs != ""].tolist()).most_common(1):
            unsigned = (signs == "") & (np.abs(values) > 0)
            values[(signs != sign) & (signs != "")] = np.nan
            if sign == "%":  # among percentages, a bare 12 could be 12% or 1200%
                values[unsigned if count > unsigned.sum() else signs != ""] = np.nan
            self.note = "as fractions: 12% is 0.12" if sign == "%" else f"without its sign, {sign}"
        return values


def _kind(sample: list[str]) -> str:
    """Words among numbers are unreadable cells, up to three in four."""
    if not sample:
        return "nothing"
    if 4 * sum(is_number(cell) or is_missing(cell) for cell in sample) >= len(sample):
        fixed = all(cell.isdigit() and len(cell) == len(sample[0]) > 3 for cell in sample)
        return "identifiers" if fixed and min(sample).startswith("0") else "numbers"
    if 2 * sum(map(syntax.is_date, sample)) > len(sample):
        return "dates"
    return "true or false" if {cell.lower() for cell in sample} <= set(syntax.TRUTH) else "text"


def text_columns(pattern: Pattern, rows: range, width: int) -> tuple[list[Column], dict[int, int]]:
    """The columns of these rows; and by row, the number of cells where it is not `width`."""
    grid, samples = pattern.grid, {j: [row[j] for row in pattern.rows] for j in pattern.numeric}
    require_size(len(rows), width)
    shown = {grid.decimal or syntax.decimal_evidence(x)[0] for x in samples.values()} - {None}
    # Between semicolons, 1.234 may be 1234. While that is open, pandas gets a mark no cell has.
    wary = len(shown) > 1 or (not shown and grid.delimiter == ";" and not pattern.matrix)
    mark = "\x01" if wary else next(iter(shown), ".")
    plain = {j for j in samples if all(_PLAIN.fullmatch(x) or is_missing(x) for x in samples[j])}
    parse = partial(_parsed, grid, rows, width, mark)
    raws = parse(plain, float)
    if not raws:  # only the columns in which pandas finds a stray word need to be text
        raws = parse({j for j, raw in enumerate(parse(plain, None)) if raw.dtype != "O"}, float)
    # pandas refuses a long row, and pads a short one. Failing that, every row is split here.
    doubted = (raws[-1] != raws[-1]) | (raws[-1] == "") if raws else np.ones(len(rows))
    cells = {i: grid.row(rows[i]) for i in np.flatnonzero(doubted).tolist()}
    uneven = {i: len(row) for i, row in cells.items() if len(row) < width or any(row[width:])}
    raws = raws or list(np.array([(x + [""] * width)[:width] for x in cells.values()], object).T)
    columns = [Column(raw, pattern.missing, grid.decimal, pattern.matrix) for raw in raws]
    shown |= {column.mark for column in columns} - {None}
    for column in (column for column in columns if not column.mark):
        if len(shown) == 1 or not (wary or shown or "," in str(column.doubtful)):
            column.mark, column.doubtful = next(iter(shown), None), None
    return columns, uneven


def _parsed(
    grid: Grid, rows: range, width: int, mark: str | None, plain: set[int], kind: type | None
) -> list[Any]:
    """The `plain` columns as this `kind` or any, the rest as text; nothing if pandas cannot."""
    import pandas as pd

    if grid.cut or grid.margins[0] or not grid.delimiter.isascii():
        return []
    lines = grid.lines[rows.start : rows.stop]
    runs = np.split(lines, np.flatnonzero(np.diff(lines) > 1) + 1)
    text = b"".join(grid.data[grid.starts[run[0] - 1] : grid.starts[run[-1]]] for run in runs)
    inexact = np.lib.NumpyVersion(pd.__version__) < "3.1.0"  # later ones always round exactly
    with suppress(ValueError):
        frame = pd.read_csv(
            io.BytesIO(text),
            sep=r"\s+" if grid.delimiter == " " else grid.delimiter,
            decimal=mark,
            header=None,
            dtype={
                j: kind if j in plain else object for j in range(width) if kind or j not in plain
            },
            low_memory=bool(kind),
            na_values={j: ["", "NA", "NaN", "nan", "?"] for j in plain},
            keep_default_na=False,
            skipinitialspace=True,
            **{"float_precision": "round_trip"} if inexact else {},
        )
        if frame.shape == (len(rows), width) and (grid.delimiter != " " or b'\\"' not in text):
            return [column.to_numpy() for _, column in frame.items()]
    return []
