"""The screen for a table with too few rows to invert a covariance matrix.

A row's distance adds up its cells, each standardised by itself, so the correlations enter only the
distance's law. Strong common factors make that law wide, and can hide a row that breaks them. So
where there are any, the cells are tested again after regression on them.
"""

import numpy as np

from ...solver import Array
from .columns import Mask
from .concentration import nearest
from .screens import settle
from .tails import law_of_squared_norm, passing


def screen_wide(Z: Array, ridge: Array, rate: float) -> tuple[Mask, float]:
    """The rows that pass, and the share of a Gaussian's variance that is left in them."""
    everyone, half = np.ones(len(Z), dtype=bool), max(len(Z) // 2 + 1, 4)

    def test(kept: Mask, level: float | None) -> tuple[Mask, float]:
        factors = _factors(Z, kept)
        designs = [factors[:, :0], factors] if factors.size else [factors]
        p_values = np.min([_p_values(Z, kept, each, ridge, level) for each in designs], axis=0)
        return passing(p_values * len(designs), rate, everyone, half)

    kept, level = settle(test, *test(nearest((Z**2).sum(axis=1), half), None))
    return kept, law_of_squared_norm(Z[kept]).share_left(level)


def _factors(Z: Array, kept: Mask) -> Array:
    """All rows' scores on the kept ones' components that have twice the variance of chance."""
    m, p = int(kept.sum()), Z.shape[1]
    scaled = (Z - Z[kept].mean(axis=0)) / np.maximum(Z[kept].std(axis=0), 1e-6)
    _, singular, axes = np.linalg.svd(scaled[kept], full_matrices=False)
    count = min((singular**2 / m > 2 * (1 + np.sqrt(p / m)) ** 2).sum(), m // 5)
    return np.asarray(scaled @ axes[:count].T)


def _p_values(Z: Array, kept: Mask, factors: Array, ridge: Array, level: float | None) -> Array:
    """`level` is that at which the kept rows were trimmed, and None for the first half.

    A cell that is compared with other rows on k degrees of freedom adds -(k - 1/2) times the log
    of Wilks' ratio, which is near to chi-square(1).
    """
    design = np.column_stack([np.ones(len(Z)), factors])
    inverse, freedom = np.linalg.pinv(design[kept]), kept.sum() - design.shape[1]
    residuals = Z - design @ (inverse @ Z[kept])
    leverage = ((design @ inverse) ** 2).sum(axis=1, keepdims=True)
    sums = np.maximum((residuals[kept] ** 2).sum(axis=0) + freedom * ridge, 1e-12)
    shares = residuals**2 / sums
    inside, outside = 1 - shares / np.maximum(1 - leverage, 1e-9), 1 / (1 + shares / (1 + leverage))
    wilks = np.where(kept[:, None], inside, outside).clip(1e-300)
    distances = -(freedom - kept - 0.5) * np.log(wilks).sum(axis=1)
    law = law_of_squared_norm(residuals[kept])
    distances *= law.cutoff(0.5) / np.median(distances) if level is None else law.share_left(level)
    return law.tail(distances).clip(1e-300)
