"""Run checks' replicates on joblib workers."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from joblib import Parallel, delayed, parallel_config

from ..checks import Setting
from ..checks.measurement import Outcome
from .replicate import Probe, run_batch
from .study import Study

# Work is counted in entries of X; a replicate's fixed cost is that of about this many.
OVERHEAD = 20_000
BATCH_WORK = 3_000_000

# Called with the work done and the work in all.
Progress = Callable[[float, float], None]
# For each of a check's settings, the outcomes in the order of the replicates.
Outcomes = list[list[Outcome]]


@dataclass(frozen=True)
class Batch:
    """Some replicates of the probes that share one sample."""

    probes: dict[int, Probe]
    replicates: range
    work: float


def batches(probes: Sequence[Probe]) -> Iterator[Batch]:
    groups: dict[Setting, dict[int, Probe]] = defaultdict(dict)
    for key, probe in enumerate(probes):
        if probe.replicates:
            groups[probe.setting.law()][key] = probe
        else:
            yield Batch({key: probe}, range(1), OVERHEAD)
    for law, group in groups.items():
        # Beyond p = 100 the factorisations outweigh the passes over X.
        work = OVERHEAD + (law.rows + law.p) * law.p * (1 + law.p / 100)
        total = max(probe.replicates for probe in group.values())
        size = max(int(BATCH_WORK / work), 1)
        for start in range(0, total, size):
            replicates = range(start, min(start + size, total))
            yield Batch(group, replicates, work * len(replicates))


def simulate(study: Study, workers: int, progress: Progress | None = None) -> list[Outcomes]:
    """Every check's outcomes. A setting that lies on several paths is simulated once."""
    checks = study.checks
    keys: dict[tuple[str, Setting, int], int] = {}
    probes: list[Probe] = []
    for check in checks:
        for setting in check.settings:
            if (key := (check.claim.id, setting, check.replicates)) not in keys:
                keys[key] = len(probes)
                probes.append(Probe(check.claim, setting, check.replicates))

    todo = list(batches(probes))
    total, done = sum(batch.work for batch in todo), 0.0
    found: list[list[Outcome]] = [[] for _ in probes]
    with parallel_config(backend="loky", inner_max_num_threads=1):
        finished = Parallel(n_jobs=min(workers, len(todo)), return_as="generator", batch_size=1)(
            delayed(run_batch)(study.seed, study.solver, batch.probes, batch.replicates)
            for batch in todo
        )
        for batch, rows in zip(todo, finished, strict=True):
            for place, outcome in rows:
                found[place].append(outcome)
            done += batch.work
            if progress:
                progress(done, total)
    return [
        [found[keys[check.claim.id, setting, check.replicates]] for setting in check.settings]
        for check in checks
    ]
