"""A false bound, which forgets the union over the columns. It is refuted, with exit status 1:

rgmcheck verify --plugin examples/false_claim.py
"""

from math import log, sqrt

from rgmcheck.checks import Inequality, Measurement, SampledClaim


def measure(trial, s):
    largest = abs(trial.sample.X.mean(axis=0)).max()
    return Measurement([Inequality("largest mean", largest, sqrt(2 * log(2 / s.delta) / s.n))])


CLAIM = SampledClaim(
    id="column-means",
    title="All column means are small at once",
    statement=r"With probability $1 - \delta$, $\max_j |\bar X_j| \le \sqrt{2\log(2/\delta) / n}$.",
    defaults={"n": 200, "p": 50, "delta": 0.05},
    allowed=lambda s: s.delta,
    measure=measure,
)
