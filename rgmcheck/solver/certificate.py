"""Duality-gap certificates in floating point.

With Xn = X / sqrt(n), an n-by-p matrix U is dual feasible when

    ||U[:, j]|| <= 1,   ||U[i, :]|| <= lam,   |Xn[:, k]' U[:, j]| <= lam*gamma for k != j,

and, with an intercept, its columns sum to zero. Then sum_j Xn[:, j]' U[:, j] + lam*gamma*p is a
lower bound on the optimum.
"""

from dataclasses import dataclass, field

import numpy as np

from .design import ROUNDING, Design, embed
from .program import EPS, Array, Candidate, column_dots, column_norms, row_norms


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
    """Certify a candidate in the design's coordinates; `l1` is lam*gamma in its unit."""
    count = len(design.columns)
    weights = np.zeros(len(design.A))
    weights[:count] = l1 / design.scales
    U = _feasible(design, lam, weights, candidate.U)
    slopes = U @ design.A.T
    own = slopes.diagonal().copy()
    np.fill_diagonal(slopes, 0)
    off_diagonal = candidate.C.copy()
    np.fill_diagonal(off_diagonal, 0)
    sizes = np.abs(off_diagonal)

    E = candidate.C @ design.A
    fitted = column_norms(E)
    E -= candidate.Theta
    s, t = column_norms(E), row_norms(candidate.Theta) / lam
    penalties = sizes @ weights
    primal = float(s.sum() + lam**2 * t.sum() + penalties.sum() + l1 * design.p)
    dual = float(own @ design.scales + l1 * design.p)
    # To first order, what is left of the linear constraints' violation moves the bound by this.
    doubt = float(np.vdot(sizes, np.maximum(np.abs(slopes) - weights, 0)))
    gap = max(abs(primal - dual), doubt) + _cost_of_rounding_c(design, candidate.C, s)
    optimum_is_zero = l1 == 0 and len(design.redundant) == count
    reference = design.scales.sum() if optimum_is_zero else primal

    E -= s[:, None] * U
    active = np.flatnonzero(t)
    violations = (
        column_norms(E)
        + column_norms(candidate.Theta[:, active] - t[active] * U[:, active])
        + np.abs(penalties + column_dots(off_diagonal, slopes))
    )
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


def _cost_of_rounding_c(design: Design, C: Array, residual_norms: Array) -> float:
    """The objective is evaluated on centred data, but the c that is returned includes the means.

    Rounding it moves each residual along u, to which the residual is orthogonal at the optimum.
    """
    count = len(C)
    offsets = np.abs(design.means[design.columns]) / design.scales
    moved = EPS * np.abs(C[:, :count]) @ offsets
    return float((np.hypot(residual_norms, moved) - residual_norms).sum())


def _feasible(design: Design, lam: float, weights: Array, U: Array) -> Array:
    """Project U on the linear constraints, then shrink it into the balls.

    Shrinking cannot repair an equality, and costs too much for a bound near zero, so the
    projection comes first. It is repeated because one pass leaves its own rounding error.
    """
    count = len(U)
    diagonal = np.arange(count), np.arange(count)
    U = U.copy()
    own = None
    for passes_left in range(3, -1, -1):
        slopes = U @ design.A.T
        slopes[diagonal] = 0
        excess = slopes - np.clip(slopes, -weights, weights)
        if not passes_left or np.abs(excess).max(initial=0.0) <= ROUNDING / 8:
            break
        if own is None:
            own = design.solve_gram(np.eye(count, len(design.A)))
        # Column j is unconstrained along its own predictor; using that gives the smallest change.
        change = design.solve_gram(excess)
        change -= own * (change[diagonal] / own[diagonal])[:, None]
        U -= change @ design.A
    bounded = weights > 0
    overshoot = (np.abs(slopes[:, bounded]) / (weights[bounded] + ROUNDING)).max(
        axis=1, initial=1.0
    )
    U /= np.maximum(overshoot, column_norms(U))[:, None]
    U /= max(1.0, row_norms(U)[: design.n - design.frozen].max(initial=0.0) / lam)
    return U
