"""Random problems from every regime of the corpus, and from their combinations.

A problem depends only on its seed and its number, which its name holds. Stored baselines rely on
that, so these draws must never change.
"""

import re
from collections.abc import Callable

import numpy as np

from ..solver import Array
from .cases import Case, Problem, significant

Generator = np.random.Generator
NAME = re.compile(r"generated-(0|[1-9]\d{0,79})-([1-9]\d{0,17})")


def name_of(seed: int, number: int) -> str:
    return f"generated-{seed}-{number}"


def generated(name: str) -> Case:
    """The case with a name that matches NAME."""
    seed, number = map(int, name.split("-")[1:])
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))
    n, p = _shape(rng)
    intercept, sparse = rng.random() < 0.4, rng.random() < (0.8 if p >= n else 0.4)
    X = _contaminated(rng, _inliers(rng, n, p)) + intercept * rng.normal(0, 3, p)
    # Few digits hide the last bits of any platform's. Rounding later would spoil the copies of a
    # column, and leave a problem whose answer turns on the tenth digit.
    X = significant(X, 10)
    for chance, alter in _ALTERATIONS:
        if rng.random() < chance:
            X = alter(rng, X, intercept)
    level = rng.uniform(1.02, 2.2) if rng.random() < 0.8 else _spread_out(rng, 0.05, 5)
    lam = level * np.sqrt(p / n)
    gamma = sparse * _spread_out(rng, 0.01, 2) * np.sqrt(np.log(p + 1) / n) / lam
    unit = 10.0 ** rng.integers(-8, 9) if rng.random() < 0.25 else 1.0
    lam, gamma = significant([lam, gamma * unit], 4).tolist()
    return Case(name, Problem(X * unit, lam, gamma, bool(intercept)))


def _spread_out(rng: Generator, low: float, high: float) -> float:
    """Uniform on the logarithmic scale."""
    return float(f"{low * (high / low) ** rng.random():.10g}")


def _shape(rng: Generator) -> tuple[int, int]:
    """Small, usual, wide, tall, or with many columns."""
    regime = rng.choice(5, p=[0.3, 0.5, 0.12, 0.05, 0.03])
    rows = [(3, 30), (30, 400), (4, 30), (1000, 6000), (100, 220)][regime]
    n = int(_spread_out(rng, *rows))
    columns = [(1, min(n, 7)), (2, 17), (n, 2 * n), (1, 7), (50, 71)][regime]
    return n, int(rng.integers(*columns))


def _inliers(rng: Generator, n: int, p: int) -> Array:
    """Columns that are independent, a chain, or driven by one factor; at times with heavy tails."""
    X, strength = rng.standard_normal((n, p)), rng.uniform(0.2, 0.95)
    structure = rng.integers(3)
    if structure == 1:
        for j in range(1, p):
            X[:, j] = strength * X[:, j - 1] + np.sqrt(1 - strength**2) * X[:, j]
    if structure == 2:
        factor = rng.standard_normal((n, 1)) * rng.choice([-1, 1], p)
        X = strength * factor + np.sqrt(1 - strength**2) * X
    return X / np.sqrt(rng.chisquare(3, (n, 1)) / 3) if rng.random() < 0.15 else X


def _contaminated(rng: Generator, X: Array) -> Array:
    """Outliers that are scattered, share one shift, or have one wrong cell each."""
    n, p = X.shape
    share = rng.choice([0, 0.03, 0.1, 0.2, 0.4])
    rows = rng.choice(n, int(np.ceil(share * n)), replace=False)
    shifts = rng.standard_normal((len(rows), p))
    pattern = rng.integers(3)
    if pattern == 1:
        shifts = shifts[:1]
    if pattern == 2:
        shifts *= np.arange(p) == rng.integers(p, size=(len(rows), 1))
    X[rows] += _spread_out(rng, 1.5, 60) * shifts
    return X


def _whole_numbers(rng: Generator, X: Array, intercept: bool) -> Array:
    rounded: Array = np.round(X * rng.choice([1, 3, 100])) + 0.0
    return rounded


def _tied_rows(rng: Generator, X: Array, intercept: bool) -> Array:
    return X[rng.integers(len(X), size=len(X))]


def _zero_rows(rng: Generator, X: Array, intercept: bool) -> Array:
    X[rng.integers(len(X), size=1 + len(X) // 10)] = 0
    return X


def _dependent_column(rng: Generator, X: Array, intercept: bool) -> Array:
    """A copy of another column, or nearly one, or a constant."""
    if X.shape[1] > 1:
        j, k = rng.choice(X.shape[1], 2, replace=False)
        near = X[:, k] + _spread_out(rng, 1e-4, 1e-1) * X[:, j]
        constant = np.full(len(X), rng.integers(2))
        X[:, j] = [X[:, k], near, constant][rng.integers(3)]
    return X


def _large_means(rng: Generator, X: Array, intercept: bool) -> Array:
    size = _spread_out(rng, 10, 1e5 if intercept else 30)
    means: Array = size * rng.choice([-1, 1], X.shape[1])
    return X + means


def _gross_entries(rng: Generator, X: Array, intercept: bool) -> Array:
    count = rng.integers(1, 4)
    cells = rng.integers(len(X), size=count), rng.integers(X.shape[1], size=count)
    X[cells] = rng.choice([-999, -9999, 99999, 1e6, -1e7, 1e9])
    return X


def _unequal_columns(rng: Generator, X: Array, intercept: bool) -> Array:
    decades = rng.uniform(1, 7)
    scales = 10 ** rng.permutation(np.linspace(-decades / 2, decades / 2, X.shape[1]))
    return X * significant(scales, 10)


# Each is applied with its own chance, in this order.
_ALTERATIONS: list[tuple[float, Callable[[Generator, Array, bool], Array]]] = [
    (0.07, _whole_numbers),
    (0.06, _tied_rows),
    (0.03, _zero_rows),
    (0.07, _dependent_column),
    (0.06, _large_means),
    (0.1, _gross_entries),
    (0.15, _unequal_columns),
]
