"""The options of every command that reads a user's table."""

from typing import Annotated, Any

import typer

from ..errors import note
from ..io.tables import DataTable, Reading


def _option(name: str, metavar: str, help: str) -> Any:
    return typer.Option(*name.split(), metavar=metavar, help=help)


Header = Annotated[
    bool | None,
    typer.Option("--header/--no-header", help="Say whether the first row names the columns."),
]
Delimiter = Annotated[
    str | None,
    _option(
        "--delimiter",
        "MARK",
        "Split cells at a comma, semicolon, tab, space, pipe or any other mark.",
    ),
]
Decimal = Annotated[
    str | None, _option("--decimal", "MARK", "Take a point or a comma for the decimal mark.")
]
Encoding = Annotated[
    str | None, _option("--encoding", "NAME", "Read the text in this encoding, such as cp1250.")
]
Sheet = Annotated[
    str | None,
    _option(
        "--sheet --variable",
        "NAME",
        "Read this sheet of a workbook, by name or number, or this variable of a .mat file.",
    ),
]
Columns = Annotated[
    list[str] | None,
    _option("--columns", "LIST", "Use just these columns, by name or position, as in a,b or 3-7."),
]
Exclude = Annotated[list[str] | None, _option("--exclude", "LIST", "Leave out these columns.")]
DropIncomplete = Annotated[
    bool, typer.Option("--drop-incomplete", help="Leave out rows with missing or unreadable cells.")
]
Skip = Annotated[int, _option("--skip", "N", "Pass over this many lines above the table.")]
Missing = Annotated[
    list[str] | None,
    _option(
        "--missing",
        "CODE",
        "Take this number or word, such as -999, for a missing value. Repeat the option for each code.",
    ),
]
Lines = Annotated[
    str | None,
    _option(
        "--lines", "FIRST-LAST", "Take just these lines of the file for the data rows, as in 2-31."
    ),
]


def reading_of(
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    columns: list[str] | None = None,
    exclude: list[str] | None = None,
    drop_incomplete: bool = False,
    skip: int = 0,
    missing: list[str] | None = None,
    lines: str | None = None,
) -> Reading:
    """The reader's messages may advise any of these options, so a command takes them all."""
    used, unused = tuple(columns or ()), tuple(exclude or ())
    return Reading(
        header,
        delimiter,
        decimal,
        encoding,
        sheet,
        used,
        unused,
        drop_incomplete,
        skip,
        tuple(missing or ()),
        lines,
    )


def show_notes(table: DataTable) -> None:
    for text in table.notes:
        note(text)
