"""`rgmcheck claims`."""

import json
from typing import Annotated

import typer

from ..checks.registry import describe, installed_claims
from ..report.render import render_claims
from . import terminal


def claims(
    as_json: Annotated[bool, typer.Option("--json", help="Print only JSON.")] = False,
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Print the full statements in Markdown.")
    ] = False,
) -> None:
    """List the claims that can be tested."""
    records = [describe(claim) for claim in installed_claims()]
    if as_json:
        print(json.dumps([record.model_dump() for record in records], indent=1))
        return
    if markdown:
        print(render_claims(records), end="")
        return
    listing = terminal.table("id", "subject", "tested by", "erratum")
    for record in records:
        erratum = record.erratum.label.lower() if record.erratum else ""
        listing.add_row(record.id, record.title, record.kind, erratum)
    terminal.console().print(listing)
