"""Run the replicates that a study still needs, and store each batch as it ends."""

from collections.abc import Sequence
from typing import Any

from ..checks.measurement import Outcome
from ..errors import note
from .dispatch import Hint, Progress, work_off
from .pending import Demand
from .reuse import recheck
from .storage.journal import Journal
from .study import Study
from .workers.pool import Pool

__all__ = ["Outcomes", "Progress", "simulate"]

# For each of a check's settings, the outcomes in the order of the replicates.
Outcomes = list[list[Outcome]]


def simulate(
    study: Study,
    pool: Pool,
    progress: Progress | None = None,
    journal: Journal | None = None,
    hint: Hint | None = None,
    announce: bool = False,
) -> Sequence[Outcomes]:
    """Every check's outcomes, each read from the journal when it is asked for."""
    journal = journal or Journal()
    demand = Demand(study)
    recheck(study, demand, pool, journal, hint)
    if announce and journal.unconfirmed and not journal.reuse():
        note("the code has changed since the stored replicates were made; they are computed again")
    work_off(study, demand.missing(journal), pool, journal, progress, hint)
    return _Stored(study, demand.keys, journal)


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
