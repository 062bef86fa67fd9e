"""Which columns are skewed, and which transformation would cure them."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from ...solver import Array
from .columns import Mask
from .concentration import distances_from
from .tails import discovery_level

LEAST_SKEWNESS = 0.5
# Up to this share of outliers is what the model expects, and needs no other explanation.
USUAL_SHARE = 0.1
LOGARITHM = "the logarithm"
_CURES: dict[str, Callable[[Array], Array]] = {
    LOGARITHM: np.log,
    "the square root": np.sqrt,
    "log(1 + x)": np.log1p,
    "the cube root": np.cbrt,
}
# A cell that is this many robust deviations from its column's median is an outlier, not a skew.
_FARTHEST = 5.0
# If this share of a wide table's columns lean one way, chance can explain the others.
_NEARLY_ALL = 0.9

# For each column to be named, one of `_CURES`, or "" if none of them would help.
Cures = dict[int, str]


def find_skew(rows: Array, inlier: Mask, least: Array, level: float) -> Cures:
    """The skewed columns of a sample of the table, whose whole columns have the minima `least`.

    Either the inliers are skewed, or the fit has flagged the long tails and left them symmetric.
    Outliers on one side also skew the rows as a whole, so that counts only if the flags are more
    than usual, and a transformation makes most of them ordinary. A wide table has too few rows to
    judge that, so its columns are tested together. Each of the two tests has half of `level`.
    """
    cures = {j: _cure(rows[:, [j]], least[j]) for j in _skewed(rows[inlier], level / 2)}
    if inlier.sum() < 3 * rows.shape[1]:
        cures |= _skewed_together(rows, inlier, least, level / 2)
    elif (~inlier).mean() > USUAL_SHARE:
        cures |= _explaining_flags(rows, inlier, least, level / 2)
    return dict(sorted(cures.items()))


def skewness(X: Array) -> tuple[Array, Array]:
    """Each column's skewness without its far cells, and the number of cells that are left."""
    centred = X - np.median(X, axis=0)
    # The nearest three quarters of a Gaussian lie 0.515 deviations from its median, on average.
    deviations = np.sort(np.abs(centred), axis=0)[: len(X) * 3 // 4].mean(axis=0) / 0.515
    near = np.abs(centred) <= _FARTHEST * deviations
    counts, scaled = near.sum(axis=0), centred * near / np.maximum(deviations, 1e-300)
    scaled = (scaled - scaled.sum(axis=0) / counts) * near
    squares = scaled**2
    variances = np.maximum(squares.sum(axis=0) / counts, 1e-100)
    return (squares * scaled).sum(axis=0) / counts / variances**1.5, counts.astype(float)


def p_values(skew: Array, n: Array) -> Array:
    """D'Agostino's two-sided test, for the skewness of n Gaussian values."""
    return np.asarray(2 * special.ndtr(-np.abs(_scores(skew, n))))


def _scores(skew: Array, n: Array) -> Array:
    """The skewness of n Gaussian values, transformed to be nearly a standard Gaussian."""
    y = skew * np.sqrt((n + 1) * (n + 3) / (6 * (n - 2)))
    kurtosis = 3 * (n**2 + 27 * n - 70) * (n + 1) * (n + 3) / (n - 2) / (n + 5) / (n + 7) / (n + 9)
    w_squared = np.sqrt(2 * (kurtosis - 1)) - 1
    return np.asarray(np.arcsinh(y * np.sqrt((w_squared - 1) / 2)) / np.sqrt(np.log(w_squared) / 2))


def _skewed(rows: Array, level: float) -> list[int]:
    """The columns to name. For Gaussian rows, the chance that there are any is at most `level`.

    The fit trims a Gaussian symmetrically, which only makes its skewness vary less. Once one column
    is skewed beyond doubt, others are named on less evidence, with 5% of false discoveries.
    """
    skew, counts = skewness(rows)
    chances = np.where(np.abs(skew) >= LEAST_SKEWNESS, p_values(skew, counts), 1.0)
    if not discovery_level(chances, level):
        return []
    return np.flatnonzero(chances <= discovery_level(chances, 0.05)).tolist()


def _skewed_together(rows: Array, inlier: Mask, least: Array, level: float) -> Cures:
    """One cure for the columns that lean one way, if the inliers' columns do so on average.

    The skewnesses of two Gaussian columns correlate by the cube of the columns' correlation.
    """
    skew, counts = skewness(rows[inlier])
    if abs(skew.mean()) < LEAST_SKEWNESS:
        return {}
    centred = rows[inlier] - rows[inlier].mean(axis=0)
    centred /= np.abs(centred).max(axis=0)  # so that the squares of huge cells do not overflow
    variance = max(np.mean(np.corrcoef(centred, rowvar=False) ** 3), 1 / len(skew))
    if 2 * special.ndtr(-abs(_scores(skew, counts).mean()) / np.sqrt(variance)) > level:
        return {}
    side = np.sign(skew.mean())
    leaning = side * (skew + skewness(rows)[0]) > 0
    named = np.flatnonzero((side * skew >= LEAST_SKEWNESS) | (leaning.mean() >= _NEARLY_ALL))
    return dict.fromkeys(named.tolist(), _cure(rows[:, named], least[named].min()))


def _cure(columns: Array, least: float) -> str:
    """The transformation that leaves columns symmetric, flagged rows included; "" if none does."""
    # A cube root would pull zeros away from the other values, and make a group of them.
    usable = [least > 0, least >= 0, least == 0, least > 0]
    names = [name for name, allowed in zip(_CURES, usable, strict=True) if allowed]
    shapes = [columns, *(_CURES[name](columns) for name in names)]
    before, *after = (abs(skewness(each)[0].mean()) for each in shapes)
    most = min(before / 2, _harmless(len(columns)))
    left = {name: size for name, size in zip(names, after, strict=True) if size < most}
    if LOGARITHM in left:  # it is the easiest to interpret
        return LOGARITHM
    return min(left, key=lambda name: left[name], default="")


def _harmless(n: int) -> float:
    """A skewness of n values that is small, or within 2.5 standard errors of none."""
    return max(0.8 * LEAST_SKEWNESS, 2.5 * math.sqrt(6 / n))


def transformed(rows: Array, cures: Cures) -> Array:
    """A copy of the rows with the cures applied."""
    rows = rows.copy()
    for j, name in cures.items():
        if name:
            rows[:, j] = _CURES[name](rows[:, j])
    return rows


def _explaining_flags(rows: Array, inlier: Mask, least: Array, level: float) -> Cures:
    """Transformations after which at most a third as many rows are outlying, if there are any.

    Where sizes are related by powers, the relations are straight only if the less skewed columns
    are logged too. So that is tried as well.
    """
    cures = {j: _cure(rows[:, [j]], least[j]) for j in _skewed(rows, level)}
    cures = {j: name for j, name in cures.items() if name}
    if not cures:
        return {}
    positive = np.flatnonzero(least > 0)
    before, after = (skewness(each)[0] for each in (rows[:, positive], np.log(rows[:, positive])))
    leaning = positive[(before > 0) & (np.abs(after) < _harmless(len(rows)))].tolist()
    best: Cures = {}
    fewest = _outlying(rows, inlier, {})
    for each in (cures, cures | dict.fromkeys(leaning, LOGARITHM)):
        count = _outlying(rows, inlier, each)
        if count <= min(fewest / 3, fewest - 5):
            best, fewest = each, count
    return best


def _outlying(rows: Array, inlier: Mask, cures: Cures) -> int:
    """How many flagged rows stay far out, when those that are near are taken in, round by round."""
    Z = transformed(rows, cures)
    Z = ((Z - Z[inlier].mean(axis=0)) / np.maximum(Z[inlier].std(axis=0), 1e-300)).clip(-1e9, 1e9)
    p, near = Z.shape[1], inlier
    for _ in range(5):
        near = inlier | (distances_from(Z, Z[near], np.zeros(p)) < special.chdtri(p, 1e-3))
    return int((~near).sum())
