"""`rgmcheck experiments`."""

from typing import Annotated

import typer

from . import assignments
from .options import DryRun, Fresh, Jobs, RunFolder, Scheduler, Timeout


def experiments(
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Replace a default; a comma list makes a grid. "
            "Keys: n, p, model, and epsilon (a share) or outliers (a count).",
        ),
    ] = None,
    reps: Annotated[
        int | None, typer.Option(help="Replicates for each setting. Default: 50.")
    ] = None,
    seed: Annotated[int, typer.Option(help="The run's seed.")] = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    timeout: Timeout = None,
    fresh: Fresh = False,
    dry_run: DryRun = False,
    out: RunFolder = None,
) -> None:
    """Compare the paper's estimator with its competitors, as in its Figures 1-4."""
    from ..experiments.study import plan_experiments
    from .run_display import launch

    study = plan_experiments(assignments.parse(settings or []), reps, seed)
    launch(
        study,
        jobs=jobs,
        scheduler=scheduler,
        timeout=timeout,
        fresh=fresh,
        dry_run=dry_run,
        out=out,
    )
