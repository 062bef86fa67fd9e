"""From a planned study, through the workers and the store, to results and a report."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

from ..certificates.loading import load_solver
from ..errors import InputError, note, whole_number
from ..io.folders import write_generated
from ..results import Results
from .conclude import conclude, provenance
from .forecast import Forecast, forecast
from .search import find_worst_cases
from .simulation import Progress, simulate
from .storage import store
from .storage.fingerprint import measuring_code
from .storage.journal import Journal
from .study import Study
from .workers import pickling, resources
from .workers.pool import Pool, Processes

Stage = Callable[[str], AbstractContextManager[Progress | None]]


@dataclass(frozen=True)
class Run:
    """A study, and how to carry it out.

    Attributes
    ----------
    folder : where to store it; nothing is written without one.
    source : the folder whose replicates it starts from, if not its own.
    """

    study: Study
    command: str = "rgmcheck.verify(...)"
    jobs: int | None = None
    scheduler: str | None = None
    folder: Path | None = None
    source: Path | None = None


def execute(run: Run, stage: Stage = lambda name: nullcontext()) -> Results:
    folder, made = run.folder, provenance(run.study, run.command)
    with (
        _started(run) as (study, pool),
        store.opened(folder, study, run.source or folder) if folder else nullcontext() as journal,
    ):
        if study.searched:
            with stage("search") as progress:
                study = find_worst_cases(study, pool, progress, journal)
        with stage("test") as progress:
            outcomes = simulate(study, pool, progress, journal, announce=True)
        results = conclude(study, outcomes, made)
        if folder:
            store.save(folder, results)
            write_report(results, folder)
    return results


def dry_run(run: Run) -> Forecast:
    """Make every check that a run makes before it starts, and write nothing."""
    with _started(run) as (study, pool):
        source = run.source or run.folder
        return forecast(study, pool, Journal.of(store.stored_replicates(source) if source else b""))


@contextmanager
def _started(run: Run) -> Iterator[tuple[Study, Pool]]:
    """The study with its code's digests, and its workers, if it fits them and its folder."""
    jobs = None if run.jobs is None else whole_number("jobs", run.jobs, 1)
    resources.verdict_bytes(run.study.checks)
    if run.folder:
        store.require_usable(run.folder, run.study)
        store.require_idle(run.folder)
    solver = run.study.solver and load_solver(run.study.solver)
    code = {claim.id: measuring_code(claim, solver) for claim in run.study.claims}
    study = replace(run.study, code={name: each.digest for name, each in code.items()})
    with pickling.by_value({name for each in code.values() for name in each.neighbours}):
        if run.scheduler is None:
            yield study, _local_pool(study, jobs, any(each.has_sources for each in code.values()))
            return
        from .workers.cluster import connected

        if obstacle := pickling.obstacle([study.claims, solver]):
            raise InputError(f"the claims or the solver cannot be sent to a cluster: {obstacle}")
        with connected(run.scheduler, jobs) as cluster:
            resources.worker_bytes(study.checks, cluster.memory)
            yield study, cluster


def _local_pool(study: Study, jobs: int | None, has_sources: bool) -> Pool:
    workers = resources.worker_count(study.checks, jobs)
    if obstacle := pickling.obstacle([study.claims, study.solver]):
        note(f"running in this process alone, as the code cannot be sent ({obstacle})")
        return Pool()
    # Workers keep what they have imported, so the user's edited modules need new ones.
    return Processes(workers, f"{study.code} {Path.cwd()}" if has_sources else "")


def write_report(results: Results, folder: Path) -> None:
    from ..report.render import render

    write_generated(folder, render(results), "report")
