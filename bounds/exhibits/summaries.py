"""Tables that draw several checks' results together."""

import itertools
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from rgmcheck.results import Cell, CheckResult, Params, Table

from ..common import proved_constants
from ..common.geometry import NORMS

Checks = Sequence[CheckResult]


def results_of(checks: Checks, claim: str, needs: str) -> list[CheckResult]:
    return [check for check in checks if check.claim == claim and check.number(needs) is not None]


def without(params: Params, *keys: str) -> Params:
    return {key: x for key, x in params.items() if key not in (*keys, "sampler")}


def _table(id: str, title: str, caption: str, head: str, rows: list[list[Cell]]) -> Table | None:
    columns = head.split("; ")
    return Table(id=id, title=title, caption=caption, columns=columns, rows=rows) if rows else None


def constants(checks: Checks) -> Table | None:
    of_errata = "C_1", "C_2"  # those of Theorem 3 and of Proposition 3 (ii)
    return _table(
        "constants",
        "Printed and proved constants",
        "Each proved value follows the paper's own argument, without its slips. A constant that "
        "is marked as refuted belongs to a claim that is false as printed. Its proved value is for "
        "the corrected claim.",
        "Constant; Printed; Proved; Why they differ; Status",
        [
            [name, x.printed, x.rounded_up, x.reason, "refuted" * (name in of_errata)]
            for name, x in proved_constants.constants().items()
        ],
    )


def slack_steps(check: CheckResult) -> list[str]:
    return [name for name in check.metrics if name.startswith("level: ") and check.number(name)]


def slack_budget(checks: Checks) -> Table | None:
    rows: list[list[Cell]] = []
    for check in results_of(checks, "slack-budget", "level: measured"):
        steps = slack_steps(check)
        levels = [check.number(name) or np.nan for name in steps]
        rows.append([without(check.params), "measured", check.estimate(steps[0]), ""])
        rows += [
            ["", name.removeprefix("level: "), check.estimate(name), after / before]
            for name, (before, after) in zip(steps[1:], itertools.pairwise(levels), strict=True)
        ]
    return _table(
        "slack-budget",
        "Slack budget of Theorem 1",
        "The mean value of C_0 that the proof has reached after each step, and the factor that the "
        "step loses.",
        "Setting; Step; C_0 so far; Factor",
        rows,
    )


def tail_events(checks: Checks) -> Table | None:
    events = "lemma9", "lemma10", "lemma11", "lemma12", "event-e", "proposition3.i"
    rows: list[list[Cell]] = []
    for c in checks:
        if f"{c.claim}.".startswith(tuple(f"{event}." for event in events)) and c.replicates:
            frequency = f"{c.violations}/{c.replicates}"
            exact = c.number("exact_rate")
            proved = c.metrics.get("proved_rate_interval")
            if isinstance(proved, tuple) and proved[1]:
                # A report prints anything smaller as 0, which is not an upper bound.
                proved = proved[0], max(proved[1], 1e-300)
            rows.append(
                [
                    c.claim,
                    without(c.params),
                    c.allowed,
                    frequency,
                    c.rate_interval,
                    proved if isinstance(proved, tuple) else "",
                    "" if exact is None else exact,
                ]
            )
        elif c.claim in ("chi2-tails", "gaussian-tail"):
            rows += [
                [c.claim, c.params, each.median_bound, each.name, "", "", each.median_value]
                for each in c.inequalities
            ]
    return _table(
        "tail-events",
        "Tail events",
        "The probability that the paper allows, beside the observed frequency with its confidence "
        "interval. The proved lower and upper bounds on the probability, and its exact value, are "
        "given where they are known.",
        "Claim; Setting; Allowed; Observed; Interval; Proved; Exact",
        rows,
    )


def rates(checks: Checks) -> Table | None:
    return _table(
        "rates",
        "Fitted exponents and smallest working constants",
        "The exponent of the median error in the key that varies, beside the rate's: along the "
        "path for n, and its ultimate power otherwise. C is the least that works on the whole "
        "path.",
        "Claim; Path; Claimed; Fitted; Interval; C; Verdict",
        [
            [
                check.claim,
                without(check.params),
                check.number("claimed_exponent"),
                check.estimate("error_exponent"),
                check.interval("error_exponent"),
                check.number("empirical_constant"),
                f"{check.verdict} ({check.basis})",
            ]
            for check in checks
            if "error_exponent" in check.metrics
        ],
    )


