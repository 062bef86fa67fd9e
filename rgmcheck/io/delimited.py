"""Text as a grid: its comments, its delimiter, cells that span lines, and aligned columns."""

import csv
import re
from collections import Counter
from itertools import zip_longest

import numpy as np

from .cells import is_number
from .grid import COMMENT, Grid, require_size, split
from .options import Reading, Unsettled

# A code fence, a rule under a header, or Excel's line that names the delimiter.
_RULE = re.compile(r'```.*|(?=[-=_+:| \t]+$).*(?:[-=_]{4}|\|[ :]*--).*|"?(?i:sep)=(.)"?[,;\t]*')
_ALPHANUMERIC = np.array([chr(code).isalnum() for code in range(128)] + [False] * 128)


def text_grid(data: bytes, reading: Reading) -> Grid:
    """`data` is UTF-8 that ends in a line break."""
    raw = np.frombuffer(data, np.uint8)
    breaks = raw == ord("\n")
    require_size(int(np.count_nonzero(breaks)) - 1, 0)
    starts = np.append(0, np.flatnonzero(breaks) + 1)
    lines = np.arange(1, len(starts))[reading.skip :]
    grid = Grid(lines, data, starts, decimal=reading.decimal)
    declared = _RULE.fullmatch(grid.text(1)) if not reading.skip else None
    given = reading.delimiter or (declared and declared[1]) or ""
    first = raw[starts[reading.skip : -1]]
    second = raw.take(starts[reading.skip : -1] + 1, mode="clip")
    # Where most lines begin like #12, the sign belongs to their labels.
    labelled = 2 * np.isin(second[first == ord("#")], list(b"0123456789")).sum() > len(lines)
    signed = (first == ord("-")) | (first == ord('"')) | (labelled & (first == ord("#")))
    usual = _ALPHANUMERIC[first] | (signed & _ALPHANUMERIC[second])
    odd = {k: grid.text(k).strip() for k in lines[~usual].tolist()}
    rules = {k for k, text in odd.items() if _RULE.fullmatch(text)} | ({1} if declared else set())
    blank = {k for k, text in odd.items() if not text.strip(f' \t",;|{given}')}
    comments = {k for k in odd if COMMENT.match(grid.text(k))}
    grid.lines = lines[~np.isin(lines, list(rules | blank | comments))]
    grid.delimiter = given or _delimiter(grid)
    if grid.delimiter != " ":  # a heading such as "% fat" is no comment
        comments = {k for k in comments if odd[k][0] == "#" or grid.delimiter not in odd[k]}
    grid.passed = {k: odd[k] for k in sorted(blank | comments)}
    inside = _join_long_cells(grid) if b'"' in data else set()
    grid.passed = {k: text for k, text in grid.passed.items() if k not in inside}
    grid.lines = lines[~np.isin(lines, [*rules, *grid.passed, *inside])]
    if grid.delimiter == " " and len(data) < 5_000_000:
        _realign(grid)
    return grid


def _join_long_cells(grid: Grid) -> set[int]:
    """A quoted cell may go on over line breaks. Returns the further lines that such cells take."""
    data = grid.data.replace(b'\\"', b"  ") if grid.delimiter == " " else grid.data
    quotes = np.flatnonzero(np.frombuffer(data, np.uint8) == ord('"'))
    unpaired = np.diff(np.searchsorted(quotes, grid.starts))[grid.lines - 1] % 2 == 1
    inside: set[int] = set()
    for k in (k for k in grid.lines[unpaired].tolist() if k not in inside):
        rest = (grid.text(line) + "\n" for line in range(k, len(grid.starts)))
        record = csv.reader(rest, delimiter=grid.delimiter, skipinitialspace=True, strict=True)
        try:
            grid.cut[k] = [cell.strip() for cell in next(record)]
        except csv.Error as error:
            if record.line_num > 1 or "expected after" not in str(error):
                cause = f"line {k} opens a quote that is not closed at the end of a cell"
                edit = "close or remove it"
                raise Unsettled(cause, f"{edit}, or give --skip to pass over it", edit) from None
        inside.update(range(k + 1, k + record.line_num))
    return inside


def _delimiter(grid: Grid) -> str:
    """The one that puts most digits into cells that are numbers, on lines of equal length."""
    sample = [grid.text(k)[:20_000] for k in grid.middle(grid.lines)]
    rows = {mark: [split(line, mark) for line in sample] for mark in "\t;| ,"}
    scores = {mark: _score(rows[mark]) for mark in rows}
    bare = [re.sub(r'"[^"]*"', "0", line).split() for line in sample]
    # White space also splits "Lot 12, 3.5", where it is part of a cell or pads one.
    padding = sum(any(re.search("[,;|]", x) and not is_number(x) for x in row) for row in bare)
    worded = sum(not all(map(is_number, row)) for row in bare)
    tabbed = scores["\t"][1] >= scores[" "][1] and 2 * worded > len(sample)
    others = any(score > 0 for mark, (score, _) in scores.items() if mark != " ")
    if others and (tabbed or 2 * padding >= len(sample)):
        del scores[" "]
    if grid.decimal == "," and not any('"' in line for line in sample):
        del scores[","]
    pairs = zip(rows["\t"], rows[" "], strict=True)
    alike = [a == b for a, b in pairs if len(a) > 1 or all(map(is_number, b))]
    if 2 * len(alike) > len(sample) and all(alike) and "\t" in "".join(sample):
        return "\t"
    best = max(scores, key=scores.__getitem__)
    return best if scores[best][1] else ";" if grid.decimal == "," else ","


def _score(rows: list[list[str]]) -> tuple[float, float]:
    """The digits in numbers, weighted by the share of lines of the usual width; and that share."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    only_above = len(rows) > 2 and all(len(row) == 1 for row in rows[-len(rows) // 2 :])
    if not widths or 2 * widths.total() < len(rows) or only_above:
        return 0, 0
    share = max(widths.values()) / len(rows)
    found = (cell for row in rows if len(row) > 1 for cell in row if is_number(cell))
    return share * sum(map(str.isdigit, "".join(found))), share


def _realign(grid: Grid) -> None:
    """Cut a printed table at its gutters, if white space gives it rows of unequal length."""
    texts = [grid.text(k) for k in grid.lines]
    # A title above a gap is no part of it, whatever its length.
    top = max(np.flatnonzero(grid.gaps[: len(texts) // 2]), default=0)
    usual = Counter(len(x) for x in texts if any(map(is_number, x.split()))).most_common(1)
    even = [i for i, text in enumerate(texts) if usual and len(text) == usual[0][0]]
    even = [i for i in even if i >= top or any(map(is_number, texts[i].split()))]
    block = texts[even[0] : even[-1] + 1] if len(even) > 2 else []
    widths = {len(split(line, " ")) for line in block}
    if len(widths) < 2 or len(even) < 0.9 * len(block) or '"' in "".join(block):
        return
    spans = _spans(block)
    rows = [[line[a:b].strip() for a, b in spans] for line in block]
    if not any(" " in x and all(map(is_number, x.split())) for row in rows for x in row):
        grid.cut.update(zip(grid.lines[even[0] :].tolist(), rows, strict=False))


def _spans(block: list[str]) -> list[tuple[int, int]]:
    """Where each column begins and ends on a line."""
    headed = not any(map(is_number, block[0].split()))
    ink = "".join(max(chars) for chars in zip_longest(*block, fillvalue=" "))
    spans = [found.span() for found in re.finditer("[^ ]+", ink)]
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
