"""`certify`: how far anyone's answer is from the optimum."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ConvergenceWarning, InputError, probability
from ..solver import Array, Certificate, solve
from .answer import Answer, norms
from .diagnosis import diagnose
from .proof import Proof, prove, require_provable

DEFAULT_TOL = 1e-6


@dataclass(frozen=True, eq=False)
class Assessment(Certificate):
    """A certificate for somebody's answer, whose dual point is the reference solver's.

    Attributes
    ----------
    passed : whether the relative gap is at most the tolerance.
    diagnosis : if not, which optimality conditions fail and where, and any slip that explains it.
    proof : with `rigorous=True`, the exact proof of `primal` and `dual`.
    """

    passed: bool
    diagnosis: tuple[str, ...]
    proof: Proof | None = field(repr=False)


def certify(
    X: ArrayLike,
    B: ArrayLike,
    Theta: ArrayLike,
    lam: float,
    gamma: float = 0.0,
    c: ArrayLike | None = None,
    rigorous: bool = False,
    *,
    tol: float = DEFAULT_TOL,
) -> Assessment:
    """Measure the suboptimality of (B, Theta, c), in the scaling of `solve`.

    The answer is paired with the best dual point that the reference solver finds, so the gap is
    its true suboptimality. The program has an intercept if `c` is given. If the diagonal of B is
    not 1 the answer is infeasible, and its objective and gap are infinite.

    Parameters
    ----------
    rigorous : prove `primal` and `dual` in exact arithmetic, so that they hold despite rounding.
    tol : the relative gap above which the answer fails, and is diagnosed.
    """
    answer, tol = Answer.checked(X, B, Theta, lam, gamma, c), probability("tol", tol)
    if rigorous:
        require_provable(answer.X)
    with np.errstate(all="ignore"):
        optimum = reference(answer, tol)
        plain = measure(answer, optimum)
        proof = prove(answer, optimum.U) if rigorous and np.isfinite(plain.primal) else None
        primal, dual = (proof.upper, proof.lower) if proof else (plain.primal, plain.dual)
        gap = primal - dual if proof else plain.gap
        relative_gap = _relative(gap, primal, answer, optimum)
        said = []
        if plain.relative_gap > tol:
            said = diagnose(answer, optimum.U, _gap_of_variants(answer, optimum, tol))
    if relative_gap > tol and optimum.relative_gap > tol / 10:
        said.append(
            f"The reference solver reached only {optimum.relative_gap:.1e} on this problem, "
            "so the gap may overstate the answer's error."
        )
    if proof and proof.limitation:
        said.append(proof.limitation)
    return Assessment(
        primal,
        dual,
        gap,
        relative_gap,
        plain.kkt_residual,
        optimum.U,
        relative_gap <= tol,
        tuple(said),
        proof,
    )


def reference(answer: Answer, tol: float = DEFAULT_TOL) -> Certificate:
    """The reference solver's certificate for the answer's problem."""
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        intercept = answer.c is not None
        return solve(
            answer.X, answer.lam, answer.gamma, intercept, min(tol / 100, 1e-8)
        ).certificate


def measure(answer: Answer, optimum: Certificate) -> Certificate:
    """Pair an answer with the optimum's dual point."""
    primal = answer.objective
    gap = abs(primal - optimum.dual)
    relative_gap = _relative(gap, primal, answer, optimum)
    return Certificate(
        primal, optimum.dual, gap, relative_gap, _slackness(answer, optimum.U), optimum.U
    )


def _relative(gap: float, primal: float, answer: Answer, optimum: Certificate) -> float:
    """Relative to the objective; or, where the optimum is zero, to that at B = I, Theta = 0."""
    if not gap or not np.isfinite(gap):
        return gap
    zero_optimum = optimum.dual == 0 and optimum.relative_gap < 1e-6
    return gap / ((float(norms(answer.Xn, 0).sum()) if zero_optimum else primal) or 1.0)


def _slackness(a: Answer, U: Array) -> float:
    """The KKT residual: complementary slackness with U, each column on its own scale."""
    off_diagonal = a.B - np.diag(np.diag(a.B))
    penalties = a.lam * a.gamma * np.abs(off_diagonal).sum(axis=0)
    violations = norms(a.residual - norms(a.residual, 0) * U, 0)
    violations += np.abs(penalties + (off_diagonal * (a.Xn.T @ U)).sum(axis=0))
    if a.lam:
        violations += norms(a.Theta - norms(a.Theta, 1)[:, None] * U / a.lam, 0)
    sizes = norms(a.residual + a.Theta, 0) + penalties + 1e-8 * norms(a.Xn, 0)
    return float(np.nan_to_num(violations / sizes, nan=0.0, posinf=np.inf).max())


def _gap_of_variants(answer: Answer, optimum: Certificate, tol: float) -> Callable[[Answer], float]:
    """The relative gap of repaired answers, some of which belong to a neighbouring problem."""

    def relative_gap(other: Answer) -> float:
        if not other.feasible:
            return np.inf
        same = other.X is answer.X and (other.c is None) == (answer.c is None)
        try:
            return measure(other, optimum if same else reference(other, tol)).relative_gap
        except InputError:  # the neighbour has collinear columns, or the repair overflowed
            return np.inf

    return relative_gap
