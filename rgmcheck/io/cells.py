"""What one cell holds: a number in any of its spellings, a date, a word, or nothing."""

import math
import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from .options import Unsettled

Array = NDArray[np.float64]

TRUTH = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0, "wahr": 1.0, "falsch": 0.0}
# A spreadsheet's #DIV/0! in any language, or the ### of a narrow column.
SHEET_ERROR = r"#(?:N/?[AVD]\b|[¡¿]?[A-ZÜ/0]+[!?]|#{2,}(?=$|[,;\t]))"
_MISSING = re.compile(
    r"|[-.?*\N{EN DASH}\N{EM DASH}]{1,3}|<na>|n[./]?[ad]\.?|nat|null|none|nil|missing|\\n"
    rf"|[+-]?(nan|inf|infinity|∞)|(?-i:{SHEET_ERROR})|=.+",
    re.IGNORECASE,
)
_MONTH = r"(jan|feb|m[aä]r|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
_TIME = r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s?([ap]m)?\s?(z|utc|gmt|[+-]\d\d:?\d\d)?"
_DATE = re.compile(
    rf"((\d{{4}}([-/.])\d\d?\3\d\d?|\d\d?([-/.])\d\d?\4(\d\d){{1,2}}|\d{{4}}-(0\d|1[0-2]|q[1-4])"
    rf"|(\w+,? )?(\d\d?\.?[- ]?{_MONTH}|{_MONTH}( \d\d?,?)?)[- ]?\d{{2,4}})"
    rf"([t ]{_TIME})?|{_TIME})",
    re.IGNORECASE,
)
_CURRENCY = r"(?:[A-Z]{0,2}[$€£¥₹₩₽]|USD|EUR|GBP|CHF|JPY)"
_GROUPED = r"[1-9]\d{0,2}(?P<gap>[, '])(?:\d\d,)*\d{3}(?:(?P=gap)\d{3})*"  # India's 1,23,456 too
_NUMBER = re.compile(
    rf"(?P<open>\()?(?P<sign>[+-])?(?P<before>{_CURRENCY})? ?(?P<late>[+-])?"
    rf"(?P<digits>(?:\d+|{_GROUPED})(?:\.\d*)?|\.\d+)"
    rf"(?:[eEdD](?P<power>[+-]?\d+))? ?(?P<after>%|{_CURRENCY})?(?(open)\)|(?P<trailing>-)?)",
    re.ASCII,
)
_WITH_UNIT = re.compile(r"(.*\d)\s?((?:°|[^\W\d_])[^\s\d,;]{0,7})")
_PLAIN_SIGNS = str.maketrans(
    dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}", "-")
    | dict.fromkeys("\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}", " ")
    | {"\N{RIGHT SINGLE QUOTATION MARK}": "'"}
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
)
_LONGEST = 400  # 1e308 written out in full fits
_ORDINARY = re.compile(r"-?[0-9]{1,30}(?:[.,][0-9]{1,30})?(?:e[+-]?[0-9]+)?")
_SWAPPED = str.maketrans(".,", ",.")


def _match(cell: str, mark: str) -> re.Match[str] | None:
    if len(cell) > _LONGEST:
        return None
    if not cell.isascii():
        cell = cell.translate(_PLAIN_SIGNS)
    if mark == ",":
        if cell.endswith(","):
            return None
        cell = cell.translate(_SWAPPED)
    # An apostrophe in front is how a spreadsheet is told to keep a number as text.
    return _NUMBER.fullmatch(cell.removeprefix("'"))


def number(cell: str, mark: str = ".") -> float:
    """The value with this decimal mark, or NaN. 12% is 0.12, and an accountant's (3) is -3."""
    if not (found := _match(cell, mark)):
        return math.nan
    minus = [found[part] for part in ("open", "sign", "late", "trailing") if found[part]]
    if len(minus) > 1:
        return math.nan
    value = float(re.sub("[, ']", "", found["digits"]) + f"e{found['power'] or 0}")
    return (value / 100 if found["after"] == "%" else value) * (1 if minus in ([], ["+"]) else -1)


def numbers(cells: list[str], mark: str) -> tuple[Array, dict[int, str]]:
    """The values, with NaN for what is no finite number, and the % and currency signs by index."""
    signs: dict[int, str] = {}
    values = []
    # What float() would misread is spoilt for it: 1_2, and 1.234 where the mark is a comma.
    joined = "\0".join(cells).replace("_", "?")
    plain = joined if mark == "." else joined.replace(".", "?").replace(",", ".")
    for i, cell in enumerate(plain.split("\0")):
        try:
            values.append(float(cell))
        except ValueError:
            values.append(number(cells[i], mark))
            if (found := _match(cells[i], mark)) and (sign := found["before"] or found["after"]):
                signs[i] = sign
    array = np.array(values, dtype=np.float64)
    return np.where(np.isfinite(array), array, np.nan), signs


def is_number(cell: str) -> bool:
    return bool(_ORDINARY.fullmatch(cell) or _match(cell, ".") or _match(cell, ","))


def is_missing(cell: str) -> bool:
    return not cell[:1].isdigit() and bool(_MISSING.fullmatch(cell))


def is_word(cell: str) -> bool:
    return not is_missing(cell) and not is_number(cell)


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell))


def split_unit(cell: str) -> tuple[str, str]:
    """'12 kg' as ('12', 'kg'); any other cell whole, with no unit."""
    found = None if cell[-1:].isdigit() else _WITH_UNIT.fullmatch(cell[:_LONGEST])
    if found and not is_number(cell) and is_number(found[1]):
        return found[1], found[2]
    return cell, ""


def decimal_evidence(cells: Iterable[str]) -> tuple[str | None, str | None]:
    """The decimal mark that the cells show, if any, and a cell that reads both ways, as 1,234."""
    votes: Counter[str] = Counter()
    doubtful = None
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark in ".," if _match(cell, mark)]
            if len(marks) == 1:
                votes[marks[0]] += 1
                if votes[marks[0]] > 10:
                    break
            elif marks:
                doubtful = doubtful or cell
    return max(votes, key=votes.__getitem__, default=None), doubtful


def doubtful_mark(place: str, cell: str) -> Unsettled:
    return Unsettled(
        f"{place} holds {cell!r}, whose {'comma' if ',' in cell else 'point'} may separate "
        "thousands or decimals",
        "give --decimal point or --decimal comma",
        "save it with decimal points and no thousands separators",
    )


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")


def quoted_row(row: list[str]) -> str:
    return quoted(" ".join(filter(None, row)))
