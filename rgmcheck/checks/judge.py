"""From one check's outcomes to its entry in results.json."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, replace
from statistics import median

from ..certificates.yardstick import DEFAULT_TOL, TESTS, limit
from ..results import (
    UNEXPLAINED,
    CheckResult,
    FailureRecord,
    HypothesisRecord,
    InequalityRecord,
    Metrics,
    finite,
)
from .check import Check
from .claim import Hypothesis, MeanClaim, RateClaim
from .measurement import Measurement, Outcome, by_name, largest_errors, measured
from .paired_claim import PairedClaim
from .rules import frequency, growth, means, paired, rare
from .rules.ruling import Ruling
from .statistics import mean_and_error, mean_interval

# Beyond this, a standard error could overflow.
_LARGEST = 1e300


def judge(
    check: Check,
    outcomes: Sequence[Sequence[Outcome]],
    risk: float,
    tighten: float,
    runs: Sequence[Outcome] = (),
) -> CheckResult:
    """`outcomes` holds, for each setting, every replicate in order or one exact evaluation.

    `runs` holds those of the splitting runs, if there are any.
    """
    claim = check.claim
    if not isinstance(claim, PairedClaim):
        outcomes = [[_all_or_nothing(outcome) for outcome in own] for own in outcomes]
    everything = [outcome for own in outcomes for outcome in own]
    measurements = measured(everything)
    tested = [measurement for measurement in measurements if not measurement.unmet]
    failed = sum(bool(outcome.causes) for outcome in everything)
    hypotheses = check.hypotheses()
    if measurements and not tested:
        hypotheses.append(Hypothesis(str(measurements[0].unmet), False, "met in no replicate"))
    in_scope = all(hypothesis.holds for hypothesis in hypotheses)

    # If the compressed sampler misleads, a limit may be wrong; that is paid out of its risk.
    risk -= check.sampler_error or 0.0
    ruling = _rule(check, outcomes, risk, tighten)
    if runs:
        ruling = rare.rule(ruling, check, runs, risk)
    if tested and all(each.idle for each in tested) and ruling.verdict != "refuted":
        ruling = replace(ruling, vacuous_because=ruling.vacuous_because or tested[0].idle)
    if any(outcome.spoils_check for outcome in everything):
        ruling = Ruling("inconclusive")
    verdict = ruling.verdict if in_scope else "out-of-scope"
    as_printed = ruling if tighten == 1 else _rule(check, outcomes, risk, 1.0)
    erratum = (
        verdict == as_printed.verdict == "refuted"
        and claim.erratum is not None
        and claim.erratum.explains(check.settings[-1])
    )
    findings = [ruling.fault] if ruling.fault else []
    if verdict == "refuted" and not erratum and claim.binding:
        findings.append(UNEXPLAINED)
    if check.is_witness() and not as_printed.against:
        findings.append("the recorded erratum does not show at its witness setting")
    if failed:
        findings.append(f"{failed} failed replicate{'s' if failed > 1 else ''}")
    findings += _solver_faults(everything)
    by_sample = not isinstance(claim, MeanClaim | RateClaim)
    return CheckResult(
        claim=claim.id,
        params=check.params,
        verdict=verdict,
        basis=ruling.basis or ("proof" if measurements and not check.replicates else claim.basis),
        hypotheses_met=in_scope,
        vacuous=ruling.vacuous_because is not None,
        replicates=check.replicates,
        violations=ruling.violations,
        failed=failed,
        allowed=claim.allowed_rate(check.settings[-1]),
        rate_interval=ruling.rate_interval,
        metrics=_metrics(check, ruling, everything, tested or measurements, risk),
        undecided=ruling.undecided,
        hypotheses=[HypothesisRecord(**asdict(hypothesis)) for hypothesis in hypotheses],
        inequalities=_by_inequality(tested or measurements, tighten) if by_sample else [],
        failures=_failures(outcomes),
        vacuous_because=ruling.vacuous_because,
        replicates_to_settle=ruling.replicates_to_settle if in_scope else None,
        witness_replicate=ruling.witness_replicate,
        erratum=erratum,
        findings=findings,
        spread=[finite(ratio) for ratio in ruling.spread],
        points=ruling.points,
        search=check.search,
        standard_errors=_standard_errors(check, ruling, tested or measurements),
    )


def _standard_errors(
    check: Check, ruling: Ruling, measurements: Sequence[Measurement]
) -> dict[str, float]:
    """Of each mean of independent replicates at one setting, if its values vary.

    Paired methods are compared by their ratio's interval, of which separate errors say nothing.
    """
    if check.along or isinstance(check.claim, PairedClaim):
        return {}
    names = dict.fromkeys(name for m in measurements for name in m.statistics)
    samples = {x: [m.statistics[x] for m in measurements if x in m.statistics] for x in names}
    for column in by_name(measurements):
        ends = ruling.metrics.get(f"mean: {column[0].name}_interval")
        if isinstance(ends, tuple) and ends[1] is not None:  # else it is too skewed to have one
            samples[f"mean: {column[0].name}"] = [each.value for each in column]
    return {
        name: mean_and_error(values)[1]
        for name, values in samples.items()
        if all(abs(x) < _LARGEST for x in values) and min(values) < max(values)
    }


def _solver_faults(outcomes: Sequence[Outcome]) -> list[str]:
    """Each test of `certify` that some answer fails."""
    gap = max((outcome.gap or 0.0 for outcome in outcomes), default=0.0)
    faults = [f"the solver's relative gap reaches {gap:.1e}"] if gap > DEFAULT_TOL else []
    for test, error in largest_errors(outcome.errors for outcome in outcomes).items():
        if error > limit(test, DEFAULT_TOL):
            faults.append(f"the solver fails the {TESTS[test]}, with an error of up to {error:.1e}")
    return faults


def _all_or_nothing(outcome: Outcome) -> Outcome:
    causes = outcome.causes
    return replace(outcome, measurement=None, failure="; ".join(causes)) if causes else outcome


def _rule(
    check: Check, outcomes: Sequence[Sequence[Outcome]], risk: float, tighten: float
) -> Ruling:
    if not check.replicates:
        return frequency.rule_exactly(check, next(iter(measured(outcomes[0])), None), tighten)
    all_measured = (each for own in outcomes for m in measured(own) for each in m.inequalities)
    if check.claim.kind != "frequency" and any(x.at_worst is not None for x in all_measured):
        return Ruling("inconclusive", fault="this kind of claim cannot judge a bracket (at_worst)")
    if isinstance(check.claim, RateClaim):
        return growth.rule(check.claim, check, outcomes, risk)
    if isinstance(check.claim, MeanClaim):
        return means.rule(outcomes[0], risk, tighten)
    if isinstance(check.claim, PairedClaim):
        return paired.rule(check.claim, outcomes[0], risk, tighten)
    return frequency.rule(check, outcomes[0], risk, tighten)


def _metrics(
    check: Check,
    ruling: Ruling,
    outcomes: Sequence[Outcome],
    measurements: Sequence[Measurement],
    risk: float,
) -> Metrics:
    constant = check.claim.constant
    metrics: Metrics = {"printed_constant": constant.value} if constant and constant.value else {}
    metrics |= {"empirical_constant": None} | ruling.metrics
    if gaps := [outcome.gap for outcome in outcomes if outcome.gap is not None]:
        metrics["max_relative_gap"] = finite(max(gaps))
    for test, error in largest_errors(outcome.errors for outcome in outcomes).items():
        metrics[f"max_error_in_{test}"] = finite(error)
    if check.sampler_error is not None:
        metrics["sampler_error"] = check.sampler_error
    for name in dict.fromkeys(name for m in measurements for name in m.statistics):
        values = [m.statistics[name] for m in measurements if name in m.statistics]
        mean, half = mean_interval(values, risk)
        metrics[name] = finite(values[0] if min(values) == max(values) else mean)
        if min(values) < max(values):
            metrics[f"{name}_interval"] = finite(mean - half), finite(mean + half)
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
        for series in by_name(measurements)
    ]


def _failures(outcomes: Sequence[Sequence[Outcome]]) -> list[FailureRecord]:
    failed = [(cause, k) for own in outcomes for k, o in enumerate(own) for cause in o.causes]
    first = dict(reversed(failed))
    return [
        FailureRecord(cause=cause, count=count, first_replicate=first[cause])
        for cause, count in Counter(cause for cause, _ in failed).most_common()
    ]
