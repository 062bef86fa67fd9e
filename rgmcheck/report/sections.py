"""Results arranged as every report shows them: a section for each claim, a row for each check."""

from dataclasses import dataclass

from ..results import Cell, CheckResult, ClaimRecord, Interval, Number, Params, Results, Table
from . import markup
from .abridging import Abridger, abridged_table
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
_GROWTH = (
    "Growth is the fitted exponent of the median error less the rate's; the claim is refuted if "
    "that stays certainly above the allowed value as {key} grows, and is not levelling off."
)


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


@dataclass(frozen=True, eq=False)
class Section:
    claim: ClaimRecord
    rows: list[Row]
    tables: list[Table]

    @property
    def slug(self) -> str:
        return markup.slug(self.claim.id)

    @property
    def heading(self) -> str:
        return ": ".join(filter(None, [self.claim.id, self.claim.title]))

    @property
    def checks(self) -> list[CheckResult]:
        return [row.check for row in self.rows]

    def having(self, verdict: str, vacuous: bool | None = None) -> list[CheckResult]:
        return [c for c in self.checks if c.verdict == verdict and vacuous in (None, c.vacuous)]

    @property
    def shows_erratum(self) -> bool:
        return any(check.erratum for check in self.checks)

    @property
    def printed(self) -> str:
        value = self.checks[0].number("printed_constant")
        return "" if value is None else number(value)

    @property
    def tightest(self) -> Row | None:
        """The supported check that needed the largest constant."""
        rows = [
            r
            for r in self.rows
            if r.check.verdict == "supported" and r.constant not in ("", "none")
        ]
        if self.claim.kind == "rate":  # a path that does not exercise it is no evidence
            rows = [row for row in rows if not row.check.vacuous] or rows
        return max(rows, key=lambda row: row.check.number("empirical_constant") or 0, default=None)

    @property
    def evidence_against(self) -> str:
        """By how much the claim fails, at its erratum's witness or else its first refuted check."""
        refuted = self.having("refuted")
        witness = self.claim.erratum.witness.items() if self.claim.erratum else {}.items()
        check = next((c for c in refuted if witness <= c.params.items()), refuted[0])
        if self.claim.kind == "rate":
            power = cell(check.estimate("growth_exponent"))
            return f"error/rate grows like {self.claim.asymptotic_in} to the {power}"
        if self.claim.kind == "paired":
            return f"the ratio of mean errors is {cell(check.estimate('empirical_constant'))}"
        if check.replicates and self.claim.kind != "mean":
            return f"fails in {check.violations} of {check.replicates} samples"
        worst = check.spread[-1] if check.spread else None
        return f"misses its bound by a factor of {number(worst)}"

    @property
    def hypotheses(self) -> list[str]:
        return list(dict.fromkeys(h.name for check in self.checks for h in check.hypotheses))

    @property
    def evidence_heading(self) -> str:
        headings = {"rate": "Growth", "mean": "Replicates", "paired": "Ratio of mean errors"}
        return headings.get(self.claim.kind, "Violations")

    @property
    def leeway(self) -> str:
        """By what factor the bound could be wrong, without any of its checks showing it."""
        checks = self.having("supported")
        if not checks or self.having("refuted"):
            return ""
        if self.claim.kind == "rate":
            key, power = self.claim.asymptotic_in, checks[0].number("growth_tolerance")
            return f"could be wrong unnoticed by any constant factor, or by {key}^{power:g}"
        reached = max(map(_reached, checks))
        if not reached:
            return "could be wrong unnoticed by any factor"
        return f"could be wrong unnoticed by a factor of {outwards(max(1 / reached, 1), up=True)}"

    def basis_of(self, verdict: str) -> str:
        """What its checks with that verdict rest on."""
        return " and ".join(sorted({check.basis for check in self.having(verdict)}))

    @property
    def has_gaps(self) -> bool:
        """Whether the claim solves the paper's program."""
        return any(row.gap for row in self.rows)

    @property
    def context(self) -> str:
        """Where the claim comes from, and which constant is measured."""
        said = [f"{self.claim.source}."] if self.claim.source else []
        if self.claim.constant:
            stated = f"stated as {self.printed}" if self.printed else "not stated"
            said.append(f"Constant: {self.claim.constant}, {stated}.")
        if self.leeway:
            said.append(f"Its bound {self.leeway}.")
        if self.claim.kind == "rate":
            said.append(_GROWTH.format(key=self.claim.asymptotic_in))
        return " ".join(said)


def _reached(check: CheckResult) -> float:
    """The share of its bound that a check certainly reached. A bound below it would be refuted."""
    ends = check.interval("empirical_constant")
    if ends:
        return (ends[0] or 0.0) / (check.number("printed_constant") or 1.0)
    place = 2 if check.allowed and check.replicates else -1  # the median, or else the largest
    return (check.spread[place] or 0.0) if check.spread else 0.0


def sections(results: Results) -> list[Section]:
    found, abridger = [], Abridger(results)
    for claim in results.claims:
        checks = [check for check in results.checks if check.claim == claim.id]
        checks.sort(key=CheckResult.reading_order)
        rows = [
            _row(claim, check, k, abridger.shown(check), results)
            for k, check in enumerate(checks, 1)
        ]
        tables = [abridged_table(t, claim) for t in results.tables if t.claim == claim.id]
        found.append(Section(claim, rows, tables))
    return found


def _row(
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
        estimate, ends = (
            check.number("violation_probability"),
            check.interval("violation_probability"),
        )
        found = (
            f"about {number(estimate, 2)}"
            if estimate
            else f"below {outwards(_high(ends), up=True)}"
        )
        return f"probability {found}", ends, check.allowed
    return f"{check.violations}/{check.replicates}", check.rate_interval, check.allowed


def _high(ends: Interval | None) -> float:
    return (ends and ends[1]) or 1.0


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
    if check.number("levelling_off"):
        return "Error over rate grows here, but may be levelling off; a longer path could tell."
    if check.failed and check.failed == check.replicates:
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
    if check.replicates_to_settle:
        return f"About {check.replicates_to_settle} replicates would settle it."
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
