"""The screen for a table with too few rows to invert a covariance matrix.

A row's distance adds up its cells, each standardised by itself, so the correlations enter only the
distance's law. Strong common factors make that law wide, and can hide a row that breaks them. So
where there are any, the cells are tested again after regression on them. Where the rows are smooth
curves, each cell is also tested against the cells on either side of it, which shows a spike or a
narrow band that is small beside the differences between the curves.
"""

import numpy as np

from ...solver import Array
from .columns import Mask
from .concentration import nearest
from .screens import settle
from .tails import law_of_squared_norm, passing

# Rows are smooth curves if columns that lie this far apart usually correlate by at least this much.
_SPACINGS, _SMOOTH = (1, 4, 16), 0.8


def screen_wide(Z: Array, ridge: Array, rate: float) -> tuple[Mask, float]:
    """The rows that pass, and the share of a Gaussian's variance that is left in them."""
    everyone, half = np.ones(len(Z), dtype=bool), max(len(Z) // 2 + 1, 4)

    def test(kept: Mask, level: float | None) -> tuple[Mask, float]:
        factors = _factors(Z, kept)
        designs = [np.empty((1, len(Z), 0)), *_neighbours(Z, kept)]
        if factors.size:
            designs.append(factors[None])
        p_values = np.min([_p_values(Z, kept, each, ridge, level) for each in designs], axis=0)
        return passing(p_values * len(designs), rate, everyone, half)

    kept, level = settle(test, *test(_first_half(Z, half), None))
    return kept, law_of_squared_norm(Z[kept]).share_left(level)


def _first_half(Z: Array, half: int) -> Mask:
    """The rows nearest the medians. Smooth curves must also be near them in their curvature.

    A spike that several curves share would hide them all, if one of them were in this half.
    """
    distances = [(Z**2).sum(axis=1)]
    central = nearest(distances[0], half)
    for step in smooth_spacings(Z[central]):
        bends = Z[:, : -2 * step] - 2 * Z[:, step:-step] + Z[:, 2 * step :]
        squares = (bends - np.median(bends, axis=0)) ** 2
        distances.append((squares / np.median(squares, axis=0).clip(1e-12)).sum(axis=1))
    if len(distances) == 1:
        return central
    return nearest(np.max([each / max(np.median(each), 1e-12) for each in distances], axis=0), half)


def _factors(Z: Array, kept: Mask) -> Array:
    """All rows' scores on the kept ones' components that have twice the variance of chance."""
    m, p = int(kept.sum()), Z.shape[1]
    scaled = (Z - Z[kept].mean(axis=0)) / np.maximum(Z[kept].std(axis=0), 1e-6)
    _, singular, axes = np.linalg.svd(scaled[kept], full_matrices=False)
    count = min((singular**2 / m > 2 * (1 + np.sqrt(p / m)) ** 2).sum(), m // 5)
    return np.asarray(scaled @ axes[:count].T)


def smooth_spacings(rows: Array) -> list[int]:
    """The distances between columns over which the rows are smooth; none if they are not curves."""
    n, p = rows.shape
    centred = rows - rows.mean(axis=0)
    centred /= np.maximum(np.linalg.norm(centred, axis=0), 1e-300)
    spacings = []
    for step in _SPACINGS:
        correlations = (centred[:, step:] * centred[:, :-step]).sum(axis=0)
        if p < 20 * step or n < 8 or np.median(np.abs(correlations)) < _SMOOTH:
            break
        spacings.append(step)
    return spacings


def _neighbours(Z: Array, kept: Mask) -> list[Array]:
    """For each spacing at which the rows are smooth, the (p, n, 2) cells beside each column."""
    p = Z.shape[1]
    places, designs = np.arange(p), []
    for step in smooth_spacings(Z[kept]):
        left = np.where(places < step, places + 2 * step, places - step)
        right = np.where(places >= p - step, places - 2 * step, places + step)
        designs.append(np.stack([Z.T[left], Z.T[right]], axis=-1))
    return designs


def _p_values(Z: Array, kept: Mask, predictors: Array, ridge: Array, level: float | None) -> Array:
    """`level` is that at which the kept rows were trimmed, and None for the first half.

    `predictors` is (1, n, k) if all columns share them, and (p, n, k) if each has its own.
    A cell that is compared with other rows on k degrees of freedom adds -(k - 1/2) times the log
    of Wilks' ratio, which is near to chi-square(1).
    """
    design = np.concatenate([np.ones((*predictors.shape[:2], 1)), predictors], axis=2)
    basis, triangle = np.linalg.qr(design[:, kept])
    # In these coordinates the kept rows of the design are orthonormal.
    scores = design @ np.linalg.pinv(triangle)
    residuals = Z - (scores @ (basis.mT @ Z[kept].T[:, :, None]))[:, :, 0].T
    leverage, freedom = (scores**2).sum(axis=2).T, kept.sum() - design.shape[2]
    sums = np.maximum((residuals[kept] ** 2).sum(axis=0) + freedom * ridge, 1e-12)
    shares = residuals**2 / sums
    inside, outside = 1 - shares / np.maximum(1 - leverage, 1e-9), 1 / (1 + shares / (1 + leverage))
    wilks = np.where(kept[:, None], inside, outside).clip(1e-300)
    distances = -(freedom - kept - 0.5) * np.log(wilks).sum(axis=1)
    law = law_of_squared_norm(residuals[kept])
    distances *= law.cutoff(0.5) / np.median(distances) if level is None else law.share_left(level)
    return law.tail(distances).clip(1e-300)
