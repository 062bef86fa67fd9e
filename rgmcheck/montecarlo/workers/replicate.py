"""What a worker does: draw a replicate from its own seed, and measure every claim on it."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from statistics import fmean
from typing import Any

import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the threads are limited)
from threadpoolctl import ThreadpoolController

from ...certificates.loading import Solver
from ...checks import Claim, SimulatedClaim
from ...checks.base_trial import BaseTrial
from ...checks.design import AnySetting
from ...checks.keys import values_of
from ...checks.measurement import Outcome
from ...errors import InputError, cause, printable
from ..storage.journal import FORMAT, Origins, Packed, Piece, pack
from .memory import is_exhaustion
from .pickling import unship
from .sources import Sources

# Runs in several threads of one process would share BLAS's limit and mpmath's precision.
_ONE_AT_A_TIME = threading.RLock()
# A worker's position while it is not in a measurement.
LOADING = -1


@dataclass(frozen=True, eq=False)
class Probe:
    """A claim to measure at one setting, the key of its stored outcomes, and a guessed time."""

    claim: Claim
    setting: AnySetting
    key: str
    seconds: float = 0.0


@dataclass(frozen=True, eq=False)
class Batch:
    """Some replicates of the probes that share one sample, or the one of an exact probe.

    A position counts its measurements from 0, replicate by replicate. One that takes more than
    `patience` seconds is overdue. The worker reports the present state of the packages and files
    that `origins` names.
    """

    seed: int
    solver: Solver | None
    probes: tuple[Probe, ...]
    replicates: Sequence[int]
    patience: float = math.inf
    origins: Sequence[str] = ()

    @property
    def size(self) -> int:
        return len(self.probes) * len(self.replicates)

    def at(self, position: int) -> "Batch":
        """The batch of that one measurement."""
        row, column = divmod(position, len(self.probes))
        return replace(self, probes=(self.probes[column],), replicates=[self.replicates[row]])

    def without(self, position: int) -> list["Batch"]:
        """Batches of all the other measurements."""
        row, column = divmod(position, len(self.probes))
        others = [x for k, x in enumerate(self.replicates) if k != row]
        beside = tuple(x for k, x in enumerate(self.probes) if k != column)
        parts = (
            replace(self, replicates=others),
            replace(self, probes=beside, replicates=[self.replicates[row]]),
        )
        return [part for part in parts if part.size]


@dataclass(frozen=True)
class Finished:
    """`sources` is what the worker's claims have taken from outside, if anything."""

    pieces: list[Packed]
    seconds_each: float
    sources: Origins | None = None


@dataclass(frozen=True)
class Death:
    """A batch was lost at that position. Unless it `is_final`, the cause may have been chance."""

    cause: str
    position: int = LOADING
    is_final: bool = False
    out_of_memory: bool = False


@dataclass(frozen=True)
class Overdue:
    """The measurement at that position has run for so many seconds, and goes on."""

    position: int
    seconds: float


def overrun(timeout: float) -> str:
    return f"it exceeded the timeout of {timeout:g} s"


def answer(
    shipped: bytes,
    expected: dict[str, str] | None,
    timeout: float | None,
    position: Any,
    sources: Sources,
) -> Finished | Death | InputError:
    """A worker's reply to one order. It keeps `position[0]` current for its watcher."""

    def reached(place: int) -> None:
        position[0] = place

    try:
        batch = unship(shipped, expected)
    except InputError as error:
        return InputError(str(error))
    sources.begin(batch.origins)
    return run_batch(batch, reached, timeout, sources)


def run_batch(
    batch: Batch,
    reached: Callable[[int], None] = lambda position: None,
    timeout: float | None = None,
    sources: Sources | None = None,
) -> Finished | Death:
    first, outcomes, seconds = batch.probes[0], list[Outcome](), []
    design = first.claim.design
    with one_thread():
        for replicate in batch.replicates:
            start = time.perf_counter()
            trial = design.start(batch.seed, first.setting, replicate, batch.solver)
            for probe in batch.probes:
                reached(len(outcomes))
                found = _attempt(probe, trial, replicate, timeout)
                if isinstance(found, Death):
                    return replace(found, position=len(outcomes))
                outcomes.append(found)
            seconds.append(time.perf_counter() - start)
    reached(LOADING)
    origins = sources.so_far() if sources else None
    origins = origins if origins and (origins.packages or origins.files) else None
    # The first replicate also pays for imports and caches.
    return Finished(packed(batch, outcomes, origins), fmean(seconds[1:] or seconds), origins)


def _attempt(
    probe: Probe, trial: BaseTrial, replicate: int, timeout: float | None
) -> Outcome | Death:
    start = time.perf_counter()
    try:
        outcome = observe(probe.claim, probe.setting, trial, replicate)
    except (Exception, SystemExit) as error:  # whatever it is, it is counted, never redrawn
        if is_exhaustion(error):
            return Death(printable(cause(error)), out_of_memory=True)
        outcome = failure(error)
    if timeout and time.perf_counter() - start > timeout:
        return Outcome(None, failure=overrun(timeout))
    return outcome


def packed(
    batch: Batch, outcomes: Sequence[Outcome], origins: Origins | None = None
) -> list[Packed]:
    """From the outcomes, in the order of their positions, to pieces with the failures apart."""
    found = []
    for column, probe in enumerate(batch.probes):
        own = outcomes[column :: len(batch.probes)]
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
                    origins=origins,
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


def observe(claim: Claim, setting: AnySetting, trial: BaseTrial, replicate: int) -> Outcome:
    """Replicate 0 also tests that the claim cannot tell a stand-in from the real sample."""
    evaluate = claim.exact(setting)
    if evaluate:
        return Outcome(evaluate(setting))
    assert isinstance(claim, SimulatedClaim)
    trial.begin()
    measurement = claim.measure(trial, setting)
    outcome = Outcome(measurement, trial.largest_gap(), errors=trial.largest_errors())
    twin = trial.twin() if replicate == 0 else None
    if twin and not measurement.agrees(claim.measure(twin, setting), 1e-3):
        return Outcome(None, failure=twin.mismatch, spoils_check=True)
    return outcome


def failure(error: BaseException) -> Outcome:
    return Outcome(None, failure=printable(f"{type(error).__name__}: {error}"))
