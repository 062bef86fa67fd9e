"""Rousseeuw and Croux's robust scale Qn.

    Qn = c * (the k-th least of |x_i - x_j| over i < j),   k = h (h - 1) / 2,   h = n // 2 + 1.

For sorted x, row i of the distances, x_j - x_i for j > i, rises with j, also after rounding. So the
distances that can still be the k-th are one range of j in each row, and the search stores only the
ends of those ranges. It takes O(n) memory, and O(n log n) time on average.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ...solver import Array

Indices = NDArray[np.int64]
# The c that makes Qn consistent for a Gaussian's standard deviation.
CONSISTENCY = 1 / (math.sqrt(2) * float(ndtri(5 / 8)))
# The candidates are listed in full once there are at most this many to a row.
FEW = 8


def qn_scales(X: Array) -> Array:
    """Qn of each column of X.

    An entry that is not finite counts as further from the others than any that is. The scale is
    NaN if fewer than h entries are finite, or if n < 2.
    """
    k = math.comb(len(X) // 2 + 1, 2)
    columns = np.asarray(X, np.float64).T
    # The draws decide only how soon the search ends, and never its result.
    rng = np.random.default_rng(0)
    with np.errstate(over="ignore"):
        distances = [_kth_distance(np.sort(x[np.isfinite(x)]), k, rng) for x in columns]
        return np.asarray(CONSISTENCY * np.abs(distances), np.float64)


def _kth_distance(x: Array, k: int, rng: np.random.Generator) -> float:
    """The k-th least distance, counted from 1, between the entries of a sorted vector."""
    n = len(x)
    if not 1 <= k <= math.comb(n, 2):
        return math.nan
    # Row i's candidates are x_j - x_i for starts[i] <= j < stops[i], and the answer is the
    # (target - sum(starts))-th least of all the candidates.
    starts = np.arange(1, n + 1, dtype=np.int64)
    stops = np.full(n, n, dtype=np.int64)
    target = k + starts.sum()
    while (stops - starts).sum() > FEW * n:
        for pivot in _pivots(x, starts, stops, target - starts.sum(), rng):
            below = _ends(x, starts, stops, np.nextafter(pivot, -np.inf))
            if below.sum() >= target:
                stops = below
                break
            starts = _ends(x, below, stops, pivot)
            if starts.sum() >= target:
                return float(pivot)
    left = _candidates(x, starts, stops, np.arange((stops - starts).sum()))
    place = target - starts.sum() - 1
    return float(np.partition(left, place)[place])


def _candidates(x: Array, starts: Indices, stops: Indices, places: Indices) -> Array:
    """The candidates at these places, when all are laid out row after row."""
    totals: Indices = np.cumsum(stops - starts)
    rows = np.searchsorted(totals, places, side="right")
    columns: Indices = stops[rows] - (totals[rows] - places)
    return x[columns] - x[rows]


def _pivots(
    x: Array, starts: Indices, stops: Indices, rank: int, rng: np.random.Generator
) -> Array:
    """Two candidates, in order, that probably enclose the one of this rank closely.

    They come from a sample of n, in which the place of that one has a standard deviation of at
    most sqrt(n) / 2. So a round leaves about 2 / sqrt(n) of the candidates.
    """
    n, total = len(x), (stops - starts).sum()
    places = np.sort(rng.integers(total, size=n))
    sample = np.sort(_candidates(x, starts, stops, places))
    centre, margin = int(rank / total * n), math.isqrt(n)
    return sample[[max(centre - margin, 0), min(centre + margin, n - 1)]]


def _ends(x: Array, starts: Indices, stops: Indices, most: float) -> Indices:
    """For each row, the first j in its range with x_j - x_i > most, or else the range's stop.

    Comparing x_j with x_i + most is fast but rounds differently, so it serves only as a guess.
    """
    ends: Indices = np.searchsorted(x, x + most, side="right").clip(starts, stops)
    too_far = (ends > starts) & (x[ends - 1] - x > most)
    too_near = (ends < stops) & (x.take(ends, mode="clip") - x <= most)
    wrong = np.flatnonzero(too_far | too_near)
    low = np.where(too_near, ends + 1, starts)[wrong]
    high = np.where(too_far, ends - 1, stops)[wrong]
    ends[wrong] = _bisect(x, x[wrong], low, high, most)
    return ends


def _bisect(x: Array, origins: Array, low: Indices, high: Indices, most: float) -> Indices:
    """For each origin, the first j in [low, high) with x_j - origin > most, or else `high`."""
    # A wrong guess is usually off by one, so the two ends are tried before any halving.
    probes = [high - 1, low]
    while (low < high).any():
        probe = probes.pop() if probes else (low + high) // 2
        near = x.take(probe, mode="clip") - origins <= most
        unsettled = low < high
        low = np.where(unsettled & near, probe + 1, low)
        high = np.where(unsettled & ~near, probe, high)
    return low
