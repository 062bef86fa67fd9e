"""Is an estimator of one's own at least as good as the paper's, on the same samples?

rgmcheck verify --plugin examples/my_estimator.py --set magnitude=3,10
"""

import numpy as np

import rgmcheck
from rgmcheck.checks import Inequality, Measurement, PairedClaim


def trimmed_precision(X):
    """Drop the rows that are over three times as long as the median one, and invert."""
    lengths = np.linalg.norm(X, axis=1)
    kept = X[lengths <= 3 * np.median(lengths)]
    return np.linalg.inv(kept.T @ kept / len(kept))


def measure(trial, s):
    X, truth = trial.sample.X, trial.sample.model.Omega
    papers = rgmcheck.estimate(X, trial.solve(lam=2 * np.sqrt(s.p / s.n))).Omega
    mine, theirs = (np.linalg.norm(Omega - truth) for Omega in (trimmed_precision(X), papers))
    return Measurement([Inequality("the paper's estimator", mine, theirs)])


CLAIM = PairedClaim(
    id="trimming",
    title="Trimming long rows estimates the precision matrix at least as well",
    statement="Its mean error in the Frobenius norm is at most that of the paper's estimator.",
    defaults={"n": 500, "p": 5, "outliers": 25, "magnitude": 10, "contamination": "random"},
    measure=measure,
)
