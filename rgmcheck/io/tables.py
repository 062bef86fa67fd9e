"""Users' tables, as spreadsheets, R, pandas and people save them."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, unknown_name
from . import grid
from .block import Block
from .cells import Array, listed, quoted
from .columns import Column
from .options import Reading, Unsettled
from .roles import LOOKED_AT, extremes, role
from .sources import load
from .summaries import last_summaries, totals
from .text import read_bytes

__all__ = ["DataTable", "Reading", "read_table"]

Mask = NDArray[np.bool_]
_NAMING = ("row names", "text", "identifiers", "row numbers")
# Where the numbers do not add up, as with a weighted mean, a label may say so outright.
_TOTAL = re.compile(r"(?i)(.+ |sub-?)?totals?( ?[:(].*)?")
_MEAN = re.compile(
    r"(?i)(sum|mean|average|avg|median|overall|all)s?\.?( ?[:(].*| (of|for|value).*)?"
)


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
    if not chosen and len(used) != width:
        used = _measurements(block, used, keep)
    if not used:
        found = listed([f"{x.name!r} holds {x.kind}" for x in wanted], 5) or "all are excluded"
        raise Unsettled(f"it has no column of measurements ({found})", "name some with --columns")
    _note_set_aside(block, wanted, used)
    _leave_out_incomplete(block, used, keep, reading.drop_incomplete)
    rows = np.flatnonzero(keep)
    values = [column.values if keep.all() else column.values[rows] for column in used]
    _note_readings(block, used, values)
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
    n, worded = len(keep), [x.raw.tolist() for x in block.columns[:3] if not x.is_plain]
    measured = [x.values for x in used[:40] if (np.diff(x.values[-20:]) != 1).any()]
    values = np.array(measured or [used[0].values]).T
    named = [i for cells in worded if "total" in "".join(cells).lower() for i in _said(cells)]
    keep[named + (totals(values) if worded else [])] = False
    rows = np.append(np.flatnonzero(keep), n)
    apart = int(rows.searchsorted(block.apart))
    stop, doubt = rows[
        [*last_summaries(values if keep.all() else values[keep], apart, bool(worded))]
    ]
    last = range(max(1, min(block.apart, n - 3)), n)
    said = (i for i in last for x in worded if _MEAN.fullmatch(x[i].strip()) and x.count(x[i]) == 1)
    keep[min(stop, next(said, n)) :] = False
    out = np.flatnonzero(~keep).tolist()
    if out:
        why = (
            ", labelled as a total"
            if out == named
            else f" as a summary: {quoted(*block.row(out[0]))}"
        )
        block.notes += [f"Left out {_rows(out)}{why}.", f"To use every row, give {block.option()}."]
    if keep[doubt:].any():
        shown, option = _rows([i for i in range(doubt, n) if keep[i]]), block.option(0, doubt)
        block.notes.append(f"Used {shown}, which may be a summary; {option} ends the table above.")


def _said(cells: list[str]) -> list[int]:
    """The rows that a column calls totals, unless that is one of its categories."""
    found = [i for i, cell in enumerate(cells) if _TOTAL.fullmatch(cell.strip())]
    return found if 4 * len(found) <= len(cells) else []


def _measurements(block: Block, numeric: list[Column], keep: Mask) -> list[Column]:
    for column in numeric:
        values = column.values[:LOOKED_AT][keep[:LOOKED_AT]]
        column.kind, doubt = role(column.heading, values, column is numeric[0])
        if (column.is_plain or column.missing) and np.isnan(column.values).all():
            column.kind = "nothing"
        if doubt:
            block.notes.append(
                f"The column {column.name!r} is used; if it holds {doubt}, --exclude it."
            )
    return [column for column in numeric if column.kind == "numbers"]


def _note_set_aside(block: Block, wanted: list[Column], used: list[Column]) -> None:
    blank = (x for x in wanted if x.kind == "nothing" and not x.heading and not x.is_plain)
    others = {*used, *blank}
    for kind in dict.fromkeys(column.kind for column in wanted if column not in others):
        found = [column for column in wanted if column.kind == kind and column not in others]
        s, verb, them = ("s", "hold", "them") if found[1:] else ("", "holds", "it")
        note = (
            f"Set aside the column{s} {listed([repr(x.name) for x in found])}, which {verb} {kind}"
        )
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


def _note_readings(block: Block, used: list[Column], values: list[Array]) -> None:
    far: dict[float, dict[str, Any]] = {}
    for column, own in zip(used, values, strict=True):
        if column.heading not in ("", column.name):
            block.notes.append(
                f"Column {column.position} repeats a name, and is called {column.name!r}."
            )
        if column.note:
            block.notes.append(f"Read the column {column.name!r} {column.note}.")
        for value in extremes(own):
            far.setdefault(value, {})[repr(column.name)] = np.flatnonzero(own == value)
    repeated = [x for x in far if np.ptp(np.concatenate(list(far[x].values()))) > 0]
    for value in repeated[:5]:
        code, count = repr(value).removesuffix(".0"), sum(map(len, far[value].values()))
        block.notes.append(
            f"{code} occurs {count} times in {listed(list(far[value]))}, far from the rest, and is "
            f"used as a number; if it means missing, give --missing {code} --drop-incomplete."
        )


def _labels(block: Block, used: list[Column], rows: NDArray[np.intp]) -> list[str] | None:
    """The first column that tells nearly all rows apart, and says more than their numbers do."""
    naming = [x for kind in _NAMING for x in block.columns if x.kind == kind and x not in used]
    for column in sorted(naming, key=lambda x: str(x.raw[0]).strip().removesuffix(".0").isdigit()):
        some = column.raw[rows[:2000]].tolist()
        if len(set(some)) >= 0.9 * len(some) and max(map(len, map(str, some))) <= 80:
            return column.texts(rows)
    return None
