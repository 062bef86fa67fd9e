"""Tail probabilities of sum_k w_k g_k^2 for standard Gaussian g, and false-discovery levels."""

import numpy as np
from scipy import special

from ...solver import Array
from .columns import Mask

# Saddlepoints, as multiples of their upper limit 1 / (2 max w). The formula is 0/0 at zero.
_SADDLES = np.concatenate([-np.geomspace(1e3, 2e-3, 100), 1 - np.geomspace(0.998, 1e-4, 600)])


class WeightedChiSquare:
    """The saddlepoint approximation, whose relative error stays small far into the tail.

    With K the cumulant function, t = K'(s), r^2 = 2 (s t - K(s)) and v^2 = s^2 K''(s), the chance
    of exceeding t is that of a standard Gaussian's exceeding r + log(v / r) / r.
    """

    def __init__(self, weights: Array) -> None:
        self._mean = float(weights.sum())
        s = _SADDLES / (2 * weights.max())
        shrunk = 1 - 2 * np.outer(s, weights)
        self._values = (weights / shrunk).sum(axis=1)
        r = np.sign(s) * np.sqrt(2 * s * self._values + np.log(shrunk).sum(axis=1))
        v = s * np.sqrt(2 * ((weights / shrunk) ** 2).sum(axis=1))
        self._scores = r + np.log(v / r) / r

    def tail(self, values: Array | float) -> Array:
        return np.asarray(special.ndtr(-np.interp(values, self._values, self._scores)))

    def cutoff(self, level: float) -> float:
        """The value that is exceeded with probability `level`."""
        return float(np.interp(-special.ndtri(level), self._scores, self._values))

    def share_left(self, level: float) -> float:
        """The mean below the cutoff at `level`, over the whole mean."""
        if not level:
            return 1.0
        below = (np.arange(2000) + 0.5) / 2000 * (1 - level)
        quantiles = np.interp(special.ndtri(below), self._scores, self._values)
        return min(float(quantiles.mean()) / self._mean, 1.0)


def law_of_squared_norm(rows: Array) -> WeightedChiSquare:
    """That of a standardised row like these, which may have more columns than rows.

    The weights are the correlation matrix's eigenvalues. Sampling spreads them out, by adding about
    1 / (n - 1) to each squared correlation, so they are drawn towards 1 by as much.
    """
    n, p = rows.shape
    centred = rows - rows.mean(axis=0)
    centred /= np.maximum(np.linalg.norm(centred, axis=0), 1e-300)
    excess = np.full(p, -1.0)
    excess[: min(n, p)] += np.linalg.svd(centred, compute_uv=False) ** 2
    spread, by_chance = excess @ excess, p * (p - 1) / (n - 1)
    real = (spread - by_chance) * (n - 1) / (n - 2) / spread if spread > by_chance else 0.0
    return WeightedChiSquare(1 + np.sqrt(min(real, 1.0)) * excess)


def discovery_level(p_values: Array, rate: float) -> float:
    """Benjamini and Hochberg's level, rate * k / n, with k rejections; zero if there are none."""
    n = len(p_values)
    passed = np.flatnonzero(np.sort(p_values) <= rate * np.arange(1, n + 1) / n)
    return float(rate * (passed[-1] + 1) / n) if len(passed) else 0.0


def passing(p_values: Array, rate: float, allowed: Mask, least: int) -> tuple[Mask, float]:
    """The `allowed` rows that are not rejected, and the level, which is lowered to keep `least`."""
    highest = np.sort(p_values[allowed])[max(allowed.sum() - least, 0)] * (1 - 1e-6)
    level = min(discovery_level(p_values, rate), float(highest))
    return allowed & (p_values > level), level
