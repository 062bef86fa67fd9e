"""What a worker does: draw a replicate from its own seed, and measure every claim on it."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the threads are limited)
from threadpoolctl import ThreadpoolController

from ..checks import Claim, Setting, SimulatedClaim, Trial
from ..checks.measurement import Outcome
from ..conformance.loading import Solver
from ..model import Sample, draw_sample, precision_model
from ..model.compressed import draw_compressed
from .foreign import substitute


@dataclass(frozen=True)
class Probe:
    """A claim to measure at one setting: in some replicates or, if there are none, exactly."""

    claim: Claim
    setting: Setting
    replicates: int


def replicate_seed(seed: int, setting: Setting, replicate: int) -> np.random.SeedSequence:
    """A stream that depends on the run's seed, the sample's law and the replicate's number alone.

    Stored runs are reproduced from this, so the text that is hashed must not change.
    """
    law = (
        f"{setting.n} {setting.p} {setting.outliers} {float(setting.magnitude).hex()} "
        f"{setting.model} {setting.contamination}"
    )
    if setting.sampler == "compressed":
        law += " compressed"
    digest = hashlib.sha256(f"{seed} {law} {replicate}".encode()).digest()
    return np.random.SeedSequence(int.from_bytes(digest, "little"))


def draw(seed: int, s: Setting, replicate: int) -> Sample:
    rng = np.random.default_rng(replicate_seed(seed, s, replicate))
    if s.sampler == "compressed":
        model = precision_model(s.model, s.p)
        return draw_compressed(s.n, model, s.outliers, s.magnitude, s.contamination, rng)
    return draw_sample(
        s.n, s.p, s.outliers, s.magnitude, model=s.model, contamination=s.contamination, seed=rng
    )


def run_batch(
    seed: int, solver: Solver | None, probes: Mapping[int, Probe], replicates: range
) -> list[tuple[int, Outcome]]:
    """(key, outcome) in the replicates' order, for probes that share a law or one exact probe."""
    # BLAS sums in an order that depends on its threads; one thread makes runs equal bit for bit.
    with _blas().limit(limits=1):
        return [
            pair for k in replicates for pair in _run_replicate(seed, solver, probes, k).items()
        ]


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()


def _run_replicate(
    seed: int, solver: Solver | None, probes: Mapping[int, Probe], replicate: int
) -> dict[int, Outcome]:
    trial = None
    outcomes = {}
    for key, probe in probes.items():
        claim, setting = probe.claim, probe.setting
        try:
            if isinstance(claim, SimulatedClaim) and replicate < probe.replicates:
                trial = trial or Trial(
                    draw(seed, setting, replicate), partial(substitute, solver) if solver else None
                )
                trial.take_gap()
                outcomes[key] = Outcome(claim.measure(trial, setting), trial.take_gap())
            elif not probe.replicates and (evaluate := claim.exact(setting)):
                outcomes[key] = Outcome(evaluate(setting))
        except Exception as error:  # whatever the cause, it is counted and never redrawn
            outcomes[key] = Outcome(None, failure=f"{type(error).__name__}: {error}")
    return outcomes
