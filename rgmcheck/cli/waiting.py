"""Progress lines for a solve that keeps a command waiting."""

import sys
import time
from collections.abc import Callable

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
        print(
            f"solving at lam = {now.lam:.4g}: {now.seconds:.0f} s, step {now.iterations} "
            f"({now.stage}), relative gap {now.relative_gap:.0e}",
            file=sys.stderr,
            flush=True,
        )
        self._quiet_until = time.monotonic() + max(PATIENCE, seconds / 10)
