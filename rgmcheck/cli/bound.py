"""`rgmcheck bound`."""

import json
from typing import Annotated

import typer

from ..checks.calculator import calculate, has_smallest_n
from ..checks.keys import listed
from ..checks.registry import select
from ..errors import InputError
from ..montecarlo.study_file import grids_for
from ..report.phrases import assignments as spelled
from . import assignments
from .options import AsJson, Plugins, known_claims


def bound(
    id: Annotated[str, typer.Argument(metavar="ID", help="The claim.")],
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Without n, the smallest valid n is used."),
    ] = None,
    as_json: AsJson = False,
    plugin: Plugins = None,
) -> None:
    """Show a claim's bounds, its hypotheses and the smallest valid n, with no simulation."""
    under = select(known_claims(plugin), [id])
    claim = next((claim for claim in under if claim.id == id), None)
    if claim is None:
        raise InputError(f"{id!r} has parts; choose from: {', '.join(part.id for part in under)}")
    (grid,) = grids_for([claim], assignments.parse(settings or []))
    axes = {key: listed(x) for key, x in claim.design.checked(grid.values).items()}
    if several := [key for key, own in axes.items() if len(own) > 1]:
        raise InputError(f"bound takes one value for each key, and {several[0]} has several")
    found = calculate(claim, {key: own[0] for key, own in axes.items()})
    if as_json:
        print(json.dumps(found, indent=1))
        return
    print(f"{claim.id} at {spelled(found['params'])}")
    for name, x in found["bounds"].items():
        print(f"  {name}: {'inf' if x is None else format(x, '.6g')}")
    if not found["bounds"]:
        print("  the claim has no `formulas`, so its bound is known only when it is measured")
    if found["allowed"]:
        print(f"  may fail with probability {found['allowed']:.6g}")
    for each in found["hypotheses"]:
        print(f"{'holds' if each['holds'] else 'FAILS'}: {each['name']}  ({each['detail']})")
    if has_smallest_n(claim):
        print(f"smallest n: {found['smallest_n'] or 'none up to 1e18'}")
