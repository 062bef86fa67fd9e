"""The data rows of a table in any format, and the errors that locate a cell among them."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from .cells import is_number, number, quoted
from .columns import Column
from .grid import Grid, Indices
from .options import Unsettled, doubtful_mark


@dataclass
class Block:
    """Rows are counted from 0, before any is left out."""

    columns: list[Column]
    lines: Indices
    apart: int  # the first of the last rows that a gap or their labels set apart
    grid: Grid | None = None  # an array has none
    uneven: dict[int, int] = field(default_factory=dict)  # by row, its odd number of cells
    notes: list[str] = field(default_factory=list)

    def name(self, headings: list[str]) -> None:
        """V and its position for a column with no heading; a repeated one gets .2, .3 and so on."""
        names, written, copies = set[str](), set(headings), Counter[str]()
        for j, (column, heading) in enumerate(zip(self.columns, headings, strict=True), 1):
            name = stem = heading or f"V{j}"
            while name in names or (name != heading and name in written):
                copies[stem] += 1
                name = f"{stem}.{copies[stem] + 1}"
            names.add(name)
            column.position, column.heading, column.name = j, heading, name

    def cell(self, i: int, column: Column) -> str:
        """As it is written."""
        if self.grid is None:
            return str(column.raw[i])
        row = self.grid.row(int(self.grid.lines.searchsorted(self.lines[i])))
        return row[column.position - 1] if column.position <= len(row) else ""

    def texts(self, column: Column, rows: Indices) -> list[str]:
        """The cells of a column, as they are written."""
        cells = column.raw[rows]
        if not (column.is_plain and self.grid):
            return [" ".join(str(cell).split()) for cell in cells.tolist()]
        whole = (cells == np.rint(cells)).all() and abs(cells).max() < 2**53
        if whole and self.cell(rows[0], column).isdigit():
            return list(map(repr, cells.astype(np.int64).tolist()))  # far quicker than splitting
        return [self.cell(i, column) for i in rows]

    def place(self, i: int) -> str:
        return f"row {i + 1}" + (f" ({self.grid.unit} {self.lines[i]})" if self.grid else "")

    def option(self, stop: int = 0) -> str:
        """The option that makes data of just the rows above `stop`; by default, of all."""
        return f"--lines {self.lines[0]}-{self.lines[stop - 1]}"

    def incomplete(self, used: list[Column]) -> list[int]:
        """The rows that lack a number. A decimal mark that is still open is an error."""
        for column in used:
            if column.doubtful:
                place = self.place(column.bare.index(column.doubtful))
                raise doubtful_mark(f"{place}, column {column.name}", column.doubtful)
        lacking = np.logical_or.reduce([np.isnan(column.values) for column in used])
        return sorted({*np.flatnonzero(lacking).tolist(), *self.uneven})

    def first_gap(self, used: list[Column], rows: list[int], form: str = "{!r}") -> Unsettled:
        """The error that locates the first of the incomplete `rows`, with a name in this `form`."""
        i, more = rows[0], f" ({len(rows)} rows in all are incomplete)" if rows[1:] else ""
        drop = f"give --drop-incomplete to leave out {'such rows' if more else 'the row'}"
        if i in self.uneven:
            cells, width = f"{self.uneven[i]} cell{'s' * (self.uneven[i] > 1)}", len(self.columns)
            cause = f"{self.place(i)} has {cells}, where the table has {width} columns{more}"
            return Unsettled(cause, f"mend it, name another --delimiter, or {drop}")
        column = next(column for column in used if np.isnan(column.values[i]))
        cell = self.cell(i, column)
        fault = f"holds {quoted(cell)}, which is not a finite number" if cell else "is empty"
        if cell.startswith("="):
            fault = f"holds the formula {quoted(cell)} and no value, which a spreadsheet would save"
        elif any(cell == code or number(cell) == number(code) for code in column.missing):
            fault = f"holds {quoted(cell)}, a missing value"
        elif is_number(cell) and "e" not in cell.lower():
            fault = f"holds {quoted(cell)}, unlike the rest in its decimal mark, % or currency sign"
        cause = f"{self.place(i)}, column {form.format(column.name)} {fault}{more}"
        return Unsettled(cause, f"mend it, {drop}, or --exclude the column")
