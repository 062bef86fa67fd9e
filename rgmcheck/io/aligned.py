"""Printed tables, whose columns line up although names and cells hold spaces or are blank."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

from .cells import is_number
from .grid import Record

_MOST_LINES = 20_000


def realigned(lines: list[str], records: Iterator[Record]) -> Iterator[Record]:
    """Cut at the gutters if white space gives unequal rows, and the gutters give sound ones."""
    head = list(islice((record for record in records if record[1]), _MOST_LINES))
    numeric = [i for i, (_, cells) in enumerate(head) if any(map(is_number, cells[::-1]))]
    if len(numeric) < 3 or len(head) == _MOST_LINES:
        return chain(head, records)
    length = Counter(len(lines[head[i][0] - 1]) for i in numeric).most_common(1)[0][0]
    even = [i for i, (k, _) in enumerate(head) if len(lines[k - 1]) == length]
    start, stop = even[0], even[-1] + 1
    block = [lines[k - 1] for k, _ in head[start:stop]]
    widths = {len(cells) for _, cells in head[start:stop]}
    if len(widths) == 1 or len(even) < 0.9 * len(block) or any('"' in line for line in block):
        return iter(head)
    padded = (line.ljust(length) for line in block)
    ink = "".join("x" if set(chars) != {" "} else " " for chars in zip(*padded, strict=False))
    spans: list[tuple[int, int | None]] = []
    headed = not any(map(is_number, head[start][1]))
    for found in re.finditer("x+", ink):
        a, b = found.span()
        # Words that line up by chance, as in "Lot A" over "Lot B", share one heading.
        unnamed = headed and not block[0][a:b].strip()
        if spans and (not any(line[a:b].strip() for line in block[1:])):
            spans[-1] = spans[-1][0], b
        elif not (spans and unnamed) or any(is_number(line[a:b].strip()) for line in block):
            spans.append((a, b))
        else:
            spans.append((a, b))
    spans[-1] = spans[-1][0], None
    rows = [[line[a:b].strip() for a, b in spans] for line in block]
    merged = (cell.split() for row in rows for cell in row if " " in cell)
    if any(all(map(is_number, parts)) for parts in merged):
        return iter(head)
    cut = [(k, row) for (k, _), row in zip(head[start:stop], rows, strict=True)]
    return chain(head[:start], cut, head[stop:])
