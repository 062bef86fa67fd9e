"""The figures of docs/fit.md: `python benchmarks/robust_gaussian.py [PART]...`.

The parts are clean, variances, outliers, paper, units and speed. Seeds count up from 0.
"""

import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

from rgmcheck import RobustGaussian, draw_sample

MODELS = ("identity", 1, 2, 3, 4)


def samples(count, *arguments, **keywords):
    """The identity and Models 1 to 4 take turns."""
    for seed in range(count):
        yield draw_sample(*arguments, model=MODELS[seed % 5], seed=seed, **keywords)


def flags(X):
    return ~RobustGaussian().fit(X).support_


def clean():
    print("n, p, samples, mean share of rows flagged, share of samples with a flag, and above 4%")
    sizes = (20, 1, 2000), (40, 2, 1000), (100, 5, 500), (200, 10, 300), (600, 30, 150)
    for n, p, count in (*sizes, (30, 10, 300), (30, 30, 100), (30, 60, 50)):
        shares = np.array([flags(sample.X).mean() for sample in samples(count, n, p)])
        means = shares.mean(), (shares > 0).mean(), (shares > 0.04).mean()
        print(n, p, count, *(f"{x:.2%}" for x in means))


def variances():
    print("p, the largest relative difference from a sample's variance at n = 5000, in 25 samples")
    for p in (1, 5, 30):
        ratios = [
            np.diag(RobustGaussian().fit(sample.X).covariance_) / sample.X.var(axis=0, ddof=1)
            for sample in samples(25, 5000, p)
        ]
        print(p, f"{np.abs(np.subtract(ratios, 1)).max():.2%}")


def outliers():
    print("n, p, outliers, their distance, scheme, share found, share of flags that are false")
    for n, p, count, distance, scheme in (
        (120, 5, 6, 20, "random"),
        (200, 10, 20, 10, "aligned"),
        (200, 10, 80, 30, "aligned"),
        (200, 10, 80, 10, "aligned"),
        (200, 10, 20, 5, "aligned"),
        (50, 100, 5, 20, "random"),
    ):
        found = []
        for sample in samples(50, n, p, count, distance / np.sqrt(p), contamination=scheme):
            own = flags(sample.X)
            found.append([own[sample.O].mean(), np.delete(own, sample.O).sum() / max(own.sum(), 1)])
        print(n, p, count, distance, scheme, *(f"{x:.1%}" for x in np.mean(found, axis=0)))


def paper():
    print("model, outliers, mean Frobenius error in 10 samples: all rows, default, true inliers")
    for model in MODELS[1:]:
        for count in (50, 300):
            errors = []
            for seed in range(10):
                s = draw_sample(
                    1000, 30, count, model=model, contamination="replacement", seed=seed
                )
                found = (
                    np.linalg.inv(np.cov(s.X.T)),
                    RobustGaussian().fit(s.X).precision_,
                    np.linalg.inv(np.cov(np.delete(s.X, s.O, axis=0).T)),
                )
                errors.append([np.linalg.norm(Omega - s.model.Omega) for Omega in found])
            print(model, count, *np.mean(errors, axis=0).round(1))


def units():
    changed = []
    for n, p in ((20, 1), (40, 2), (100, 5), (300, 10), (20, 30)):
        for k, sample in enumerate(samples(20, n, p, n // 6, 2, contamination="random")):
            X = sample.X.round(1) if k % 2 else sample.X
            before = flags(X)
            for factor, offset in ((1e-8, 0), (1e8, 0), (-1, 0), (1.8, 32), (-2.54, 1e9)):
                Y = X.copy()
                Y[:, k % p] = factor * Y[:, k % p] + offset
                changed.append((flags(Y) != before).any())
    print(f"{sum(changed)} of {len(changed)} changes of unit or origin changed a flag")


def speed():
    print("n, p, seconds of processor time, with 10% outliers")
    for n, p in ((1000, 30), (100_000, 5), (100_000, 30), (100, 300)):
        X = draw_sample(n, p, n // 10, model=1, contamination="replacement", seed=0).X
        start = time.process_time()
        flags(X)
        print(n, p, f"{time.process_time() - start:.2f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (clean, variances, outliers, paper, units, speed)}
    with threadpool_limits(1):
        for name in sys.argv[1:] or parts:
            parts[name]()
