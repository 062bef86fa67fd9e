"""Theorem 1 under weaker hypotheses, with a constant that is computed for each setting.

With m = n - |O|, L = log(2np/delta), lam = 6 sqrt(pL/n) and u = sqrt(2 log(2p/delta)), let

    g = ((M_E sqrt(|O| p) + sqrt|O| + sqrt(p) + u) / (sqrt(m) - sqrt(p) - u))^2,
    theta = (1 + g) |O| lam^2.

If sqrt(p) + u < sqrt(m) and theta < 1, then with probability at least 1 - 3 delta the conclusion
of common/witness_bounds.py holds with the constant

    C_0 = 6 (1 + g) (1 + u / sqrt(n)) / sqrt(1 - theta) + sqrt(1 + g) (1 + u / sqrt|O|) / sqrt(L).

Without outliers the bounds are zero, and the second term is left out. The proof, in
docs/proofs.md, is this project's and has not been refereed.
"""

import math
from typing import NamedTuple

from rgmcheck.checks import Constant, Hypothesis, Measurement, SampledClaim, Setting, Trial

from .common import witness_bounds
from .common.hypotheses import condition_c2, log_over, sample_defaults, three_delta
from .common.penalty import OPTIONAL, PRINTED_FACTOR, printed_factor
from .common.witness_bounds import CONCLUSION, NOTATION, UNREFEREED
from .theorem1 import penalty_at


class Terms(NamedTuple):
    """u, g, theta and C_0. Each is infinite where a hypothesis that it needs fails."""

    u: float
    g: float
    theta: float
    constant: float


def terms(n: int, p: int, outliers: int, magnitude: float, delta: float) -> Terms:
    """The formulas at the head of this file, always with the printed factor in lam."""
    L = log_over(2 * n * p, delta)
    u = math.sqrt(2 * log_over(2 * p, delta))
    largest_on_O = magnitude * math.sqrt(outliers * p) + math.sqrt(outliers) + math.sqrt(p) + u
    least_on_I = math.sqrt(n - outliers) - math.sqrt(p) - u
    if least_on_I <= 0:
        return Terms(u, math.inf, math.inf, math.inf)
    g = (largest_on_O / least_on_I) ** 2
    theta = (1 + g) * outliers * PRINTED_FACTOR**2 * p * L / n
    if theta >= 1:
        return Terms(u, g, theta, math.inf)
    shrinkage = PRINTED_FACTOR * (1 + g) * (1 + u / math.sqrt(n)) / math.sqrt(1 - theta)
    noise = math.sqrt((1 + g) / L) * (1 + u / math.sqrt(outliers)) if outliers else 0.0
    return Terms(u, g, theta, shrinkage + noise)


def terms_at(s: Setting) -> Terms:
    return terms(s.n, s.p, s.outliers, s.magnitude, s.delta)


def hypotheses_at(s: Setting) -> list[Hypothesis]:
    t = terms_at(s)
    needed = math.sqrt(s.p) + t.u
    return [
        condition_c2(s),
        Hypothesis.below("sqrt(p) + u < sqrt(n - |O|)", needed, math.sqrt(s.n - s.outliers)),
        Hypothesis.below("(1 + g) |O| lam^2 < 1", t.theta, 1),
        *printed_factor(s),
    ]


def formulas(s: Setting) -> dict[str, float]:
    constant = terms_at(s).constant
    return {"C_0": constant, **witness_bounds.formulas(s, constant)}


def measure(trial: Trial, s: Setting) -> Measurement:
    return witness_bounds.measure(trial, s, terms_at(s).constant)


EXPLICIT = SampledClaim(
    id="theorem1.explicit",
    title="Theorem 1 under weaker hypotheses, with a constant for each setting",
    source="This project's strengthening of Theorem 1",
    statement=(
        rf"{NOTATION} Let $u = \sqrt{{2 \log(2p/\delta)}}$, "
        r"$g = (M_E \sqrt{|O| p} + \sqrt{|O|} + \sqrt{p} + u)^2 / "
        r"(\sqrt{n - |O|} - \sqrt{p} - u)^2$ and $\theta = (1 + g) |O| \lambda^2$. Suppose that "
        r"$\sqrt{p} + u < \sqrt{n - |O|}$ and $\theta < 1$. "
        f"{CONCLUSION}, where "
        r"$C_0 = 6 (1 + g) (1 + u/\sqrt{n}) / \sqrt{1 - \theta} + "
        r"\sqrt{1 + g} (1 + u/\sqrt{|O|}) / \sqrt{L}$. Without outliers the bounds are zero. "
        f"{UNREFEREED}"
    ),
    defaults=sample_defaults(n=30_000, p=2, magnitude=60),
    optional=OPTIONAL,
    main=True,
    hypotheses=hypotheses_at,
    formulas=formulas,
    allowed=three_delta,
    measure=measure,
    compress_at=penalty_at,
    # C_0 varies with the setting, so the empirical constant is a share of it.
    constant=Constant(),
)
