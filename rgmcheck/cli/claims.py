"""`rgmcheck claims`."""

import json
from typing import Annotated

import typer

from ..checks.registry import describe
from .options import AsJson, Plugins, known_claims


def claims(
    as_json: AsJson = False,
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Print the full statements in Markdown.")
    ] = False,
    plugin: Plugins = None,
) -> None:
    """List the claims that can be tested."""
    from ..report.render import render_claims
    from . import terminal

    records = [describe(claim) for claim in known_claims(plugin)]
    if as_json:
        print(json.dumps([record.model_dump() for record in records], indent=1))
        return
    if markdown:
        print(render_claims(records), end="")
        return
    listing = terminal.table("claim", "ID", "subject", "kind", "known fault")
    listing.columns[1].no_wrap = True
    for record in records:
        erratum = record.erratum.label.lower() if record.erratum else ""
        listing.add_row(record.name, record.id, record.title, record.kind, erratum)
    terminal.console().print(listing)
