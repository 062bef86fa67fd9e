"""Running the algorithms on one design until an answer is certified."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..errors import (
    InputError,
    name_columns,
)
from . import interior, working_set
from .certificate import Certificate, certify_candidate
from .design import Design, embed
from .program import Array, Budget, Candidate, Program
from .start import cold_start, interpolates


@dataclass(frozen=True, eq=False)
class Solution:
    """A minimiser of the program, in the paper's scaling.

    Attributes
    ----------
    B : (p, p) with a unit diagonal.
    Theta : (n, p); the rows taken for inliers are exactly zero.
    c : (p,) the intercept, or zeros without one.
    converged : whether the relative gap is at most `tol` and the KKT residual at most sqrt(tol).
    certificate : the duality gap and its dual point.
    iterations : the Newton and interior-point steps taken.
    """

    B: Array = field(repr=False)
    Theta: Array = field(repr=False)
    c: Array = field(repr=False)
    converged: bool
    certificate: Certificate
    lam: float
    gamma: float
    intercept: bool
    iterations: int


def shortfall(solution: Solution, tol: float) -> str:
    certificate = solution.certificate
    return (
        f"the solve at lam={solution.lam:g} missed tol={tol:g} after {solution.iterations} steps: "
        f"relative gap {certificate.relative_gap:.1e}, KKT residual {certificate.kkt_residual:.1e}"
    )


class Continuation:
    """Solves on one design, each warm-started from the last."""

    def __init__(self, design: Design, gamma: float, tol: float, max_iter: int) -> None:
        self.design, self.gamma, self.tol, self.max_iter = design, gamma, tol, max_iter
        self.start: tuple[Array, Array] | None = None

    def solve(self, lam: float) -> Solution:
        design = self.design
        l1 = lam * self.gamma / design.unit
        if not np.isfinite(l1 * design.p * max(design.unit, 1)):
            raise InputError(f"lam * gamma = {lam:g} * {self.gamma:g} is too large for these data")
        # No row of U can be longer than sqrt(p), so a larger lam changes nothing, but may overflow.
        binding = min(lam, 2 * math.sqrt(design.p))
        reduction = design.reduce(binding, l1)
        budget = Budget(self.max_iter)
        best: tuple[float, Candidate, Certificate] | None = None
        for found in self._candidates(reduction.program, budget):
            candidate = Candidate(
                reduction.coefficients(found.C),
                reduction.observations(found.Theta),
                reduction.observations(found.U),
            )
            certificate = certify_candidate(design, binding, l1, candidate)
            error = float(np.max([certificate.relative_gap, certificate.kkt_residual**2]))
            if best is None or error < best[0] or np.isnan(best[0]):
                best = error, candidate, certificate
            if error <= self.tol:
                break
        assert best is not None
        error, candidate, certificate = best
        B, Theta, c = self._original_scale(candidate)
        solution = Solution(
            B,
            Theta,
            c,
            error <= self.tol,
            certificate,
            lam,
            self.gamma,
            design.intercept,
            budget.used,
        )
        if not solution.converged and l1 == 0 and budget.used < budget.limit:
            self._blame_collinearity(solution)
        return solution

    def _candidates(self, program: Program, budget: Budget) -> Iterator[Candidate]:
        """Ever more laborious answers; the caller stops at the first that it can certify."""
        if not len(program.pivots):
            nothing = np.zeros((0, program.A.shape[1]))
            yield Candidate(program.identity(), nothing, nothing)
            return
        (C, s), self.start = self.start or cold_start(program), None
        at_a_kink = interpolates(program, C) and interior.affordable(program)
        for tol in () if at_a_kink else (self.tol / 10, self.tol / 1e4):
            candidate, s, residual = working_set.minimise(program, C, s, tol, budget)
            C = candidate.C
            if residual <= self.tol:
                self.start = C, s
            yield candidate
            if residual > tol:
                break
        yield from interior.candidates(program, self.tol, budget)

    def _original_scale(self, candidate: Candidate) -> tuple[Array, Array, Array]:
        design = self.design
        columns = design.columns
        B = np.eye(design.p)
        B[np.ix_(columns, columns)] = candidate.C[:, : len(columns)].T / design.scales[:, None]
        np.fill_diagonal(B, 1.0)
        c = design.means @ B
        if design.intercept:
            c[columns] -= candidate.C[:, -1]
        Theta = candidate.Theta if design.unit == 1 else candidate.Theta * design.unit
        return B, embed(Theta, columns, design.p).T, c * design.unit

    def _blame_collinearity(self, solution: Solution) -> None:
        if len(columns := self.design.nearly_collinear()):
            offset = "" if solution.intercept else ", or use intercept=True if they share an offset"
            raise InputError(
                f"X has collinear or nearly collinear {name_columns(columns)}, so "
                f"{shortfall(solution, self.tol)}. Drop one of them{offset}"
            )
