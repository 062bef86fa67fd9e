"""Which replicates a study still needs, grouped by the sample that they share."""

import hashlib
import json
from array import array
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property

from .storage.journal import Journal
from .study import Study
from .workers.replicate import Probe

# A first guess at the seconds that a replicate takes, whatever its size.
OVERHEAD = 2e-3


@dataclass(eq=False)
class Job:
    """The replicates that some probes all need. `pace` is the measured seconds for one."""

    probes: tuple[Probe, ...]
    replicates: "array[int]" = field(default_factory=lambda: array("q"))
    pace: float | None = None

    @cached_property
    def guess(self) -> float:
        return OVERHEAD + max(probe.seconds for probe in self.probes)

    @cached_property
    def is_exact(self) -> bool:
        return self.probes[0].claim.exact(self.probes[0].setting) is not None


@dataclass(frozen=True)
class PendingWork:
    """`keys` has, for each check, the key of each setting. The counts are of measurements."""

    keys: list[list[str]]
    jobs: list[Job]
    stored: int
    total: int


def pending_work(study: Study, journal: Journal) -> PendingWork:
    """A setting that lies on several paths, or in several checks, is simulated once."""
    keys: list[list[str]] = []
    probes: dict[str, Probe] = {}
    counts: dict[str, int] = defaultdict(int)
    for check in study.checks:
        keys.append([])
        name = check.claim.id
        for setting in check.settings:
            text = json.dumps([name, study.code.get(name), study.seed, vars(setting)])
            keys[-1].append(key := hashlib.sha256(text.encode()).hexdigest()[:24])
            probes[key] = Probe(check.claim, setting, key, check.cost(setting).seconds)
            count = check.measurements_at(setting)
            counts[key] = max(counts[key], count)

    groups: dict[Hashable, list[Probe]] = defaultdict(list)
    for key, probe in probes.items():
        law = None if probe.claim.exact(probe.setting) else probe.claim.design.law(probe.setting)
        groups[law or key].append(probe)
    jobs, stored = [], 0
    for group in groups.values():
        done = [journal.done(probe.key, counts[probe.key]) for probe in group]
        stored += sum(own.count(1) for own in done)
        jobs += _jobs(group, done)
    return PendingWork(keys, jobs, stored, sum(counts.values()))


def _jobs(group: list[Probe], done: list[bytes]) -> list[Job]:
    """One job for each set of the probes that some replicates lack."""
    longest = max(map(len, done))
    jobs: dict[tuple[int, ...], Job] = {}
    for replicate, marks in enumerate(zip(*(x.ljust(longest, b"\1") for x in done), strict=True)):
        if marks not in jobs:
            jobs[marks] = Job(tuple(x for x, mark in zip(group, marks, strict=True) if not mark))
        jobs[marks].replicates.append(replicate)
    return [job for job in jobs.values() if job.probes]
