"""From a planned study, through the workers and the store, to results and a report."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from .conformance.loading import load_solver
from .errors import InputError, note, whole_number
from .io.folders import write_generated
from .montecarlo import resources, shipping, store
from .montecarlo.agenda import measuring_code
from .montecarlo.conclude import conclude, provenance
from .montecarlo.driver import Progress, simulate
from .montecarlo.forecast import Forecast, forecast
from .montecarlo.journal import Journal
from .montecarlo.pool import Pool, Processes
from .montecarlo.search import find_worst_cases
from .montecarlo.study import Study
from .results import Results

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
    title: str = ""
    command: str = "rgmcheck.verify(...)"
    plugins: Sequence[str] = ()
    jobs: int | None = None
    scheduler: str | None = None
    folder: Path | None = None
    source: Path | None = None


def execute(run: Run, stage: Stage = lambda name: nullcontext()) -> Results:
    study, folder = run.study, run.folder
    made = provenance(study, run.command, run.plugins)
    with (
        _pool(run) as pool,
        store.opened(folder, study, run.source or folder) if folder else nullcontext() as journal,
    ):
        if study.searched:
            with stage("search") as progress:
                study = find_worst_cases(study, pool, progress, journal)
        with stage("test") as progress:
            outcomes = simulate(study, pool, progress, journal, announce=True)
        results = conclude(study, outcomes, made, run.title)
        if folder:
            store.save(folder, results)
            write_report(results, folder)
    return results


def dry_run(run: Run) -> Forecast:
    """Make every check that a run makes before it starts, and write nothing."""
    with _pool(run) as pool:
        source = run.source or run.folder
        journal = Journal.of(store.stored_replicates(source) if source else b"")
        return forecast(run.study, pool, journal)


@contextmanager
def _pool(run: Run) -> Iterator[Pool]:
    """The workers, once it is known that the study fits them and its folder."""
    study = run.study
    jobs = None if run.jobs is None else whole_number("jobs", run.jobs, 1)
    resources.verdict_bytes(study.checks)
    if run.folder:
        store.require_usable(run.folder, study)
    claims = list({check.claim.id: check.claim for check in study.checks}.values())
    code = measuring_code(study, *claims)
    if run.scheduler is None:
        workers = resources.worker_count(study.checks, jobs)
        if obstacle := shipping.obstacle([claims, study.solver]):
            note(f"running in this process alone, as the code cannot be sent ({obstacle})")
        # Workers keep what they have imported, so the user's edited modules need new ones.
        imported = f"{code.digest} {Path.cwd()}" if code.own_modules else ""
        yield Pool() if obstacle else Processes(workers, imported)
        return

    from .montecarlo.cluster import connected

    with shipping.by_value(code.own_modules):
        if obstacle := shipping.obstacle([claims, study.solver and load_solver(study.solver)]):
            raise InputError(f"the claims or the solver cannot be sent to a cluster: {obstacle}")
        with connected(run.scheduler, jobs) as cluster:
            resources.worker_bytes(study.checks, cluster.memory)
            yield cluster


def write_report(results: Results, folder: Path) -> None:
    from .report.render import render  # Matplotlib is slow to import

    for path in write_generated(folder, render(results)):
        note(f"an edited file was in the way, and is now {path}")
