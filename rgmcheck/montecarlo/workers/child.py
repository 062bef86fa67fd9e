"""A worker process: it reads batches from standard input, and answers on standard output.

This file runs as a script. It takes its parent's `sys.path` before it imports the project, and
again with its working folder before each batch.
"""

import importlib
import mmap
import os
import pickle
import sys
from typing import IO


def _private_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the pipes out of the way of a claim's own `print` and `input`."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return requests, replies


def main() -> None:
    requests, replies = _private_pipes()
    sys.path[:], place = pickle.load(requests)
    if sys.platform == "win32":
        shared = mmap.mmap(-1, 8, tagname=place)
    else:
        shared = mmap.mmap(place, 8)
    position = memoryview(shared).cast("q")

    from rgmcheck.montecarlo.workers.guardian import kill_family
    from rgmcheck.montecarlo.workers.replicate import answer
    from rgmcheck.montecarlo.workers.sources import Sources

    sources = Sources()
    try:
        while True:
            (folder, sys.path[:]), (shipped, expected, timeout) = pickle.load(requests)
            os.chdir(folder)
            importlib.invalidate_caches()
            reply = answer(shipped, expected, timeout, position, sources)
            pickle.dump(reply, replies)
            replies.flush()
    except (EOFError, BrokenPipeError, pickle.UnpicklingError):  # the parent is gone
        kill_family(os.getpid())
        os._exit(0)


if __name__ == "__main__":
    main()
