"""Results arranged as every report shows them: a section for each claim, a row for each check."""

from dataclasses import dataclass

from ..results import Cell, CheckResult, ClaimRecord, Results, Table
from .phrases import cell, command, interval, number, setting

# Metrics that are shown in a column, in a remark or in a table, and so not among the details.
_SHOWN = ("printed_constant", "empirical_constant", "level: ", "lower: ", "upper: ", "interval: ")
_NAMES = {
    "max_relative_gap": "largest relative duality gap",
    "theta_nonzero_rate": "share of replicates with Theta-hat not zero",
    "exact_rate": "exact violation probability",
    "sampler_error": "probability that compression changed any replicate, at most",
}
_GROWTH = (
    "Growth is the fitted exponent of the median error less the rate's; the claim is refuted if "
    "that stays certainly above the allowed value as n grows."
)


@dataclass(frozen=True)
class Row:
    """One check. `evidence` is what its verdict rests on, with its interval and its limit."""

    check: CheckResult
    setting: str
    verdict: str
    evidence: str
    interval: str
    allowed: str
    constant: str
    constant_interval: str
    remarks: list[str]
    details: list[list[Cell]]
    measures: list[str]
    command: str


@dataclass(frozen=True)
class Section:
    claim: ClaimRecord
    rows: list[Row]
    tables: list[Table]

    @property
    def checks(self) -> list[CheckResult]:
        return [row.check for row in self.rows]

    @property
    def shows_erratum(self) -> bool:
        return any(check.erratum for check in self.checks)

    @property
    def printed(self) -> str:
        value = self.checks[0].number("printed_constant")
        return "" if value is None else number(value)

    @property
    def headings(self) -> list[str]:
        evidence = {"rate": "Growth", "mean": "Replicates"}.get(self.claim.kind, "Violations")
        return ["Setting", "Verdict", evidence, "Interval", "Allowed", "Empirical constant"]

    @property
    def context(self) -> str:
        """Where the claim comes from, what it assumes, and which constant is measured."""
        said = [f"{self.claim.source}."]
        if names := dict.fromkeys(h.name for check in self.checks for h in check.hypotheses):
            said.append(f"Hypotheses: {'; '.join(names)}.")
        if self.claim.constant:
            stated = f"stated as {self.printed}" if self.printed else "not stated"
            said.append(f"Constant: {self.claim.constant}, {stated}.")
        if self.claim.kind == "rate":
            said.append(_GROWTH)
        return " ".join(said)


def sections(results: Results) -> list[Section]:
    return [
        Section(
            claim,
            [_row(claim, check, results) for check in results.checks if check.claim == claim.id],
            [table for table in results.tables if table.claim == claim.id],
        )
        for claim in results.claims
    ]


def _row(claim: ClaimRecord, check: CheckResult, results: Results) -> Row:
    labels = [check.verdict, *["erratum"] * check.erratum, *["vacuous"] * check.vacuous]
    if results.solver and "max_relative_gap" in check.metrics:
        labels.append(f"gap {number(check.number('max_relative_gap'), 2)}")
    ends = check.interval("empirical_constant_interval")
    has_constant = claim.constant and (check.inequalities or check.points)
    evidence, limits, allowed = _evidence(claim, check)
    return Row(
        check=check,
        setting=setting(check.params),
        verdict=", ".join(labels),
        evidence=evidence,
        interval=limits,
        allowed=allowed,
        constant=cell(check.number("empirical_constant")) if has_constant else "",
        constant_interval=interval(ends) if ends and check.allowed and ends[0] != ends[1] else "",
        remarks=_remarks(claim, check),
        details=_details(check),
        measures=[
            f"{_NAMES.get(name, name.replace('_', ' '))}: {cell(x)}"
            for name, x in check.metrics.items()
            if not name.startswith(_SHOWN)
        ],
        command=command(check, results),
    )


def _evidence(claim: ClaimRecord, check: CheckResult) -> tuple[str, str, str]:
    if not check.replicates:
        return "exact" if check.inequalities else "not run", "", ""
    if claim.kind == "mean":
        return str(check.replicates), "", ""
    if claim.kind == "rate":
        if (ends := check.interval("growth_exponent_interval")) is None:
            return "", "", ""
        along = next(key for key, x in check.params.items() if isinstance(x, list))
        growth = f"{number(check.number('growth_exponent'), 2)} in {along}"
        return growth, interval(ends, 2), cell(check.number("growth_tolerance"))
    counts = f"{check.violations}/{check.replicates}"
    return counts, interval(check.rate_interval, 2), number(check.allowed)


def _details(check: CheckResult) -> list[list[Cell]]:
    """A heading and one line for each point of a path or each inequality; or nothing."""
    lines: list[list[Cell]] = []
    if check.points:
        lines.append(["Setting", "Median error", "Rate", "Median ratio", "Interval", "C"])
    elif check.inequalities:
        lines.append(["Inequality", "Violations", "Median value", "Median bound", "Worst ratio"])
    for p in check.points:
        lines.append(
            [p.params, p.median_error, p.rate, p.median_ratio, p.median_ratio_interval, p.constant]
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
    if met := check.number("premises_met"):
        said.append(f"{met:.0f} replicates certainly met its premises.")
    if check.verdict == "inconclusive":
        said.append(_what_would_settle(claim, check))
    if check.vacuous_because:
        said.append(f"Vacuous: {check.vacuous_because}.")
    if found := check.search:
        said.append(
            f"The worst of {found.candidates} combinations of model, direction and magnitude up to "
            f"{number(found.largest_magnitude)}, found with another seed. Their constants ran from "
            f"{number(found.easiest)} to {number(found.hardest)}."
        )
    return said


def _what_would_settle(claim: ClaimRecord, check: CheckResult) -> str:
    if check.replicates_to_settle:
        return f"About {check.replicates_to_settle} replicates would settle it."
    if check.undecided:
        return "Too many replicates are neither proved to meet the claim nor proved to break it."
    if claim.kind == "rate":
        return "A rate needs three settings that span a factor of 8; only a path in n refutes it."
    return "At the observed rates, no number of replicates would settle it."
