"""Checking the raw data, and finding the centres and sizes of their columns."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .program import Array, chunks

SAMPLED_ROWS = 64


def data_matrix(X: ArrayLike, name: str = "X") -> Array:
    """Return X as a finite float64 matrix, or say what is wrong with it."""
    if np.ma.is_masked(X):
        raise InputError(f"{name} has masked entries; drop or fill in those rows first")
    if hasattr(X, "toarray"):
        raise InputError(f"{name} must be a dense array; convert a sparse one with .toarray()")
    try:
        array = np.asarray(X)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its entries have type {array.dtype}")
        matrix = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be a rectangular array of real numbers: {error}") from None
    if matrix.ndim != 2 or matrix.size == 0:
        raise InputError(
            f"{name} must be an n-by-p matrix with n, p >= 1, got shape {matrix.shape}"
        )
    if not np.isfinite(matrix).all():
        bad = np.argwhere(~np.isfinite(matrix))
        i, j = bad[0]
        raise InputError(
            f"{name} must be finite, but {name}[{i}, {j}] is {matrix[i, j]} "
            f"(NaN or infinite entries: {len(bad)})"
        )
    return matrix


def transpose_into(data: Array, X: Array) -> tuple[Array, Array]:
    """Copy X' into `data`, and return each column's greatest and least entries."""
    highest = lowest = X[0]
    for run in chunks(data):
        part = data[:, run]
        part[...] = X[run].T
        highest = np.maximum(highest, np.maximum.reduce(part, axis=1))
        lowest = np.minimum(lowest, np.minimum.reduce(part, axis=1))
    return highest, lowest


def ordinary_entries(data: Array, intercept: bool) -> tuple[Array, Array]:
    """Each column's centre, and the size of its ordinary entries, whatever a minority may hold.

    From evenly spaced rows, they are the median (or zero, without an intercept) and the lower
    quartile of the non-zero distances from it. The size is zero if there are none.
    """
    sample = data[:, :: data.shape[1] // SAMPLED_ROWS + 1]
    count, centres = sample.shape[1], np.zeros(len(data))
    if intercept:
        centres = np.sort(sample)[:, (count - 1) // 2]
        sample = sample - centres[:, None]
    distances = np.abs(sample)
    distances.sort()
    if count > 8 and distances[:, count // 8].all():  # the usual case, with few ties
        return centres, distances[:, count // 4]
    quartiles = (3 * np.count_nonzero(distances == 0, axis=1) + count - 1) // 4
    return centres, distances[np.arange(len(data)), quartiles]


def exact_centres(centres: Array, sizes: Array, peaks: Array) -> Array:
    """Round the centres so that subtracting them from the largest entries is exact too."""
    grid = 2 * np.spacing(peaks)
    return np.where(grid < sizes, np.rint(centres / grid) * grid, centres)
