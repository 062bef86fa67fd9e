"""The Lasso's oracle inequality:  rgmcheck verify --plugin examples/lasso.py --set s=2,8"""

import numpy as np
from sklearn.linear_model import Lasso

from rgmcheck.checks import Hypothesis, Inequality, Measurement, SampledClaim


def draw(rng, s):
    X = rng.choice([-1.0, 1.0], (s.n, s.p))
    beta = 1.0 * (np.arange(s.p) < s.s)
    return {"X": X, "beta": beta, "y": X @ beta + s.sigma * rng.standard_normal(s.n)}


def measure(trial, s):
    X, beta, y = trial.sample["X"], trial.sample["beta"], trial.sample["y"]
    lam = 2 * s.sigma * np.sqrt(2 * np.log(2 * s.p / s.delta) / s.n)
    fitted = Lasso(alpha=lam, fit_intercept=False, tol=1e-10).fit(X, y).coef_
    kappa = np.linalg.eigvalsh(X.T @ X / s.n)[0]
    error, of_zero = np.mean((X @ (fitted - beta)) ** 2), np.mean((X @ beta) ** 2)
    found = Inequality("prediction error", error, 9 * s.s * lam**2 / kappa, trivial=of_zero)
    return Measurement([found], trivial_because="the estimate 0 meets the bound too")


CLAIM = SampledClaim(
    id="lasso",
    title="The Lasso predicts almost as if it knew the support",
    statement=r"Let $\lambda = 2\sigma\sqrt{2\log(2p/\delta)/n}$, and $\kappa$ be the least "
    r"eigenvalue of $X^\top X/n$. If $\beta$ has $s$ entries that are not zero, then with "
    r"probability $1 - \delta$, $\|X(\hat\beta - \beta)\|^2/n \le 9s\lambda^2/\kappa$.",
    defaults={"n": 400, "p": 40, "s": 3, "sigma": 0.5, "delta": 0.05},
    draw=draw,
    hypotheses=lambda s: [Hypothesis("0 < s <= p < n", 0 < s.s <= s.p < s.n)],
    allowed=lambda s: s.delta,
    measure=measure,
)
