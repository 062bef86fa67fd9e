"""How much memory this process and its children may have, and whether one has run out."""

import errno
import re
import signal
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

PROC = Path("/proc")
# A process that dies with this share of what it may have is taken to have died of it.
NEARLY_ALL = 0.8
# For each version of control groups: the file with the limit, and the name of what is in use.
_CGROUP_FILES = {
    "cgroup2": ("memory.max", "anon"),
    "cgroup": ("memory.limit_in_bytes", "total_rss"),
}


def _text(path: Path) -> str:
    with suppress(OSError, ValueError):
        return path.read_text()
    return ""


def _counter(path: Path, name: str) -> int:
    found = re.search(rf"^{name} (\d+)$", _text(path), re.MULTILINE)
    return int(found[1]) if found else 0


def _cgroups() -> Iterator[tuple[str, Path]]:
    """The kind and the folder of this process's memory group, and of every group above it."""
    groups = {}
    for line in _text(PROC / "self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in _text(PROC / "self/mountinfo").splitlines():
        mount, _, system = (part.split() for part in line.partition(" - "))
        kind = system[0] if system else ""
        if kind in groups and (kind == "cgroup2" or "memory" in system[-1].split(",")):
            root, group = mount[3], groups[kind]
            inner = group.relative_to(root) if group.is_relative_to(root) else PurePosixPath()
            yield from ((kind, Path(mount[4], part)) for part in (inner, *inner.parents))


def available_bytes() -> int:
    """Free memory, within what is left of each limit that a container or a batch system sets."""
    available = int(psutil.virtual_memory().available)
    for kind, folder in _cgroups():
        limit_file, in_use = _CGROUP_FILES[kind]
        limit = _text(folder / limit_file).strip()
        if limit.isdecimal():
            available = min(available, int(limit) - _counter(folder / "memory.stat", in_use))
    return max(available, 0)


def address_limit() -> int | None:
    """The most that one process may map, as `ulimit -v` or `ulimit -d` sets it."""
    if sys.platform == "win32":
        return None
    import resource

    limits = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    return min((limit for limit in limits if limit != resource.RLIM_INFINITY), default=None)


def is_exhaustion(error: BaseException | None) -> bool:
    """Whether an error is, or arose from, a lack of memory."""
    seen = set()
    while error is not None and id(error) not in seen:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            return True
        seen.add(id(error))
        error = error.__cause__ or error.__context__
    return False


def _kills() -> int:
    """How many processes the kernel has killed for lack of memory."""
    return _counter(PROC / "vmstat", "oom_kill")


class Gauge:
    """Watches a process's memory, to tell afterwards whether it died for lack of it."""

    def __init__(self, pid: int) -> None:
        self._pid, self._kills = pid, _kills()
        self._resident = self._mapped = 0

    def read(self) -> None:
        with suppress(psutil.Error):
            sizes = psutil.Process(self._pid).memory_info()
            if sizes.rss:  # a process that is ending has given its memory back
                self._resident, self._mapped = sizes.rss, sizes.vms

    def explains(self, status: int) -> bool:
        limit = address_limit()
        if limit and self._mapped > NEARLY_ALL * limit:
            return True
        was_killed = sys.platform != "win32" and status == -signal.SIGKILL
        was_large = self._resident > NEARLY_ALL * available_bytes()
        return was_killed and (was_large or _kills() > self._kills)
