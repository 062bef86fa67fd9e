"""Judge a finished study, and draw its tables."""

import platform
from collections.abc import Sequence
from importlib.metadata import version

import numpy as np

from ..checks.judge import judge
from ..checks.registry import describe
from ..checks.statistics import CONFIDENCE, risk_per_limit
from ..io.files import printable
from ..results import Provenance, Results
from .driver import Outcomes
from .study import Study


def conclude(study: Study, outcomes: Sequence[Outcomes], provenance: Provenance) -> Results:
    risk = risk_per_limit(sum(check.replicates > 0 for check in study.checks))
    claims = {check.claim.id: check.claim for check in study.checks}.values()
    checks = [
        judge(check, own, risk, study.tighten)
        for check, own in zip(study.checks, outcomes, strict=True)
    ]
    exhibits = {exhibit: claim.id for claim in reversed(claims) for exhibit in claim.exhibits}
    tables = [
        table.model_copy(update={"claim": claim.id})
        for claim in claims
        for exhibit in claim.exhibits
        if exhibits[exhibit] == claim.id and (table := exhibit(checks))
    ]
    return Results(
        provenance=provenance,
        confidence=CONFIDENCE,
        tighten=study.tighten,
        solver=study.solver and printable(study.solver),
        claims=[describe(claim) for claim in claims],
        checks=checks,
        tables=tables,
    )


def provenance(study: Study, command: str) -> Provenance:
    versions = {name: version(name) for name in ("rgmcheck", "numpy", "scipy", "mpmath", "joblib")}
    blas = np.show_config(mode="dicts").get("Build Dependencies", {}).get("blas", {})
    return Provenance(
        command=printable(command),
        seed=study.seed,
        study=study.fingerprint(),
        versions=versions | {"python": platform.python_version()},
        blas=f"{blas.get('name', 'unknown')} {blas.get('version', '')}".strip(),
        platform=f"{platform.system()} {platform.machine()}",
    )
