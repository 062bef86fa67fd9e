"""What a worker does: draw a replicate from its own seed, and measure every claim on it."""

import hashlib
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from statistics import fmean

import numpy as np
import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the threads are limited)
from threadpoolctl import ThreadpoolController

from ...certificates.loading import Solver
from ...checks import Claim, Setting, SimulatedClaim, Trial
from ...checks.measurement import Outcome
from ...errors import printable
from ...model import Sample, draw_sample, precision_model
from ...model.compressed import draw_compressed
from ..storage.journal import FORMAT, Packed, Piece, pack
from .other_solver import substitute

# A cluster's worker may have threads, which would share BLAS's limit and mpmath's precision.
_ONE_AT_A_TIME = threading.RLock()


@dataclass(frozen=True, eq=False)
class Probe:
    """A claim to measure at one setting, and the key under which its outcomes are stored."""

    claim: Claim
    setting: Setting
    key: str


@dataclass(frozen=True, eq=False)
class Batch:
    """Some replicates of the probes that share one sample, or the one of an exact probe."""

    seed: int
    solver: Solver | None
    probes: tuple[Probe, ...]
    replicates: Sequence[int]


@dataclass(frozen=True)
class Finished:
    pieces: list[Packed]
    seconds_each: float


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


def run_batch(batch: Batch) -> Finished:
    rows, seconds = [], []
    with one_thread():
        for replicate in batch.replicates:
            start = time.perf_counter()
            rows.append(_run_replicate(batch, replicate))
            seconds.append(time.perf_counter() - start)
    # The first replicate also pays for imports and caches.
    return Finished(packed(batch, rows), fmean(seconds[1:] or seconds))


def packed(batch: Batch, rows: Sequence[Sequence[Outcome]]) -> list[Packed]:
    """From each replicate's outcomes to each probe's pieces, with the failures apart."""
    found = []
    for probe, own in zip(batch.probes, zip(*rows, strict=True), strict=True):
        for failed in (False, True):
            chosen = [k for k, outcome in enumerate(own) if bool(outcome.causes) == failed]
            if chosen:
                piece = Piece(
                    format=FORMAT,
                    key=probe.key,
                    claim=probe.claim.id,
                    seed=batch.seed,
                    setting=vars(probe.setting),
                    failed=failed,
                    replicates=[batch.replicates[k] for k in chosen],
                    outcomes=[own[k] for k in chosen],
                )
                found.append(pack(piece))
    return found


@contextmanager
def one_thread() -> Iterator[None]:
    """BLAS sums in an order that depends on its threads; one makes runs equal bit for bit."""
    with _ONE_AT_A_TIME, _blas().limit(limits=1):
        yield


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()


def start_trial(seed: int, setting: Setting, replicate: int, solver: Solver | None) -> Trial:
    return Trial(draw(seed, setting, replicate), partial(substitute, solver) if solver else None)


def observe(claim: Claim, setting: Setting, trial: Callable[[], Trial]) -> Outcome:
    if evaluate := claim.exact(setting):
        return Outcome(evaluate(setting))
    assert isinstance(claim, SimulatedClaim)
    trial().take_gap()
    trial().take_errors()
    measurement = claim.measure(trial(), setting)
    return Outcome(measurement, trial().take_gap(), errors=trial().take_errors())


def _run_replicate(batch: Batch, replicate: int) -> list[Outcome]:
    trials: list[Trial] = []

    def trial() -> Trial:
        if not trials:
            trials.append(start_trial(batch.seed, batch.probes[0].setting, replicate, batch.solver))
        return trials[0]

    outcomes = []
    for probe in batch.probes:
        try:
            outcomes.append(observe(probe.claim, probe.setting, trial))
        except (Exception, SystemExit) as error:  # whatever it is, it is counted, never redrawn
            outcomes.append(failure(error))
    return outcomes


def failure(error: BaseException) -> Outcome:
    return Outcome(None, failure=printable(f"{type(error).__name__}: {error}"))
