"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from ..checks import Claim
from ..checks.registry import installed_claims, merged, plugin_claims

AsJson = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
Plugins = Annotated[list[Path] | None, typer.Option(help="A Python file with claims of your own.")]


def known_claims(plugins: list[Path] | None) -> list[Claim]:
    own = [claim for path in plugins or [] for claim in plugin_claims(path)]
    return merged([*installed_claims(), *own])
