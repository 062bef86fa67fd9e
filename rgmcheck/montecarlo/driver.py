"""Run a study's replicates on joblib workers, and judge them."""

import platform
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from importlib.metadata import version

import numpy as np
from joblib import Parallel, delayed, parallel_config

from ..checks import Setting
from ..checks.judge import Check, judge
from ..checks.measurement import Outcome
from ..checks.registry import describe
from ..checks.statistics import CONFIDENCE, risk_per_limit
from ..results import Provenance, Results
from .replicate import run_batch
from .study import Study

# Work is counted in entries of X; a replicate's fixed cost is that of about this many.
OVERHEAD = 20_000
BATCH_WORK = 3_000_000

# Called with the work done and the work in all.
Progress = Callable[[float, float], None]


@dataclass(frozen=True)
class Batch:
    """Some replicates of the checks that share one sample, keyed by their place in the study."""

    checks: dict[int, Check]
    replicates: range
    work: float


def batches(checks: Sequence[Check]) -> Iterator[Batch]:
    groups: dict[Setting, dict[int, Check]] = defaultdict(dict)
    for index, check in enumerate(checks):
        if check.replicates:
            groups[check.setting.law()][index] = check
        else:
            yield Batch({index: check}, range(1), OVERHEAD)
    for law, group in groups.items():
        work = OVERHEAD + law.n * law.p
        total = max(check.replicates for check in group.values())
        size = max(BATCH_WORK // work, 1)
        for start in range(0, total, size):
            replicates = range(start, min(start + size, total))
            yield Batch(group, replicates, work * len(replicates))


def simulate(study: Study, workers: int, progress: Progress | None = None) -> list[list[Outcome]]:
    """Every check's outcomes, in the order of the replicates."""
    todo = list(batches(study.checks))
    total, done = sum(batch.work for batch in todo), 0.0
    found: list[dict[int, Outcome]] = [{} for _ in study.checks]
    with parallel_config(backend="loky", inner_max_num_threads=1):
        finished = Parallel(n_jobs=min(workers, len(todo)), return_as="generator", batch_size=1)(
            delayed(run_batch)(study.seed, batch.checks, batch.replicates) for batch in todo
        )
        for batch, rows in zip(todo, finished, strict=True):
            for index, replicate, outcome in rows:
                found[index][replicate] = outcome
            done += batch.work
            if progress:
                progress(done, total)
    return [[outcomes[k] for k in range(len(outcomes))] for outcomes in found]


def conclude(study: Study, outcomes: Sequence[Sequence[Outcome]], command: str) -> Results:
    risk = risk_per_limit(sum(check.replicates > 0 for check in study.checks))
    claims = {check.claim.id: check.claim for check in study.checks}
    return Results(
        provenance=_provenance(command, study.seed),
        confidence=CONFIDENCE,
        tighten=study.tighten,
        claims=[describe(claim) for claim in claims.values()],
        checks=[
            judge(check, own, risk, study.tighten)
            for check, own in zip(study.checks, outcomes, strict=True)
        ],
    )


def _provenance(command: str, seed: int) -> Provenance:
    libraries = ("rgmcheck", "numpy", "scipy", "mpmath", "joblib")
    blas = np.show_config(mode="dicts").get("Build Dependencies", {}).get("blas", {})
    return Provenance(
        command=command,
        seed=seed,
        versions={name: version(name) for name in libraries}
        | {"python": platform.python_version()},
        blas=f"{blas.get('name', 'unknown')} {blas.get('version', '')}".strip(),
        platform=f"{platform.system()} {platform.machine()}",
    )
