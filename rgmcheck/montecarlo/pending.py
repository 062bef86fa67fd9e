"""Which replicates a study still needs, grouped by the sample that they share."""

import hashlib
import json
from array import array
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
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
    origins: Sequence[str] = ()

    @cached_property
    def guess(self) -> float:
        return OVERHEAD + max(probe.seconds for probe in self.probes)

    @cached_property
    def is_exact(self) -> bool:
        return self.probes[0].claim.exact(self.probes[0].setting) is not None


class Demand:
    """The measurements that a study needs. A setting that several checks have is simulated once.

    Attributes
    ----------
    keys : for each check, the key under which each setting's outcomes are stored.
    counts : how many measurements each probe needs.
    """

    def __init__(self, study: Study) -> None:
        self.keys: list[list[str]] = []
        probes: dict[str, Probe] = {}
        counts: dict[str, int] = defaultdict(int)
        for check in study.checks:
            self.keys.append([_key(study, check.claim.id, setting) for setting in check.settings])
            for key, setting in zip(self.keys[-1], check.settings, strict=True):
                probes[key] = Probe(check.claim, setting, key, check.cost(setting).seconds)
                counts[key] = max(counts[key], check.measurements_at(setting))
        self.counts = {probe: counts[key] for key, probe in probes.items()}
        self.total = sum(counts.values())
        self._groups: dict[Hashable, list[Probe]] = defaultdict(list)
        for key, probe in probes.items():
            is_exact = probe.claim.exact(probe.setting)
            law = None if is_exact else probe.claim.design.law(probe.setting)
            self._groups[law or key].append(probe)

    def missing(self, journal: Journal) -> list[Job]:
        """The jobs that the journal lacks."""
        return self._jobs(lambda probe: journal.done(probe.key, self.counts[probe]))

    def only(self, wanted: Mapping[Probe, set[int]]) -> list[Job]:
        """The jobs of just these replicates."""

        def done(probe: Probe) -> bytes:
            own = wanted.get(probe, set())
            return bytes(k not in own for k in range(max(own, default=-1) + 1))

        return self._jobs(done)

    def _jobs(self, done: Callable[[Probe], bytes]) -> list[Job]:
        groups = self._groups.values()
        return [job for group in groups for job in _jobs(group, [done(probe) for probe in group])]


def _key(study: Study, claim: str, setting: object) -> str:
    text = json.dumps([claim, study.code.get(claim), study.seed, vars(setting)])
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _jobs(group: list[Probe], done: list[bytes]) -> list[Job]:
    """One job for each set of the probes that some replicates lack."""
    longest = max(map(len, done))
    jobs: dict[tuple[int, ...], Job] = {}
    for replicate, marks in enumerate(zip(*(x.ljust(longest, b"\1") for x in done), strict=True)):
        if marks not in jobs:
            jobs[marks] = Job(tuple(x for x, mark in zip(group, marks, strict=True) if not mark))
        jobs[marks].replicates.append(replicate)
    return [job for job in jobs.values() if job.probes]
