"""What the fixture `solver_case` gives to a test."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pytest

from ..certificates.loading import SolverFunction
from ..certificates.yardstick import DEFAULT_TOL
from ..errors import positive, probability
from .corpus import DEFAULT_SECONDS, Case
from .examine import examine, features
from .outputs import write_reproducer
from .runners import CommandRunner, FunctionRunner, Runner


@dataclass(frozen=True)
class SolverCase:
    """One case of the corpus."""

    _case: Case
    _runners: dict[object, Runner]
    _folder: Path

    def check(
        self,
        solver: SolverFunction | str | None = None,
        *,
        command: str | None = None,
        unsupported: Iterable[str] = (),
        tol: float = DEFAULT_TOL,
        timeout: float = DEFAULT_SECONDS,
    ) -> None:
        """Pass, skip or fail the test, as `rgmcheck test-solver` would this case."""
        __tracebackhide__ = True
        if (solver is None) == (command is None):
            raise TypeError("give either a solver or a command")
        if (key := (solver, command)) not in self._runners:
            self._runners[key] = FunctionRunner(solver) if solver else CommandRunner(str(command))
        runner = self._runners[key]
        declared = features(unsupported) | features(runner.unsupported)
        tol, timeout = probability("tol", tol), positive("timeout", timeout)
        report = examine(self._case, runner, declared, tol, timeout)
        if report.status == "skipped":
            pytest.skip(report.reasons[0])
        if report.status == "failed":
            folder = write_reproducer(report, self._folder, (), tol)
            gap = [f"Relative gap {report.relative_gap:.1e}."] if report.relative_gap else []
            lines = [*gap, *report.reasons, report.output, f"Reproducer: {folder}"]
            pytest.fail("\n".join(filter(None, lines)), pytrace=False)
