"""Time and memory of a certified solve on tall data with 100 active rows, and of an exact proof.

Usage: python benchmarks/tall.py
"""

import statistics
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the threads are limited)
from threadpoolctl import threadpool_limits

import rgmcheck
from rgmcheck.certificates import checker


def seconds(function, *arguments):
    times = []
    for _ in range(7):
        start = time.perf_counter()
        function(*arguments)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def tall(n):
    X = rgmcheck.draw_sample(n, 10, 100, 30.0, model=1, contamination="random", seed=0).X
    lam = 6 * np.sqrt(10 / n)
    tracemalloc.start()
    solution = rgmcheck.solve(X, lam)
    memory = tracemalloc.get_traced_memory()[1] / X.nbytes + 1
    tracemalloc.stop()
    assert solution.converged
    assert solution.Theta.any(axis=1).sum() == 100
    own, products = seconds(rgmcheck.solve, X, lam), seconds(lambda: (X.T @ X, X @ solution.B))
    print(
        f"| {n:,} | {1e3 * own:.0f} | {1e3 * products:.1f} | {own / products:.1f} | {memory:.1f} |"
    )


def proof(gamma):
    X = rgmcheck.draw_sample(1000, 30, 100, 3.0, model=1, contamination="random", seed=0).X
    s = rgmcheck.solve(X, 0.2, gamma, intercept=True)
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        found = rgmcheck.certify(X, s.B, s.Theta, 0.2, gamma, s.c, rigorous=True)
        found.proof.save(Path(folder, "proof"))
        assert not checker.verify(checker.load(Path(folder, "proof")))
        elapsed = time.perf_counter() - start
    print(
        f"1000 x 30, gamma = {gamma}: proved and rechecked in {elapsed:.1f} s, width "
        f"{found.relative_gap:.0e}"
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        print("| Rows | Solve, ms | X'X and XB, ms | Ratio | Peak memory, X included / X |")
        print("| --- | --- | --- | --- | --- |")
        for n in (10**5, 10**6, 10**7):
            tall(n)
        for gamma in (0.0, 0.4):
            proof(gamma)
