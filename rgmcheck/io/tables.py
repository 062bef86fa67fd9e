"""Users' tables, as spreadsheets, R, pandas and people save them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .cells import Array
from .columns import Numbers, content, read_numbers, selected, settle_marks, unique_names
from .footers import labelled_totals, unlabelled_summary
from .gaps import first_gap, incomplete_rows, name_rows, uneven_rows
from .grid import CellGrid
from .layout import Layout, lay_out
from .options import Reading, Unsettled
from .roles import role, suspicion
from .sources import file_content, load

__all__ = ["DataTable", "Reading", "read_table"]

_NAMING = ("row names", "text", "identifiers", "row numbers")


@dataclass(frozen=True)
class DataTable:
    """The numbers of a table, and what else is needed to report on them."""

    values: Array  # n by p, all finite
    columns: list[str]
    rows: NDArray[np.int64]  # each row's number among the file's data rows, from 1
    labels: list[str] | None  # each row's name, if a column identifies the rows
    notes: list[str]  # sentences on what was set aside, dropped or assumed


def read_table(
    path: Path | str,
    reading: Reading = Reading(),  # noqa: B008 (it is frozen)
    width: int | None = None,
) -> DataTable:
    """Read the columns of measurements from delimited text, an .xlsx workbook or a .npy array.

    If the table has just the `width` of numbers that the caller expects, none of its columns is
    taken for row numbers or dates.
    """
    data = file_content(Path(path))
    try:
        source = load(data, reading)
        del data
        return _table(lay_out(source, reading.header, matrix=False), reading, width)
    except InputError as error:
        raise InputError(f"cannot read {path}: {error}") from None


def _table(layout: Layout, reading: Reading, width: int | None) -> DataTable:
    names = unique_names(layout.headings)
    shown = [repr(name) for name in names]
    chosen, excluded = selected(reading.columns, names), selected(reading.exclude, names)
    wanted = [j for j in chosen or range(len(names)) if j not in excluded]
    kinds, read, totals = _survey(layout, chosen)
    marks = {column.mark for column in read.values() if column.mark}
    read = {j: read[j] for j in wanted if j in read}
    settle_marks(layout, read, marks, shown, matrix=False)
    notes = list(layout.notes)
    keep = np.ones(layout.height, dtype=bool)
    if totals:
        keep[totals] = False
        notes.append(f"Left out {name_rows(totals)}, labelled as a total.")
    if not chosen:
        roles = {j: role(layout.headings[j], read[j].values[keep], j == 0) for j in read}
        if len(read) != width:
            kinds |= {j: found for j, found in roles.items() if found}
            read = {j: column for j, column in read.items() if not roles[j]}
        notes += _set_aside(layout, {j: kinds[j] for j in wanted if j not in read}, shown)
    if not read:
        found = ", ".join(f"{shown[j]} holds {kinds[j]}" for j in wanted[:5]) or "all are excluded"
        raise Unsettled(f"it has no column of measurements ({found})", "name some with --columns")
    notes += _remarks(layout, read, names, guessed=not chosen and width is None)

    values = np.column_stack([column.values for column in read.values()])
    labels = _labels(layout, kinds, read, keep)
    unlike = layout.odd_end or (labels is not None and not labels[-1])
    if keep.all() and (summary := unlabelled_summary(values, unlike)):
        keep[-1] = False
        notes.append(f"Left out row {layout.height}, the {summary} of the rows above it.")
    uneven = uneven_rows(layout, kinds)
    incomplete = incomplete_rows(values, uneven) & keep
    if incomplete.any():
        gap = first_gap(layout, read, shown, incomplete, uneven)
        if not reading.drop_incomplete:
            raise gap
        keep &= ~incomplete
        if not keep.any():
            raise InputError(f"no row is complete: {gap.without_options}; --exclude such columns")
        dropped = name_rows(np.flatnonzero(incomplete).tolist())
        notes.append(f"Dropped {dropped}, with a missing or unreadable cell.")
    rows = np.flatnonzero(keep)
    return DataTable(
        values if keep.all() else values[keep],
        [names[j] for j in read],
        (rows + 1).astype(np.int64),
        [labels[i] for i in rows.tolist()] if labels else None,
        notes,
    )


def _survey(
    layout: Layout, chosen: list[int]
) -> tuple[dict[int, str], dict[int, Numbers], list[int]]:
    """What each column holds; the numbers of those that have any; the rows called totals."""
    kinds, read, totals = {}, {}, set[int]()
    for j in range(len(layout.headings)):
        cells = layout.cells(j) if isinstance(layout.source, CellGrid) else []
        kinds[j] = content(cells) if cells else "numbers"
        # pandas leaves one heading empty for each level of its index.
        leading = not any(layout.headings[: j + 1]) and (j == 0 or all(layout.headings[j + 1 :]))
        if leading and any(layout.headings) and kinds[j] != "nothing":
            kinds[j] = "row names"
        if kinds[j] == "numbers" or j in chosen:
            read[j] = read_numbers(layout, j, cells, matrix=False)
        if j < 3 and (j not in read or np.isnan(read[j].values).any()):
            totals.update(labelled_totals(cells))
    return kinds, read, sorted(totals)


def _set_aside(layout: Layout, kinds: dict[int, str], shown: list[str]) -> list[str]:
    notes = []
    kinds = {j: kind for j, kind in kinds.items() if kind != "nothing" or layout.headings[j]}
    for kind in dict.fromkeys(kinds.values()):
        names = [shown[j] for j in kinds if kinds[j] == kind]
        listed = ", ".join(names[:12]) + (f" and {len(names) - 12} more" if names[12:] else "")
        s, verb = ("s", "hold") if names[1:] else ("", "holds")
        notes.append(f"Set aside the column{s} {listed}, which {verb} {kind}.")
    if set(kinds.values()) & {"row numbers", "identifiers"}:
        notes[-1] += " To use a column that was set aside, name it in --columns."
    return notes


def _remarks(
    layout: Layout, read: dict[int, Numbers], names: list[str], guessed: bool
) -> list[str]:
    notes = []
    for j, column in read.items():
        if layout.headings[j] not in ("", names[j]):
            notes.append(f"Column {j + 1} repeats a name, and is called {names[j]!r}.")
        if column.note:
            notes.append(f"Read the column {names[j]!r} {column.note}.")
        if guessed and (doubt := suspicion(column.values, j == 0)):
            notes.append(f"The column {names[j]!r} is used; if it holds {doubt}, --exclude it.")
    return notes


def _labels(
    layout: Layout, kinds: dict[int, str], used: dict[int, Numbers], keep: NDArray[np.bool_]
) -> list[str] | None:
    """The first column that tells nearly all rows apart, and says more than their numbers do."""
    unused = [j for j, kind in kinds.items() if kind in _NAMING and j not in used]
    found = None
    for j in sorted(unused, key=lambda j: _NAMING.index(kinds[j])):
        cells = layout.cells(j)
        if len(set(cells)) >= 0.9 * keep.sum() and max(map(len, cells)) <= 80:
            if not cells[0].isdigit():
                return [" ".join(cell.split()) for cell in cells]
            found = found or cells
    return found
