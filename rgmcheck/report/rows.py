"""One check as every report shows it: its evidence, its details and the remarks on it."""

from dataclasses import dataclass

from ..results import Cell, CheckResult, ClaimRecord, Interval, Number, Params, Results
from .numbers import number, outwards, value
from .phrases import assignments, cell, command

# Metrics that are shown in a column, in a remark or in a table, and so not among the details.
_SHOWN = (
    "printed_constant",
    "empirical_constant",
    "growth_tolerance",
    "max_relative_gap",
    "premises_met",
    "levelling_off",
    "vacuous_by",
    "fewest_replicates",
)
_NAMES = {
    "theta_nonzero_rate": "share of replicates with Theta-hat not zero",
    "exact_rate": "exact violation probability",
    "sampler_error": "probability that compression changed any replicate, at most",
    "max_error_in_columns": "the solver's largest error in the column test",
    "max_error_in_rows": "in the row test",
    "max_error_in_coefficients": "in the coefficient test",
}


@dataclass(frozen=True)
class Row:
    """One check. `evidence` is what its verdict rests on, `limits` that figure's interval."""

    check: CheckResult
    number: int
    shown: Params
    verdict: str
    evidence: str
    limits: Interval | None
    allowed: float | None
    constant: str
    constant_interval: Interval | None
    gap: str
    remarks: list[str]
    details: list[list[Cell]]
    measures: list[str]
    command: str

    @property
    def setting(self) -> str:
        return assignments(self.shown)


def row_of(
    claim: ClaimRecord, check: CheckResult, position: int, shown: Params, results: Results
) -> Row:
    labels = [check.verdict, *["erratum"] * check.erratum, *["vacuous"] * check.vacuous]
    gap = number(check.number("max_relative_gap"), 2) if "max_relative_gap" in check.metrics else ""
    if results.solver and gap:
        labels.append(f"gap {gap}")
    ends = check.interval("empirical_constant")
    has_constant = claim.constant and (check.inequalities or check.points)
    evidence, limits, allowed = _evidence(claim, check)
    return Row(
        check=check,
        number=position,
        shown=shown,
        verdict=", ".join(labels),
        evidence=evidence,
        limits=limits,
        allowed=allowed,
        constant=cell(check.estimate("empirical_constant")) if has_constant else "",
        constant_interval=ends if ends and check.allowed and ends[0] != ends[1] else None,
        gap=gap,
        remarks=_remarks(claim, check),
        details=_details(check, shown),
        measures=[
            f"{_NAMES.get(name, name.replace('_', ' '))}: {cell(check.estimate(name))}"
            for name in check.metrics
            if name not in _SHOWN and not isinstance(check.metrics[name], tuple)
        ],
        command=command(check, results),
    )


def _evidence(claim: ClaimRecord, check: CheckResult) -> tuple[str, Interval | None, float | None]:
    if not check.replicates:
        return "exact" if check.inequalities else "not run", None, None
    if claim.kind == "mean":
        return str(check.replicates), None, None
    if claim.kind == "paired":
        ends, limit = check.interval("empirical_constant"), check.number("printed_constant")
        return cell(check.estimate("empirical_constant")), ends, limit or 1.0
    if claim.kind == "rate":
        ends = check.interval("growth_exponent")
        return (trend(check), ends, check.number("growth_tolerance")) if ends else ("", None, None)
    if "splitting_runs" in check.metrics:
        return _estimated(check), check.interval("violation_probability"), check.allowed
    return f"{check.violations}/{check.replicates}", check.rate_interval, check.allowed


def _estimated(check: CheckResult) -> str:
    """What the splitting runs have found."""
    estimate = check.number("violation_probability")
    if estimate:
        return f"probability about {number(estimate, 2)}"
    _, high = check.interval("violation_probability") or (0.0, 1.0)
    return f"probability below {outwards(high or 1.0, up=True)}"


def trend(check: CheckResult) -> str:
    """What a rate claim's path shows, and on which range."""
    along, steps = next((key, x) for key, x in check.params.items() if isinstance(x, list))
    span = f"from {along} = {value(steps[0])} to {value(steps[-1])}"
    if check.verdict == "supported":
        return f"no growth {span}"
    return f"exponent {cell(check.estimate('growth_exponent'))} {span}"


