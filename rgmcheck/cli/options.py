"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from ..checks import Claim
from ..checks.registry import installed_claims, merged, plugin_claims
from ..io.files import RUNS

AsJson = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
Tolerance = Annotated[
    float,
    typer.Option(
        help="The largest relative gap that passes. The optimality conditions of each column and "
        "row must hold to 5 times its square root."
    ),
]
Plugins = Annotated[list[Path] | None, typer.Option(help="A Python file with claims of your own.")]
Jobs = Annotated[
    int | None, typer.Option(help="The most workers to use. Default: one for each core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the cluster of this Dask scheduler.")
]
Timeout = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS", help="Stop a replicate after this time, and count it as failed."
    ),
]
Fresh = Annotated[bool, typer.Option("--fresh", help="Reuse no stored replicate.")]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Estimate the memory and time, and write nothing.")
]
RunFolder = Annotated[
    Path | None,
    typer.Option(help=f"The folder to store the run in, or resume it from. Default: in {RUNS}."),
]


def known_claims(plugins: list[Path] | None) -> list[Claim]:
    own = [claim for path in plugins or [] for claim in plugin_claims(path)]
    return merged([*installed_claims(), *own])
