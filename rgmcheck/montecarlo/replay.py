"""Choosing one replicate of a stored run, to be drawn again."""

from dataclasses import dataclass, replace
from pathlib import Path

from ..checks import Claim
from ..checks.check import Check, expand
from ..checks.design import AnySetting
from ..checks.keys import values_of
from ..checks.measurement import Outcome
from ..errors import InputError
from ..results import CheckResult, Results
from .storage import store
from .storage.journal import pieces, unpack
from .study import with_reading


@dataclass(frozen=True)
class Choice:
    """A replicate, at a point (counted from 1) of a check, and its outcome if that is stored."""

    check: Check
    point: int
    replicate: int
    stored: Outcome | None

    @property
    def setting(self) -> AnySetting:
        return self.check.settings[self.point - 1]


def choose(
    folder: Path,
    results: Results,
    check: CheckResult,
    claim: Claim,
    point: int | None,
    replicate: int | None,
) -> Choice:
    """What is not given is that of the first failure, or else the first violation, or the first."""
    if not check.replicates:
        raise InputError(f"this check of {claim.id} was not simulated, so it has no replicates")
    planned = _planned(folder, check, claim)
    settings = planned.settings
    if point is not None and not 1 <= point <= len(settings):
        raise InputError(f"point must be from 1 to {len(settings)}, got {point}")
    if replicate is not None and not 0 <= replicate < check.replicates:
        raise InputError(f"replicate must be from 0 to {check.replicates - 1}, got {replicate}")
    stored = _stored(folder, results.provenance.seed, planned)

    def interest(place: tuple[int, int]) -> tuple[int, tuple[int, int]]:
        found = stored[place].measurement
        violated = found and not found.unmet and found.violated(results.tighten)
        return 0 if stored[place].causes else 1 if violated and check.violations else 2, place

    fitting = [(k, r) for k, r in stored if point in (None, k) and replicate in (None, r)]
    recorded = check.failures[0].first_replicate if check.failures else check.witness_replicate
    usual = point or 1, (recorded or 0) if replicate is None else replicate
    k, r = min(fitting, key=interest, default=usual)
    return Choice(planned, k, r, stored.get((k, r)))


def _planned(folder: Path, result: CheckResult, claim: Claim) -> Check:
    """The check behind a result, with the sampler that it had then."""
    design = claim.design
    lost = [key for key in result.params if not design.uses(key) and key not in design.incidental]
    if lost:
        raise InputError(f"the run set {lost[0]}, which is no longer a key of {claim.id}")
    params = design.restore(result.params, store.read_run(folder).get("precision", {}))
    check = next(expand(claim, params))
    chosen = {key: params[key] for key in design.incidental if key in params}
    settings = tuple(replace(setting, **chosen) for setting in check.settings)
    return with_reading(replace(check, settings=settings, replicates=result.replicates))


def _stored(folder: Path, seed: int, check: Check) -> dict[tuple[int, int], Outcome]:
    content, points = store.stored_replicates(folder), [values_of(each) for each in check.settings]
    return {
        (points.index(label.setting) + 1, replicate): outcome
        for label, start, end in pieces(content)
        if (label.claim, label.seed) == (check.claim.id, seed) and label.setting in points
        for replicate, outcome in unpack(content[start:end]).items()
        if replicate < check.replicates
    }
