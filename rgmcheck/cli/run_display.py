"""Carrying out a run from the command line, for `verify` and `experiments` alike."""

import os
import shlex
import sys
from dataclasses import replace
from pathlib import Path

import typer

from ..errors import note, printable
from ..montecarlo import execution
from ..montecarlo.forecast import Forecast
from ..montecarlo.storage import store
from ..montecarlo.workers.resources import size
from . import terminal

INTERRUPTED = 130


def launch(
    run: execution.Run, jobs: int | None, scheduler: str | None, dry_run: bool, out: Path | None
) -> None:
    if out is None:
        folder, source = store.default_folder(run.study)
    else:
        folder = source = Path(os.path.expanduser(out))  # noqa: PTH111
    command = shlex.join(["rgmcheck", *sys.argv[1:]])
    run = replace(
        run, command=command, jobs=jobs, scheduler=scheduler, folder=folder, source=source
    )
    if dry_run:
        _show(execution.dry_run(run))
        return
    try:
        results = execution.execute(run, terminal.progress)
    except KeyboardInterrupt:
        note(f"interrupted; the same command goes on from what is stored in {folder}")
        raise typer.Exit(INTERRUPTED) from None
    terminal.show_results(results)
    print(printable(f"Report: {folder / 'report.html'}"))
    if any(check.replicates for check in results.findings):
        plugins = [word for file in run.plugins for word in ("--plugin", file)]
        solver = ["--solver", results.solver] if results.solver else []
        words = ["rgmcheck", "replay", str(folder), *plugins, *solver]
        note(f"to study a replicate behind a finding: {shlex.join(words)}")
    raise typer.Exit(1 if results.findings else 0)


def _show(found: Forecast) -> None:
    together = found.workers * found.worker_bytes + found.driver_bytes
    print(f"checks        {found.checks:,}")
    print(f"measurements  {found.measurements:,}, of which {found.stored:,} are stored")
    print(f"workers       {found.workers}")
    print(
        f"memory        up to {size(together)}: {size(found.worker_bytes)} a worker, "
        f"and {size(found.driver_bytes)} for the driver"
    )
    print(f"time          about {_duration(found.seconds)} to simulate")


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"
