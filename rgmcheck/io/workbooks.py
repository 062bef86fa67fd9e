"""One sheet of an .xlsx workbook, as cells of text."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ..errors import InputError, cause
from .cells import decimal_evidence, doubtful_mark, is_number
from .grid import CellGrid
from .options import Reading, Unsettled

MAX_UNPACKED = 256 * 2**20
MAX_EXTENT = 20_000_000


def workbook_grid(content: bytes, reading: Reading) -> CellGrid:
    try:
        _require_workbook(content)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            title, rows, notes = _read(content, reading)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its XML and zip readers raise
        raise InputError(f"it is a damaged workbook ({cause(error)})") from None
    mark = reading.decimal or _mark_of_text(rows, title)
    numbered = islice(enumerate(rows, 1), reading.skip, None)
    width = max(map(len, rows), default=0)
    grid = CellGrid(
        (k, [_text(value, mark) for value in row] + [""] * (width - len(row)))
        for k, row in numbered
        if row
    )
    grid.decimal, grid.notes = mark, notes
    return grid


def _require_workbook(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names, size = archive.namelist(), sum(item.file_size for item in archive.infolist())
    if "content.xml" in names or "xl/workbook.bin" in names:
        raise InputError("it is an .ods or .xlsb workbook; save it as .xlsx or CSV")
    if not any(name.startswith("xl/") for name in names):
        raise InputError("it is a zip or .npz archive; unpack the table from it")
    if size > MAX_UNPACKED:
        raise InputError(
            f"unpacked, it is larger than the limit of {MAX_UNPACKED / 2**20:g} MiB for "
            "a workbook; save the sheet as CSV"
        )


def _read(content: bytes, reading: Reading) -> tuple[str, list[list[Any]], list[str]]:
    import openpyxl

    def opened(data_only: bool) -> Any:
        return openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=data_only, keep_links=False
        )

    book = opened(data_only=False)
    extents = {
        sheet.title: (sheet.max_row or 0, sheet.max_column or 0) for sheet in book.worksheets
    }
    title = _chosen(book.worksheets, reading.sheet)
    _require_extent(title, *extents[title])
    rows = [_trimmed(row) for row in _rows(book[title], values_only=True)]
    if any(_is_formula(value) for row in rows for value in row):
        for row, cached in zip(rows, _rows(opened(data_only=True)[title], False), strict=True):
            for j, cell in enumerate(cached[: len(row)]):
                # A formula that was never calculated stays, so that the error can show it.
                if cell.value is not None or cell.data_type == "str":
                    row[j] = cell.value
    several = len(book.worksheets) > 1 and reading.sheet is None
    return title, rows, [f"Read the sheet {title!r}; no other shows a table."] if several else []


def _chosen(sheets: list[Any], wanted: str | None) -> str:
    titles: list[str] = [sheet.title for sheet in sheets]
    if wanted is not None:
        known = {str(k): title for k, title in enumerate(titles, 1)}
        known |= {title.casefold(): title for title in titles}
        if str(wanted).casefold() not in known:
            raise InputError(f"it has no sheet {wanted!r}, only {', '.join(map(repr, titles))}")
        return known[str(wanted).casefold()]
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    tables: list[str] = [sheet.title for sheet in visible if len(visible) == 1 or _has_table(sheet)]
    if len(tables) > 1:
        raise Unsettled(
            f"it has numbers on several sheets, {', '.join(map(repr, tables))}",
            "choose one with --sheet",
            "save the matrix in a file of its own",
        )
    return tables[0] if tables else str(visible[0].title)


def _has_table(sheet: Any) -> bool:
    sheet.reset_dimensions()
    rows = islice(sheet.iter_rows(values_only=True), 200)
    cells = (value for row in rows for value in row if value is not None)
    found = (value for value in cells if _is_formula(value) or is_number(_text(value, ".")))
    return len(list(islice(found, 2))) > 1


def _rows(sheet: Any, values_only: bool) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs declare too small an extent, or none
    width = 1
    for k, row in enumerate(sheet.iter_rows(values_only=values_only), 1):
        width = max(width, len(row))
        _require_extent(sheet.title, k, width)
        yield row


def _require_extent(title: str, height: int, width: int) -> None:
    if height * width > MAX_EXTENT:
        raise InputError(
            f"the sheet {title!r} reaches row {height:,} and column {width:,}, beyond the limit "
            f"of {MAX_EXTENT:,} cells; delete stray cells, or copy the table to a new workbook"
        )


def _trimmed(row: tuple[Any, ...]) -> list[Any]:
    values = list(row)
    while values and values[-1] is None:
        values.pop()
    return values


def _is_formula(value: object) -> bool:
    return value.startswith("=") if isinstance(value, str) else hasattr(value, "ref")


def _mark_of_text(rows: list[list[Any]], title: str) -> str:
    """Only numbers stored as text have a decimal mark."""
    texts = (value.strip() for row in rows for value in row if isinstance(value, str))
    mark, doubtful = decimal_evidence(texts)
    if not mark and doubtful and "," in doubtful:
        raise doubtful_mark(f"the sheet {title!r}", doubtful)
    return mark or "."


def _text(value: object, mark: str) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return repr(value).replace(".", mark)
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if hasattr(value, "ref"):  # an array formula
        return str(getattr(value, "text", None) or "=TABLE()")
    return str(value).strip()
