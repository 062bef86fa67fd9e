"""Certificates in floating point: the duality gap, and the optimality conditions.

With Xn = X / sqrt(n), an n-by-p matrix U is dual feasible when

    ||U[:, j]|| <= 1,   ||U[i, :]|| <= lam,   |Xn[:, k]' U[:, j]| <= lam*gamma for k != j,

and, with an intercept, its columns sum to zero. Then sum_j Xn[:, j]' U[:, j] + lam*gamma*p is a
lower bound on the optimum.
"""

from dataclasses import dataclass, field

import numpy as np

from .conditions import Conditions, Pair
from .design import Design, embed
from .feasible import make_feasible
from .precise import precise_product
from .program import EPS, Array, Candidate, Program, variable_dots, variable_norms


@dataclass(frozen=True, eq=False)
class Certificate:
    """Proof, up to rounding, of how far an answer is from the optimum.

    Attributes
    ----------
    primal : float
        The objective at the answer.
    dual : float
        The dual objective at `U`, which is a lower bound on the optimum.
    gap : float
        The difference primal - dual. It is never reported below the amount by which rounding in
        `U` and c could move them.
    relative_gap : float
        The gap divided by `primal`. Where the optimum is exactly zero, because gamma = 0 and every
        column is a combination of the others, the divisor is the objective at B = I, Theta = 0.
    kkt_residual : float
        The largest error in an optimality condition, on the scale of its own residual column or
        row. It shows errors that huge entries or large columns hide from the gap.
    U : ndarray of shape (n, p)
        The feasible dual point.

    Examples
    --------
    At gamma = 0, the lower bound can be recomputed from X and U in one line:

    >>> import numpy as np
    >>> import rgmcheck
    >>> X = rgmcheck.draw_sample(100, 3, outliers=5, magnitude=5, seed=0).X
    >>> certificate = rgmcheck.solve(X, lam=0.3).certificate
    >>> certificate.relative_gap <= 1e-8
    True
    >>> bool(np.isclose((X * certificate.U).sum() / np.sqrt(100), certificate.dual))
    True
    """

    primal: float
    dual: float
    gap: float
    relative_gap: float
    kkt_residual: float
    U: Array = field(repr=False)


def least_tol(certificate: Certificate) -> float:
    """The least `tol` of `solve` that a certificate meets."""
    gap, residual = certificate.relative_gap, certificate.kkt_residual
    return max(gap, residual * residual) if gap >= 0 else np.inf


def certify_candidate(
    design: Design, whole: Program, l1: float, candidate: Candidate
) -> Certificate:
    """Certify a candidate for the design's program; `l1` is lam*gamma in the design's unit.

    The candidate's U becomes the certificate's, and is changed in place.
    """
    C, Theta, U, lam = candidate.C, candidate.Theta, candidate.U, whole.lam
    slopes, distances = make_feasible(design, whole, candidate)
    off_diagonal = C * whole.movable
    sizes = np.abs(off_diagonal)
    penalties = sizes @ whole.weights
    wasted = penalties + variable_dots(off_diagonal, slopes)
    offsets: Array | float = 0.0
    if design.intercept:
        offsets = np.abs(C[:, :-1]) @ (np.abs(design.means[design.columns]) / design.scales)
    product = precise_product if design.gross else np.matmul
    pair = Pair(whole.A, C, Theta, U, lam, product, penalties, np.abs(wasted), offsets, whole.live)
    conditions = Conditions(pair)
    scales = conditions.scales(lambda: whole.typical)
    errors = conditions.errors(scales, exact_zeros=True)

    s = conditions.residual_norms
    primal = float((s + penalties).sum() + lam * conditions.row_lengths.sum() + l1 * design.p)
    if design.gross:
        # The products with each column's own predictor cancel, and those with the fit do not.
        fitted = whole.fitted(C)
        dual = float((variable_dots(fitted, U) + penalties - wasted).sum() + l1 * design.p)
        doubt = float(distances @ variable_norms(fitted) + primal * distances.max() / min(lam, 1))
        errors = errors._replace(columns=errors.columns + distances / min(lam, 1))
    else:
        dual = float(slopes.diagonal() @ whole.scales + l1 * design.p)
        # To first order, what is left of the linear constraints' violation moves the bound by this.
        doubt = float(np.vdot(sizes, np.maximum(np.abs(slopes) - whole.weights, 0)))
    gap = max(abs(primal - dual), doubt)
    if design.intercept:
        # The c that is returned includes the means. Rounding it moves each residual along u, to
        # which the residual is orthogonal at the optimum.
        gap += float((np.hypot(s, EPS * offsets) - s).sum())
    optimum_is_zero = l1 == 0 and len(design.redundant) == len(C)
    reference = design.scales.sum() if optimum_is_zero else primal
    return Certificate(
        primal=primal * design.unit,
        dual=dual * design.unit,
        gap=gap * design.unit,
        relative_gap=float(gap / reference) if gap else 0.0,
        kkt_residual=errors.largest(),
        U=embed(U, design.columns, design.p).T,
    )
