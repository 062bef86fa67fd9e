"""How many workers the machine can hold."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import joblib
import psutil

from ..checks import ExactClaim, Setting
from ..checks.check import Check
from ..errors import InputError, whole_number

# An idle worker with NumPy and SciPy loaded.
WORKER_BYTES = 150 * 2**20
# Peak number of n-by-p and p-by-p arrays alive while a sample is drawn, solved and measured.
DATA_COPIES = 28
SQUARE_COPIES = 40
CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def replicate_bytes(setting: Setting) -> int:
    """An upper estimate of the memory that one replicate needs."""
    p = setting.p
    return 8 * (DATA_COPIES * setting.rows * (p + 1) + SQUARE_COPIES * p * p)


def available_bytes() -> int:
    """Free memory, within the limit of the container if there is one."""
    available = psutil.virtual_memory().available
    for path in CGROUP_LIMITS:
        try:
            available = min(available, int(Path(path).read_text()))
        except (OSError, ValueError):  # no such controller, or a limit of "max"
            continue
    return int(available)


def worker_count(checks: Iterable[Check], jobs: int | None) -> int:
    """At most `jobs` and the cores, and few enough that each can hold the largest replicate."""
    wanted = joblib.cpu_count()
    if jobs is not None:
        wanted = min(wanted, whole_number("jobs", jobs, 1))
    settings = [
        setting if check.replicates else replace(setting, n=1, outliers=0)
        for check in checks
        for setting in check.settings
        if check.replicates or isinstance(check.claim, ExactClaim)
    ]
    largest = max(settings, key=replicate_bytes, default=None)
    if largest is None:
        return 1
    needed, available = replicate_bytes(largest) + WORKER_BYTES, available_bytes()
    if needed > available:
        raise InputError(
            f"one replicate at n={largest.n}, p={largest.p} needs about {needed / 2**30:,.1f} GiB "
            f"of memory, and {available / 2**30:,.1f} GiB is free. Choose a smaller n or p, or "
            "sampler=auto for a claim that can use the compressed sampler"
        )
    return int(min(wanted, available // needed))
