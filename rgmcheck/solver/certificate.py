"""Duality-gap certificates in floating point.

With Xn = X / sqrt(n), an n-by-p matrix U is dual feasible when

    ||U[:, j]|| <= 1,   ||U[i, :]|| <= lam,   |Xn[:, k]' U[:, j]| <= lam*gamma for k != j,

and, with an intercept, its columns sum to zero. Then sum_j Xn[:, j]' U[:, j] + lam*gamma*p is a
lower bound on the optimum.
"""

from dataclasses import dataclass, field

import numpy as np

from .design import ROUNDING, Design, embed
from .program import EPS, Array, Candidate, chunks, column_dots, column_norms, row_norms


@dataclass(frozen=True, eq=False)
class Certificate:
    """Proof, up to rounding, of how far an answer is from the optimum.

    Attributes
    ----------
    primal : the objective at the answer.
    dual : the dual objective at `U`, a lower bound on the optimum.
    gap : primal - dual, and at least the amount by which rounding in `U` and c could move them.
    relative_gap : gap / primal. Where the optimum is exactly zero, because gamma = 0 and every
        column is a combination of the others, it is relative to the objective at B = I, Theta = 0.
    kkt_residual : the largest violation of complementary slackness, each column measured on its
        own scale. It shows errors in columns too small to matter to the gap.
    U : (n, p) the feasible dual point.
    """

    primal: float
    dual: float
    gap: float
    relative_gap: float
    kkt_residual: float
    U: Array = field(repr=False)


def certify_candidate(design: Design, lam: float, l1: float, candidate: Candidate) -> Certificate:
    """Certify a candidate in the design's coordinates; `l1` is lam*gamma in its unit.

    The candidate's U becomes the certificate's, and is changed in place.
    """
    count = len(design.columns)
    weights = np.zeros(len(design.A))
    weights[:count] = l1 / design.scales
    U = candidate.U
    slopes = _make_feasible(design, lam, weights, U)
    own = slopes.diagonal().copy()
    np.fill_diagonal(slopes, 0)
    off_diagonal = candidate.C.copy()
    np.fill_diagonal(off_diagonal, 0)
    sizes = np.abs(off_diagonal)

    fitted, s, t, misalignment = _primal_terms(design.A, candidate, U, lam)
    penalties = sizes @ weights
    primal = float(s.sum() + lam * t + penalties.sum() + l1 * design.p)
    dual = float(own @ design.scales + l1 * design.p)
    # To first order, what is left of the linear constraints' violation moves the bound by this.
    doubt = float(np.vdot(sizes, np.maximum(np.abs(slopes) - weights, 0)))
    gap = max(abs(primal - dual), doubt) + _cost_of_rounding_c(design, candidate.C, s)
    optimum_is_zero = l1 == 0 and len(design.redundant) == count
    reference = design.scales.sum() if optimum_is_zero else primal

    violations = misalignment + np.abs(penalties + column_dots(off_diagonal, slopes))
    rounding = (ROUNDING * np.sqrt(len(design.A)) + design.spectrum.noise * (l1 == 0)) * np.abs(
        candidate.C
    ).sum(axis=1)
    relative = np.maximum(violations - rounding, 0) / (fitted + penalties + rounding)
    return Certificate(
        primal=primal * design.unit,
        dual=dual * design.unit,
        gap=gap * design.unit,
        relative_gap=float(gap / reference) if gap else 0.0,
        kkt_residual=float(relative.max(initial=0.0)),
        U=embed(U, design.columns, design.p).T,
    )


def _primal_terms(
    A: Array, candidate: Candidate, U: Array, lam: float
) -> tuple[Array, Array, float, Array]:
    """By column, the norms of C A and of the residual E; the sum of Theta's row norms; and by
    column, how far E and Theta are from the multiples of U that they are at an optimum."""
    fitted, residual, along, dual, off_rows = np.zeros((5, len(U)))
    total = 0.0
    for run in chunks(U):
        E, Theta, own = candidate.C @ A[:, run], candidate.Theta[:, run], U[:, run]
        fitted += column_dots(E, E)
        E -= Theta
        residual += column_dots(E, E)
        along += column_dots(E, own)
        dual += column_dots(own, own)
        lengths = row_norms(Theta)
        if len(active := np.flatnonzero(lengths)):
            total += float(lengths.sum())
            difference = Theta[:, active] - lengths[active] / lam * own[:, active]
            off_rows += column_dots(difference, difference)
    s = np.sqrt(residual)
    # ||E - s U||^2, expanded so that one pass suffices; below 1e-8 s its root is rounding error.
    off_columns = np.maximum(residual * (1 + dual) - 2 * s * along, 0)
    return np.sqrt(fitted), s, total, np.sqrt(off_columns) + np.sqrt(off_rows)


def _cost_of_rounding_c(design: Design, C: Array, residual_norms: Array) -> float:
    """The objective is evaluated on centred data, but the c that is returned includes the means.

    Rounding it moves each residual along u, to which the residual is orthogonal at the optimum.
    """
    count = len(C)
    offsets = np.abs(design.means[design.columns]) / design.scales
    moved = EPS * np.abs(C[:, :count]) @ offsets
    return float((np.hypot(residual_norms, moved) - residual_norms).sum())


def _make_feasible(design: Design, lam: float, weights: Array, U: Array) -> Array:
    """In place, project U on the linear constraints and shrink it into the balls. Return U A'.

    Shrinking cannot repair an equality, and costs too much for a bound near zero, so the
    projection comes first. It is repeated because one pass leaves its own rounding error.
    """
    count, A = len(U), design.A
    diagonal = np.arange(count), np.arange(count)
    own = None
    for passes_left in range(3, -1, -1):
        slopes = U @ A.T
        excess = slopes - np.clip(slopes, -weights, weights)
        excess[diagonal] = 0
        if not passes_left or np.abs(excess).max(initial=0.0) <= ROUNDING / 2:
            break
        if own is None:
            own = design.solve_gram(np.eye(count, len(A)))
        # Column j is unconstrained along its own predictor; using that gives the smallest change.
        change = design.solve_gram(excess)
        change -= own * (change[diagonal] / own[diagonal])[:, None]
        for run in chunks(U):
            U[:, run] -= change @ A[:, run]
    steepness = np.abs(slopes) / np.where(weights > 0, weights + ROUNDING, np.inf)
    steepness[diagonal] = 0
    factors = 1 / np.maximum(steepness.max(axis=1, initial=1.0), column_norms(U))
    # The longest row before the columns shrink bounds the longest after.
    factors /= max(1.0, row_norms(U[:, : design.n - design.frozen]).max(initial=0.0) / lam)
    U *= factors[:, None]
    slopes *= factors[:, None]
    return slopes
