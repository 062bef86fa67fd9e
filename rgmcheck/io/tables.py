"""Users' tables, as spreadsheets, R, pandas and people save them."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, unknown_name
from . import grid, summaries
from .block import Block
from .cells import Array, listed
from .columns import Column
from .options import Reading, Unsettled
from .roles import LOOKED_AT, doubt, extremes, role
from .sources import load
from .text import read_bytes

__all__ = ["DataTable", "Reading", "read_table"]

Mask = NDArray[np.bool_]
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
    """Read the columns of measurements from a file in any format that `rgmcheck fit` takes.

    If the table has just the `width` of numbers that the caller expects, none of its columns is
    taken for row numbers or dates.
    """
    content = read_bytes(Path(path), grid.MAX_BYTES)
    try:
        with np.errstate(all="ignore"):
            return _table(load(content, reading, matrix=False), reading, width)
    except InputError as error:
        raise InputError(f"cannot read {path}: {error}") from None


def _table(block: Block, reading: Reading, width: int | None) -> DataTable:
    chosen, excluded = (_selected(x, block.columns) for x in (reading.columns, reading.exclude))
    wanted = [column for column in chosen or block.columns if column not in excluded]
    # pandas leaves one heading empty for each level of its index.
    headings = [column.heading for column in block.columns]
    unnamed = next((j for j, heading in enumerate(headings) if heading), 0)
    for column in block.columns[: unnamed if all(headings[unnamed:]) else min(unnamed, 1)]:
        column.kind = "nothing" if column.kind == "nothing" else "row names"
    used = [column for column in wanted if chosen or column.kind == "numbers"]
    keep = np.ones(len(block.lines), dtype=bool)
    if used and not reading.lines:
        _leave_out_summaries(block, used, keep)
    guessed = not chosen and len(used) != width
    for column in used if guessed else []:
        head = column.values[:LOOKED_AT][keep[:LOOKED_AT]]
        empty = (column.is_plain or column.missing) and np.isnan(column.values).all()
        column.kind = "nothing" if empty else role(column.heading, head, column.position == 1)
    used = [column for column in used if chosen or column.kind == "numbers"]
    if not used:
        found = listed([f"{x.name!r} holds {x.kind}" for x in wanted], 5) or "all are excluded"
        raise Unsettled(f"it has no column of measurements ({found})", "name some with --columns")
    _note_set_aside(block, wanted, used)
    _leave_out_incomplete(block, used, keep, reading.drop_incomplete)
    rows = np.flatnonzero(keep)
    values = [column.values if keep.all() else column.values[rows] for column in used]
    block.notes += _column_notes(used, values, guessed) + _extreme_notes(used, values)
    names, labels = [column.name for column in used], _labels(block, used, rows)
    return DataTable(np.column_stack(values), names, rows + 1, labels, block.notes)


def _selected(wanted: tuple[str, ...], columns: list[Column]) -> list[Column]:
    """An entry may be a comma list, and a name comes before a position."""
    named, found = {column.name: column for column in columns}, list[Column]()
    for entry in map(str, wanted):
        for item in [entry] if entry in named else map(str.strip, entry.split(",")):
            span = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", item)
            if item in named:
                found.append(named[item])
            elif not span:
                raise unknown_name("column", item, list(named)[:200])
            elif 1 <= int(span[1]) <= int(span[2] or span[1]) <= len(columns):
                found += columns[int(span[1]) - 1 : int(span[2] or span[1])]
            else:
                raise InputError(f"it has columns 1-{len(columns)}, which {item} is not among")
    return list(dict.fromkeys(found))


def _leave_out_summaries(block: Block, used: list[Column], keep: Mask) -> None:
    labels = [column.raw.tolist() for column in block.columns[:3] if not column.is_plain]
    measured = [x.values for x in used[:40] if (np.diff(x.values[-20:]) != 1).any()]  # no counters
    values = np.array(measured or [used[0].values]).T
    named = [i for cells in labels for i in summaries.labelled(cells, block.apart)]
    stop, doubtful = summaries.last_summaries(values, block.apart, bool(labels))
    inside = summaries.totals(values) if labels else []
    keep[named + inside] = keep[stop:] = False
    if inside and keep[-1]:  # a grand total leaves out the subtotals
        rows = np.append(np.flatnonzero(keep), len(keep))
        stop = summaries.last_summaries(values[keep], int(rows.searchsorted(block.apart)), True)[0]
        keep[rows[stop] :] = False
    out = np.flatnonzero(~keep).tolist()
    if out:
        why = ", labelled as a total" if out == named else ", as statistics of the other rows"
        block.notes += [f"Left out {_rows(out)}{why}.", f"To use every row, give {block.option()}."]
    unsure = [i for i in range(doubtful, len(keep)) if keep[i]]
    if unsure:
        advice = f"{block.option(doubtful)} ends the table above"
        block.notes.append(f"Used {_rows(unsure)}, which may be a summary; {advice}.")


def _note_set_aside(block: Block, wanted: list[Column], used: list[Column]) -> None:
    blank = (x for x in wanted if x.kind == "nothing" and not x.heading and not x.is_plain)
    others = {*used, *blank}
    for kind in dict.fromkeys(column.kind for column in wanted if column not in others):
        found = [column for column in wanted if column.kind == kind and column not in others]
        s, verb, them = ("s", "hold", "them") if found[1:] else ("", "holds", "it")
        names = listed([repr(column.name) for column in found])
        note = f"Set aside the column{s} {names}, which {verb} {kind}"
        if kind != "nothing" and found[0].has_numbers:
            note += f"; --columns {_ranges([x.position for x in used + found])} uses {them} too"
        block.notes.append(note + ".")


def _ranges(positions: list[int]) -> str:
    """Even one position is written as a range, since a column may have its digits for a name."""
    ordered = np.sort(positions)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return ",".join(f"{run[0]}-{run[-1]}" for run in runs)


def _leave_out_incomplete(block: Block, used: list[Column], keep: Mask, allowed: bool) -> None:
    rows = [i for i in block.incomplete(used) if keep[i]]
    keep[rows] = False
    if rows and not (allowed and keep.any()):
        gap = block.first_gap(used, rows)
        cause = f"no row is complete: {gap.without_options}; --exclude such columns"
        raise InputError(cause) if allowed else gap
    block.notes += [f"Dropped {_rows(rows)}, with a missing or unreadable cell."] if rows else []


def _rows(rows: list[int]) -> str:
    return f"row{'s' * (len(rows) > 1)} {listed([i + 1 for i in rows])}"


def _column_notes(used: list[Column], values: list[Array], guessed: bool) -> list[str]:
    notes = []
    for column, own in zip(used, values, strict=True):
        name, other = repr(column.name), guessed and doubt(own[:LOOKED_AT], column is used[0])
        if column.heading not in ("", column.name):
            notes.append(f"Column {column.position} repeats a name, and is called {name}.")
        if column.note:
            notes.append(f"Read the column {name} {column.note}.")
        if other:
            notes.append(f"The column {name} is used; if it holds {other}, --exclude it.")
    return notes


def _extreme_notes(used: list[Column], values: list[Array]) -> list[str]:
    """On the values that lie far from the rest of their columns, in more than one row."""
    places: dict[float, list[tuple[str, grid.Indices]]] = {}
    for column, own in zip(used, values, strict=True):
        for value in extremes(own):
            places.setdefault(value, []).append((repr(column.name), np.flatnonzero(own == value)))
    notes = []
    for value, found in places.items():
        code, rows = repr(value).removesuffix(".0"), np.concatenate([rows for _, rows in found])
        if np.ptp(rows) and 100 * len(rows) > len(used):  # among very many columns, a few agree
            notes.append(
                f"{code} occurs {len(rows)} times in {listed([name for name, _ in found])}, far "
                f"from the rest, and is used as a number; if it means missing, give --missing "
                f"{code} --drop-incomplete."
            )
    return notes[:5]


def _labels(block: Block, used: list[Column], rows: grid.Indices) -> list[str] | None:
    """The first column that tells nearly all rows apart, and says more than their numbers do."""
    naming = [x for kind in _NAMING for x in block.columns if x.kind == kind and x not in used]
    for column in sorted(naming, key=lambda x: block.cell(rows[0], x).isdigit()):
        some = column.raw[rows[:2000]].tolist()
        if len(set(some)) >= 0.9 * len(some) and max(map(len, map(str, some))) <= 80:
            return block.texts(column, rows)
    return None
