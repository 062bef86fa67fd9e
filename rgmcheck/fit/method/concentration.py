"""A deterministic search for halves of the rows whose covariance has a small determinant.

Concentration steps run from a few robust starts, as in Hubert, Rousseeuw and Verdonck's DetMCD.
scikit-learn's search draws random starts, so its answer depends on a seed and on the rows' order.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special, stats

from ...solver import Array
from .columns import Mask
from .relations import SINGULAR

_STEPS = 30


def nearest(distances: Array, count: int) -> Mask:
    """The `count` least, and any that tie with the last, lest rounding choose among them."""
    return np.asarray(distances <= np.partition(distances, count - 1)[count - 1] * (1 + 1e-6))


def covariance(rows: Array) -> Array:
    return np.atleast_2d(np.cov(rows, rowvar=False))


def tight_halves(Z: Array, ridge: Array) -> list[Mask]:
    """Sets of (n + p + 1) / 2 rows of the robustly standardised Z, from the tightest up.

    The last is the rows nearest the medians, as they are: concentration is drawn to a cluster of
    outliers that is tighter than the inliers, even when it starts clear of it.
    """
    cores = [_concentrate(Z, distances, ridge) for distances in _starts(Z)]
    cores.sort(key=lambda core: round(np.log(_spectrum(Z[core], ridge)[0]).sum(), 4))
    cores.append(nearest((Z**2).sum(axis=1), majority(Z)))
    return list({core.tobytes(): core for core in cores}.values())


def majority(Z: Array) -> int:
    """The size of core that withstands the most outliers."""
    return (sum(Z.shape) + 1) // 2


def _starts(Z: Array) -> Iterator[Array]:
    """Squared distances: from the medians, and along the axes of three bounded versions of Z."""
    norms = np.linalg.norm(Z, axis=1)
    yield norms**2
    normal_scores = special.ndtri(stats.rankdata(Z, axis=0) / (len(Z) + 1))
    for bounded in (np.tanh(Z), normal_scores, Z / np.maximum(norms, 1e-3)[:, None]):
        values, axes = np.linalg.eigh(bounded.T @ bounded)
        if (np.diff(values) < 1e-9 * values[-1]).any():  # then rounding would choose the axes
            continue
        scores = Z @ axes
        scores -= np.median(scores, axis=0)
        yield ((scores / np.maximum(np.median(np.abs(scores), axis=0), 1e-6)) ** 2).sum(axis=1)


def _concentrate(Z: Array, distances: Array, ridge: Array) -> Mask:
    half = majority(Z)
    core = nearest(distances, half)
    for _ in range(_STEPS):
        previous, core = core, nearest(distances_from(Z, Z[core], ridge), half)
        if (core == previous).all():
            break
    return core


def _spectrum(core: Array, ridge: Array) -> tuple[Array, Array]:
    values, vectors = np.linalg.eigh(covariance(core) + np.diag(ridge))
    return np.maximum(values, SINGULAR), vectors


def distances_from(Z: Array, core: Array, ridge: Array) -> Array:
    values, vectors = _spectrum(core, ridge)
    return np.asarray(((Z - core.mean(axis=0)) @ vectors) ** 2 @ (1 / values))
