"""A deterministic search for the half of the rows whose covariance has the least determinant.

Concentration steps (Rousseeuw and Van Driessen) run from a few robust starts, as in Hubert,
Rousseeuw and Verdonck's DetMCD. scikit-learn's search draws random starts, so its answer depends
on a seed and on the order of the rows.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from ..solver import Array

Mask = NDArray[np.bool_]


def nearest(distances: Array, count: int) -> Mask:
    return np.asarray(distances <= np.partition(distances, count - 1)[count - 1] * (1 + 1e-6))


def _starts(Z: Array) -> Iterator[Array]:
    ranks = stats.rankdata(Z, axis=0) / (len(Z) + 1)
    norms = np.linalg.norm(Z, axis=1)
    yield norms**2
    for bounded in (np.tanh(Z), special.ndtri(ranks), Z / np.maximum(norms, 1e-6)[:, None]):
        scores = Z @ np.linalg.eigh(bounded.T @ bounded)[1]
        scores -= np.median(scores, axis=0)
        yield ((scores / np.maximum(np.median(np.abs(scores), axis=0), 1e-6)) ** 2).sum(axis=1)


def tightest_half(Z: Array) -> Mask:
    n, p = Z.shape
    found = []
    for distances in _starts(Z):
        core = nearest(distances, (n + p + 1) // 2)
        for _ in range(30):
            values, vectors = np.linalg.eigh(np.atleast_2d(np.cov(Z[core].T)))
            distances = ((Z - Z[core].mean(axis=0)) @ vectors) ** 2 @ (1 / values)
            previous, core = core, nearest(distances, (n + p + 1) // 2)
            if (core == previous).all():
                break
        found.append((np.log(values).sum(), core))
    return min(found, key=lambda each: each[0])[1]
