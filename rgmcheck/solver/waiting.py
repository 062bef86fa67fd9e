"""A way for a command to follow the solves that are made on its behalf, however deep they lie."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .solution import Progress

# It is called often, with the seconds that the solve has taken, and a function that gives its
# progress. That function costs as much as a step.
Onlooker = Callable[[float, Callable[[], Progress]], None]

_ONLOOKER: ContextVar[Onlooker | None] = ContextVar("onlooker", default=None)


def onlooker() -> Onlooker | None:
    return _ONLOOKER.get()


@contextmanager
def watched_by(watcher: Onlooker) -> Iterator[None]:
    token = _ONLOOKER.set(watcher)
    try:
        yield
    finally:
        _ONLOOKER.reset(token)
