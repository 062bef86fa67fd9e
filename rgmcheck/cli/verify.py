"""`rgmcheck verify`."""

from pathlib import Path
from typing import Annotated

import typer

from . import assignments
from .options import DryRun, Fresh, Jobs, Plugins, RunFolder, Scheduler, Timeout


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
            "The keys are the claims' own, which `rgmcheck claims --json` lists.",
        ),
    ] = None,
    reps: Annotated[
        int | None,
        typer.Option(help="Replicates for each check. Default: the profile's, or 400."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(help="The run's seed. Default: the study's, or 0.")
    ] = None,
    jobs: Jobs = None,
    tighten: Annotated[
        float | None, typer.Option(help="Make each bound this many times tighter.")
    ] = None,
    search: Annotated[
        bool,
        typer.Option(
            "--search", help="Test at the worst model, contamination and magnitude that is found."
        ),
    ] = False,
    rare: Annotated[
        bool,
        typer.Option(
            "--rare", help="Estimate tiny violation probabilities by multilevel splitting."
        ),
    ] = False,
    solver: Annotated[
        str | None,
        typer.Option(
            help="Measure this solver's answers: module:function, file.py:function or zero."
        ),
    ] = None,
    plugin: Plugins = None,
    scheduler: Scheduler = None,
    timeout: Timeout = None,
    fresh: Fresh = False,
    dry_run: DryRun = False,
    out: RunFolder = None,
) -> None:
    """Test claims by simulation, and write a report."""
    from ..montecarlo.request import Request, prepare
    from .run_display import launch

    request = Request(
        claims=ids or [],
        profile=profile,
        study=study,
        settings=assignments.parse(settings or []),
        reps=reps,
        seed=seed,
        tighten=tighten,
        search=search,
        rare=rare,
        solver=solver,
        plugins=plugin or [],
    )
    launch(
        prepare(request),
        jobs=jobs,
        scheduler=scheduler,
        timeout=timeout,
        fresh=fresh,
        dry_run=dry_run,
        out=out,
    )
