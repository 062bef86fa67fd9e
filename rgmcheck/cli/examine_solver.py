"""`rgmcheck test-solver`."""

from contextlib import closing
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..certificates.yardstick import DEFAULT_TOL
from ..conformance.corpus import DEFAULT_SECONDS, FEATURES, Case, corpus
from ..errors import InputError, positive, printable, probability, unknown_name
from ..io.files import RUNS, new_run_folder, write_file
from .options import Tolerance

if TYPE_CHECKING:
    from ..conformance.examine import Report


def examine_solver(
    solver: Annotated[
        str | None,
        typer.Option(help="f(X, lam, gamma, intercept), as module:function or file.py:function."),
    ] = None,
    command: Annotated[
        str | None,
        typer.Option(
            help="A program's command line, with {X} {lam} {gamma} {intercept} {B} {Theta} {c}."
        ),
    ] = None,
    unsupported: Annotated[
        list[str] | None, typer.Option(help=f"Skip the cases that need: {', '.join(FEATURES)}.")
    ] = None,
    case: Annotated[
        list[str] | None, typer.Option(help="Run only these cases; * matches anything.")
    ] = None,
    tol: Tolerance = DEFAULT_TOL,
    timeout: Annotated[float, typer.Option(help="Seconds for each solve.")] = DEFAULT_SECONDS,
    junit: Annotated[Path | None, typer.Option(help="Write JUnit XML here.")] = None,
    out: Annotated[
        Path | None, typer.Option(help=f"The folder for reproducers. Default: a new one in {RUNS}.")
    ] = None,
) -> None:
    """Regression-test a solver on a fixed corpus of problems."""
    from ..conformance import outputs
    from ..conformance.examine import examine, features
    from ..conformance.runners import CommandRunner, FunctionRunner
    from . import terminal

    if (solver is None) == (command is None):
        raise InputError("give either --solver or --command")
    tol, timeout = probability("tol", tol), min(positive("timeout", timeout), 1e6)
    cases = _select(case or ["*"])
    declared = features(unsupported or [])
    if junit:
        outputs.require_junit_replaceable(junit)
    option, name = ("--solver", solver) if solver is not None else ("--command", str(command))
    rerun = ["rgmcheck", "test-solver", option, name, "--tol", str(tol), "--timeout", str(timeout)]
    folder = out or new_run_folder("-solver")

    reports = []
    runner = FunctionRunner(name) if solver is not None else CommandRunner(name)
    with closing(runner), terminal.progress("cases") as progress:
        declared |= features(runner.unsupported)
        for each in cases:
            reports.append(examine(each, runner, declared, tol, timeout))
            progress(len(reports), len(cases))
    counts = _show(reports)
    if junit:
        write_file(junit, outputs.junit(reports, name))
    for report in reports:
        if report.status == "failed":
            outputs.write_reproducer(report, folder, rerun, tol)
    if counts["failed"]:
        print(printable(f"Reproducers: {folder}"))
    raise typer.Exit(1 if counts["failed"] or not counts["passed"] else 0)


def _select(patterns: list[str]) -> list[Case]:
    names = [case.name for case in corpus()]
    for pattern in patterns:
        if not any(fnmatchcase(name, pattern) for name in names):
            raise unknown_name("case", pattern, names)
    return [case for case in corpus() if any(fnmatchcase(case.name, each) for each in patterns)]


def _show(reports: list["Report"]) -> dict[str, int]:
    from . import terminal

    table = terminal.table("case", "result", "gap", "failed tests", "why")
    table.columns[0].no_wrap = True
    for report in reports:
        gap = "" if report.relative_gap is None else f"{report.relative_gap:.1e}"
        why = printable("".join(report.reasons[:1]))
        table.add_row(report.case.name, report.status, gap, ", ".join(report.failed_tests), why)
    terminal.console().print(table)
    statuses = [report.status for report in reports]
    counts = {status: statuses.count(status) for status in ("passed", "failed", "skipped")}
    print(", ".join(f"{count} {status}" for status, count in counts.items()))
    return counts
