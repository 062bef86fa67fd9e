"""The verdict on a frequency claim from independent splitting runs.

Each run's estimate is unbiased and not negative, so a refutation is a valid test. Support is only
approximate: the runs could all have missed a way in which the claim fails.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...results import Metrics
from ..check import Check
from ..measurement import Outcome, measured
from ..statistics import mean_interval
from . import betting
from .ruling import Ruling


def rule(counted: Ruling, check: Check, runs: Sequence[Outcome], risk: float) -> Ruling:
    """Add the runs' estimate to the ruling on the replicates, and decide if that has not."""
    allowed = check.claim.allowed_rate(check.settings[0])
    found = [measurement.statistics for measurement in measured(runs)]
    failed = [cause for run in runs for cause in run.causes]
    estimates = [each["violation"] for each in found] + [0.0] * len(failed)
    is_open = bool(failed) or (allowed > 0 and any(each["undecided"] for each in found))
    # A compressed sample stands for a full one, except with this probability.
    escape = (check.sampler_error or 0.0) / check.replicates
    low = max(betting.lower_limit(estimates, risk) - escape, 0.0)
    high = 1.0 if is_open else _upper_limit(estimates, [each["last"] for each in found], risk)
    high = min(high + escape, 1.0)
    metrics: Metrics = {
        "violation_probability": float(np.mean(estimates)),
        "violation_probability_interval": (low, high),
        "splitting_runs": len(runs),
    }
    ruling = replace(counted, metrics=counted.metrics | metrics)
    if failed:
        ruling = replace(ruling, fault=f"{len(failed)} of its splitting runs failed: {failed[0]}")
    if counted.verdict == "refuted" or (counted.verdict == "supported" and allowed):
        return ruling
    if low > allowed or (not allowed and any(estimates)):
        return replace(ruling, verdict="refuted", against=True, replicates_to_settle=None)
    if allowed and high <= allowed:
        return replace(ruling, verdict="supported", basis="approximate", replicates_to_settle=None)
    return replace(ruling, replicates_to_settle=None) if allowed else ruling


def _upper_limit(violations: Sequence[float], lasts: Sequence[float], risk: float) -> float:
    """From the violations if most runs reach some, else from the last level, which they exceed.

    The interval is Student's, on the scale of logarithms since the estimates are skewed.
    """
    for estimates in (violations, lasts):
        if 2 * np.count_nonzero(estimates) >= len(estimates):
            mean, half = mean_interval(estimates, risk)
            return mean * math.exp(min(half / mean, 50))
    return 1.0
