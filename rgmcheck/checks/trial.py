"""One replicate's sample, with the work on it that claims share."""

import warnings
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from ..certificates.assess import Assessment
from ..certificates.yardstick import TESTS
from ..errors import ConvergenceWarning, InputError
from ..estimators import Estimates, estimate
from ..model import Sample
from ..model.precision import read_only
from ..solver import Solution, solve, solve_compressed

T = TypeVar("T")


class UncertifiedSolveError(ArithmeticError):
    """A solve missed its tolerance, so nothing may be concluded from it."""


def _solve(sample: Sample, lam: float, gamma: float) -> Solution:
    if sample.frozen:
        return solve_compressed(sample.X, sample.n, sample.frozen, lam, gamma)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return solve(sample.X, lam, gamma)


class Trial:
    """A sample on which each solve and each shared statistic is computed once.

    `substitute` turns each certified solution into the one that the claims are to see.
    """

    def __init__(
        self, sample: Sample, substitute: Callable[[Sample, Solution], Solution] | None = None
    ) -> None:
        for array in (sample.X, sample.Y, sample.O, sample.E_O, sample.mu):
            read_only(array)
        self.sample, self._substitute = sample, substitute
        self._solutions: dict[tuple[float, float], Solution] = {}
        self._estimates: dict[float, Estimates | None] = {}
        self._shared: dict[Callable[[Sample], Any], Any] = {}
        self._gaps: list[float] = []
        self._assessments: list[Assessment] = []

    def solve(self, lam: float, gamma: float = 0.0) -> Solution:
        """The certified solution without an intercept, as in the paper's theorems."""
        if (lam, gamma) not in self._solutions:
            found = _solve(self.sample, lam, gamma)
            if self._substitute and found.converged:
                found = self._substitute(self.sample, found)
            for array in (found.B, found.Theta, found.c, found.certificate.U):
                read_only(array)
            self._solutions[lam, gamma] = found
        solution = self._solutions[lam, gamma]
        if not solution.converged:
            raise UncertifiedSolveError("the solve was not certified")
        self._gaps.append(solution.certificate.relative_gap)
        if isinstance(solution.certificate, Assessment):
            self._assessments.append(solution.certificate)
        return solution

    def estimates(self, lam: float) -> Estimates | None:
        """The paper's estimates at gamma = 0, or None if a zero residual leaves them undefined."""
        solution = self.solve(lam)
        if lam not in self._estimates:
            try:
                self._estimates[lam] = estimate(self.sample.X, solution)
            except InputError:
                self._estimates[lam] = None
        return self._estimates[lam]

    def shared(self, statistic: Callable[[Sample], T]) -> T:
        """statistic(sample), computed on first use."""
        if statistic not in self._shared:
            self._shared[statistic] = statistic(self.sample)
        result: T = self._shared[statistic]
        return result

    def add_gaps(self, gaps: Iterable[float]) -> None:
        """Declare the relative gaps of solves that a claim relies on, but made by other means."""
        self._gaps += gaps

    def solutions(self) -> list[Solution]:
        return list(self._solutions.values())

    def take_gap(self) -> float | None:
        """The largest relative gap of the solutions handed out since the last call."""
        gaps, self._gaps = self._gaps, []
        return max(gaps, default=None)

    def take_errors(self) -> dict[str, float]:
        """Likewise, the largest error of a substitute's answers in each test of the conditions."""
        found, self._assessments = self._assessments, []
        return {test: max(each.errors[test] for each in found) for test in TESTS if found}
