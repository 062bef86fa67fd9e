"""Rows that lack a number: the error that locates the first, or the note that they are dropped."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from .cells import Array, is_missing, is_number, quoted
from .columns import Numbers
from .grid import CellGrid
from .layout import Layout
from .options import Unsettled


def uneven_rows(layout: Layout, kinds: Mapping[int, str]) -> list[int]:
    """The rows whose cells may have slipped. One that only stops before a remark has not."""
    width = len(layout.headings)
    spaced = isinstance(layout.source, CellGrid) and layout.source.delimiter == " "
    needed = max(
        (j + 1 for j in range(width) if kinds.get(j) not in ("text", "nothing")), default=0
    )
    return [i for i, n in layout.uneven.items() if spaced or not needed <= n <= width]


def incomplete_rows(values: Array, uneven: list[int]) -> NDArray[np.bool_]:
    incomplete = np.asarray(np.isnan(values).any(axis=1))
    incomplete[uneven] = True
    return incomplete


def first_gap(
    layout: Layout,
    read: Mapping[int, Numbers],
    names: list[str],
    incomplete: NDArray[np.bool_],
    uneven: list[int],
) -> Unsettled:
    i, count = int(incomplete.argmax()), int(incomplete.sum())
    more = f" ({count} rows in all are incomplete)" if count > 1 else ""
    drop = f"give --drop-incomplete to leave out {'such rows' if more else 'the row'}"
    if i in uneven:
        cells = f"{layout.uneven[i]} cell{'s' * (layout.uneven[i] > 1)}"
        cause = f"{layout.place(i)} has {cells}, where the table has {len(names)} columns{more}"
        return Unsettled(cause, f"mend it, name another --delimiter, or {drop}")
    j = next(j for j, column in read.items() if np.isnan(column.values[i]))
    cell = layout.cells(j)[i]
    if not cell:
        fault = "is empty"
    elif cell.startswith("="):
        fault = (
            f"holds the formula {quoted(cell)} and no value for it, which a spreadsheet program "
            "adds when it saves the file"
        )
    elif i in read[j].odd_signs:
        fault = f"holds {quoted(cell)}, unlike the rest of the column in its % or currency sign"
    elif is_number(cell) and "e" not in cell.lower() and ("," in cell or "." in cell):
        fault = f"holds {quoted(cell)}, which is not a number with the column's decimal mark"
    elif is_missing(cell) and "inf" not in cell.lower():
        fault = f"holds {quoted(cell)}, a missing value"
    else:
        fault = f"holds {quoted(cell)}, which is not a finite number"
    cause = f"{layout.place(i)}, column {names[j]} {fault}{more}"
    return Unsettled(cause, f"mend it, {drop}, or --exclude the column")


def name_rows(rows: Sequence[int], most: int = 12) -> str:
    """Data rows counted from 0, as a user counts them."""
    listed = ", ".join(str(i + 1) for i in rows[:most])
    more = f" and {len(rows) - most} more" if len(rows) > most else ""
    return f"row{'s' * (len(rows) > 1)} {listed}{more}"
