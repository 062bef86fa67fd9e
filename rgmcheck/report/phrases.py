"""Results in words and digits: plain text that the terminal and every report share."""

import math
import shlex
from collections import Counter

from ..results import Cell, CheckResult, Number, Params, Results, Scalar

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


def number(x: Number, digits: int = 3) -> str:
    if x is None:
        return "inf"
    if 10**digits <= abs(x) < 1e6:
        return f"{x:.0f}"
    return f"{x:.{digits}g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")


def value(x: Scalar | list[Scalar]) -> str:
    """A parameter as `--set` takes it, without loss."""
    if isinstance(x, list):
        return ",".join(map(value, x))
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


def cell(content: Cell) -> str:
    """An entry of a table."""
    if isinstance(content, dict):
        return setting(content)
    if isinstance(content, tuple):
        return interval(content)
    return content if isinstance(content, str) else "none" if content is None else number(content)


def command(check: CheckResult, results: Results) -> str:
    """The command that draws the same replicates again."""
    words = ["rgmcheck", "verify", check.claim]
    for key, x in check.params.items():
        words += ["--set", f"{key}={value(x)}"]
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
