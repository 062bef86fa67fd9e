"""`rgmcheck verify`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from ..checks.setting import KEYS
from ..io.files import RUNS, new_run_folder, printable
from . import assignments
from .options import Plugins


def verify(
    ids: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[ID]...", help="Claims to test, with all under them. Default: all."
        ),
    ] = None,
    profile: Annotated[
        str | None, typer.Option(help="The settings to test at: quick (the default) or full.")
    ] = None,
    study: Annotated[
        Path | None, typer.Option(help="A study file in TOML, in place of a profile.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Replace the profile's settings; a comma list makes a grid. "
            f"Keys: {', '.join(KEYS)}, precision.",
        ),
    ] = None,
    reps: Annotated[
        int | None,
        typer.Option(help="Replicates for each check. Default: the profile's, or 400."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(help="The run's seed. Default: the study's, or 0.")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(help="The most workers to use. Default: one for each core.")
    ] = None,
    tighten: Annotated[
        float | None, typer.Option(help="Make each bound this many times tighter.")
    ] = None,
    search: Annotated[
        bool,
        typer.Option(
            "--search", help="Test at the worst model, contamination and magnitude that is found."
        ),
    ] = False,
    solver: Annotated[
        str | None,
        typer.Option(
            help="Measure this solver's answers: module:function, file.py:function or zero."
        ),
    ] = None,
    plugin: Plugins = None,
    out: Annotated[
        Path | None, typer.Option(help=f"The run's folder. Default: a new one in {RUNS}.")
    ] = None,
) -> None:
    """Test claims by simulation, and write a report."""
    from .. import running
    from . import terminal

    folder = out or new_run_folder()
    results = running.verify(
        ids or [],
        profile=profile,
        study=study,
        settings=assignments.parse(settings or []),
        reps=reps,
        seed=seed,
        jobs=jobs,
        tighten=tighten,
        search=search,
        solver=solver,
        plugins=plugin or [],
        out=folder,
        _command=shlex.join(["rgmcheck", *sys.argv[1:]]),
        _stage=terminal.progress,
    )
    terminal.show_results(results)
    print(printable(f"Report: {folder / 'report.html'}"))
    raise typer.Exit(1 if results.findings else 0)
