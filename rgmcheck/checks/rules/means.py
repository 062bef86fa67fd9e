"""The verdict on a claim about expectations, from Student's t intervals.

Unlike the other rules' intervals, these rest on the central limit theorem.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from ...results import Metrics, Verdict, finite
from ..measurement import Inequality, Outcome, by_name, measured
from ..statistics import mean_interval, quartiles
from .ruling import Ruling

FEWEST_REPLICATES = 100


def rule(outcomes: Sequence[Outcome], risk: float, tighten: float) -> Ruling:
    """Supported if every mean's interval meets its bound; refuted if one lies wholly beyond it."""
    measurements = measured(outcomes)
    count = len(measurements)
    if count < len(outcomes):  # a missing value could be anything, and so could the mean
        return Ruling("inconclusive")
    columns = by_name(measurements)
    metrics: Metrics = {}
    ratios = []
    refuted, settled, against, needed = 0, True, False, float(FEWEST_REPLICATES)
    for column in columns:
        mean, half = mean_interval([inequality.value for inequality in column], risk / len(columns))
        centre = replace(column[0], value=mean)
        ratios.append(centre.ratio())
        ends = (max(mean - half, 0.0), mean + half) if math.isfinite(half) else (0.0, math.inf)
        metrics[f"mean: {centre.name}"] = finite(mean)
        metrics[f"mean: {centre.name}_interval"] = finite(ends[0]), finite(ends[1])
        broken = [replace(centre, value=end).violated(tighten) for end in ends]
        refuted += all(broken)
        settled &= not any(broken)
        against |= centre.violated(tighten)
        if count > 1:
            needed = max(needed, count * _shortfall(centre, half, tighten))

    verdict: Verdict = "refuted" if refuted else "supported" if settled else "inconclusive"
    if verdict != "inconclusive" and count >= FEWEST_REPLICATES:
        return Ruling(verdict, against, refuted, metrics=metrics, spread=quartiles(ratios))
    to_settle = math.ceil(needed) if math.isfinite(needed) else None
    return Ruling(
        "inconclusive",
        against,
        metrics=metrics,
        spread=quartiles(ratios),
        replicates_to_settle=to_settle,
    )


def _shortfall(centre: Inequality, half_width: float, tighten: float) -> float:
    """The factor on the replicates at which the interval would clear the bound."""
    distance = abs(centre.value - centre.bound * (tighten if centre.lower else 1 / tighten))
    return (half_width / distance) ** 2 if distance else math.inf
