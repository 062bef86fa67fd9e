"""Text split into cells: the delimiter, quotes, comments and ruled lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterator

from .aligned import realigned
from .cells import SHEET_ERROR, is_number, quoted
from .grid import CellGrid, Record, require_size
from .options import Reading, Unsettled

_COMMENT = re.compile(rf"[ \t]*(?!{SHEET_ERROR})#")
# A code fence, or a rule under a header.
_DECORATION = re.compile(r"```.*|(?=[-=_+:| \t]+$).*(?:[-=_]{4}|\|[ :]*--).*")
_TOKEN = re.compile(r'"((?:[^"\\]|\\.|"")*)"(?!\S)|(\d{4}-\d\d-\d\d \d\d:\d\d\S*|\S+)')
_SAMPLE_LINES = 200


def text_grid(text: str, reading: Reading) -> CellGrid:
    require_size(0, 0, text.count("\n"))
    lines = text.split("\n")
    lines[: reading.skip] = [""] * min(reading.skip, len(lines))
    delimiter = reading.delimiter
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0], re.IGNORECASE):
        lines[0], delimiter = "", delimiter or declared[1]
    sample = _sample(lines)
    # Where most lines begin like #12, the sign belongs to their labels.
    labelled = 2 * sum(bool(re.match(r"#\d", line)) for line in sample) > len(sample)
    comments: list[int] | None = None if labelled else []
    if not labelled:
        sample = _sample([line for line in lines if "#" not in line or not _COMMENT.match(line)])
    guessed = not delimiter and not reading.decimal
    delimiter = delimiter or _delimiter(sample, reading.decimal)
    # An estimate, so as to refuse before the work of reading; the grid keeps an exact count.
    widths = sorted(len(_split(line, delimiter)) for line in sample) or [0]
    require_size(widths[0] * sum(map(bool, lines)), 0, 0)
    records = _records(lines, delimiter, comments)
    grid = CellGrid(realigned(lines, records) if delimiter == " " else records, delimiter)
    grid.guessed = guessed
    grid.quoted_names = bool(sample) and sample[-1].lstrip().startswith('"')
    if comments and len(grid):
        if above := [k for k in comments if k < grid.lines[0]]:
            heading = lines[above[-1] - 1].lstrip("# ")
            grid.comment = _split(heading, delimiter)[grid.left :]
        if below := comments[len(above) :]:
            more = f" and {len(below) - 1} more" if below[1:] else ""
            shown = quoted(lines[below[0] - 1])
            grid.notes.append(f"Passed over line {below[0]}{more} as a comment: {shown}.")
    return grid


def _sample(lines: list[str]) -> list[str]:
    """Lines from the middle, where there is least chance of a title or a footer."""
    filled = [line for line in lines if line.strip(" \t,;")]
    middle = len(filled) // 2
    reach = max(5, min(_SAMPLE_LINES, 20_000 // len(filled[middle])) // 2) if filled else 0
    sample = (line[:20_000] for line in filled[max(0, middle - reach) : middle + reach])
    return [line for line in sample if not _DECORATION.fullmatch(line)]


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter != " ":
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        return [cell.strip() for cell in cells]
    if '"' not in line and ":" not in line:  # no quoted cell, and no date with a time
        return line.split()
    return [bare or re.sub(r'[\\"]"', '"', inner).strip() for inner, bare in _TOKEN.findall(line)]


def _delimiter(sample: list[str], decimal: str | None) -> str:
    """The one that puts most digits into cells that are numbers, on lines of equal length."""
    split = {mark: [_split(line, mark) for line in sample] for mark in "\t;| ,"}
    both = zip(split["\t"], split[" "], strict=True)
    alike = [
        tabs == spaces for tabs, spaces in both if len(tabs) > 1 or all(map(is_number, spaces))
    ]
    if 2 * len(alike) > len(sample) and all(alike) and any("\t" in line for line in sample):
        return "\t"
    scores = {mark: _score(rows) for mark, rows in split.items()}
    bare = [re.sub(r'"[^"]*"', "0", line).split() for line in sample]
    # White space also splits "Lot 12, 3.5", where it is part of a cell or pads one.
    joined = sum(any(re.search("[,;|]", t) and not is_number(t) for t in row) for row in bare)
    worded = sum(not all(map(is_number, row)) for row in bare)
    tabbed = scores["\t"][1] >= scores[" "][1] and 2 * worded > len(sample)
    others = any(score > 0 for mark, (score, _) in scores.items() if mark != " ")
    if others and (tabbed or 2 * joined >= len(sample)):
        del scores[" "]
    if decimal == "," and not any('"' in line for line in sample):
        del scores[","]
    best = max(scores, key=scores.__getitem__)
    if scores[best][1] > 0:
        return best
    return ";" if decimal == "," else ","


def _score(rows: list[list[str]]) -> tuple[float, float]:
    """The digits in numbers, weighted by the share of lines of the usual width; and that share."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths or 2 * widths.total() < len(rows):
        return 0, 0
    if widths.total() < len(rows) > 2 and all(len(row) == 1 for row in rows[-len(rows) // 2 :]):
        return 0, 0
    share = max(widths.values()) / len(rows)
    found = (cell for row in rows if len(row) > 1 for cell in row if is_number(cell))
    return share * sum(map(str.isdigit, "".join(found))), share


def _records(lines: list[str], delimiter: str, comments: list[int] | None) -> Iterator[Record]:
    """Each record with its first line's number. Those of comment lines go into `comments`."""
    numbered = enumerate(lines, 1)
    for k, line in numbered:
        if comments is not None and "#" in line and _COMMENT.match(line):
            comments.append(k)
        elif line[-1:].isdigit() or not _DECORATION.fullmatch(line):
            if '"' in line:
                yield k, _quoted_record(k, line, numbered, delimiter)
            elif delimiter == " ":
                yield k, _split(line, delimiter)
            else:
                yield k, list(map(str.strip, line.split(delimiter)))


def _quoted_record(k: int, line: str, rest: Iterator[tuple[int, str]], delimiter: str) -> list[str]:
    """A quoted cell may go on over line breaks, and then takes its lines from `rest`."""
    if delimiter == " " and (line.count('"') - line.count('\\"')) % 2 == 0:
        return _split(line, delimiter)
    taken = [line + "\n"]

    def continued() -> Iterator[str]:
        yield taken[0]
        for _, following in rest:
            taken.append(following + "\n")
            yield taken[-1]
        taken.append("")

    try:
        cells = next(csv.reader(continued(), delimiter=delimiter, skipinitialspace=True))
        if len(taken) > 1:  # a stray quote must not swallow the rows below it
            next(csv.reader(taken, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        raise Unsettled(
            f"line {k} opens a quote that is not closed at the end of a cell",
            "close or remove it, or give --skip if the line is above the table",
            "close or remove it",
        ) from None
    return [cell.strip() for cell in cells]
