"""The steps before and after the program, which test rows at a false discovery rate."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...solver import Array
from .columns import Mask
from .concentration import distances_from, majority, nearest, tight_halves
from .tails import passing
from .trimming import Evidence, Levels

_ROUNDS = 50
_ENOUGH_ROWS = 4000
# Outliers that shade into the bulk hide behind those of them that pass. So rows are judged against
# a reference from which they were rejected this many times more freely.
_FREER = 4


class Screening(NamedTuple):
    """The rows that passed and the levels at which they did; the same for their reference."""

    kept: Mask
    levels: Levels
    reference: Mask
    reference_level: float


def screen_tall(Z: Array, ridge: Array, rate: float) -> Screening:
    """Test by Mahalanobis distance, against a reference that is grown from a tight half."""
    n, p = Z.shape
    # Steps of the golden ratio fall in with no period of the table.
    some = Z[np.arange(n) * (np.sqrt(5) - 1) / 2 % 1 < max(_ENOUGH_ROWS, 20 * p) / n]
    grown = [
        _grow(some, ridge, rate, core, 1 - float(core.mean())) for core in tight_halves(some, ridge)
    ]
    best = max(grown, key=lambda each: each[1])[0]
    if len(some) == n:
        return best
    count = max(int(best.reference.mean() * n), majority(Z))
    start = nearest(distances_from(Z, some[best.reference], ridge), count)
    return _grow(Z, ridge, rate, start, best.reference_level)[0]


def _grow(Z: Array, ridge: Array, rate: float, core: Mask, level: float) -> tuple[Screening, int]:
    """The outcome from one start, and its merit: how many rows it shows to be far beyond chance.

    One that would reject half of the rows has taken a cluster for the bulk, and has none.
    """
    everyone, half = np.ones(len(Z), dtype=bool), majority(Z)

    def test(kept: Mask, level: float) -> tuple[Mask, float]:
        p_values = Evidence(Z, kept, Levels(level, 0), ridge).by_distance
        return passing(p_values, _freer(rate), everyone, half)

    reference, reference_level = settle(test, core, level)
    p_values = Evidence(Z, reference, Levels(reference_level, 0), ridge).by_distance
    kept, level = passing(p_values, rate, everyone, half)
    merit = int((p_values < 1e-4 / len(Z)).sum()) if kept.sum() > half else -1
    return Screening(kept, Levels(level, 0), reference, reference_level), merit


def retest(
    Z: Array, ridge: Array, rate: float, screened: Screening, allowed: Mask
) -> tuple[Mask, Levels]:
    """The `allowed` rows that pass by both statistics, and the levels, the screen's included."""

    def levels(level: float) -> Levels:
        return Levels(max(level, screened.levels.distance), level)

    def test(kept: Mask, level: float, rate: float = _freer(rate)) -> tuple[Mask, float]:
        evidence = Evidence(Z, kept, levels(level), ridge)
        p_values = np.minimum(evidence.by_distance, evidence.by_residual)
        return passing(p_values, rate, allowed, majority(Z))

    start = allowed & screened.reference
    if start.sum() < Z.shape[1] + 2:
        start = allowed
    kept, level = test(*settle(test, start, screened.reference_level), rate)
    return kept, levels(level)


def _freer(rate: float) -> float:
    return min(_FREER * rate, 0.25)


def settle(
    test: Callable[[Mask, float], tuple[Mask, float]], kept: Mask, level: float
) -> tuple[Mask, float]:
    """Fit the kept rows and test all, until the outcome is one that has been seen."""
    seen: set[tuple[bytes, float]] = set()
    while (state := (kept.tobytes(), level)) not in seen and len(seen) < _ROUNDS:
        seen.add(state)
        kept, level = test(kept, level)
    return kept, level
