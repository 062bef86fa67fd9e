"""What a worker does: draw a replicate from its own seed, and measure every claim on it."""

import hashlib
from collections.abc import Mapping
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from ..checks import ExactClaim, SampledClaim, Setting, Trial
from ..checks.judge import Check
from ..checks.measurement import Outcome
from ..model import Sample, draw_sample


def replicate_seed(seed: int, setting: Setting, replicate: int) -> np.random.SeedSequence:
    """A stream that depends on the run's seed, the sample's law and the replicate's number alone.

    Stored runs are reproduced from this, so the text that is hashed must not change.
    """
    law = (
        f"{setting.n} {setting.p} {setting.outliers} {float(setting.magnitude).hex()} "
        f"{setting.model} {setting.contamination}"
    )
    digest = hashlib.sha256(f"{seed} {law} {replicate}".encode()).digest()
    return np.random.SeedSequence(int.from_bytes(digest, "little"))


def draw(seed: int, setting: Setting, replicate: int) -> Sample:
    return draw_sample(
        setting.n,
        setting.p,
        setting.outliers,
        setting.magnitude,
        model=setting.model,
        contamination=setting.contamination,
        seed=replicate_seed(seed, setting, replicate),
    )


def run_batch(
    seed: int, checks: Mapping[int, Check], replicates: range
) -> list[tuple[int, int, Outcome]]:
    """Return (check's index, replicate, outcome) for checks that share one law, or are exact."""
    # BLAS sums in an order that depends on its threads; one thread makes runs equal bit for bit.
    with _blas().limit(limits=1):
        return [
            (index, replicate, outcome)
            for replicate in replicates
            for index, outcome in _run_replicate(seed, checks, replicate).items()
        ]


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()


def _run_replicate(seed: int, checks: Mapping[int, Check], replicate: int) -> dict[int, Outcome]:
    @cache
    def trial(law: Setting) -> Trial:
        return Trial(draw(seed, law, replicate))

    def measure(claim: SampledClaim, setting: Setting) -> Outcome:
        shared = trial(setting.law())
        shared.take_gap()
        return Outcome(claim.measure(shared, setting), shared.take_gap())

    outcomes = {}
    for index, check in checks.items():
        try:
            if isinstance(check.claim, ExactClaim):
                outcomes[index] = Outcome(check.claim.evaluate(check.setting))
            elif isinstance(check.claim, SampledClaim) and replicate < check.replicates:
                outcomes[index] = measure(check.claim, check.setting)
        except Exception as error:  # whatever the cause, it is counted and never redrawn
            outcomes[index] = Outcome(None, failure=f"{type(error).__name__}: {error}")
    return outcomes
