"""Where batches run: in this process, or on joblib's workers."""

import os
import re
import signal
import sys
import threading
import time
import warnings
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from multiprocessing import resource_tracker
from typing import Any

import psutil
from joblib import Parallel, delayed, parallel_config
from joblib.externals.loky.backend import resource_tracker as loky_tracker
from joblib.externals.loky.process_executor import TerminatedWorkerError

from .pickling import ship, unship
from .replicate import Batch, Finished, run_batch


@dataclass(frozen=True)
class Death:
    """A worker died while the batch was under way. The batch need not be to blame."""

    cause: str


Returns = Generator[tuple[Batch, Finished | Death], None, None]


class Pool:
    """Runs batches one after another in this process, which a crash therefore ends."""

    workers = 1

    def run(self, batches: Iterable[Batch]) -> Returns:
        """Each batch as it ends. `batches` is read only a little ahead, from any thread."""
        for batch in batches:
            yield batch, run_batch(batch)


class Processes(Pool):
    """Worker processes on this machine. Those of an earlier run serve again if `code` is equal."""

    def __init__(self, workers: int, code: str = "") -> None:
        self.workers, self._code = workers, code

    def run(self, batches: Iterable[Batch]) -> Returns:
        remaining = iter(batches)
        while True:
            sent: dict[int, Batch] = {}
            try:
                yield from gather(self._parallel(), remaining, sent)
                return
            except TerminatedWorkerError as error:  # which ends all the workers
                found = re.search(r"exit codes of the workers are \{(.+?)\}", str(error))
                death = Death(f"the worker died{f' with {found[1]}' if found else ''}")
            yield from ((batch, death) for batch in sent.values())

    def _parallel(self) -> Parallel:
        with parallel_config(
            backend="loky",
            inner_max_num_threads=1,
            initializer=_start_worker,
            initargs=(os.getpid(), self._code),
        ):
            # Given one job, joblib would work in this process; so two take turns instead.
            ahead = 1 if self.workers == 1 else 2 * self.workers
            return unordered(max(self.workers, 2), ahead)


def unordered(jobs: int, ahead: int) -> Parallel:
    return Parallel(jobs, return_as="generator_unordered", batch_size=1, pre_dispatch=ahead)


def gather(
    parallel: Parallel,
    batches: Iterator[Batch],
    sent: dict[int, Batch],
    expected: dict[str, str] | None = None,
) -> Returns:
    """Run batches through joblib. `sent` holds those that have not come back."""

    def calls() -> Iterator[Any]:
        for number, batch in enumerate(batches):
            sent[number] = batch
            yield delayed(_work)(number, ship(batch), expected)

    returned = None
    try:
        with _interrupts_held():
            returned = parallel(calls())
        for number, outcome in returned:
            yield sent.pop(number), outcome
    finally:
        if returned is not None:
            with warnings.catch_warnings(action="ignore"):  # of the tasks that this cancels
                returned.close()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers started meanwhile inherit the mask, so Ctrl-C cannot break into their imports."""
    if sys.platform == "win32":
        yield
        return
    for tracker in (resource_tracker, loky_tracker):
        tracker.ensure_running()  # which would lift the mask
    usual = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, usual)


def _work(number: int, shipped: bytes, expected: dict[str, str] | None) -> tuple[int, Finished]:
    return number, run_batch(unship(shipped, expected))


def _start_worker(parent: int, code: str) -> None:
    """Leave Ctrl-C to the parent, and do not outlive a parent that is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        try:
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        except psutil.NoSuchProcess:
            pass
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
