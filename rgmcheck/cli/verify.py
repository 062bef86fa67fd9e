"""`rgmcheck verify`."""

import os
import shlex
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from ..checks import Grid
from ..checks.registry import installed_claims, installed_profile, select
from ..checks.setting import KEYS
from ..conformance.loading import load_solver
from ..errors import InputError
from ..io.files import RUNS, new_run_folder, printable, write_file
from ..montecarlo import resources, store
from ..montecarlo.conclude import conclude, provenance
from ..montecarlo.driver import simulate
from ..montecarlo.search import find_worst_cases
from ..montecarlo.study import DEFAULT_REPLICATES, plan
from ..report.render import FILES, render
from . import assignments, terminal

# With another solver, a profile's settings that only the compressed sampler reaches are left out.
MOST_ENTRIES = 10**7


def verify(
    ids: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[ID]...", help="Claims to test, with all under them. Default: all."
        ),
    ] = None,
    profile: Annotated[str, typer.Option(help="The settings to test at: quick or full.")] = "quick",
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Replace the profile's settings; a comma list makes a grid. "
            f"Keys: {', '.join(KEYS)}.",
        ),
    ] = None,
    reps: Annotated[
        int | None,
        typer.Option(
            help=f"Replicates for each check. Default: the profile's, or {DEFAULT_REPLICATES}."
        ),
    ] = None,
    seed: Annotated[int, typer.Option(help="The run's seed.")] = 0,
    jobs: Annotated[
        int | None, typer.Option(help="The most workers to use. Default: one for each core.")
    ] = None,
    tighten: Annotated[float, typer.Option(help="Make each bound this many times tighter.")] = 1.0,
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
    out: Annotated[
        Path | None, typer.Option(help=f"The run's folder. Default: a new one in {RUNS}.")
    ] = None,
) -> None:
    """Test claims by simulation, and write a report."""
    claims = select(installed_claims(), ids or [])
    grids = installed_profile(profile)
    if values := assignments.parse(settings or []):
        grids = [Grid([claim.id for claim in claims], values)]
    if search:
        grids = [replace(grid, search=True) for grid in grids]
    study = plan(claims, grids, reps, seed, tighten, solver)
    if solver is not None:
        load_solver(solver)
        if not values:
            planned = len(study.checks)
            study = plan(claims, grids, reps, seed, tighten, solver, MOST_ENTRIES)
            if not study.checks:
                raise InputError("the profile's settings are too large for --solver; use --set")
            if left_out := planned - len(study.checks):
                print(f"note: {left_out} checks are too large for --solver", file=sys.stderr)
    workers = resources.worker_count(study.checks, jobs)
    folder = Path(os.path.expanduser(out)) if out else new_run_folder()  # noqa: PTH111
    store.prepare(folder, study, FILES, render)
    for key in values:
        if not any(key in claim.defaults for claim in claims):
            print(f"note: none of these claims depends on {key}", file=sys.stderr)

    print(f"checks: {len(study.checks)}, workers: {workers}", file=sys.stderr)
    made = provenance(study, shlex.join(["rgmcheck", *sys.argv[1:]]))
    if study.searched:
        with terminal.progress("search") as progress:
            study = find_worst_cases(study, workers, progress)
    with terminal.progress("test") as progress:
        outcomes = simulate(study, workers, progress)
    results = conclude(study, outcomes, made)
    store.save(folder, results, outcomes)
    for name, text in render(results).items():
        write_file(folder / name, text.encode())
    terminal.show_results(results)
    print(printable(f"Report: {folder / FILES[0]}"))
    raise typer.Exit(1 if results.findings else 0)
