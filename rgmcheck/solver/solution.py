"""What a solve returns, and what it reports on the way."""

from dataclasses import dataclass, field

from .certificate import Certificate
from .program import Array


@dataclass(frozen=True, eq=False)
class Solution:
    """The answer of `solve`: a minimiser of the program, with its certificate.

    Attributes
    ----------
    B : ndarray of shape (p, p)
        The coefficients. Column j belongs to the regression of column j of X on the others, and
        the diagonal is 1.
    Theta : ndarray of shape (n, p)
        The outliers' effect, on the scale of X / sqrt(n). A row that is taken for an inlier is
        exactly zero.
    c : ndarray of shape (p,)
        The intercept, or zeros without one.
    converged : bool
        Whether the relative gap is at most `tol`, and the optimality conditions hold to sqrt(tol)
        on the scale of every residual column and every row.
    certificate : Certificate
        The duality gap and its dual point. It is valid even if the solve has not converged.
    lam, gamma : float
        The penalties that were solved for.
    intercept : bool
        Whether the program had an intercept.
    iterations : int
        The steps taken, over all the algorithms.
    message : str or None
        If the solve has not converged, why not and what to try.

    Examples
    --------
    >>> import rgmcheck
    >>> sample = rgmcheck.draw_sample(200, 5, 6, magnitude=5, contamination="random", seed=0)
    >>> solution = rgmcheck.solve(sample.X, lam=0.4)
    >>> solution.B.shape, solution.Theta.shape, solution.converged, solution.message
    ((5, 5), (200, 5), True, None)
    >>> solution.Theta.any(axis=1).nonzero()[0].tolist() == sample.O.tolist()
    True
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
    lam : float
        The penalty that is being solved for, which changes along a path.
    stage : str
        It is "start", then the running algorithm ("Newton", "splitting" or "interior point"), and
        last of all "done".
    iterations : int
        The steps taken so far at this lam.
    seconds : float
        The time since the call began.
    gap, relative_gap, kkt_residual : float
        The `Certificate`'s figures for the iterate with the least gap so far, or for the answer
        when the stage is "done".

    Examples
    --------
    >>> import rgmcheck
    >>> X = rgmcheck.draw_sample(100, 3, outliers=5, magnitude=5, seed=0).X
    >>> seen = []
    >>> solution = rgmcheck.solve(X, lam=0.3, callback=seen.append)
    >>> seen[0].stage, seen[-1].stage, seen[-1].gap == solution.certificate.gap
    ('start', 'done', True)
    """

    lam: float
    stage: str
    iterations: int
    seconds: float
    gap: float
    relative_gap: float
    kkt_residual: float
