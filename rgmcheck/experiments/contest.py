"""Every method, at its oracle tuning, on one sample."""

import time
import warnings
from dataclasses import dataclass, field

import numpy as np

from ..errors import ConvergenceWarning, cause
from ..model import Sample
from .methods import METHODS, Method
from .oracle import Oracle, tune
from .program import Solves


@dataclass(frozen=True)
class Contest:
    """By method: its oracle or else why it failed, and the processor time that either took."""

    oracles: dict[str, Oracle] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)
    gaps: list[float] = field(default_factory=list)


def contest(sample: Sample) -> Contest:
    solves = Solves(sample.X)
    held = Contest(gaps=solves.gaps)
    for method in METHODS:
        start = time.thread_time()
        try:
            with warnings.catch_warnings(action="error", category=ConvergenceWarning):
                held.oracles[method.name] = _oracle(method, sample, solves)
        except MemoryError:
            raise
        except Exception as error:  # whatever the cause, it is counted and the others go on
            held.failures[method.name] = cause(error)
        held.seconds[method.name] = time.thread_time() - start
    return held


def _oracle(method: Method, sample: Sample, solves: Solves) -> Oracle:
    estimator = method.prepare(sample, solves)
    return tune(
        lambda *tuning: float(np.linalg.norm(estimator(*tuning) - sample.model.Omega)),
        method.axes(*sample.X.shape),
    )
