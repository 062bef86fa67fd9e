"""Carrying out the pilot runs and the splitting runs of a study's rare checks."""

import json
from collections.abc import Sequence
from dataclasses import replace

from ..checks.check import Check
from ..checks.measurement import Outcome
from ..checks.rare import stages
from ..errors import InputError
from .simulation import Progress, simulate
from .storage.journal import Journal
from .study import Study
from .workers.pool import Pool


def split_checks(
    study: Study, pool: Pool, progress: Progress | None = None, journal: Journal | None = None
) -> dict[int, Sequence[Outcome]]:
    """By each check's place in the study, its runs' outcomes; or its pilot's, if that failed."""
    found: dict[int, Sequence[Outcome]] = {}
    runs, ladders = {}, {}
    for k, (outcome,) in _simulated(study, pilots(study), {}, pool, None, journal).items():
        check, pilot = study.checks[k], outcome.measurement
        if pilot is None:
            found[k] = [outcome]
        elif pilot.unmet:
            raise InputError(
                f"--rare cannot test {check.claim.id}, as {pilot.unmet}. docs/rare.md lists the "
                "methods of the generator that it serves"
            )
        else:
            runs[k] = stages.stage(check, study.tighten, study.solver, stages.ladders_of(pilot))
            ladders[k] = repr(pilot)
    return found | _simulated(study, runs, ladders, pool, progress, journal)


def pilots(study: Study) -> dict[int, Check]:
    """The checks of the pilot runs, which need more memory than any other stage."""
    rare = ((k, check) for k, check in enumerate(study.checks) if check.rare)
    return {k: stages.stage(check, study.tighten, study.solver, None) for k, check in rare}


def _simulated(
    study: Study,
    checks: dict[int, Check],
    ladders: dict[int, str],
    pool: Pool,
    progress: Progress | None,
    journal: Journal | None,
) -> dict[int, Sequence[Outcome]]:
    """A stage's outcomes depend on the claim's code, on the tightening and on any levels."""
    if not checks:
        return {}
    parts: dict[str, list[object]] = {}
    for k, staged in checks.items():
        claim, (setting,) = study.checks[k].claim, staged.settings
        own = parts.setdefault(staged.claim.id, [study.code.get(claim.id), study.tighten])
        own += [claim.allowed_rate(setting), ladders.get(k)]
    code = {name: json.dumps(own) for name, own in parts.items()}
    outcomes = simulate(
        replace(study, checks=list(checks.values()), code=code), pool, progress, journal
    )
    return {k: own for k, (own,) in zip(checks, outcomes, strict=True)}
