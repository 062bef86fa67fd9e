"""Run one case, and judge the answer."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ..certificates.answer import Answer
from ..certificates.assess import certify
from ..certificates.loading import read_answer
from ..errors import InputError, unknown_name
from ..solver import Array
from .corpus import FEATURES, Case, Problem
from .runners import Runner, SolverError


@dataclass
class Report:
    """What became of one case. `problem` and `answer` are the last that were tried."""

    case: Case
    problem: Problem
    status: Literal["passed", "failed", "skipped"] = "passed"
    reasons: list[str] = field(default_factory=list)
    relative_gap: float | None = None
    failed_tests: tuple[str, ...] = ()
    answer: Answer | None = None
    output: str = ""
    seconds: float = 0.0


def features(names: Iterable[str]) -> set[str]:
    """Checked names, which may be joined by commas."""
    joined = names if isinstance(names, str) else ",".join(names)
    for name in (chosen := {name.strip() for name in joined.split(",")} - {""}):
        if name not in FEATURES:
            raise unknown_name("feature", name, FEATURES)
    return chosen


def examine(
    case: Case, runner: Runner, unsupported: set[str], tol: float, seconds: float
) -> Report:
    report = Report(case, case.problem)
    if declared := sorted(case.features & unsupported):
        report.status, report.reasons = "skipped", [f"not supported: {', '.join(declared)}"]
        return report
    start = time.monotonic()
    try:
        answer = _optimal_answer(report, runner, tol, seconds)
        if answer and case.known:
            _compare(report, answer, case.known, tol, "the closed form")
        if answer and case.symmetry:
            report.problem = case.symmetry.problem(case.problem)
            if moved := _optimal_answer(report, runner, tol, seconds):
                expected = case.symmetry.answer(answer.B, answer.Theta)
                _compare(report, moved, expected, tol, "its answer before the transformation")
    except NotImplementedError as error:
        report.status, report.reasons = "skipped", [f"declined by the solver {error}".strip()]
    except (SolverError, InputError) as error:
        report.status, report.reasons = "failed", [f"No usable answer: {error}."]
        report.output = error.output if isinstance(error, SolverError) else ""
    report.seconds = time.monotonic() - start
    return report


def _optimal_answer(report: Report, runner: Runner, tol: float, seconds: float) -> Answer | None:
    problem, report.answer = report.problem, None
    returned = runner.solve(problem, seconds)
    a = report.answer = read_answer(
        problem.X, problem.lam, problem.gamma, problem.intercept, returned
    )
    found = certify(a.X, a.B, a.Theta, a.lam, a.gamma, a.c, tol=tol)
    report.relative_gap = max(found.relative_gap, report.relative_gap or 0.0)
    if found.passed:
        return a
    report.status, report.failed_tests = "failed", found.failed_tests
    report.reasons = list(found.diagnosis) or [f"The relative gap is above {tol:g}."]
    report.reasons.append(f"Failed tests: {', '.join(found.failed_tests)}.")
    return None


def _compare(
    report: Report, answer: Answer, expected: tuple[Array, Array], tol: float, what: str
) -> None:
    """A gap of `tol` leaves the minimiser uncertain by about its square root."""
    B, Theta = expected
    size = np.linalg.norm(answer.Xn)
    errors = np.linalg.norm(answer.Xn @ (answer.B - B)), np.linalg.norm(answer.Theta - Theta)
    if max(errors) > 10 * np.sqrt(tol) * size:
        report.status = "failed"
        report.reasons = [f"It differs from {what} by {max(errors) / size:.1e}, relatively."]
