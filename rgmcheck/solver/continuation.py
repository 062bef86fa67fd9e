"""Running the algorithms on one design until an answer is certified."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..errors import InputError
from .budget import Budget, Limit, OutOfBudgetError
from .certificate import Certificate, certify_candidate, least_tol
from .design import Design, embed
from .giving_up import blame_collinearity, explain
from .program import Array, Candidate
from .solution import Progress, Solution
from .strategy import Strategy
from .waiting import onlooker

Callback = Callable[[Progress], object]
Certified = tuple[Candidate, Certificate]


class Continuation:
    """Solves on one design, each warm-started from the last.

    Attributes
    ----------
    began : when the call began, on the clock of `time.monotonic`. The time limit runs from then.
    """

    def __init__(
        self,
        design: Design,
        gamma: float,
        tol: float,
        max_iter: int,
        time_limit: float = math.inf,
        callback: Callback | None = None,
        began: float | None = None,
    ) -> None:
        self.design, self.gamma, self.tol, self.max_iter = design, gamma, tol, max_iter
        self.time_limit, self.callback = time_limit, callback
        self.began = time.monotonic() if began is None else began
        self.strategy = Strategy()
        self._called_off = False
        self._numpy_errors = np.geterr()

    def solve(self, lam: float) -> Solution:
        design = self.design
        l1 = lam * self.gamma / design.unit
        if not math.isfinite(l1 * design.p * max(design.unit, 1)):
            raise InputError(f"lam * gamma = {lam:g} * {self.gamma:g} is too large for these data")
        budget = Budget(self.max_iter, self.began + self.time_limit)
        # Trial steps may overflow; the certificate rejects whatever comes of them.
        with np.errstate(all="ignore"):
            (candidate, certificate), limit = self._best(lam, l1, budget)
        converged = least_tol(certificate) <= self.tol
        B, Theta, c = self._original_scale(candidate)
        solution = Solution(
            B, Theta, c, converged, certificate, lam, self.gamma, design.intercept, budget.used
        )
        self.report_done(solution)
        if converged:
            return solution
        if not limit and not l1:
            blame_collinearity(design, solution, self.tol)
        return replace(solution, message=explain(design, solution, self.tol, limit))

    def report_done(self, solution: Solution) -> None:
        if self.callback:
            done = self._progress(solution.lam, "done", solution.iterations, solution.certificate)
            self._report(self.callback, done)

    def _best(self, lam: float, l1: float, budget: Budget) -> tuple[Certified, Limit | None]:
        """The first candidate that meets the tolerance, or the nearest; and any limit reached."""
        design = self.design
        # No row of U can be longer than sqrt(p), so a larger lam changes nothing, but may overflow.
        reduction = design.reduce(min(lam, 2 * math.sqrt(design.p)), l1)

        def certify(found: Candidate) -> Certified:
            candidate = reduction.expand(found)
            return candidate, certify_candidate(design, reduction.whole, l1, candidate)

        self._follow(lam, budget, certify)
        best: Certified | None = None
        try:
            for found in self.strategy.candidates(reduction.program, self.tol, budget):
                best = _better(best, certify(found))
                if least_tol(best[1]) <= self.tol:
                    break
        except OutOfBudgetError as stop:
            assert budget.latest
            return _better(best, certify(budget.latest())), stop.limit
        finally:
            budget.watch = budget.pulse = budget.latest = None  # they hold arrays, in a cycle
        assert best is not None
        return best, None

    def _follow(
        self, lam: float, budget: Budget, certify: Callable[[Candidate], Certified]
    ) -> None:
        """Have the iterates reported. One is certified only if somebody is to hear of it."""
        least: Certificate | None = None

        def progress() -> Progress:
            nonlocal least
            assert budget.latest
            found = certify(budget.latest())[1]
            if least is None or found.relative_gap < least.relative_gap:
                least = found
            return self._progress(lam, budget.stage, budget.used, least)

        def watch(callback: Callback) -> None:
            if not self._called_off:
                self._report(callback, progress())
            if self._called_off:
                raise OutOfBudgetError("callback")

        if self.callback:
            budget.watch = partial(watch, self.callback)
        if waiting := onlooker():
            budget.pulse = lambda: waiting(time.monotonic() - self.began, progress)

    def _progress(self, lam: float, stage: str, steps: int, found: Certificate) -> Progress:
        seconds = time.monotonic() - self.began
        return Progress(
            lam, stage, steps, seconds, found.gap, found.relative_gap, found.kkt_residual
        )

    def _report(self, callback: Callback, progress: Progress) -> None:
        try:
            with np.errstate(**self._numpy_errors):
                callback(progress)
        except StopIteration:
            self._called_off = True

    def _original_scale(self, candidate: Candidate) -> tuple[Array, Array, Array]:
        design = self.design
        columns = design.columns
        B = among = candidate.C[:, : len(columns)].T / design.scales[:, None]
        if len(columns) < design.p:
            B = np.zeros((design.p, design.p))
            B[np.ix_(columns, columns)] = among
        B = np.ascontiguousarray(B)
        B.flat[:: design.p + 1] = 1.0
        c = np.zeros(design.p)
        if design.intercept:
            c = design.first_row.copy()  # exactly right for a constant column
            c[columns] = ((design.means @ B)[columns] - candidate.C[:, -1]) * design.unit
        Theta = candidate.Theta if design.unit == 1 else candidate.Theta * design.unit
        return B, embed(Theta, columns, design.p).T, c


def _better(best: Certified | None, other: Certified) -> Certified:
    return other if best is None or least_tol(other[1]) < least_tol(best[1]) else best
