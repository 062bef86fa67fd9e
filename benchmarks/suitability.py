"""How often `fit` says that its model does not suit a table: the figures of docs/fit.md.

`python benchmarks/suitability.py [PART]...`, with the parts false_alarms, power and long_tables.
Seeds count up from 0.
"""

import sys
import time
from collections import Counter

import numpy as np
from threadpoolctl import threadpool_limits

from rgmcheck import RobustGaussian
from rgmcheck.fit.method.suitability import misfits

KINDS = ("many_flags", "groups", "skewed")


def gaussian(rng, n, p):
    """Positive columns, so that a logarithm is on offer, whose neighbours correlate by 0.6."""
    root = np.linalg.cholesky(0.6 ** np.abs(np.subtract.outer(range(p), range(p))))
    return 7 + rng.standard_normal((n, p)) @ root.T


def scattered_outliers(rng, n, p):
    X, shifts = gaussian(rng, n, p), rng.standard_normal((n // 10, p))
    X[: n // 10] += 8 * shifts * (1 + p) ** 0.25 / np.linalg.norm(shifts, axis=1, keepdims=True)
    return X


def one_sided_outliers(rng, n, p):
    X = gaussian(rng, n, p)
    X[: n // 10, : 1 + p // 3] += 7
    return X


def near_outliers(rng, n, p):
    """The fit misses some of these, which then skew its inliers."""
    X = gaussian(rng, n, p)
    X[: n // 20, : 1 + p // 3] += 4
    return X


def rounded(rng, n, p):
    """To whole numbers, with standard deviations from 0.8 to 3."""
    return np.round(gaussian(rng, n, p) * rng.uniform(0.8, 3, p))


def log_normal(rng, n, p):
    return np.exp(0.6 * gaussian(rng, n, p))


def sizes(rng, n, p):
    """Lengths and masses, which are powers of one log-normal size."""
    return np.exp((0.25 * rng.standard_normal((n, 1)) + 0.03 * gaussian(rng, n, p)) * _powers(p))


def _powers(p):
    return np.resize([1, 3], p)


def mixture(rng, n, p, centres, weights):
    """Groups of deviation 1 about `centres`, in a random plane, on columns that are then mixed."""
    X = rng.standard_normal((n, p))
    X[:, :2] += np.array(centres)[rng.choice(len(weights), n, p=weights)]
    return X @ np.linalg.qr(rng.standard_normal((p, p)))[0]


def two_groups(rng, n, p):
    return mixture(rng, n, p, [(0, 0), (5, 0)], [0.5, 0.5])


def unequal_groups(rng, n, p):
    return mixture(rng, n, p, [(0, 0), (6, 0)], [0.7, 0.3])


def three_groups(rng, n, p):
    return mixture(rng, n, p, [(0, 0), (6, 0), (3, 5.2)], [1 / 3] * 3)


def hidden_groups(rng, n, p):
    """Two groups 6 apart, along the direction of least variance, so that no column shows them."""
    X = 10 * rng.standard_normal((n, p))
    X[:, 0] = X[:, 0] / 10 + 6 * (rng.random(n) < 0.5)
    return X @ np.linalg.qr(rng.standard_normal((p, p)))[0]


def uniform(rng, n, p):
    return rng.random((n, p))


def rates(tables, shapes):
    print("table, n, p, samples, share with any note, and with each of", *KINDS)
    for table in tables:
        for n, p, count in shapes:
            seen = Counter()
            for seed in range(count):
                found = RobustGaussian().fit(table(np.random.default_rng(seed), n, p)).misfits_
                seen.update([*found, *["any"] * bool(found)])
            shares = (f"{seen[kind] / count:.1%}" for kind in ("any", *KINDS))
            print(table.__name__, n, p, count, *shares, flush=True)


def false_alarms():
    shapes = (30, 3, 200), (100, 5, 200), (300, 10, 100), (2000, 5, 50), (30, 60, 100)
    rates((gaussian, scattered_outliers, one_sided_outliers, near_outliers, rounded), shapes)


def power():
    tables = log_normal, sizes, two_groups, unequal_groups, three_groups, hidden_groups, uniform
    rates(tables, ((60, 3, 50), (150, 4, 50), (500, 10, 50), (30, 60, 50)))


def long_tables():
    print("table, n, p, notes, processor seconds for the fit, and for these checks alone")
    for table, n, p in (
        (gaussian, 100, 5),
        (gaussian, 1000, 30),
        (gaussian, 10**6, 3),
        (one_sided_outliers, 10**6, 3),
        (rounded, 10**6, 3),
    ):
        X = table(np.random.default_rng(0), n, p)
        start = time.process_time()
        fit = RobustGaussian().fit(X)
        middle = time.process_time()
        misfits(X, fit.support_, np.arange(n))
        seconds = f"{middle - start:.3f} {time.process_time() - middle:.3f}"
        print(table.__name__, n, p, list(fit.misfits_), seconds, flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (false_alarms, power, long_tables)}
    with threadpool_limits(1):
        for name in sys.argv[1:] or parts:
            parts[name]()
