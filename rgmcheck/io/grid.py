"""The lines of a file that hold cells. A few are split here, so as to find the table."""

import csv
import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .cells import SHEET_ERROR, is_word

MAX_BYTES = 512 * 2**20
MAX_CELLS = 50_000_000
MAX_ROWS = 10_000_000
MAX_COLUMNS = 50_000
COMMENT = re.compile(rf"\s*(?!{SHEET_ERROR})#+%*|%+|//+|!+|/(?=\s|$)|[;*]+(?= +[^\W\d]{{3}})")
_TOKEN = re.compile(r'"((?:[^"\\]|\\.|"")*)"(?!\S)|(\d{4}-\d\d-\d\d \d\d:\d\d\S*|\S+)')

Indices = NDArray[np.int64]


def require_size(rows: int, columns: int) -> None:
    sizes = {"rows": rows, "columns": columns, "cells": rows * columns}
    for what, limit in zip(sizes, (MAX_ROWS, MAX_COLUMNS, MAX_CELLS), strict=True):
        if sizes[what] > limit:
            raise InputError(f"it is larger than the limit of {limit:,} {what}")


def require_unpacked(size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"unpacked, it is larger than the limit of {limit / 2**20:g} MiB")


def split(line: str, delimiter: str) -> list[str]:
    if delimiter != " ":
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        return [cell.strip() for cell in cells]
    if '"' not in line and ":" not in line:  # no quoted cell, and no date with a time
        return line.split()
    return [bare or re.sub(r'[\\"]"', '"', inner).strip() for inner, bare in _TOKEN.findall(line)]


@dataclass
class Grid:
    """Row i is line `lines[i]`, counted from 1. Line k is `data[starts[k - 1] : starts[k]]`."""

    lines: Indices
    data: bytes  # in UTF-8; a workbook has none
    starts: Indices
    delimiter: str = ""  # " " is any white space
    decimal: str | None = None
    unit: str = "line"
    cut: dict[int, list[str]] = field(default_factory=dict)  # by line, cells found in other ways
    passed: dict[int, str] = field(default_factory=dict)  # by line, comments and blanks

    def __len__(self) -> int:
        return len(self.lines)

    def text(self, line: int) -> str:
        return self.data[self.starts[line - 1] : self.starts[line] - 1].decode()

    def cells(self, line: int) -> list[str]:
        return self.cut.get(line) or split(self.text(line), self.delimiter)

    def middle(self, lines: Indices) -> Indices:
        """Some of the lines, from where there is least chance of a title or a footer."""
        reach = max(5, min(50, 20_000 * len(self.starts) // (1 + len(self.data))))
        return lines[max(0, len(lines) // 2 - reach) : len(lines) // 2 + reach]

    @cached_property
    def margins(self) -> tuple[int, int]:
        """The columns that the table spans. A title at its left does not widen it."""
        rows = [self.cells(k) for k in {*self.middle(self.lines), *self.lines[:20]}]
        rows = [row for row in rows if sum(map(bool, row)) > 1 or not is_word("".join(row))]
        used = {j for row in rows for j, cell in enumerate(row) if cell}
        return min(used, default=0), max(used, default=0) + 1

    def row(self, i: int) -> list[str]:
        cells, (left, right) = self.cells(self.lines[i]), self.margins
        cells = cells if any(cells[right:]) else cells[:right]
        return (list(filter(None, cells)) if any(cells[:left]) else cells[left:]) or [""]

    @cached_property
    def gaps(self) -> NDArray[np.bool_]:
        """Whether a blank line or a comment lies just above each row but the first."""
        return np.append(False, np.isin(self.lines[1:] - 1, list(self.passed)))

    def comments(self, i: int) -> list[str]:
        """The last few with words between row i and the row before, without their signs."""
        lines = range(self.lines[i - 1] if i else 0, self.lines[i])[-20:]
        texts = (self.passed[k] for k in lines if re.search(r"\w", self.passed.get(k, "")))
        return [COMMENT.sub("", text, count=1) for text in texts]

    def place(self, i: int) -> str:
        return f"{self.unit} {self.lines[i]}"
