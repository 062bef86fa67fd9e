"""Running batches on a Dask cluster, through joblib's Dask back end."""

import logging
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from joblib import parallel_config
from joblib._dask import DaskDistributedBackend

from ...certificates.loading import load_solver
from ...errors import InputError, cause, note
from ..storage.fingerprint import installation
from .pickling import require_same
from .pool import Death, Pool, Returns, gather, unordered
from .replicate import Batch

CONNECT_SECONDS = 10
WORKER_SECONDS = 30
# Batches in the scheduler's hands beyond two a thread, for the workers that join later.
SPARE = 64


@contextmanager
def connected(address: str, jobs: int | None) -> Iterator["Cluster"]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs the extra `dask`; in the project's folder, run pip install '.[dask]'"
        ) from None
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("scheduler must be an address, such as tcp://HOST:8786")
    with _quiet("distributed"), _quiet("distributed.client"), _quiet("tornado.application"):
        try:
            with warnings.catch_warnings(action="ignore"):  # its own report of versions
                client: Any = distributed.Client(  # type: ignore[no-untyped-call]
                    address, timeout=CONNECT_SECONDS, set_as_default=False
                )
        except Exception as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        try:
            yield Cluster(client, address, jobs)
        finally:
            with suppress(Exception):  # the scheduler may be gone
                client.close()


@contextmanager
def _quiet(name: str) -> Iterator[None]:
    """Dask logs a traceback for each fault that this module reports in a line."""
    log = logging.getLogger(name)
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        log.setLevel(level)


class Cluster(Pool):
    """`memory` is the least that any worker may use, in bytes, or None if they have no limit."""

    def __init__(self, client: Any, address: str, jobs: int | None) -> None:
        self._client, self._address, self._jobs = client, address, jobs
        deadline = time.monotonic() + WORKER_SECONDS
        while not client.nthreads():
            if time.monotonic() > deadline:
                raise InputError(
                    f"the scheduler at {address} has had no worker for {WORKER_SECONDS} s; "
                    "start some, and run the same command again"
                )
            time.sleep(0.2)
        self._require_our_version()
        workers = client.scheduler_info(n_workers=-1)["workers"].values()
        self.workers = min(len(workers), jobs or len(workers))
        self.memory: int | None = min(
            filter(None, (w["memory_limit"] for w in workers)), default=None
        )

    def _require_our_version(self) -> None:
        """The scheduler unpacks every task, so it needs the project too."""
        client, who = self._client, "the scheduler"
        try:
            found = {who: client.run_on_scheduler(installation)}
            who = "a worker"
            found |= {f"the worker {name}": x for name, x in client.run(installation).items()}
        except Exception as error:
            raise InputError(
                f"{who} at {self._address} cannot run rgmcheck {installation()['rgmcheck']} "
                f"({cause(error)}); install the same version on every machine"
            ) from None
        for who, versions in found.items():
            require_same(who, versions, installation())

    def run(self, batches: Iterable[Batch]) -> Returns:
        # A solver's name means nothing to a worker that has not got its file.
        loaded = (replace(b, solver=b.solver and load_solver(b.solver)) for b in batches)
        ended = threading.Event()
        threading.Thread(target=self._watch, args=(ended,), daemon=True).start()
        try:
            with parallel_config(backend=_Backend(client=self._client)):
                parallel = unordered(-1, self._jobs or 2 * self.workers + SPARE)
            yield from gather(parallel, loaded, {}, installation())
        except (CancelledError, OSError):
            raise InputError(
                f"lost the scheduler at {self._address}. The finished replicates are kept; "
                "run the same command again"
            ) from None
        finally:
            ended.set()

    def _watch(self, ended: threading.Event) -> None:
        idle = False
        while not ended.wait(5):
            with suppress(Exception):  # a lost scheduler shows in the tasks
                was, idle = idle, not self._client.nthreads()
                if idle and not was:
                    note("the cluster has no workers left; waiting for new ones")


class _Backend(DaskDistributedBackend):  # type: ignore[misc]
    """joblib's back end waits for ever on a task that the scheduler has given up."""

    def effective_n_jobs(self, n_jobs: int) -> int:
        """With a cluster of one thread, joblib would work in this process."""
        return 2

    def submit(self, func: Any, callback: Callable[[object], None]) -> "Future[Any]":
        from distributed import KilledWorker

        ((_, (number, *_), _),) = func.items

        def report(future: "Future[Any]") -> None:
            if isinstance(error := future.exception(), KilledWorker):
                callback([(number, Death("the worker died"))])
            elif error:
                callback(error)

        future: Future[Any] = super().submit(func, callback)
        future.add_done_callback(report)
        return future

    def retrieve_result_callback(self, out: object) -> Any:
        if isinstance(out, BaseException):
            raise out
        return super().retrieve_result_callback(out)
