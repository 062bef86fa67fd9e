"""Theorem 1: the error of Theta-hat in three norms.

With L = log(2np/delta), lam = 6 sqrt(pL/n), gamma = 0 and phi = max_j omega_jj^(-1/2): if

    n >= |O| + 8p + 16 log(4/delta)   and   40 |O| p (13 L + 2 (1 + M_E)^2) <= n - |O|,

then with probability at least 1 - 3 delta, Delta = Theta-hat - Theta* satisfies

    ||Delta||_{1,1} <= 3 C_0 phi |O| p sqrt(L/n),
    ||Delta||_{2,1} <= 3 C_0 phi |O| sqrt(pL/n),
    ||Delta||_{2,2} <=   C_0 phi sqrt(|O| p L/n),      with C_0 < 4224.
"""

import bisect
import math
from typing import NamedTuple

from mpmath import mp

from rgmcheck.checks import (
    Constant,
    Hypothesis,
    Inequality,
    Measurement,
    SampledClaim,
    Setting,
    Trial,
)
from rgmcheck.checks.setting import LARGEST
from rgmcheck.errors import InputError, positive, whole_number

from .conditions import SAMPLE_DEFAULTS, condition_c2, enough_inliers, three_delta, union_log
from .geometry import norm_11, norm_21, norm_22

__all__ = ["C0", "bounds", "constants", "hypotheses", "penalty", "smallest_n"]

C0 = 4224


class Bounds(NamedTuple):
    """The bounds on ||Delta||_{1,1}, ||Delta||_{2,1} and ||Delta||_{2,2}."""

    norm_11: float
    norm_21: float
    norm_22: float


class Constants(NamedTuple):
    """C_0 as printed, and what Proposition 1's printed 140 and 520 give in its place."""

    printed: float
    norm_22: float  # stands for C_0 in the third bound
    norm_21: float  # stands for 3 C_0 in the first two


def penalty(n: int, p: int, delta: float = 0.05) -> float:
    """lam = 6 sqrt(p log(2np/delta) / n)."""
    s = Setting(n=n, p=p, delta=delta)
    return 6 * math.sqrt(s.p * union_log(s) / s.n)


def hypotheses(
    n: int, p: int, outliers: int, magnitude: float, delta: float = 0.05
) -> list[Hypothesis]:
    """The two conditions on the sizes, each with `name`, `holds` and `detail`."""
    s = Setting(n, p, outliers, magnitude, delta)
    with mp.workdps(40):  # near n = 1e14 a double cannot place the threshold to one row
        L = mp.log(2 * s.n * s.p / mp.mpf(s.delta))
        load = 40 * s.outliers * s.p * (13 * L + 2 * (1 + mp.mpf(s.magnitude)) ** 2)
        name = "40 |O| p (13 log(2np/delta) + 2 (1 + M_E)^2) <= n - |O|"
        return [enough_inliers(s), Hypothesis.at_most(name, load, s.inliers)]


def bounds(
    n: int, p: int, outliers: int, delta: float = 0.05, *, phi: float = 1.0, constant: float = C0
) -> Bounds:
    """The three right-hand sides, for phi = max_j omega_jj^(-1/2) and C_0 = `constant`."""
    s = Setting(n=n, p=p, outliers=outliers, delta=delta)
    unit = positive("constant", constant) * positive("phi", phi) * math.sqrt(union_log(s) / s.n)
    return Bounds(
        norm_11=3 * unit * s.outliers * s.p,
        norm_21=3 * unit * s.outliers * math.sqrt(s.p),
        norm_22=unit * math.sqrt(s.outliers * s.p),
    )


def smallest_n(p: int, outliers: int, magnitude: float, delta: float = 0.05) -> int:
    """The least n that meets the hypotheses. Every larger n meets them too.

    The slack in the second is convex in n, and negative at n = |O| + 1 unless |O| = 0.
    """

    def valid(n: int) -> bool:
        return all(each.holds for each in hypotheses(n, p, outliers, magnitude, delta))

    first = whole_number("outliers", outliers, 0) + 1
    if not valid(LARGEST):
        raise InputError(f"no n up to {LARGEST:.0e} meets the hypotheses at these sizes")
    return bisect.bisect_left(range(LARGEST), True, lo=first, key=valid)


def constants() -> Constants:
    """Follow the last step of the proof.

    Proposition 1 bounds the two norms by 140 and 520 times lam ||xi'||_{2,inf}. Here lam brings a
    factor 6, and in the event E the noise is at most (1 + 2^(-3/2)) phi. The products are 1137
    and 4223.1, so the printed 4224 is a value for 3 C_0.
    """
    with mp.workdps(40):
        factor = 6 * (1 + mp.mpf(2) ** -1.5)
        return Constants(C0, float(140 * factor), float(520 * factor))


def _all_hypotheses(s: Setting) -> list[Hypothesis]:
    return [condition_c2(s), *hypotheses(s.n, s.p, s.outliers, s.magnitude, s.delta)]


def _measure(trial: Trial, s: Setting) -> Measurement:
    truth = trial.sample
    Theta = trial.solve(penalty(s.n, s.p, s.delta)).Theta
    Delta = Theta - truth.Theta
    zero_estimator = truth.Theta[truth.O]
    limits = bounds(s.n, s.p, s.outliers, s.delta, phi=float(truth.model.phi.max()))
    norms = {"(1,1) norm": norm_11, "(2,1) norm": norm_21, "(2,2) norm": norm_22}
    return Measurement(
        [
            Inequality(name, norm(Delta), limit, trivial=norm(zero_estimator))
            for (name, norm), limit in zip(norms.items(), limits, strict=True)
        ],
        {"theta_nonzero_rate": float(Theta.any())},
        trivial_because="the always-zero estimator meets the bound too",
    )


THEOREM1 = SampledClaim(
    id="theorem1",
    title="Error of the estimated outlier matrix in three norms",
    source="Theorem 1",
    statement=(
        r"Let $L = \log(2np/\delta)$, $\lambda = 6\sqrt{pL/n}$, $\gamma = 0$ and "
        r"$\phi = \max_j (\omega^*_{jj})^{-1/2}$. With probability at least $1 - 3\delta$, "
        r"$\Delta = \hat\Theta - \Theta^*$ satisfies "
        r"$\|\Delta\|_{1,1} \le 3 C_0 \phi |O| p \sqrt{L/n}$, "
        r"$\|\Delta\|_{2,1} \le 3 C_0 \phi |O| \sqrt{pL/n}$ and "
        r"$\|\Delta\|_{2,2} \le C_0 \phi \sqrt{|O| pL/n}$, where $C_0 = 4224$."
    ),
    defaults=SAMPLE_DEFAULTS | {"n": 20_000, "p": 2},
    hypotheses=_all_hypotheses,
    allowed=three_delta,
    measure=_measure,
    constant=Constant("C_0", C0),
)
