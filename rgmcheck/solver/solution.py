"""What a solve returns, and what it reports on the way."""

from dataclasses import dataclass, field

from .certificate import Certificate
from .program import Array


@dataclass(frozen=True, eq=False)
class Solution:
    """A minimiser of the program, in the paper's scaling.

    Attributes
    ----------
    B : (p, p) with a unit diagonal.
    Theta : (n, p); the rows taken for inliers are exactly zero.
    c : (p,) the intercept, or zeros without one.
    converged : whether the relative gap is at most `tol`, and the optimality conditions hold to
        sqrt(tol) on the scale of every residual column and every row.
    certificate : the duality gap and its dual point.
    iterations : the steps taken, over all the algorithms.
    message : if it has not converged, why not and what to try.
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
    message: str | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Progress:
    """The state of a running solve, as its `callback` receives it.

    Attributes
    ----------
    lam : the penalty that is being solved for, which changes along a path.
    stage : "start", "Newton", "splitting", "interior point", or, last of all, "done".
    iterations : the steps taken so far at this lam.
    seconds : the time since the call began.
    gap, relative_gap, kkt_residual : those of the iterate with the least gap so far; when the
        stage is "done", those of the answer.
    """

    lam: float
    stage: str
    iterations: int
    seconds: float
    gap: float
    relative_gap: float
    kkt_residual: float
