"""What a worker does: draw a replicate from its own seed, and measure every claim on it."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from statistics import fmean

import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the threads are limited)
from threadpoolctl import ThreadpoolController

from ...certificates.loading import Solver
from ...checks import Claim, SimulatedClaim
from ...checks.base_trial import BaseTrial
from ...checks.design import AnySetting
from ...checks.keys import values_of
from ...checks.measurement import Outcome
from ...errors import printable
from ..storage.journal import FORMAT, Packed, Piece, pack

# A cluster's worker may have threads, which would share BLAS's limit and mpmath's precision.
_ONE_AT_A_TIME = threading.RLock()


@dataclass(frozen=True, eq=False)
class Probe:
    """A claim to measure at one setting, the key of its stored outcomes, and a guessed time."""

    claim: Claim
    setting: AnySetting
    key: str
    seconds: float = 0.0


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
                    setting=values_of(probe.setting),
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


def observe(claim: Claim, setting: AnySetting, trial: BaseTrial) -> Outcome:
    evaluate = claim.exact(setting)
    if evaluate:
        return Outcome(evaluate(setting))
    assert isinstance(claim, SimulatedClaim)
    trial.begin()
    measurement = claim.measure(trial, setting)
    return Outcome(measurement, trial.largest_gap(), errors=trial.largest_errors())


def _run_replicate(batch: Batch, replicate: int) -> list[Outcome]:
    first = batch.probes[0]
    trial = first.claim.design.start(batch.seed, first.setting, replicate, batch.solver)
    outcomes = []
    for probe in batch.probes:
        try:
            outcomes.append(observe(probe.claim, probe.setting, trial))
        except (Exception, SystemExit) as error:  # whatever it is, it is counted, never redrawn
            outcomes.append(failure(error))
    return outcomes


def failure(error: BaseException) -> Outcome:
    return Outcome(None, failure=printable(f"{type(error).__name__}: {error}"))
