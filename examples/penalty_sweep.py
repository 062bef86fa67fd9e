"""The error follows the penalty: with the factor c in lam, Theorem 1's constant is near c.

rgmcheck verify --plugin examples/penalty_sweep.py
"""

import numpy as np

from rgmcheck.bounds import theorem1
from rgmcheck.checks import Inequality, Measurement, SampledClaim


def lam(s):
    return theorem1.penalty(s.n, s.p, s.delta, factor=s.c)


def measure(trial, s):
    truth = trial.sample.Theta
    error = np.linalg.norm(trial.solve(lam(s)).Theta - truth)
    bound = theorem1.bounds(s.n, s.p, s.outliers, s.delta, constant=s.c + 1).norm_22
    found = Inequality("(2,2) norm", error, bound, trivial=np.linalg.norm(truth))
    return Measurement([found], trivial_because="Theta = 0 meets the bound too")


CLAIM = SampledClaim(
    id="penalty-sweep",
    title="A conjecture on the error at other penalties",
    statement=r"With $\lambda = c\sqrt{pL/n}$, Theorem 1's last bound holds with $C_0 = c + 1$.",
    # With no draw, the sample is the paper's, and it is the same for every c.
    defaults={"n": 10**13, "p": 2, "outliers": 1, "magnitude": 1000, "delta": 0.05}
    | {"c": [3.0, 4.5, 6.0, 9.0]},
    compress_at=lam,
    allowed=lambda s: 3 * s.delta,
    measure=measure,
)