def _state(check: CheckResult) -> str:
    """What is certain about the samples, whether or not the claim's hypotheses hold."""
    held = check.replicates - check.undecided - check.violations - check.failed
    word, count = ("fails", check.violations) if check.violations > held else ("holds", held)
    if count == check.replicates:
        return word
    return f"{word} in {count}/{check.replicates}" if count else "unknown"


def compatibility_map(checks: Checks) -> Table | None:
    cones = {"compatibility": "printed", "compatibility.corrected": "zero diagonal"}
    own = [check for claim in cones for check in results_of(checks, claim, "kappa_lower")]
    dimensions = sorted({int(str(check.params["p"])) for check in own})
    cells: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    labels = {}
    for check in own:
        rest = without(check.params, "p")
        labels[key := (cones[check.claim], repr(rest))] = rest
        low, high = check.number("kappa_lower"), check.number("kappa_upper")
        bracket = f"{low:.2f} to {np.inf if high is None else high:.2f}"
        cells[key][int(str(check.params["p"]))] = f"{_state(check)}, {bracket}"
    return _table(
        "compatibility",
        "Where the compatibility event holds",
        "Whether in the samples it certainly holds, certainly fails or is unknown, with the mean "
        "bracket on kappa: a proof from below, and a witness from above.",
        "; ".join(["Cone", "Setting", *(f"p = {p}" for p in dimensions)]),
        [
            [key[0], labels[key], *(row.get(p, "") for p in dimensions)]
            for key, row in cells.items()
        ],
    )


def _risks(check: CheckResult, norm: str) -> dict[str, Cell]:
    means = {
        who: check.estimate(f"mean: {who}, {norm}")
        for who in ("thresholding", "oracle", "zero", "the paper's")
    }
    lower, upper = check.number(f"lower: {norm}"), check.number(f"upper: {norm}")
    return {"lower bound": lower, **means, "upper bound": upper}


def risks(checks: Checks) -> Table | None:
    own = results_of(checks, "lower-bound", "mean: zero, (1,1) norm")
    return _table(
        "lower-bounds",
        "Lower bound, measured risk and upper bound",
        "Mean errors under the prior of the lower bounds. The upper bound is Theorem 1's, where "
        "its hypotheses hold. Outliers this small leave the paper's estimate at zero.",
        "Setting; Norm; Lower; Threshold; Oracle; Zero; Paper's; Upper",
        [
            [without(check.params) if k == 0 else "", norm[:5], *_risks(check, norm).values()]
            for check in own
            for k, norm in enumerate(NORMS)
        ],
    )


def risk_exponents(checks: Checks) -> Table | None:
    """One regression of log risk on log n, log p, log |O| and log M_E, where these vary enough."""
    own = results_of(checks, "lower-bound", "upper: (1,1) norm")
    own = [check for check in own if check.number("mean: zero, (1,1) norm")]
    keys = [
        k for k in ("n", "p", "outliers", "magnitude") if len({str(c.params[k]) for c in own}) > 1
    ]
    design = np.array([[1, *(np.log(float(str(c.params[k]))) for k in keys)] for c in own])
    if not keys or np.linalg.matrix_rank(design) <= len(keys):
        return None
    rows: list[list[Cell]] = []
    for norm in NORMS:
        metrics = {
            "lower bound": "lower: ",
            "the paper's": "mean: the paper's, ",
            "upper bound": "upper: ",
        }
        for series, prefix in metrics.items():
            values = np.array([check.number(prefix + norm) for check in own], dtype=float)
            fitted = np.linalg.lstsq(design, np.log(values))[0][1:]
            rows.append([norm[:5], series, *(round(float(x), 3) + 0.0 for x in fitted)])
    return _table(
        "risk-exponents",
        "Exponents of the bounds and of the measured risk",
        "Least-squares exponents over the settings above. The upper bound's include its logarithm.",
        "; ".join(["Norm", "Of", *keys]),
        rows,
    )


def breakdown(checks: Checks) -> Table | None:
    metrics = "tau", "error", "zero_estimator_error", "theorem1_bound"
    return _table(
        "breakdown",
        "Error against the outliers' magnitude",
        "Mean error in the (2,2) norm. It levels off once Theta-hat finds the outliers, and "
        "rejoins the zero estimator's near tau = 1. Theorem 1's bound is shown whether or not it "
        "applies.",
        "Setting; tau; Error; Zero estimator; Theorem 1's bound",
        [
            [without(check.params), *map(check.estimate, metrics)]
            for check in results_of(checks, "large-outliers", "error")
        ],
    )
