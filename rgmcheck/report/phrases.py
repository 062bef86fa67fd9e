"""Results in words and digits: plain text that the terminal and every report share."""

import shlex
from collections import Counter

from ..results import Cell, CheckResult, Params, Results
from .abridging import Abridger
from .numbers import Bracketed, Mean, estimate, interval, number, typed, value, with_error

LEGEND = (
    "A vacuous check could not have shown anything by passing; its factor is the room that a "
    "trivial value has under the bound. The empirical constant is the smallest with which the "
    "claim would have held at its stated probability."
)
_BASES = {
    "proof": "The basis proof means that a verdict was computed or proved, not sampled.",
    "test": "The basis test means a test that is valid at any number of replicates; all those "
    "verdicts and their intervals hold together with {:.0%} confidence.",
    "approximate": "The basis approximate means that a verdict's error rate is not guaranteed, as "
    "it relies on a central limit theorem.",
    "trend": "The basis trend means what a finite range shows of a statement about a limit, and "
    "has no error rate.",
}
EXPERIMENT = (
    "The comparison of estimators in Section 5 of Balmand and Dalalyan (arXiv:1512.04734), run "
    "again by rgmcheck."
)


def subject(results: Results) -> str:
    """What the report is."""
    if results.experiment:
        return EXPERIMENT
    if all(claim.own_sample for claim in results.claims):
        return "Monte Carlo tests by rgmcheck."
    return (
        "Monte Carlo tests by rgmcheck, whose built-in claims are those of Balmand and Dalalyan "
        "(arXiv:1512.04734)."
    )


def assignments(params: Params) -> str:
    return " ".join(f"{key}={value(x)}" for key, x in params.items())


def cell(content: Cell) -> str:
    """An entry of a table."""
    if isinstance(content, dict):
        return assignments(content)
    if isinstance(content, Bracketed):
        return f"{estimate(content)} {interval((content.low, content.high))}"
    if isinstance(content, Mean):
        return with_error(content)
    if isinstance(content, tuple):
        return interval(content) if len(content) == 2 else estimate(content)
    if isinstance(content, int):
        return str(content).lower()
    return content if isinstance(content, str) else "none" if content is None else number(content)


def optional(content: Cell) -> str:
    return "" if content is None else cell(content)


def command(check: CheckResult, results: Results) -> str:
    """The command that draws the same replicates again."""
    words, params = ["rgmcheck", "verify", check.claim], check.params
    if results.experiment:
        words = ["rgmcheck", "experiments"]
        params = {key: x for key, x in params.items() if key not in ("contamination", "sampler")}
    for key, x in params.items():
        file = results.provenance.precision_files.get(str(x))
        words += ["--set", f"precision={file}" if file else f"{key}={typed(x)}"]
    for plugin in results.provenance.plugins:
        words += ["--plugin", plugin]
    if check.replicates:
        words += ["--reps", str(check.replicates), "--seed", str(results.provenance.seed)]
    if "splitting_runs" in check.metrics:
        words.append("--rare")
    if results.tighten != 1:
        words += ["--tighten", value(results.tighten)]
    if results.solver:
        words += ["--solver", results.solver]
    return shlex.join(words)


def tally(checks: list[CheckResult]) -> str:
    counts: Counter[str] = Counter(check.verdict for check in checks)
    vacuous = sum(check.vacuous for check in checks if check.verdict == "supported")
    errata = sum(check.erratum for check in checks)
    asides = {
        "supported": f" ({vacuous} vacuous)" if vacuous else "",
        "refuted": f" ({errata} expected)" if errata else "",
    }
    order = ("supported", "refuted", "inconclusive", "out-of-scope")
    return ", ".join(f"{counts[v]} {v}{asides.get(v, '')}" for v in order if v in counts)


def headline(results: Results) -> str:
    total, findings = len(results.checks), len(results.findings)
    outcome = f"Findings in {findings}." if findings else "Nothing unexpected."
    if results.experiment and not findings:
        outcome = "No method failed on any sample."
    return f"{total} check{'s' if total > 1 else ''}: {tally(results.checks)}. {outcome}"


def conventions(results: Results) -> list[str]:
    """How to read the tables."""
    unsaid, used = Abridger(results).unsaid(), {check.basis for check in results.checks}
    said = [text.format(results.confidence) for basis, text in _BASES.items() if basis in used]
    if unsaid:
        said.append(
            "A claim's settings leave out a key that has its usual value in all of them: "
            f"{assignments(unsaid)}."
        )
    if results.experiment:
        said = [
            "A conclusion holds at a setting (supported) if the interval of each ratio of mean "
            "errors is within its limit, fails (refuted) if one lies wholly above it, and is open "
            "(inconclusive) otherwise.",
            "The basis of each verdict is approximate: the intervals hold together with about "
            f"{results.confidence:.0%} confidence (paired t, widened for skewness; Bonferroni).",
            "The paper gives no n and no measure of what is competitive, so a conclusion that "
            "fails here is no erratum, and does not change the exit status.",
        ]
    if results.tighten != 1:
        said.append(
            f"Every bound is tightened by a factor of {value(results.tighten)}, "
            "so these are not verdicts on the claims as stated."
        )
    if results.solver:
        said.append(
            f"The answers are those of the solver {results.solver}; "
            "each gap is the largest relative suboptimality among them."
        )
    return said


def provenance(results: Results) -> str:
    made = results.provenance
    versions = ", ".join(f"{name} {version}" for name, version in made.versions.items())
    said = f"Seed {made.seed}. {versions}. BLAS: {made.blas}. {made.platform}."
    if made.reused:
        said += (
            f" {made.reused.measurements:,} measurements were reused from {made.reused.folder}, "
            f"after {made.reused.compared:,} of them had been computed again and found to agree."
        )
    return said
