"""What a user can say about a table's file, and the error that asks them to."""

import codecs
from dataclasses import dataclass

from ..errors import InputError, whole_number

DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "pipe": "|"}
MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True)
class Reading:
    """How to read a table. Whatever is left at its default is worked out from the file.

    `columns` and `exclude` hold names, positions counted from 1, or ranges such as "3-7".
    `skip` is a number of lines to pass over, and a `delimiter` of " " is any white space.
    """

    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    columns: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    drop_incomplete: bool = False
    skip: int = 0

    def __post_init__(self) -> None:
        whole_number("--skip", self.skip, 0)
        if self.delimiter is not None:
            delimiter = DELIMITERS.get(self.delimiter.lower(), self.delimiter)
            if len(delimiter) != 1 or delimiter.isalnum() or delimiter in '"\r\n\0':
                raise InputError(
                    "--delimiter must be comma, semicolon, tab, space, pipe or one punctuation "
                    f"mark, got {self.delimiter!r}"
                )
            object.__setattr__(self, "delimiter", delimiter)
        if self.decimal is not None:
            if self.decimal.lower() not in MARKS:
                raise InputError(f"--decimal must be point or comma, got {self.decimal!r}")
            object.__setattr__(self, "decimal", MARKS[self.decimal.lower()])
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise InputError(
                    f"--encoding must name an encoding, such as cp1252, got {self.encoding!r}"
                ) from None


class Unsettled(InputError):
    """An option settles this. A matrix has no options, so it gets the `edit` of its file."""

    def __init__(self, cause: str, option: str, edit: str = "") -> None:
        super().__init__(f"{cause}; {option}")
        self.without_options = f"{cause}; {edit}" if edit else cause
