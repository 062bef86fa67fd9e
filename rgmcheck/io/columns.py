"""A table's columns: their names, which hold numbers, and those numbers."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError, unknown_name
from . import cells as syntax
from .cells import Array, is_missing, is_number, split_unit
from .grid import CellGrid
from .layout import Layout

_SAMPLE = 400


@dataclass(frozen=True)
class Numbers:
    values: Array  # NaN where a cell is missing or unreadable
    note: str = ""
    doubtful: tuple[int, str] | None = None  # a row and its cell, if the decimal mark is open
    mark: str | None = None  # the decimal mark that the column itself shows
    odd_signs: set[int] = field(default_factory=set)


def unique_names(headings: list[str]) -> list[str]:
    """V and its position for a column with no name; a repeated name gets .2, .3 and so on."""
    names: dict[str, None] = {}
    written, copies = set(headings), Counter[str]()
    for j, heading in enumerate(headings):
        name = stem = heading or f"V{j + 1}"
        while name in names or (name != heading and name in written):
            copies[stem] += 1
            name = f"{stem}.{copies[stem] + 1}"
        names[name] = None
    return list(names)


def selected(wanted: tuple[str, ...], names: list[str]) -> list[int]:
    """Positions from 0. An entry may be a comma list, and a name comes before a position."""
    positions = {name: j for j, name in enumerate(names)}
    found: list[int] = []
    for entry in map(str, wanted):
        for item in [entry] if entry in positions else map(str.strip, entry.split(",")):
            if item in positions:
                found.append(positions[item])
            elif span := re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", item):
                first, last = int(span[1]), int(span[2] or span[1])
                if not 1 <= first <= last <= len(names):
                    raise InputError(f"it has columns 1-{len(names)}, which {item} is not among")
                found.extend(range(first - 1, last))
            else:
                raise unknown_name("column", item, names[:200])
    return list(dict.fromkeys(found))


def _sample(cells: list[str]) -> list[str]:
    filled = list(filter(None, cells))
    return [cell for cell in filled[:: len(filled) // _SAMPLE + 1] if not is_missing(cell)]


def _unit(sample: list[str]) -> str:
    """The unit that nearly every cell carries, as in 12 kg."""
    units = Counter(split_unit(cell)[1] for cell in sample[:: len(sample) // 40 + 1])
    unit, count = units.most_common(1)[0] if units else ("", 0)
    return unit if count >= 0.8 * units.total() and units.total() > 2 else ""


def content(cells: list[str]) -> str:
    """What a column holds. Words among numbers are unreadable cells, up to three in four."""
    sample = _sample(cells)
    if not sample:
        filled = {cell for cell in set(cells) if cell.startswith("=") or not is_missing(cell)}
        if not filled:
            return "nothing"
        sample = [cell for cell in filled if not is_missing(cell)]
    if 4 * sum(map(is_number, sample)) >= len(sample) or _unit(sample):
        padded = any(re.fullmatch(r"0\d+", cell) for cell in sample)
        fixed = len(set(map(len, sample))) == 1 and len(sample[0]) > 3 if sample else False
        return "identifiers" if padded and fixed and "".join(sample).isdigit() else "numbers"
    if 2 * sum(map(syntax.is_date, sample)) > len(sample):
        return "dates"
    truths = {cell.lower() for cell in sample} <= {*syntax.TRUTH, "t", "f"}
    return "true or false" if truths else "text"


def read_numbers(
    layout: Layout, j: int, cells: list[str], matrix: bool, usual: str = "."
) -> Numbers:
    """Column j, with the decimal mark `usual` unless the user or its own cells say otherwise."""
    grid = layout.source
    if not isinstance(grid, CellGrid):
        return Numbers(np.where(np.isfinite(grid[:, j]), grid[:, j], np.nan))
    sample = [] if matrix else _sample(cells)  # a matrix has no truth values, and 2j is no unit
    if sample and all(cell.lower() in syntax.TRUTH for cell in sample):
        return Numbers(np.array([syntax.TRUTH.get(cell.lower(), np.nan) for cell in cells]))
    if unit := _unit(sample):
        cells = [cell.removesuffix(unit).rstrip() for cell in cells]
    own, doubtful = (None, None) if grid.decimal else syntax.decimal_evidence(cells)
    values, signs = syntax.numbers(cells, grid.decimal or own or usual)
    odd: set[int] = set()
    note = f"without its unit, {unit}" if unit else ""
    if signs:
        sign, count = Counter(signs.values()).most_common(1)[0]
        odd = {i for i, other in signs.items() if other != sign}
        # Among percentages, a bare 12 could be 12% or 1200%.
        bare = set(np.flatnonzero(np.abs(values) > 0).tolist()) - signs.keys()
        if sign == "%":
            odd |= bare if count > len(bare) else signs.keys()
        values[list(odd)] = np.nan
        note = "as fractions: 12% is 0.12" if sign == "%" else f"without its sign, {sign}"
    open_cell = (cells.index(doubtful), doubtful) if doubtful and not own else None
    return Numbers(values, note, open_cell, own, odd)


def settle_marks(
    layout: Layout, read: dict[int, Numbers], shown: set[str], names: list[str], matrix: bool
) -> None:
    """Read 1,234 and 1.234 with the decimal mark that other columns have `shown`."""
    semicolons = isinstance(layout.source, CellGrid) and layout.source.delimiter == ";"
    for j, column in read.items():
        if column.doubtful and shown != {"."}:
            i, cell = column.doubtful
            if shown == {","}:
                read[j] = read_numbers(layout, j, layout.cells(j), matrix, ",")
            elif shown or "," in cell or (semicolons and not matrix):
                raise syntax.doubtful_mark(f"{layout.place(i)}, column {names[j]}", cell)
