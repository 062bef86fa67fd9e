"""The median of means concentrates on Pareto data, which have few moments.

rgmcheck verify --plugin examples/median_of_means.py --set shape=2.1,3
"""

from math import ceil, log, sqrt

import numpy as np

from rgmcheck.checks import Hypothesis, Inequality, Measurement, SampledClaim


def blocks(s):
    return ceil(8 * log(1 / s.delta))


def measure(trial, s):
    k, m = blocks(s), s.n // blocks(s)
    estimate = np.median(trial.sample[: k * m].reshape(k, m).mean(axis=1))
    mean = s.shape / (s.shape - 1)
    sigma = mean / sqrt(s.shape * (s.shape - 2)) if s.shape > 2 else np.inf
    return Measurement([Inequality("error", abs(estimate - mean), 2 * sigma / sqrt(m))])


CLAIM = SampledClaim(
    id="median-of-means",
    title="The median of means needs only a variance",
    statement=r"With $k = \lceil 8\log(1/\delta) \rceil$ blocks of $m = \lfloor n/k \rfloor$ "
    r"values, $|\hat\mu - \mu| \le 2\sigma/\sqrt{m}$ with probability $1 - \delta$.",
    defaults={"n": 2400, "shape": 2.5, "delta": 0.05},
    draw=lambda rng, s: 1 + rng.pareto(s.shape, s.n),
    hypotheses=lambda s: [
        Hypothesis.below("2 < shape", 2, s.shape),
        Hypothesis.at_most("k <= n", blocks(s), s.n),
    ],
    allowed=lambda s: s.delta,
    measure=measure,
)
