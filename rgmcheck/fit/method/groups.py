"""Looking for a direction along which rows fall into groups.

Scores along a direction show groups if their density has a deep valley, with many rows on both
sides, and if Shapiro and Wilk's test also rejects a Gaussian. That test is valid for a column, and
for a principal component too, because a Gaussian sample's covariance is independent of its shape.
A direction that is searched for is found on half of the rows, and tested on the others.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import stats

from ...solver import Array
from .columns import Mask

_COMPONENTS, _STARTS, _ROWS_PER_DIMENSION = 3, 8, 6
# A valley has at most this share of the lower peak's density, and this share of the rows on each
# side.
_DEPTH, _LEAST_SIDE = 0.65, 0.1
_BINS, _REACH = 64, 3.2
_OFFSETS = np.abs(np.subtract.outer(np.arange(_BINS), np.arange(_BINS)))
_WINDOWS = [(half >= _OFFSETS).astype(float) for half in (2, 4)]


@dataclass(frozen=True, eq=False)
class Valley:
    """Where a density is lowest between two peaks, and by how many standard errors."""

    place: float
    depth: float


def valleys(scores: Array) -> list[Valley | None]:
    """The deepest valley in each column of scores, by the counts in windows of two widths."""
    n, count = scores.shape
    means, deviations = scores.mean(axis=0), np.maximum(scores.std(axis=0), 1e-300)
    width = 2 * _REACH / _BINS
    bins = np.floor(((scores - means) / deviations + _REACH) / width).clip(0, _BINS - 1)
    cells = (bins.astype(int) + _BINS * np.arange(count)).ravel()
    counts = np.bincount(cells, minlength=_BINS * count).reshape(count, _BINS)
    below = counts.cumsum(axis=1)
    inside = np.minimum(below, n - below) >= max(_LEAST_SIDE * n, 5)
    depths = np.zeros(counts.shape)
    for window in _WINDOWS:
        heights = counts @ window
        from_left = np.maximum.accumulate(heights, axis=1)
        peaks = np.minimum(from_left, np.maximum.accumulate(heights[:, ::-1], axis=1)[:, ::-1])
        errors = (peaks - heights) / np.sqrt(np.maximum(peaks + heights, 1))
        depths = np.maximum(depths, errors * (inside & (heights <= _DEPTH * peaks)))
    places = means + deviations * ((depths.argmax(axis=1) + 0.5) * width - _REACH)
    # Chance digs valleys in a flat density too, and deeper ones, in standard errors, as n grows.
    least = np.interp(n, [60, 300], [2.4, 3.3])
    return [
        Valley(place, depth) if depth >= least else None
        for place, depth in zip(places.tolist(), depths.max(axis=1).tolist(), strict=True)
    ]


def find_groups(Z: Array, level: float) -> Mask | None:
    """One side of the clearest valley in standardised rows, which are in no particular order.

    Gaussian rows have one with a chance of at most `level`. The columns, the components and the
    search get a third of that each.
    """
    left, singular, _ = np.linalg.svd(Z, full_matrices=False)
    rank = int((singular > 1e-7 * singular[0]).sum())
    everyone = slice(None)
    families = [[(Z, everyone)], [(left[:, : min(_COMPONENTS, rank)], everyone)]]
    dimensions = min(rank, len(Z) // (2 * _ROWS_PER_DIMENSION))
    if dimensions > 1:
        families.append(list(_searched(left[:, :dimensions])))
    best, side = 0.0, None
    for family in families:
        share = level / 3 / sum(scores.shape[1] for scores, _ in family)
        for scores, tested in family:
            for column, valley in zip(scores.T, valleys(scores[tested]), strict=True):
                if valley and valley.depth > best and stats.shapiro(column[tested]).pvalue < share:
                    best, side = valley.depth, column > valley.place
    return side


def _searched(Y: Array) -> Iterator[tuple[Array, slice]]:
    """For each half of the rows, all rows' scores along its best direction, and the other half."""
    halves = slice(0, None, 2), slice(1, None, 2)
    for own, other in (halves, halves[::-1]):
        rows = Y[own] - Y[own].mean(axis=0)
        left, singular, axes = np.linalg.svd(rows, full_matrices=False)
        direction = _most_divided(left * np.sqrt(len(rows))) / np.maximum(singular, 1e-9)
        yield (Y @ (direction @ axes))[:, None], other


def _most_divided(W: Array) -> Array:
    """The direction in which a split of the whitened rows in two explains the most variance.

    The starts are the directions of least kurtosis and of greatest skewness. FastICA's iteration
    moves them away from the Gaussian, and then splitting and turning alternate as in k-means.
    """
    n = len(W)
    radii = (W**2).sum(axis=1)
    flattest = np.linalg.eigh((W.T * radii) @ W)[1][:, :_STARTS]
    starts = directions = _normalised(np.column_stack([flattest, radii @ W]))
    for _ in range(12):
        squashed = np.tanh(W @ directions)
        slopes = 1 - (squashed**2).mean(axis=0)
        directions = _normalised(W.T @ squashed / n - slopes * directions)
    directions = np.column_stack([directions, starts[:, [0, -1]]])
    sizes = np.arange(1, n)[:, None]
    for _ in range(4):
        scores = W @ directions
        ordered = np.sort(scores, axis=0)
        explained = ordered.cumsum(axis=0)[:-1] ** 2 / (sizes * (n - sizes))
        cuts = ordered[explained.argmax(axis=0), range(scores.shape[1])]
        directions = _normalised(W.T @ (scores > cuts))
    return np.asarray(directions[:, explained.max(axis=0).argmax()])


def _normalised(directions: Array) -> Array:
    return np.asarray(directions / np.maximum(np.linalg.norm(directions, axis=0), 1e-300))
