"""Running batches on a Dask cluster.

A task hands its batch to a process of its own, as a local run does. So a replicate can be stopped,
and one that crashes takes down neither the Dask worker nor other people's tasks on it.
"""

import logging
import queue
import time
import uuid
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from ...certificates.loading import load_solver
from ...errors import InputError, cause, note
from ..storage.fingerprint import installation
from .pickling import require_same, ship
from .pool import Inbox, Pool, Returns, gather
from .process import BENCH, Order, carry_out
from .replicate import Batch, Death, Finished, Overdue

CONNECT_SECONDS = 10
WORKER_SECONDS = 30
# Batches in the scheduler's hands beyond two a thread, for the workers that join later.
SPARE = 64
# A run's processes on the cluster end when they have had no batch for this long.
IDLE_SECONDS = 3


@contextmanager
def connected(address: str, jobs: int | None, timeout: float | None) -> Iterator["Cluster"]:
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
            yield Cluster(client, address, jobs, timeout)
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
    """`memory` is the least that a worker's thread may use, in bytes; None if there is no limit."""

    def __init__(self, client: Any, address: str, jobs: int | None, timeout: float | None) -> None:
        self._client, self._address, self._jobs = client, address, jobs
        self.timeout, self._name, self._was_empty = timeout, uuid.uuid4().hex, False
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
        threads = sum(worker["nthreads"] for worker in workers)
        self.workers = min(threads, jobs or threads)
        shares = ((w["memory_limit"] or 0) // w["nthreads"] for w in workers)
        self.memory: int | None = min(filter(None, shares), default=None)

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
        from distributed import KilledWorker

        inbox: Inbox = queue.SimpleQueue()
        topic, futures = f"rgmcheck-{uuid.uuid4().hex}", dict[Batch, Any]()

        def submit(number: int, batch: Batch) -> Any:
            # A solver's name means nothing to a worker that has not got its file.
            loaded = replace(batch, solver=batch.solver and load_solver(batch.solver))
            order = Order(ship(loaded), batch.patience, self.timeout, installation())
            arguments = order, self._name, topic, number
            futures[batch] = self._client.submit(_task, *arguments, key=f"{topic}-{number}")
            return futures[batch]

        def unless_killed(future: Any) -> Any:
            try:
                return future.result()
            except KilledWorker:
                return Death("the worker died")

        try:
            self._client.subscribe_topic(topic, lambda event: _forward(event[1], inbox))
            ahead = self._jobs or 2 * self.workers + SPARE
            for batch, news in gather(batches, submit, ahead, inbox, self._watch, unless_killed):
                if not isinstance(news, Overdue):
                    del futures[batch]
                yield batch, news
        except (CancelledError, OSError):
            raise self._lost() from None
        finally:
            with suppress(Exception):  # the scheduler may be gone
                self._client.cancel(list(futures.values()))

    def _lost(self) -> InputError:
        return InputError(
            f"lost the scheduler at {self._address}. The finished replicates are kept; "
            "run the same command again"
        )

    def _watch(self) -> None:
        try:
            is_empty = not self._client.nthreads()
        except Exception:  # whichever way Dask says that it has no connection
            raise self._lost() from None
        if is_empty and not self._was_empty:
            note("the cluster has no workers left; waiting for new ones")
        self._was_empty = is_empty

    def close(self) -> None:
        with suppress(Exception):  # then they end when they have been idle for a while
            self._client.run(_release, self._name, callback_timeout=5)


def _forward(message: list[Any], inbox: Inbox) -> None:
    number, position, seconds = message
    inbox.put((number, Overdue(position, seconds)))


def _task(order: Order, owner: str, topic: str, number: int) -> Finished | Death:
    """On a Dask worker. Dask cannot stop a task, but marks one that no client wants any more."""
    from distributed import get_worker

    host: Any = get_worker()
    key = host.get_current_task()

    def is_wanted() -> bool:
        task = host.state.tasks.get(key)
        is_open = host.status.name not in ("closing", "closed")
        return is_open and task is not None and task.state != "cancelled"

    def tell(news: Overdue) -> None:
        host.log_event(topic, [number, news.position, news.seconds])

    return carry_out(order, owner, IDLE_SECONDS, is_wanted, tell)


def _release(owner: str) -> None:
    BENCH.release(owner, 0)
