"""`verify`: from a request to a planned run."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..certificates.loading import SolverFunction, forget_solvers, load_solver
from ..checks import Claim, Grid
from ..checks.registry import installed_claims, merged, plugin_claims, select
from ..errors import InputError, note
from ..results import Results
from .execution import Run, execute
from .study import plan
from .study_file import StudyFile, grid_values, read_profile, read_study

PathLike = str | os.PathLike[str]
# With another solver, a profile's settings that only the compressed sampler reaches are left out.
MOST_ENTRIES = 10**7


def verify(
    claims: str | Claim | Sequence[str | Claim] = (),
    *,
    profile: str | None = None,
    study: PathLike | None = None,
    settings: Mapping[str, Any] | None = None,
    reps: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    tighten: float | None = None,
    search: bool = False,
    solver: SolverFunction | str | None = None,
    plugins: PathLike | Iterable[PathLike] = (),
    scheduler: str | None = None,
    out: PathLike | None = None,
) -> Results:
    """Test claims by simulation. The arguments are the options of `rgmcheck verify`.

    Parameters
    ----------
    claims : IDs, or claims of your own. By default the study's, else the plug-ins', else all.
    settings : as `--set`, such as {"n": [1e4, 1e5], "p": 5}. "precision" takes a file or a matrix.
    solver : a function, or its name.
    scheduler : the address of a Dask scheduler.
    out : a folder to store the run in, or to resume it from. Without it nothing is written.
    """
    run = prepare(claims, profile, study, settings, reps, seed, tighten, search, solver, plugins)
    folder = None if out is None else Path(os.path.expanduser(out))  # noqa: PTH111
    return execute(replace(run, jobs=jobs, scheduler=scheduler, folder=folder))


def prepare(
    claims: str | Claim | Sequence[str | Claim],
    profile: str | None,
    study: PathLike | None,
    settings: Mapping[str, Any] | None,
    reps: int | None,
    seed: int | None,
    tighten: float | None,
    search: bool,
    solver: SolverFunction | str | None,
    plugins: PathLike | Iterable[PathLike],
) -> Run:
    wanted = [claims] if isinstance(claims, str | Claim) else list(claims)
    files = [
        Path(each) for each in ([plugins] if isinstance(plugins, str | os.PathLike) else plugins)
    ]
    own = [claim for file in files for claim in plugin_claims(file)]
    known = merged([*installed_claims(), *own, *(c for c in wanted if isinstance(c, Claim))])
    if profile is not None and study is not None:
        raise InputError("give either a profile or a study, not both")
    if study is not None:
        source = read_study(Path(study), known)
    else:
        source = read_profile(profile or "quick", known)
    chosen = _chosen(known, wanted, own, source if study is not None else None)

    grids = source.grids
    if settings:
        grids = [Grid([claim.id for claim in chosen], grid_values(settings))]
    unnamed = [claim.id for claim in chosen if not any(claim.id in grid.claims for grid in grids)]
    grids = [replace(grid, search=search or grid.search) for grid in (*grids, Grid(unnamed))]
    seed = source.seed if seed is None else seed
    tighten = source.tighten if tighten is None else tighten
    planned = plan(chosen, grids, reps, seed, tighten, solver)
    notes = _idle_keys(chosen, grids)
    if solver is not None:
        forget_solvers()
        load_solver(solver)
        if not settings and study is None:
            count = len(planned.checks)
            planned = plan(chosen, grids, reps, seed, tighten, solver, MOST_ENTRIES)
            if not planned.checks:
                raise InputError("the profile's settings are too large for --solver; use --set")
            if left_out := count - len(planned.checks):
                notes.append(f"{left_out} checks are too large for another solver, and left out")
    for text in notes:
        note(text)
    title = source.title if study or not (wanted or own or settings) else ""
    return Run(planned, title, plugins=[str(file) for file in files])


def _chosen(
    known: list[Claim], wanted: list[str | Claim], own: list[Claim], study: StudyFile | None
) -> list[Claim]:
    asked = {
        claim.id for claim in select(known, [str(x) for x in wanted if not isinstance(x, Claim)])
    }
    asked |= {claim.id for claim in wanted if isinstance(claim, Claim)}
    if study is not None:
        named = {name for grid in study.grids for name in grid.claims}
        if wanted and not asked & named:
            raise InputError("the study has none of the claims that were asked for")
        asked = asked & named if wanted else named
    elif not wanted:
        asked = {claim.id for claim in own or known}
    return [claim for claim in known if claim.id in asked]


def _idle_keys(claims: list[Claim], grids: list[Grid]) -> list[str]:
    idle = {
        key: None
        for grid in grids
        if (named := [claim for claim in claims if claim.id in grid.claims])
        for key in grid.values
        if not any(key in claim.defaults for claim in named)
    }
    return [f"none of these claims depends on {key}" for key in idle]
