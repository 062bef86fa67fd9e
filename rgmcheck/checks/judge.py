"""From one check's outcomes to its entry in results.json."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from statistics import fmean, median

from ..results import (
    CheckResult,
    FailureRecord,
    HypothesisRecord,
    InequalityRecord,
    Interval,
    Number,
    Verdict,
)
from . import statistics
from .claim import Claim, SampledClaim
from .measurement import Measurement, Outcome
from .setting import Setting


@dataclass(frozen=True)
class Check:
    """One claim at one setting. An exact claim has no replicates."""

    claim: Claim
    setting: Setting
    replicates: int


def judge(check: Check, outcomes: Sequence[Outcome], risk: float, tighten: float) -> CheckResult:
    """`outcomes` holds every replicate in order, or the one evaluation of an exact claim."""
    claim, setting, total = check.claim, check.setting, len(outcomes)
    hypotheses = [HypothesisRecord(**asdict(h)) for h in claim.hypotheses(setting)]
    in_scope = all(hypothesis.holds for hypothesis in hypotheses)
    allowed = claim.allowed(setting) if isinstance(claim, SampledClaim) else 0.0
    measured = {k: o.measurement for k, o in enumerate(outcomes) if o.measurement is not None}
    violating = [k for k, measurement in measured.items() if measurement.violated(tighten)]
    violations, failed = len(violating), total - len(measured)
    measurements = list(measured.values())

    counts = violations, failed, total
    verdict = statistics.decide(*counts, allowed, risk) if in_scope else "out-of-scope"
    interval = (float(violations), float(violations + failed))
    to_settle = None
    if check.replicates:
        interval = statistics.rate_interval(*counts, risk)
        if verdict == "inconclusive":
            to_settle = statistics.replicates_to_settle(*counts, allowed, risk)
    vacuous_because = _vacuity(measurements, allowed, tighten)
    erratum = verdict == "refuted" and claim.erratum is not None and claim.erratum.explains(setting)
    return CheckResult(
        claim=claim.id,
        params=claim.params(setting),
        verdict=verdict,
        hypotheses_met=in_scope,
        vacuous=vacuous_because is not None,
        replicates=check.replicates,
        violations=violations,
        failed=failed,
        allowed=allowed,
        rate_interval=interval,
        metrics=_metrics(check, outcomes, allowed, risk, tighten),
        hypotheses=hypotheses,
        inequalities=_by_inequality(measurements, tighten),
        failures=_failures(outcomes),
        vacuous_because=vacuous_because,
        replicates_to_settle=to_settle,
        witness_replicate=violating[0] if violating and check.replicates else None,
        erratum=erratum,
        findings=_findings(check, verdict, erratum, failed, violations > allowed * total),
    )


def finite(number: float) -> Number:
    return float(number) if math.isfinite(number) else None


def _vacuity(measurements: Sequence[Measurement], allowed: float, tighten: float) -> str | None:
    """Why passing would show nothing, if so."""
    if allowed >= 1:
        return "the allowed probability is 1 or more"
    demanding = sum(not measurement.holds_trivially(tighten) for measurement in measurements)
    if measurements and demanding <= allowed * len(measurements):
        return measurements[0].trivial_because
    return None


def _metrics(
    check: Check, outcomes: Sequence[Outcome], allowed: float, risk: float, tighten: float
) -> dict[str, Number | Interval]:
    claim, printed = check.claim, check.claim.constant.value
    measurements = [o.measurement for o in outcomes if o.measurement is not None]
    constants = [printed * measurement.ratio() for measurement in measurements]
    point, ends = statistics.upper_quantile(
        constants, len(outcomes) - len(constants), allowed, risk
    )
    lower, upper = ends if check.replicates else (point, point)
    metrics: dict[str, Number | Interval] = {
        "printed_constant": printed,
        "empirical_constant": finite(point),
        "empirical_constant_interval": (finite(lower), finite(upper)),
    }
    if gaps := [outcome.gap for outcome in outcomes if outcome.gap is not None]:
        metrics["max_relative_gap"] = max(gaps)
    if isinstance(claim, SampledClaim) and claim.exact_rate:
        rate = claim.exact_rate(check.setting, tighten)
        if rate is not None:
            metrics["exact_rate"] = rate
    for name in measurements[0].statistics if measurements else ():
        metrics[name] = finite(fmean(m.statistics[name] for m in measurements))
    return metrics


def _by_inequality(measurements: Sequence[Measurement], tighten: float) -> list[InequalityRecord]:
    return [
        InequalityRecord(
            name=series[0].name,
            violations=sum(inequality.violated(tighten) for inequality in series),
            median_value=finite(median(inequality.value for inequality in series)),
            median_bound=finite(median(inequality.bound for inequality in series)),
            median_ratio=finite(median(inequality.ratio() for inequality in series)),
            max_ratio=finite(max(inequality.ratio() for inequality in series)),
        )
        for series in zip(*(m.inequalities for m in measurements), strict=True)
    ]


def _failures(outcomes: Sequence[Outcome]) -> list[FailureRecord]:
    causes = [outcome.failure for outcome in outcomes]
    return [
        FailureRecord(cause=cause, count=count, first_replicate=causes.index(cause))
        for cause, count in Counter(causes).most_common()
        if cause is not None
    ]


def _findings(check: Check, verdict: Verdict, erratum: bool, failed: int, shows: bool) -> list[str]:
    """What makes the run exit with status 1. `shows`: the observed rate is above the allowed."""
    findings = []
    if verdict == "refuted" and not erratum:
        findings.append("refuted, and not as a recorded erratum")
    recorded = check.claim.erratum
    if recorded and not shows and check.setting.same_as(check.claim.setting(recorded.witness)):
        findings.append("the recorded erratum does not show at its witness setting")
    if failed:
        findings.append(f"{failed} failed replicate{'s' if failed > 1 else ''}")
    return findings
