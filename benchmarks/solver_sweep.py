"""Solve random problems of every kind, and count those that are certified.

Usage: python benchmarks/solver_sweep.py [PROBLEMS]
"""

import sys
import time
import warnings
from collections import defaultdict

import numpy as np
import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the threads are limited)
from threadpoolctl import threadpool_limits

import rgmcheck

KINDS = [
    "plain",
    "sparse",
    "p near or above n",
    "unequal scales",
    "unequal scales, sparse",
    "small lam",
    "tied rows",
    "collinear",
    "n below 8",
    "gross outliers",
    "tall, skewed",
]


def problem(number):
    """(kind, X, lam, gamma, intercept), determined by `number`."""
    rng = np.random.default_rng(number)
    kind = KINDS[number % len(KINDS)]
    n, p = rng.choice([30, 100, 300]), rng.choice([1, 2, 3, 5, 10, 20])
    if kind == "p near or above n":
        n = rng.choice([10, 20, 40])
        p = int(n * rng.uniform(0.8, 2))
    elif kind == "tall, skewed":
        n, p = rng.choice([3000, 10_000]), rng.integers(1, 10)
    elif kind == "n below 8":
        n, p = rng.integers(1, 8), rng.integers(1, 6)
    X = rgmcheck.draw_sample(
        n,
        p,
        outliers=int(n * rng.uniform(0, 0.3)),
        magnitude=10 ** (rng.uniform(2, 5) if kind == "gross outliers" else rng.uniform(0, 1)),
        model=rng.integers(1, 5),
        contamination=rng.choice(["aligned", "random", "worst", "replacement"]),
        seed=rng,
    ).X
    if kind.startswith("unequal scales"):
        X = (X + 3 * rng.normal(size=p)) * 10 ** rng.uniform(-3, 3, p)
    elif kind == "tall, skewed":
        X = np.round(np.maximum(X, -1) ** rng.integers(1, 4, p)) * 10 ** rng.uniform(-1, 1, p)
    elif kind == "tied rows":
        X = np.round(X)
        X[: n // 3] = X[0]
    elif kind == "collinear" and p > 2:
        X[:, 0] = X[:, 1] - 2 * X[:, 2] + rng.choice([0, 1e-2, 1e-4, 1e-6]) * X[:, 0]

    level = 10 ** rng.uniform(-2, 0) if kind == "small lam" else rng.uniform(0.5, 3)
    lam = level * np.sqrt(p / n)
    sparse = "sparse" in kind or kind == "p near or above n"
    sparse |= kind not in ("plain", "unequal scales") and rng.random() < 0.5
    gamma = sparse * 10 ** rng.uniform(-2, 0.3) * np.sqrt(np.log(p + 1) / n) / lam
    return kind, X, lam, gamma, bool(rng.integers(2))


def main(count):
    outcomes = defaultdict(list)
    for number in range(count):
        kind, *arguments = problem(number)
        start = time.perf_counter()
        try:
            with warnings.catch_warnings(action="ignore", category=rgmcheck.ConvergenceWarning):
                certified = rgmcheck.solve(*arguments).converged
        except rgmcheck.InputError:
            certified = False
        outcomes[kind].append((certified, time.perf_counter() - start))
        if not certified:
            print(f"problem {number} ({kind}) is not certified", file=sys.stderr)
    print("| Kind | Certified | Median ms | Slowest ms |\n| --- | --- | --- | --- |")
    for kind, rows in outcomes.items():
        certified, seconds = np.transpose(rows)
        times = f"{1e3 * np.median(seconds):.1f} | {1e3 * seconds.max():.0f}"
        print(f"| {kind} | {certified.sum():.0f}/{len(rows)} | {times} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(int(sys.argv[1]) if len(sys.argv) > 1 else 2200)
