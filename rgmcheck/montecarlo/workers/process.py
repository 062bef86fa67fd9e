"""One worker process, watched from outside so that it can be timed and stopped in any state."""

import atexit
import mmap
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from ...errors import InputError
from . import memory
from .guardian import kill_family
from .replicate import LOADING, Death, Finished, Overdue, overrun

TICK = 0.05
# Starting, and importing a claim's libraries, may take this long whatever the time limit is.
LOADING_SECONDS = 120
_THREAD_LIMITS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")
# Else glibc hands each large array's pages back, and every replicate pays to have them cleared.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**27)}


@dataclass(frozen=True)
class Order:
    """A pickled batch, with the seconds after which one measurement is overdue, and is stopped.

    `expected` has the versions that the worker must have, if it is on another machine.
    """

    shipped: bytes
    patience: float
    timeout: float | None
    expected: dict[str, str] | None = None


def _surroundings() -> object:
    """What a worker takes from this process once and for all, when it starts."""
    variables = {k: x for k, x in os.environ.items() if k != "PYTEST_CURRENT_TEST"}
    return os.getpid(), variables


def _script(name: str, *arguments: str, **options: Any) -> "subprocess.Popen[bytes]":
    """In a process group of its own, which Ctrl-C does not reach."""
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
    flags = ["-P", "-u", *["-B"] * sys.dont_write_bytecode]
    command = [sys.executable, *flags, str(Path(__file__).with_name(name)), *arguments]
    return subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True, **options)


class Worker:
    """It tells which measurement it is at through eight bytes of shared memory."""

    def __init__(self) -> None:
        self.surroundings, self.is_clean = _surroundings(), True
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._closing = threading.Lock()
        try:
            self._start()
        except OSError as error:
            raise InputError(f"cannot start a worker process: {error}") from None
        threading.Thread(target=self._listen, daemon=True).start()

    def _start(self) -> None:
        limits = {f"{name}_NUM_THREADS": "1" for name in _THREAD_LIMITS}
        variables = _KEEP_MEMORY | dict(os.environ) | limits | {"VECLIB_MAXIMUM_THREADS": "1"}
        options: dict[str, Any] = {"stdout": subprocess.PIPE, "env": variables}
        with tempfile.TemporaryFile() as file:
            if sys.platform == "win32":
                place = f"rgmcheck-{uuid.uuid4()}"
                shared = mmap.mmap(-1, 8, tagname=place)
            else:
                place = file.fileno()
                file.truncate(8)
                shared, options["pass_fds"] = mmap.mmap(place, 8), [place]
            self._process = _script("child.py", **options)
        self._position = memoryview(shared).cast("q")
        self._send((sys.path, place))
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self._guardian = _script("guardian.py", str(self._process.pid), **quiet)

    def _send(self, message: object) -> None:
        assert self._process.stdin
        with suppress(OSError, ValueError):  # its death shows when the reply is awaited
            pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as replies, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._replies.put(pickle.load(replies))

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def has_children(self) -> bool:
        with suppress(psutil.Error):
            return bool(psutil.Process(self._process.pid).children())
        return False

    def run(
        self, order: Order, is_wanted: Callable[[], bool], tell: Callable[[Overdue], None]
    ) -> Finished | Death:
        """The batch's result. After a `Death` the worker is closed."""
        self._position[0] = LOADING
        gauge = memory.Gauge(self._process.pid)
        self._send(((os.getcwd(), sys.path), (order.shipped, order.expected, order.timeout)))  # noqa: PTH109
        position, since, told = LOADING, time.monotonic(), False
        while True:
            with suppress(queue.Empty):
                return self._accepted(self._replies.get(timeout=TICK))
            if self._position[0] != position:
                position, since, told = self._position[0], time.monotonic(), False
            seconds = time.monotonic() - since
            death = self._fate(order, position, seconds, gauge)
            if death or not is_wanted():
                self.close()
                return death or Death("the run was stopped")
            if seconds > order.patience and position != LOADING and not told:
                told = True
                tell(Overdue(position, seconds))

    def _accepted(self, reply: Finished | Death | InputError) -> Finished | Death:
        if isinstance(reply, Finished):
            self.is_clean &= not reply.sources
            return reply
        self.close()
        if isinstance(reply, InputError):
            raise reply
        return reply

    def _fate(
        self, order: Order, position: int, seconds: float, gauge: memory.Gauge
    ) -> Death | None:
        status = self._process.poll()
        if status is not None:
            how = _signal_name(-status) if status < 0 else f"EXIT({status})"
            cause = f"the worker died with {how}"
            return Death(cause, self._position[0], out_of_memory=gauge.explains(status))
        gauge.read()
        if order.timeout is None or seconds <= order.timeout:
            return None
        if position != LOADING:
            return Death(overrun(order.timeout), position, is_final=True)
        if seconds > LOADING_SECONDS:
            self.close()
            raise InputError(f"a worker has not loaded the claims within {seconds:.0f} s")
        return None

    def close(self) -> None:
        """End it at once, with every process that it has started."""
        with self._closing:
            if self._guardian.returncode is not None:
                return
            kill_family(self._process.pid)
            self._guardian.kill()
            for process in (self._process, self._guardian):
                process.wait()
                with suppress(OSError):
                    assert process.stdin
                    process.stdin.close()


