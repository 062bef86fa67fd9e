"""One sheet of an .xlsx workbook, as cells of text."""

import datetime
import io
import zipfile
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from ..errors import InputError
from .cells import decimal_evidence, is_number
from .grid import Grid, require_unpacked
from .options import Reading, doubtful_mark, one_of

MAX_UNPACKED = 256 * 2**20
MAX_EXTENT = 20_000_000


def workbook_grid(file: io.BytesIO, reading: Reading) -> tuple[Grid, list[str]]:
    import openpyxl

    _require_workbook(zipfile.ZipFile(file))
    opened = partial(openpyxl.load_workbook, file, read_only=True, keep_links=False)
    book = opened()
    visible = [
        sheet for sheet in book.worksheets if sheet.sheet_state == "visible"
    ] or book.worksheets
    tables = [sheet.title for sheet in visible if _has_table(sheet)] or [visible[0].title]
    title, notes = one_of("sheet", [x.title for x in book.worksheets], tables, reading.sheet)
    rows = [[cell.value for cell in row] for row in _rows(book[title])]
    if any(_text(value, ".").startswith("=") for row in rows for value in row):
        for row, cached in zip(rows, _rows(opened(data_only=True)[title]), strict=True):
            for j, cell in enumerate(cached[: len(row)]):
                # A formula that was never calculated stays, so that the error can show it.
                if cell.value is not None or cell.data_type == "str":
                    row[j] = cell.value
    # Only numbers stored as text have a decimal mark.
    shown, doubtful = decimal_evidence(x.strip() for row in rows for x in row if isinstance(x, str))
    if doubtful and "," in doubtful and not reading.decimal:
        raise doubtful_mark(f"the sheet {title!r}", doubtful)
    mark, width = reading.decimal or shown or ".", max(map(len, rows), default=0)
    cells = ([_text(value, mark) for value in row] + [""] * (width - len(row)) for row in rows)
    cut = {k: row for k, row in enumerate(cells, 1) if any(row) and k > reading.skip}
    blank = {k: "" for k in range(len(rows)) if k not in cut}
    lines = np.array(list(cut), dtype=np.int64)
    return Grid(lines, b"", lines, decimal=mark, unit="sheet row", cut=cut, passed=blank), notes


def _require_workbook(archive: zipfile.ZipFile) -> None:
    names = archive.namelist()
    if "content.xml" in names or "xl/workbook.bin" in names:
        raise InputError("it is an .ods or .xlsb workbook; save it as .xlsx or CSV")
    if not any(name.startswith("xl/") for name in names):
        raise InputError("it is a zip or .npz archive; unpack the table from it")
    require_unpacked(sum(item.file_size for item in archive.infolist()), MAX_UNPACKED)


def _has_table(sheet: Any) -> bool:
    sheet.reset_dimensions()
    rows = islice(sheet.iter_rows(values_only=True), 200)
    cells = (_text(value, ".") for row in rows for value in row if value is not None)
    return sum(cell.startswith("=") or is_number(cell) for cell in cells) > 1


def _rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs declare too small an extent, or none
    width = 1
    for k, row in enumerate(sheet.iter_rows(), 1):
        width = max(width, len(row))
        if k * width > MAX_EXTENT:
            raise InputError(
                f"the sheet {sheet.title!r} reaches row {k:,} and column {width:,}, beyond the "
                f"limit of {MAX_EXTENT:,} cells; delete stray cells, or copy the table elsewhere"
            )
        yield row


def _text(value: object, mark: str) -> str:
    if isinstance(value, float):
        return repr(value).replace(".", mark)
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if hasattr(value, "ref"):  # an array formula
        return str(getattr(value, "text", None) or "=TABLE()")
    return "" if value is None else str(value).strip()
