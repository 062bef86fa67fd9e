"""Our1 and Our2: the paper's two estimators, at many tunings on one sample."""

import math

import numpy as np

from ..checks.trial import UncertifiedSolveError
from ..errors import InputError
from ..estimators import estimate
from ..estimators.competitors import UndefinedEstimateError, mle
from ..solver import Array, Solution
from ..solver.continuation import Continuation
from ..solver.design import Design

TOL, MAX_ITER = 1e-8, 300


class Solves:
    """The program with its intercept, at lam = (1 + excess) sqrt(p/n).

    `gaps` receives the relative duality gap of each solve.
    """

    def __init__(self, X: Array, gaps: list[float]) -> None:
        self.X, self._gaps = X, gaps
        self._design = Design(X, intercept=True)
        self._starts: dict[tuple[float, float], tuple[Array, Array]] = {}

    def our1(self, excess: float, gamma: float) -> Array:
        """B diag(omega), as the paper prints it."""
        solution = self._solve(excess, gamma)
        try:
            return estimate(self.X, solution).Omega
        except InputError as error:  # a residual column is zero
            raise UndefinedEstimateError(str(error)) from None

    def our2(self, excess: float, gamma: float) -> Array:
        """The MLE on the rows in which Theta is zero."""
        kept = self.X[~self._solve(excess, gamma).Theta.any(axis=1)]
        if len(kept) <= self.X.shape[1]:
            raise UndefinedEstimateError("too few rows are left for a likelihood to have a maximum")
        return mle(kept)

    def _solve(self, excess: float, gamma: float) -> Solution:
        """From the nearest earlier answer, which `solve_path` cannot do across values of gamma."""
        n, p = self.X.shape
        here = math.log(excess), math.log(gamma + 0.01)
        path = Continuation(self._design, gamma, TOL, MAX_ITER)
        if self._starts:
            path.start = self._starts[min(self._starts, key=lambda there: math.dist(here, there))]
        with np.errstate(all="ignore"):  # the certificate rejects whatever comes of an overflow
            solution = path.solve((1 + excess) * math.sqrt(p / n))
        if not solution.converged:
            raise UncertifiedSolveError("the solve was not certified")
        if path.start:
            self._starts[here] = path.start
        self._gaps.append(solution.certificate.relative_gap)
        return solution
