"""The process in which a Python solver runs, so that a crash or a hang costs one case.

It reads pickled requests from standard input and answers each with (status, content).
"""

import os
import pickle
import sys
import time
import traceback
from typing import Any

import numpy as np

from ..certificates.loading import load_solver, parts
from ..errors import InputError


def main() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # whatever the solver prints must not get among the replies

    def reply(status: str, content: Any) -> None:
        replies.write(pickle.dumps((status, content)))
        replies.flush()

    sys.path[:], source = pickle.load(requests)
    try:
        solver = load_solver(source) if isinstance(source, str) else pickle.loads(source)
    except Exception as error:
        reply("failed", str(error))
        return
    declared = getattr(solver, "unsupported", ())
    reply("ready", [declared] if isinstance(declared, str) else [str(name) for name in declared])
    while requests.peek(1):
        X, *settings = pickle.load(requests)
        given, start = X.copy(order="K"), time.perf_counter()
        try:
            found = parts(solver(given, *settings))
            seconds = time.perf_counter() - start
            plain = [None if part is None else _plain(part) for part in found]
            reply("solved", (plain, seconds, not np.array_equal(given, X)))
        except NotImplementedError as error:
            reply("unsupported", str(error))
        except InputError as error:
            reply("failed", str(error))
        except Exception as error:
            traceback.print_exc()
            reply("failed", f"it raised {type(error).__name__}: {error}")


def _plain(part: Any) -> Any:
    """An array that the other process can unpickle without the solver's libraries."""
    array = np.asarray(part.toarray() if hasattr(part, "toarray") else part)
    return array.astype(float) if array.dtype == object else array


if __name__ == "__main__":
    main()