def _details(check: CheckResult, shown: Params) -> list[list[Cell]]:
    """A heading and one line for each point of a path or each inequality; or nothing."""
    lines: list[list[Cell]] = []
    if check.points:
        lines.append(["Setting", "Median error", "Rate", "Median ratio", "Interval", "C"])
    elif check.inequalities:
        lines.append(["Inequality", "Violations", "Median value", "Median bound", "Worst ratio"])
    for p in check.points:
        at = {key: x for key, x in p.params.items() if key in shown}
        lines.append(
            [at, p.median_error, p.rate, p.median_ratio, p.median_ratio_interval, p.constant]
        )
    for each in check.inequalities:
        lines.append(
            [each.name, each.violations, each.median_value, each.median_bound, each.max_ratio]
        )
    return lines


def _remarks(claim: ClaimRecord, check: CheckResult) -> list[str]:
    """What a reader must know beside the verdict."""
    said = [f"Finding: {finding}." for finding in check.findings]
    said += [f"Fails the hypothesis {h.name}: {h.detail}." for h in check.hypotheses if not h.holds]
    said += [
        f"{each.count} failed, from replicate {each.first_replicate}: {each.cause}."
        for each in check.failures
    ]
    proved = check.interval("proved_rate")
    if proved:
        said.append(f"The probability of a violation is proved to {_within(*proved)}.")
    met = check.number("premises_met")
    if met:
        said.append(f"{met:.0f} replicates certainly met its premises.")
    if check.verdict == "inconclusive":
        said.append(_what_would_settle(claim, check))
    if check.vacuous_because:
        said.append(f"Vacuous: {check.vacuous_because}.")
    found = check.search
    if found:
        keys = f"{', '.join(found.keys[:-1])} and {found.keys[-1]}"
        said.append(
            f"The worst of {found.candidates} combinations of {keys} up to "
            f"{number(found.largest_magnitude)}, found with another seed. Their constants ran from "
            f"{number(found.easiest)} to {number(found.hardest)}."
        )
    return said


def _within(low: Number, high: Number) -> str:
    """Rounded outwards, so that it still holds."""
    if not low:
        return f"be at most {outwards(high or 0.0, up=True)}"
    return f"lie between {outwards(low, up=False)} and {outwards(high or 0.0, up=True)}"


def too_few(check: CheckResult) -> str:
    """A sentence, if the check's rule asks for more replicates than it has."""
    fewest = check.number("fewest_replicates") or 0
    return f"A verdict needs at least {fewest:.0f} replicates." if check.replicates < fewest else ""


def _what_would_settle(claim: ClaimRecord, check: CheckResult) -> str:
    if not (check.replicates or check.inequalities or check.undecided or check.failed):
        return "It was not run, as one sample would need over 1 TiB of memory."
    if check.number("levelling_off"):
        return "Error over rate grows here, but may be levelling off; a longer path could tell."
    if check.failed and check.failed == max(check.replicates, 1):
        return "No replicate could be measured."
    if "splitting_runs" in check.metrics:
        return (
            "The splitting runs leave it open. A larger --reps makes more of them; they also need "
            "a value that nears its bound by degrees."
        )
    needed = check.replicates_to_settle
    if (
        claim.kind == "frequency"
        and 0 < check.allowed < 1e-5
        and not check.undecided + check.failed
    ):
        count = f"about {number(needed, 2)}" if needed else "far too many"
        return (
            f"Counting would need {count} replicates; --rare can estimate so small a probability."
        )
    if needed:
        return f"About {needed} replicates would settle it."
    if too_few(check):
        return too_few(check)
    if claim.kind == "paired" and check.failed:
        return "A method that failed on a sample has no known mean error."
    if check.undecided:
        return "Too many replicates are neither proved to meet the claim nor proved to break it."
    if claim.kind == "rate":
        return (
            "A rate needs three settings that span a factor of 8; "
            f"only a path in {claim.asymptotic_in} refutes it."
        )
    return "At the observed rates, no number of replicates would settle it."
