import math

import numpy as np
import pytest
from scipy import stats

from rgmcheck.checks import statistics


@pytest.mark.parametrize(("count", "total"), [(0, 400), (1, 7), (37, 400), (400, 400)])
def test_limits_are_clopper_pearson(count, total):
    exact = stats.binomtest(count, total).proportion_ci(0.99)
    assert statistics.rate_interval(count, 0, total, 0.005) == pytest.approx(tuple(exact))


@pytest.mark.parametrize(
    ("violations", "failed", "allowed", "verdict"),
    [
        (0, 0, 0.05, "supported"),
        (20, 0, 0.05, "inconclusive"),
        (60, 0, 0.05, "refuted"),
        (0, 60, 0.05, "inconclusive"),
        (0, 400, 0.05, "inconclusive"),
        (60, 340, 0.05, "refuted"),
        (400, 0, 1.2, "supported"),
        (0, 0, 0.0, "supported"),
        (0, 1, 0.0, "inconclusive"),
        (1, 0, 0.0, "refuted"),
    ],
)
def test_verdicts(violations, failed, allowed, verdict):
    assert statistics.decide(violations, failed, 400, allowed, 0.025) == verdict


@pytest.mark.parametrize("allowed", [0.01, 0.05, 0.15, 0.5])
@pytest.mark.parametrize("total", [10, 133, 400])
def test_at_the_limit_each_wrong_verdict_has_at_most_its_stated_probability(allowed, total):
    verdicts = np.array([statistics.decide(k, 0, total, allowed, 0.025) for k in range(total + 1)])
    law = stats.binom.pmf(np.arange(total + 1), total, allowed)
    assert law[verdicts == "refuted"].sum() <= 0.025
    assert law[verdicts == "supported"].sum() <= 0.025


def test_replicates_to_settle():
    needed = statistics.replicates_to_settle(0, 0, 10, 0.05, 0.025)
    assert needed == math.ceil(math.log(0.025) / math.log(0.95))
    needed = statistics.replicates_to_settle(10, 0, 100, 0.05, 0.025)
    assert statistics.decide(round(needed / 10), 0, needed, 0.05, 0.025) == "refuted"
    assert statistics.replicates_to_settle(5, 0, 100, 0.05, 0.025) is None
    assert statistics.replicates_to_settle(0, 50, 100, 0.05, 0.025) is None


def test_the_quantile_interval_covers_the_true_quantile():
    rng = np.random.default_rng(0)
    found = [statistics.upper_quantile(rng.random(200), 0, 0.15, 0.025) for _ in range(1000)]
    assert np.mean([point for point, _ in found]) == pytest.approx(0.85, abs=0.01)
    assert 0.95 <= np.mean([low <= 0.85 <= high for _, (low, high) in found]) < 0.99


def test_the_quantile_is_the_least_level_that_holds():
    assert statistics.upper_quantile(range(1, 101), 0, 0.15, 0.025)[0] == 85
    assert statistics.upper_quantile(range(1, 101), 0, 0.0, 0.025) == (100, (100, math.inf))


def test_failures_only_widen_the_quantile_interval():
    values = list(range(1, 101))
    _, (low, high) = statistics.upper_quantile(values, 0, 0.15, 0.025)
    _, (wider_low, wider_high) = statistics.upper_quantile(values[10:], 10, 0.15, 0.025)
    assert wider_low <= low
    assert wider_high > high
