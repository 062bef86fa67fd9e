"""`solve` and `solve_path`: check the arguments, run the algorithms, certify the answer."""

import math
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..errors import (
    ConvergenceWarning,
    InputError,
    name_columns,
    non_negative,
    probability,
    whole_number,
)
from . import interior, working_set
from .certificate import Certificate, certify_candidate
from .design import Design, data_matrix, embed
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


def solve(
    X: ArrayLike,
    lam: float,
    gamma: float = 0.0,
    intercept: bool = False,
    tol: float = 1e-8,
    *,
    max_iter: int = 300,
) -> Solution:
    """Solve Balmand and Dalalyan's program, and certify the answer.

    With Xn = X / sqrt(n) and u = 1 / sqrt(n), minimise over B (unit diagonal), Theta and c

        sum_j ||(Xn B - u c' - Theta)[:, j]|| + lam sum_i ||Theta[i, :]|| + lam gamma sum |B|.

    Parameters
    ----------
    X : (n, p) the raw data, one observation to a row.
    lam : the penalty on the rows of Theta.
    gamma : the penalty on B, relative to `lam`.
    intercept : whether to minimise over c as well.
    tol : the relative duality gap to reach.
    max_iter : the most steps to take.

    Raises
    ------
    InputError
        If an argument is unusable, or gamma = 0 and some columns are too nearly collinear for an
        answer to be certified.

    Warns
    -----
    ConvergenceWarning
        If the answer misses `tol`. It then has `converged=False`, and its certificate still holds.
    """
    return _solve_all(X, [lam], gamma, intercept, tol, max_iter)[0]


def solve_path(
    X: ArrayLike,
    lams: Iterable[float],
    gamma: float = 0.0,
    intercept: bool = False,
    tol: float = 1e-8,
    *,
    max_iter: int = 300,
) -> list[Solution]:
    """`solve` at each of `lams`, returned in the order given.

    The data are factorised once, and each solve starts from the answer at the next larger lam.
    """
    try:
        levels = list(lams)
    except TypeError:
        raise InputError(f"lams must be a sequence of numbers, got {lams!r}") from None
    return _solve_all(X, levels, gamma, intercept, tol, max_iter)


def solve_compressed(rows: Array, n: int, frozen: int, lam: float, gamma: float = 0.0) -> Solution:
    """Solve for n observations, of which all but a few are known only by their Gram matrix.

    The last `frozen` of `rows` have that Gram matrix, and Theta is held at zero in them. There is
    no intercept, lam must be positive, and a missed tolerance shows in `converged` alone.
    """
    design = Design(rows * np.sqrt(len(rows) / n), intercept=False, frozen=frozen)
    with np.errstate(all="ignore"):
        return _Path(design, gamma, tol=1e-8, max_iter=300).solve(lam)


def _solve_all(
    X: ArrayLike, lams: list[float], gamma: float, intercept: bool, tol: float, max_iter: int
) -> list[Solution]:
    data = data_matrix(X)
    lams = [non_negative("lam", lam) for lam in lams]
    if not isinstance(intercept, bool | np.bool_):
        raise InputError(f"intercept must be True or False, got {intercept!r}")
    gamma, tol = non_negative("gamma", gamma), probability("tol", tol)
    max_iter = whole_number("max_iter", max_iter, 0)

    path = _Path(Design(data, bool(intercept)), gamma, tol, max_iter)
    solutions = {}
    for lam in sorted(set(lams), reverse=True):
        # Trial steps may overflow; the certificate rejects whatever comes of them.
        with np.errstate(all="ignore"):
            solution = path.solve(lam) if lam else _unpenalised(data, gamma, bool(intercept))
        if not solution.converged:
            warnings.warn(
                _shortfall(solution, tol) + _advice(path.design), ConvergenceWarning, stacklevel=3
            )
        solutions[lam] = solution
    return [solutions[lam] for lam in lams]


def _unpenalised(X: Array, gamma: float, intercept: bool) -> Solution:
    """At lam = 0, Theta absorbs the data at no cost."""
    n, p = X.shape
    certificate = Certificate(0.0, 0.0, 0.0, 0.0, 0.0, np.zeros((n, p)))
    return Solution(
        np.eye(p), X / np.sqrt(n), np.zeros(p), True, certificate, 0.0, gamma, intercept, 0
    )


def _shortfall(solution: Solution, tol: float) -> str:
    certificate = solution.certificate
    return (
        f"the solve at lam={solution.lam:g} missed tol={tol:g} after {solution.iterations} steps: "
        f"relative gap {certificate.relative_gap:.1e}, KKT residual {certificate.kkt_residual:.1e}"
    )


def _advice(design: Design) -> str:
    """Name what in the data is known to use up the digits that a certificate needs."""
    offset = np.abs(design.means[design.columns]) > 1e6 * design.scales
    if offset.any():
        return f". Subtract the large offset from {name_columns(design.columns[offset])}"
    if len(design.scales) and design.scales.max() > 1e7 * design.scales.min():
        return ". The columns' scales differ by more than 1e7; rescale them"
    return ""


class _Path:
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
                f"{_shortfall(solution, self.tol)}. Drop one of them{offset}"
            )
