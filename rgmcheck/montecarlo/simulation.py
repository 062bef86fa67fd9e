"""Run the replicates that a study still needs, and store each batch as it ends."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

from ..checks.measurement import Outcome
from ..errors import note
from .pending import Job, pending_work
from .storage.journal import Journal
from .study import Study
from .workers.pool import Death, Pool
from .workers.replicate import Batch, Finished, packed

# Short enough that a kill loses little, and long enough that handing batches out costs little.
BATCH_SECONDS = 0.5
MOST_IN_A_BATCH = 1000

# Called with the work done and the work in all.
Progress = Callable[[float, float], None]
# For each of a check's settings, the outcomes in the order of the replicates.
Outcomes = list[list[Outcome]]


def simulate(
    study: Study,
    pool: Pool,
    progress: Progress | None = None,
    journal: Journal | None = None,
    announce: bool = False,
) -> Sequence[Outcomes]:
    """Every check's outcomes, each read from the journal when it is asked for."""
    journal = journal or Journal()
    todo = pending_work(study, journal)
    if todo.stored and announce:
        note(f"reusing {todo.stored:,} of {todo.total:,} measurements")
    elif announce and journal.is_unused():
        note("the code has changed since the stored replicates were made; they are computed again")
    tally = _Tally(todo.jobs, progress)
    suspects: list[Batch] = []
    with closing(pool.run(_batches(study, todo.jobs))) as returns:
        for batch, result in returns:
            if isinstance(result, Death):
                if not suspects:
                    note(f"{result.cause}; the replicates under way will be tried one by one")
                suspects.append(batch)
            else:
                journal.add(result.pieces)
                tally.count(batch, result.seconds_each)
    for batch in suspects:
        for replicate in batch.replicates:
            _isolate(single := replace(batch, replicates=[replicate]), pool, journal)
            tally.count(single, None)
    return _Stored(study, todo.keys, journal)


def _batches(study: Study, jobs: Iterable[Job]) -> Iterator[Batch]:
    """The jobs take turns, so that each one's pace is known early and sizes its batches."""
    waiting = deque((job, 0) for job in jobs)
    while waiting:
        job, start = waiting.popleft()
        size = int(BATCH_SECONDS / job.pace) if job.pace else 1
        end = start + min(max(size, 1), MOST_IN_A_BATCH)
        yield Batch(study.seed, study.solver, job.probes, job.replicates[start:end].tolist())
        if end < len(job.replicates):
            waiting.append((job, end))


def _isolate(batch: Batch, pool: Pool, journal: Journal) -> None:
    """Run one replicate alone, so that only a claim that kills its worker fails."""
    ((_, result),) = pool.run([batch])
    if isinstance(result, Finished):
        journal.add(result.pieces)
    elif len(batch.probes) == 1:
        journal.add(packed(batch, [[Outcome(None, failure=result.cause)]]))
    else:
        for probe in batch.probes:
            _isolate(replace(batch, probes=(probe,)), pool, journal)


class _Tally:
    """Progress in seconds of work, each job at its latest pace."""

    def __init__(self, jobs: Sequence[Job], progress: Progress | None) -> None:
        self._progress = progress
        self._jobs = {job.probes: job for job in jobs}
        self._left = {job: len(job.replicates) for job in jobs}
        self._done = 0.0

    def count(self, batch: Batch, pace: float | None) -> None:
        job = self._jobs[batch.probes]
        job.pace = pace or job.pace or job.guess
        self._left[job] -= len(batch.replicates)
        self._done += job.pace * len(batch.replicates)
        if not self._left[job]:
            del self._left[job]
        if self._progress:
            left = sum(count * (job.pace or job.guess) for job, count in self._left.items())
            self._progress(self._done, self._done + left)


class _Stored(Sequence[Outcomes]):
    def __init__(self, study: Study, keys: list[list[str]], journal: Journal) -> None:
        self._checks, self._keys, self._journal = study.checks, keys, journal

    def __len__(self) -> int:
        return len(self._checks)

    def __getitem__(self, index: Any) -> Any:
        check = self._checks[index]
        return [
            self._journal.outcomes(key, check.measurements_at(setting))
            for key, setting in zip(self._keys[index], check.settings, strict=True)
        ]
