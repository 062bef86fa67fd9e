"""One replicate's sample, with the work on it that claims share."""

import warnings
from collections.abc import Callable
from typing import Any, TypeVar

from ..errors import ConvergenceWarning
from ..model import Sample
from ..solver import Solution, solve

T = TypeVar("T")


class UncertifiedSolveError(ArithmeticError):
    """A solve missed its tolerance, so nothing may be concluded from it."""


class Trial:
    """A sample on which each solve and each shared statistic is computed once."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self._solutions: dict[tuple[float, float], Solution] = {}
        self._shared: dict[Callable[[Sample], Any], Any] = {}
        self._gaps: list[float] = []

    def solve(self, lam: float, gamma: float = 0.0) -> Solution:
        """The certified solution without an intercept, as in the paper's theorems."""
        if (lam, gamma) not in self._solutions:
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                self._solutions[lam, gamma] = solve(self.sample.X, lam, gamma)
        solution = self._solutions[lam, gamma]
        if not solution.converged:
            raise UncertifiedSolveError("the solve was not certified")
        self._gaps.append(solution.certificate.relative_gap)
        return solution

    def shared(self, statistic: Callable[[Sample], T]) -> T:
        """statistic(sample), computed on first use."""
        if statistic not in self._shared:
            self._shared[statistic] = statistic(self.sample)
        result: T = self._shared[statistic]
        return result

    def take_gap(self) -> float | None:
        """The largest relative gap of the solutions handed out since the last call."""
        gaps, self._gaps = self._gaps, []
        return max(gaps, default=None)
