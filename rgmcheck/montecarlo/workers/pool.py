"""Where batches run: in this process, or in worker processes."""

import itertools
import math
import queue
import threading
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from .pickling import ship
from .process import BENCH, Order, carry_out
from .replicate import Batch, Death, Finished, Overdue, run_batch

# How long workers wait for another run in the same Python session.
SPARE_SECONDS = 120

Returns = Generator[tuple[Batch, Finished | Death | Overdue], None, None]
# Each entry is a batch's number, with its finished future or with news of it.
Inbox = queue.SimpleQueue[tuple[int, Any]]


class Pool:
    """Runs batches one after another in this process, which a crash therefore ends.

    `timeout` is the limit on one measurement, in seconds. Only worker processes can enforce it.
    """

    workers = 1
    timeout: float | None = None

    def run(self, batches: Iterable[Batch]) -> Returns:
        """Each batch as it ends, and any that is overdue. `batches` is read only a little ahead."""
        for batch in batches:
            yield batch, run_batch(batch)

    def close(self) -> None:
        """Let the workers go."""


def gather(
    batches: Iterable[Batch],
    submit: Callable[[int, Batch], Any],
    ahead: int,
    inbox: Inbox,
    while_waiting: Callable[[], None] = lambda: None,
    result_of: Callable[[Any], Finished | Death] = lambda future: future.result(),
) -> Returns:
    """Keep `ahead` batches under way. `submit` returns a future, of Python's or of Dask's."""
    numbered = enumerate(batches)
    sent: dict[int, Batch] = {}
    while True:
        for number, batch in itertools.islice(numbered, ahead - len(sent)):
            sent[number] = batch
            submit(number, batch).add_done_callback(lambda done, k=number: inbox.put((k, done)))
        if not sent:
            return
        try:
            number, news = inbox.get(timeout=1)
        except queue.Empty:
            while_waiting()
            continue
        if not isinstance(news, Overdue):
            yield sent.pop(number), result_of(news)
        elif number in sent:
            yield sent[number], news


class Processes(Pool):
    """Worker processes on this machine, each watched by a thread."""

    def __init__(self, workers: int, timeout: float | None = None) -> None:
        self.workers, self.timeout = workers, timeout

    def run(self, batches: Iterable[Batch]) -> Returns:
        inbox: Inbox = queue.SimpleQueue()
        stopped = threading.Event()

        def submit(number: int, batch: Batch) -> Any:
            order = Order(ship(batch), batch.patience, self.timeout)
            tell = partial(_post, inbox, number)
            return threads.submit(
                carry_out, order, self, math.inf, lambda: not stopped.is_set(), tell
            )

        threads = ThreadPoolExecutor(self.workers)
        try:
            yield from gather(batches, submit, 2 * self.workers, inbox)
        finally:
            stopped.set()
            threads.shutdown(cancel_futures=True)

    def close(self) -> None:
        BENCH.release(self, SPARE_SECONDS)


def _post(inbox: Inbox, number: int, news: Overdue) -> None:
    inbox.put((number, news))
