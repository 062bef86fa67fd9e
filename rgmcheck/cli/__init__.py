"""The `rgmcheck` command. Exit status: 0, as expected; 1, a finding; 2, bad usage or input."""

import sys

import typer

from ..errors import InputError
from .claims import claims
from .verify import verify

app = typer.Typer(
    help="Put the risk bounds of Balmand and Dalalyan's robust Gaussian estimator on trial.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(verify)
app.command()(claims)


def main() -> None:
    try:
        app(prog_name="rgmcheck")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
