"""Progress lines for a solve or a fit that keeps a command waiting."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..solver import Progress

PATIENCE = 2.0


class ProgressLines:
    """Writes to standard error once a solve has taken two seconds, and then ever less often."""

    def __init__(self) -> None:
        self._quiet_until = 0.0

    def __call__(self, seconds: float, progress: Callable[[], Progress]) -> None:
        if seconds < PATIENCE or time.monotonic() < self._quiet_until:
            return
        now = progress()
        _say(
            f"solving at lam = {now.lam:.4g}: {now.seconds:.0f} s, step {now.iterations} "
            f"({now.stage}), relative gap {now.relative_gap:.0e}"
        )
        self._quiet_until = time.monotonic() + max(PATIENCE, seconds / 10)


class _Steps(logging.Handler):
    """Keeps the step that the fit logged last, and the round of cross-validation that it is in."""

    def __init__(self) -> None:
        super().__init__()
        self.latest, self.round = "checking the columns", ""

    def emit(self, record: logging.LogRecord) -> None:
        self.latest, self.round = record.getMessage(), getattr(record, "round", self.round)


@contextmanager
def fit_progress() -> Iterator[None]:
    """Write the step that a fit has reached, once it has taken two seconds, and ever less often.

    A thread keeps the time, so that one long step is reported as well as many short ones.
    """
    steps, done, began = _Steps(), threading.Event(), time.monotonic()

    def report() -> None:
        while not done.wait(max(PATIENCE, (time.monotonic() - began) / 10)):
            _say(f"fitting: {time.monotonic() - began:.0f} s, {steps.round}{steps.latest}")

    logger, reporter = logging.getLogger("rgmcheck.fit"), threading.Thread(target=report)
    usual = logger.level
    logger.addHandler(steps)
    logger.setLevel(logging.INFO)
    reporter.start()
    try:
        yield
    finally:
        done.set()
        reporter.join()
        logger.removeHandler(steps)
        logger.setLevel(usual)


def _say(line: str) -> None:
    """In one write, so that the lines of two threads do not mingle."""
    print(f"{line}\n", end="", file=sys.stderr, flush=True)
