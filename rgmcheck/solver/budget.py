"""The limits on one solve, and its reports to whoever is watching."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from .program import Candidate

# An algorithm's current point, which is put together only if somebody needs it.
Iterate = Callable[[], Candidate]
Limit = Literal["max_iter", "time_limit", "callback"]


class OutOfBudgetError(Exception):
    """Ends whichever algorithm is running. The solve then certifies the latest iterate."""

    def __init__(self, limit: Limit) -> None:
        super().__init__(limit)
        self.limit = limit


@dataclass
class Budget:
    """The steps and the time that one solve may take, over all of its algorithms.

    Attributes
    ----------
    deadline : on the clock of `time.monotonic`.
    watch, pulse : are called at each new iterate, and whenever the clock is read.
    stage, latest : the running algorithm's name, and its last iterate.
    """

    limit: int
    deadline: float = math.inf
    watch: Callable[[], None] | None = None
    pulse: Callable[[], None] | None = None
    used: int = 0
    stage: str = "start"
    latest: Iterate | None = None

    def check_time(self) -> None:
        if time.monotonic() >= self.deadline:
            raise OutOfBudgetError("time_limit")
        if self.pulse:
            self.pulse()

    def offer(self, stage: str, iterate: Iterate) -> None:
        """Record an iterate, and go on unless time is up."""
        self.stage, self.latest = stage, iterate
        self.check_time()
        if self.watch:
            self.watch()

    def spend(self, stage: str, iterate: Iterate) -> None:
        """Record an iterate, and pay for one step from it."""
        self.offer(stage, iterate)
        if self.used >= self.limit:
            raise OutOfBudgetError("max_iter")
        self.used += 1
