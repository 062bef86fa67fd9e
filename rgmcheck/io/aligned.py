"""Printed tables, whose columns line up although names and cells hold spaces or are blank."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, zip_longest

from .cells import is_number
from .grid import Record

_MOST_CHARACTERS = 5_000_000


def realigned(lines: list[str], records: Iterator[Record]) -> Iterator[Record]:
    """Cut at the gutters if white space gives unequal rows, and the gutters give sound ones."""
    if sum(map(len, lines)) > _MOST_CHARACTERS:
        return records
    split = [record for record in records if record[1]]
    numeric = [i for i, (_, cells) in enumerate(split) if any(map(is_number, cells))]
    if len(numeric) < 3:
        return iter(split)
    length = Counter(len(lines[split[i][0] - 1]) for i in numeric).most_common(1)[0][0]
    even = [i for i, (k, _) in enumerate(split) if len(lines[k - 1]) == length]
    start, stop = even[0], even[-1] + 1
    block = [lines[k - 1] for k, _ in split[start:stop]]
    widths = {len(cells) for _, cells in split[start:stop]}
    if len(widths) == 1 or len(even) < 0.9 * len(block) or any('"' in line for line in block):
        return iter(split)
    spans = _spans(block, headed=not any(map(is_number, split[start][1])))
    rows = [[line[a:b].strip() for a, b in spans] for line in block]
    merged = (cell.split() for row in rows for cell in row if " " in cell)
    if any(all(map(is_number, parts)) for parts in merged):
        return iter(split)
    cut = [(k, row) for (k, _), row in zip(split[start:stop], rows, strict=True)]
    return chain(split[:start], cut, split[stop:])


def _spans(block: list[str], headed: bool) -> list[tuple[int, int]]:
    """Where each column begins and ends on a line."""
    ink = "".join(
        " " if set(chars) == {" "} else "x" for chars in zip_longest(*block, fillvalue=" ")
    )
    spans = [found.span() for found in re.finditer("x+", ink)]
    k = 0
    while k < len(spans) > 1:
        a, b = spans[k]
        named = not headed or k == 0 or block[0][a:b].strip()
        if named and any(line[a:b].strip() for line in block[1:]):
            k += 1
            continue
        # One word of a heading, or of cells such as "Lot 7", belongs with its nearer neighbour.
        if k + 1 == len(spans) or (k and a - spans[k - 1][1] < spans[k + 1][0] - b):
            k -= 1
        spans[k : k + 2] = [(spans[k][0], spans[k + 1][1])]
    return spans