def _signal_name(number: int) -> str:
    with suppress(ValueError):
        return signal.Signals(number).name
    return f"signal {number}"


class Bench:
    """Idle workers, kept for a while because starting one takes about a second."""

    def __init__(self) -> None:
        self._idle: dict[Worker, tuple[object, float]] = {}
        self._lock = threading.Lock()
        self._is_swept = False
        atexit.register(self.clear)

    def take(self, owner: object) -> Worker:
        """One of this owner's, or one that has run nobody's modules, or else a new one."""
        with self._lock:
            for worker, (held, _) in self._idle.items():
                is_fit = held == owner or (held is None and worker.surroundings == _surroundings())
                if is_fit and worker.is_alive:
                    del self._idle[worker]
                    return worker
        return Worker()

    def put(self, worker: Worker, owner: object, seconds: float) -> None:
        with self._lock:
            self._idle[worker] = owner, time.monotonic() + seconds
            if not self._is_swept:
                self._is_swept = True
                threading.Thread(target=self._sweep, daemon=True).start()

    def release(self, owner: object, seconds: float) -> None:
        """End an owner's workers, but keep for others those that its code has left as they were."""
        for worker in self._removed(lambda held, _: held == owner):
            if seconds and worker.is_clean and not worker.has_children():
                self.put(worker, None, seconds)
            else:
                worker.close()

    def clear(self) -> None:
        for worker in self._removed(lambda held, until: True):
            worker.close()

    def _removed(self, chosen: Callable[[object, float], bool]) -> list[Worker]:
        with self._lock:
            found = [worker for worker, entry in self._idle.items() if chosen(*entry)]
            for worker in found:
                del self._idle[worker]
        return found

    def _sweep(self) -> None:
        while True:
            time.sleep(0.5)
            for worker in self._removed(lambda _, until: until < time.monotonic()):
                worker.close()
            with self._lock:
                if not self._idle:
                    self._is_swept = False
                    return


BENCH = Bench()


def carry_out(
    order: Order,
    owner: object,
    idle_seconds: float,
    is_wanted: Callable[[], bool],
    tell: Callable[[Overdue], None],
) -> Finished | Death:
    """Run an order on one of the owner's workers, which then waits for the next."""
    worker = BENCH.take(owner)
    try:
        result = worker.run(order, is_wanted, tell)
    except BaseException:
        worker.close()
        raise
    if isinstance(result, Finished):
        BENCH.put(worker, owner, idle_seconds)
    return result
