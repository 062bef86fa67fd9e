"""Results in words and digits: plain text that the terminal and every report share."""

import math
import shlex
from collections import Counter
from dataclasses import dataclass

from ..results import CheckResult, ClaimRecord, Number, Params, Results

# Left out of a setting's description when they have these values.
USUAL: Params = {
    "outliers": 1,
    "magnitude": 1,
    "delta": 0.05,
    "model": "identity",
    "contamination": "aligned",
    "sampler": "direct",
}
LEGEND = (
    "A vacuous check could not have shown anything by passing. The empirical constant is the "
    "smallest with which the claim would have held at its stated probability."
)
# Metrics that have a place of their own in the tables.
_TABULATED = ("printed_constant", "empirical_constant", "empirical_constant_interval")
_METRIC_NAMES = {
    "max_relative_gap": "Largest relative duality gap",
    "theta_nonzero_rate": "Share of replicates with Theta-hat not zero",
    "exact_rate": "Exact violation probability",
}


def number(x: Number, digits: int = 3) -> str:
    if x is None:
        return "inf"
    if 10**digits <= abs(x) < 1e6:
        return f"{x:.0f}"
    return f"{x:.{digits}g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")


def value(x: int | float | str) -> str:
    """A parameter as `--set` takes it, without loss."""
    if isinstance(x, str):
        return x
    if x >= 1e7 and float(short := number(x, 4)) == x:
        return short
    return str(int(x)) if x == int(x) else repr(x)


def assignments(params: Params) -> str:
    return " ".join(f"{key}={value(x)}" for key, x in params.items())


def setting(params: Params) -> str:
    unusual = {key: x for key, x in params.items() if USUAL.get(key) != x}
    return assignments(unusual or params)


def interval(ends: tuple[Number, Number], digits: int = 3) -> str:
    """Rounded outwards, so that it still holds."""
    lower, upper = (_rounded(x, digits, up) for x, up in zip(ends, (False, True), strict=True))
    return f"[{number(lower, digits)}, {number(upper, digits)}]"


def _rounded(x: Number, digits: int, up: bool) -> Number:
    if x is None or abs(x) < 1e-300:
        return x
    step = 10.0 ** (math.floor(math.log10(abs(x))) - digits + 1)
    return (math.ceil(x / step - 1e-9) if up else math.floor(x / step + 1e-9)) * step


@dataclass(frozen=True)
class Row:
    """One check, as a table shows it."""

    check: CheckResult
    setting: str
    verdict: str
    violations: str
    rate: str
    allowed: str
    constant: str
    constant_interval: str
    printed: str
    remarks: list[str]
    measures: list[str]
    command: str


def row(check: CheckResult, results: Results) -> Row:
    printed, constant, ends = (check.metrics.get(name) for name in _TABULATED)
    assert not isinstance(printed, tuple)
    assert not isinstance(constant, tuple)
    simulated = check.replicates > 0
    labels = [check.verdict, *["erratum"] * check.erratum, *["vacuous"] * check.vacuous]
    return Row(
        check=check,
        setting=setting(check.params),
        verdict=", ".join(labels),
        violations=f"{check.violations}/{check.replicates}" if simulated else "exact",
        rate=interval(check.rate_interval, 2) if simulated else "",
        allowed=number(check.allowed) if simulated else "",
        constant="none" if constant is None else number(constant),
        constant_interval=interval(ends) if isinstance(ends, tuple) and ends[0] != ends[1] else "",
        printed=number(printed),
        remarks=remarks(check),
        measures=[
            f"{_METRIC_NAMES.get(name, name.replace('_', ' ').capitalize())}: "
            f"{interval(x) if isinstance(x, tuple) else number(x)}."
            for name, x in check.metrics.items()
            if name not in _TABULATED
        ],
        command=command(check, results),
    )


def remarks(check: CheckResult) -> list[str]:
    """What a reader must know beside the verdict."""
    said = [f"Finding: {finding}." for finding in check.findings]
    said += [f"Fails the hypothesis {h.name}: {h.detail}." for h in check.hypotheses if not h.holds]
    said += [
        f"{each.count} failed, from replicate {each.first_replicate}: {each.cause}."
        for each in check.failures
    ]
    if check.verdict == "inconclusive":
        said.append(
            f"About {check.replicates_to_settle} replicates would settle it."
            if check.replicates_to_settle
            else "At the observed rates, no number of replicates would settle it."
        )
    if check.vacuous_because:
        said.append(f"Vacuous: {check.vacuous_because}.")
    return said


def command(check: CheckResult, results: Results) -> str:
    """The command that draws the same replicates again."""
    words = ["rgmcheck", "verify", check.claim]
    for key, x in check.params.items():
        words += ["--set", f"{key}={value(x)}"]
    if check.replicates:
        words += ["--reps", str(check.replicates), "--seed", str(results.provenance.seed)]
    if results.tighten != 1:
        words += ["--tighten", value(results.tighten)]
    return shlex.join(words)


def tally(checks: list[CheckResult]) -> str:
    counts: Counter[str] = Counter(check.verdict for check in checks)
    vacuous = sum(check.vacuous for check in checks if check.verdict == "supported")
    errata = sum(check.erratum for check in checks)
    asides = {
        "supported": f" ({vacuous} vacuous)" if vacuous else "",
        "refuted": f" ({errata} false as printed)" if errata else "",
    }
    order = ("supported", "refuted", "inconclusive", "out-of-scope")
    return ", ".join(f"{counts[v]} {v}{asides.get(v, '')}" for v in order if v in counts)


def headline(results: Results) -> str:
    total, findings = len(results.checks), len(results.findings)
    outcome = f"Findings in {findings}." if findings else "Nothing unexpected."
    return f"{total} check{'s' if total > 1 else ''}: {tally(results.checks)}. {outcome}"


def conventions(results: Results) -> list[str]:
    """How to read the tables."""
    said = [
        f"Unless shown, {assignments(USUAL)}.",
        f"All the violation rates' intervals hold together with {results.confidence:.0%} "
        "confidence (Clopper-Pearson, Bonferroni).",
    ]
    if results.tighten != 1:
        said.append(
            f"Every bound is tightened by a factor of {value(results.tighten)}, "
            "so these are not verdicts on the paper."
        )
    return said


def context(claim: ClaimRecord, rows: list[Row]) -> str:
    """Where a claim comes from, what it assumes, and which constant is measured."""
    names = dict.fromkeys(h.name for each in rows for h in each.check.hypotheses)
    hypotheses = f" Hypotheses: {'; '.join(names)}." if names else ""
    return f"{claim.source}.{hypotheses} Constant: {claim.constant}, printed as {rows[0].printed}."


def provenance(results: Results) -> str:
    made = results.provenance
    versions = ", ".join(f"{name} {version}" for name, version in made.versions.items())
    return f"Seed {made.seed}. {versions}. BLAS: {made.blas}. {made.platform}."
