"""The verdict on a claim that may fail in a stated share of samples, or in none."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from ...results import Metrics, Verdict, finite
from .. import statistics
from ..check import Check
from ..claim import SampledClaim
from ..measurement import Measurement, Outcome, measured
from .ruling import Ruling

CONTRADICTION = "the simulation contradicts the proved violation probability"


def rule(check: Check, outcomes: Sequence[Outcome], risk: float, tighten: float) -> Ruling:
    """A deterministic claim says nothing of a replicate that misses its premises.

    A probabilistic one is charged for it, as for one that failed or that a bracket leaves open:
    each counts as a violation for the upper limit, and as none for the lower.
    """
    (setting,) = check.settings
    allowed = check.claim.allowed_rate(setting)
    tested = {k: m for k, o in enumerate(outcomes) if (m := o.measurement) and not m.unmet}
    unmet = len(measured(outcomes)) - len(tested)
    total = len(outcomes) - (0 if allowed else unmet)
    violating = [k for k, measurement in tested.items() if measurement.violated(tighten)]
    open_brackets = sum(measurement.undecided(tighten) for measurement in tested.values())
    counts = len(violating), total - len(tested) + open_brackets, total

    verdict = statistics.decide(*counts, allowed, risk)
    to_settle = None
    if verdict == "inconclusive":
        to_settle = statistics.replicates_to_settle(*counts, allowed, risk)
    metrics = _constant(check, list(tested.values()), total, allowed, risk)
    if vacuous_because := _vacuity(list(tested.values()), allowed, tighten):
        ratio = median([m.trivial_ratio() for m in tested.values()] or [math.inf])
        metrics["vacuous_by"] = finite(1 / ratio) if 0 < ratio <= 1 else None
    if unmet:
        metrics["premises_met"] = len(tested)
    if isinstance(check.claim, SampledClaim) and check.claim.exact_rate:
        rate = check.claim.exact_rate(setting, tighten)
        metrics |= {} if rate is None else {"exact_rate": rate}
    ruling = Ruling(
        verdict,
        against=len(violating) > allowed * total,
        violations=len(violating),
        undecided=open_brackets + (unmet if allowed else 0),
        rate_interval=statistics.rate_interval(*counts, risk),
        metrics=metrics,
        vacuous_because=vacuous_because,
        replicates_to_settle=to_settle,
        spread=statistics.quartiles([measurement.ratio() for measurement in tested.values()]),
        witness_replicate=violating[0] if violating else None,
    )
    proved = check.claim.proved(setting, tighten)
    return _with_proof(ruling, proved, allowed) if proved else ruling


def _with_proof(ruling: Ruling, proved: tuple[float, float], allowed: float) -> Ruling:
    """Proved bounds on the violation rate decide, unless the simulation contradicts them."""
    low, high = proved
    ruling = replace(ruling, metrics=ruling.metrics | {"proved_rate_interval": (low, high)})
    seen_low, seen_high = ruling.rate_interval
    if (seen_low or 0.0) > high or (seen_high or 1.0) < low:
        return replace(ruling, fault=CONTRADICTION)
    if low <= allowed < high:
        return ruling
    verdict: Verdict = "refuted" if low > allowed else "supported"
    return replace(
        ruling, verdict=verdict, basis="proof", against=low > allowed, replicates_to_settle=None
    )


def rule_exactly(check: Check, measurement: Measurement | None, tighten: float) -> Ruling:
    """The verdict from one computation, or from none.

    For a claim about samples the computation is a counterexample, so it can only refute.
    """
    if measurement is None or measurement.unmet:
        return Ruling("inconclusive")
    if measurement.undecided(tighten):
        return Ruling("inconclusive", undecided=1)
    violated, spread = measurement.violated(tighten), statistics.quartiles([measurement.ratio()])
    metrics: Metrics = {}
    if constant := check.claim.constant:
        metrics["empirical_constant"] = finite(constant.factor * measurement.ratio())
    if isinstance(check.claim, SampledClaim):
        rate = measurement.statistics["violation_probability"] if violated else 0.0
        verdict: Verdict = "refuted" if violated else "inconclusive"
        return Ruling(
            verdict,
            violated,
            violations=int(violated),
            rate_interval=(rate, 1.0),
            metrics=metrics,
            spread=spread,
        )
    return Ruling(
        "refuted" if violated else "supported",
        against=violated,
        violations=int(violated),
        rate_interval=(float(violated), float(violated)),
        metrics=metrics,
        spread=spread,
        vacuous_because=_vacuity([measurement], 0.0, tighten),
    )


def _vacuity(measurements: Sequence[Measurement], allowed: float, tighten: float) -> str | None:
    """Why passing would show nothing, if so."""
    if allowed >= 1:
        return "the allowed probability is 1 or more"
    easy = [measurement for measurement in measurements if measurement.holds_trivially(tighten)]
    if not easy or len(measurements) - len(easy) > allowed * len(measurements):
        return None
    # The reason that covers the most samples; a longer one that contains it counts for it too.
    given = Counter(each.why_trivial() for each in easy)
    covered = {x: sum(given[y] for y in given if x in y) for x, _ in given.most_common(10)}
    reason, count = max(covered.items(), key=lambda pair: pair[1])
    return (
        reason
        if count == len(measurements)
        else f"{reason}, in {count} of {len(measurements)} samples"
    )


def _constant(
    check: Check, measurements: Sequence[Measurement], total: int, allowed: float, risk: float
) -> Metrics:
    if check.claim.constant is None or not measurements:
        return {}
    constants = [check.claim.constant.factor * measurement.ratio() for measurement in measurements]
    point, (low, high) = statistics.upper_quantile(constants, total - len(constants), allowed, risk)
    return {
        "empirical_constant": finite(point),
        "empirical_constant_interval": (finite(low), finite(high)),
    }
