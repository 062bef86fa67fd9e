"""The memory that a study needs, and how many workers the machine can hold."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import joblib
import psutil

from ...checks import Claim, ExactClaim, Setting, SimulatedClaim
from ...checks.check import Check
from ...errors import InputError
from ...model.compressed import NEGLIGIBLE

# An idle worker with all the libraries loaded.
WORKER_BYTES = 250 * 2**20
# Peak number of n-by-p and p-by-p arrays alive while a sample is drawn, solved and measured.
DATA_COPIES = 28
SQUARE_COPIES = 40
# One measurement, with a few inequalities, while its check is judged.
OUTCOME_BYTES = 4000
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


def worker_bytes(checks: Iterable[Check], available: int | None = None) -> int:
    """What a worker needs for the largest replicate; an error if that is more than `available`."""
    largest, claim = max(
        (
            (setting if check.replicates else replace(setting, n=1, outliers=0), check.claim)
            for check in checks
            for setting in check.settings
            if check.replicates or isinstance(check.claim, ExactClaim)
        ),
        key=lambda pair: replicate_bytes(pair[0]),
        default=(Setting(), None),
    )
    return require_room(largest, claim, available)


def require_room(setting: Setting, claim: Claim | None, available: int | None) -> int:
    needed = replicate_bytes(setting) + WORKER_BYTES
    if available is None or needed <= available:
        return needed
    compressed = replace(setting, sampler="compressed")
    way_out = "a smaller n or p, or a machine with more memory"
    if (
        isinstance(claim, SimulatedClaim)
        and replicate_bytes(compressed) + WORKER_BYTES <= available
        and claim.escape(setting) <= NEGLIGIBLE
    ):
        way_out = "sampler=auto, which compresses the sample, or a smaller n or p"
    raise InputError(
        f"one replicate at n={setting.n}, p={setting.p} needs about {size(needed)} of memory, "
        f"and a worker can have {size(available)}. Choose {way_out}"
    )


def verdict_bytes(checks: Iterable[Check]) -> int:
    """What the driver needs to judge the longest check; an error if the machine has less."""
    longest = max(checks, key=lambda check: check.replicates * len(check.settings))
    needed = WORKER_BYTES + OUTCOME_BYTES * longest.replicates * len(longest.settings)
    if needed > (available := available_bytes()):
        raise InputError(
            f"judging {longest.replicates:,} replicates of {longest.claim.id} needs about "
            f"{size(needed)} of memory, and {size(available)} is free. Choose a smaller --reps"
        )
    return needed


def worker_count(checks: Iterable[Check], jobs: int | None) -> int:
    """At most `jobs` and the cores, and few enough that each can hold the largest replicate."""
    available = available_bytes()
    fitting = available // worker_bytes(checks, available)
    return int(min(joblib.cpu_count(), jobs or fitting, fitting))


def size(count: int) -> str:
    return f"{count / 2**20:.0f} MiB" if count < 2**30 else f"{count / 2**30:,.1f} GiB"
