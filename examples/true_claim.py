"""A true bound from outside the paper:  rgmcheck verify --plugin examples/true_claim.py"""

from math import log, sqrt

import numpy as np

from rgmcheck.checks import Hypothesis, Inequality, Measurement, SampledClaim


def bound(s):
    return sqrt(s.n) + sqrt(s.p) + sqrt(2 * log(1 / s.delta))


def measure(trial, s):
    largest = np.linalg.norm(trial.sample.X, 2)
    return Measurement([Inequality("largest singular value", largest, bound(s))])


CLAIM = SampledClaim(
    id="spectral-norm",
    title="The largest singular value of a Gaussian matrix",
    source="Davidson and Szarek",
    statement=r"With probability $1 - \delta$, "
    r"$\sigma_{\max}(X) \le \sqrt{n} + \sqrt{p} + \sqrt{2\log(1/\delta)}$.",
    defaults={"n": 200, "p": 20, "delta": 0.05, "model": "identity"},
    hypotheses=lambda s: [Hypothesis("independent columns", s.model == "identity")],
    formulas=lambda s: {"largest singular value": bound(s)},
    allowed=lambda s: s.delta,
    measure=measure,
)
