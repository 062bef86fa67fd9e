"""Results in words and digits: plain text that the terminal and every report share."""

import shlex
from collections import Counter

from ..results import Cell, CheckResult, Params, Results
from .numbers import Bracketed, Mean, estimate, interval, number, value, with_error

# Left out of a setting's description when they have these values.
USUAL: Params = {
    "outliers": 1,
    "magnitude": 1,
    "delta": 0.05,
    "model": "identity",
    "contamination": "aligned",
    "sampler": "direct",
}
SUBJECT = (
    "Monte Carlo tests by rgmcheck, whose built-in claims are those of Balmand and Dalalyan "
    "(arXiv:1512.04734)."
)
LEGEND = (
    "A vacuous check could not have shown anything by passing; its factor is the room that a "
    "trivial value, such as the zero estimator's error, has under the bound. The empirical "
    "constant is the smallest with which the claim would have held at its stated probability."
)
EXPERIMENT = (
    "The comparison of estimators in Section 5 of Balmand and Dalalyan (arXiv:1512.04734), run "
    "again by rgmcheck."
)


def assignments(params: Params) -> str:
    return " ".join(f"{key}={value(x)}" for key, x in params.items())


def unusual(params: Params) -> Params:
    return {key: x for key, x in params.items() if USUAL.get(key) != x} or params


def setting(params: Params) -> str:
    return assignments(unusual(params))


def cell(content: Cell) -> str:
    """An entry of a table."""
    if isinstance(content, dict):
        return setting(content)
    if isinstance(content, Bracketed):
        return f"{estimate(content)} {interval((content.low, content.high))}"
    if isinstance(content, Mean):
        return with_error(content)
    if isinstance(content, tuple):
        return interval(content) if len(content) == 2 else estimate(content)
    if isinstance(content, int):
        return str(content)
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
        file = results.provenance.precision_files.get(str(x)) if key == "model" else None
        words += ["--set", f"precision={file}" if file else f"{key}={value(x)}"]
    for plugin in results.provenance.plugins:
        words += ["--plugin", plugin]
    if check.replicates:
        words += ["--reps", str(check.replicates), "--seed", str(results.provenance.seed)]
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
    said = [
        "Unless a setting says otherwise, it has one aligned outlier of magnitude 1, the identity "
        "as its model, delta = 0.05, and samples drawn row by row.",
        f"All the violation rates' intervals hold together with {results.confidence:.0%} "
        "confidence (Clopper-Pearson, Bonferroni).",
    ]
    if results.experiment:
        said = [
            "A conclusion holds at a setting (supported) if the interval of each ratio of mean "
            "errors is within its limit, fails (refuted) if one lies wholly above it, and is open "
            "(inconclusive) otherwise.",
            f"All these intervals hold together with about {results.confidence:.0%} confidence "
            "(paired t, widened for skewness; Bonferroni).",
            "The paper gives no n and no measure of what is competitive, so a conclusion that "
            "fails here is no erratum, and does not change the exit status.",
        ]
    if results.tighten != 1:
        said.append(
            f"Every bound is tightened by a factor of {value(results.tighten)}, "
            "so these are not verdicts on the paper."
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
    return f"Seed {made.seed}. {versions}. BLAS: {made.blas}. {made.platform}."
