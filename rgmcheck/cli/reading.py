"""The options of every command that reads a user's table."""

from typing import Annotated

import typer

from ..errors import note
from ..io.tables import DataTable, Reading

Header = Annotated[
    bool | None,
    typer.Option("--header/--no-header", help="Whether the table's first row names its columns."),
]
Delimiter = Annotated[
    str | None,
    typer.Option("--delimiter", help="Between cells: comma, semicolon, tab, space or a character."),
]
Decimal = Annotated[str | None, typer.Option("--decimal", help="The decimal mark: point or comma.")]
Encoding = Annotated[
    str | None, typer.Option("--encoding", help="The table's encoding, such as cp1250.")
]
Sheet = Annotated[
    str | None, typer.Option("--sheet", help="The workbook's sheet, by name or number.")
]
Columns = Annotated[
    list[str] | None,
    typer.Option("--columns", help="Use just these columns: names or positions, as in a,b or 3-7."),
]
Exclude = Annotated[list[str] | None, typer.Option("--exclude", help="Leave out these columns.")]
DropIncomplete = Annotated[
    bool, typer.Option("--drop-incomplete", help="Leave out rows with missing or unreadable cells.")
]
Skip = Annotated[int, typer.Option("--skip", help="Pass over this many lines above the table.")]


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
) -> Reading:
    """The reader's messages may advise any of these options, so a command takes them all."""
    used, unused = tuple(columns or ()), tuple(exclude or ())
    return Reading(header, delimiter, decimal, encoding, sheet, used, unused, drop_incomplete, skip)


def show_notes(table: DataTable) -> None:
    for text in table.notes:
        note(text)
