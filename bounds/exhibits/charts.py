"""Curves that draw several checks' results together."""

from collections import defaultdict

from rgmcheck.report.phrases import assignments
from rgmcheck.results import Chart, CheckResult, Series

from .summaries import Checks, results_of, slack_steps, without


def _longest_run(checks: list[CheckResult], key: str) -> list[CheckResult]:
    """The most checks that differ in `key` alone, in its order."""
    runs = defaultdict(list)
    for check in checks:
        runs[repr(without(check.params, key))].append(check)
    longest: list[CheckResult] = max(runs.values(), key=len, default=[])
    return sorted(longest, key=lambda check: _at(check, key))


def _at(check: CheckResult, key: str) -> float:
    return float(str(check.params[key]))


def _series(run: list[CheckResult], key: str, metrics: dict[str, str]) -> list[Series]:
    return [
        Series(name=name, x=[_at(c, key) for c in run], y=[c.number(metric) for c in run])
        for name, metric in metrics.items()
    ]


def breakdown(checks: Checks) -> Chart | None:
    run = _longest_run(results_of(checks, "large-outliers", "error"), "magnitude")
    metrics = {
        "estimator": "error",
        "zero": "zero_estimator_error",
        "Theorem 1's bound": "theorem1_bound",
    }
    if len(run) < 2:
        return None
    return Chart(
        id="breakdown",
        title="Breakdown under large outliers",
        caption="The mean error in the (2,2) norm, beside the zero estimator's.",
        x_label="magnitude of the outliers",
        y_label="error",
        series=_series(run, "magnitude", metrics),
    )


def slack_budget(checks: Checks) -> Chart | None:
    own = results_of(checks, "slack-budget", "level: measured")
    if not own:
        return None
    steps = list(dict.fromkeys(name for check in own for name in slack_steps(check)))
    varying = [key for key in own[0].params if len({str(c.params.get(key)) for c in own}) > 1]
    series = [
        Series(
            name=assignments({key: check.params.get(key, "none") for key in varying or "np"}),
            x=list(range(len(steps))),
            y=[check.number(name) for name in steps],
        )
        for check in own
    ]
    return Chart(
        id="slack-budget",
        title="From the measured constant to the printed one",
        caption="The constant after each step of the proof, from the top down.",
        x_label="step of the proof",
        y_label="constant so far",
        series=series,
        log_x=False,
        steps=[name.removeprefix("level: ") for name in steps],
    )


def kappa_brackets(checks: Checks) -> Chart | None:
    run = _longest_run(results_of(checks, "compatibility", "kappa_lower"), "n")
    if len(run) < 2:
        return None
    return Chart(
        id="kappa",
        title="The bracket on the compatibility constant",
        caption=f"Its mean ends on the printed cone, at p = {run[0].params['p']}.",
        x_label="sample size n",
        y_label="kappa",
        series=_series(
            run,
            "n",
            {"upper end, by a witness": "kappa_upper", "lower end, by a proof": "kappa_lower"},
        ),
        log_y=False,
    )
