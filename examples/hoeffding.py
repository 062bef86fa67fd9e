"""Hoeffding's bound on the share of heads in n tosses of a coin.

rgmcheck verify --plugin examples/hoeffding.py --set p=0.1,0.5
"""

from math import log, sqrt

from rgmcheck.checks import Inequality, Measurement, SampledClaim


def bound(s):
    return sqrt(log(2 / s.delta) / (2 * s.n))


def measure(trial, s):
    # No share can be further from p than this, so a bound above it would be vacuous.
    furthest = max(s.p, 1 - s.p)
    deviation = Inequality("deviation", abs(trial.sample - s.p), bound(s), trivial=furthest)
    return Measurement([deviation], trivial_because="no share can be that far from p")


CLAIM = SampledClaim(
    id="hoeffding",
    title="The share of heads is near its mean",
    source="Hoeffding (1963)",
    statement=r"With probability $1 - \delta$, $|\bar X - p| \le \sqrt{\log(2/\delta) / (2n)}$.",
    defaults={"n": 200, "p": 0.3, "delta": 0.05},
    draw=lambda rng, s: rng.binomial(s.n, s.p) / s.n,
    formulas=lambda s: {"deviation": bound(s)},
    allowed=lambda s: s.delta,
    measure=measure,
)
