"""The least C_0 that works at a setting, to first order. It is a heuristic, and decides nothing.

Take Omega* = I and aligned outliers, all of them flagged. With d = |O| p,

    g = |O| M_E^2 (p - 1) / n,   theta = (1 + g) |O| lam^2 / p,   a = 6 (1 + g) / sqrt(1 - theta),

    C_0 ~ a + z sqrt((1 + g) / (dL)) + (d - 1 + (p - 1) g) / (2 a d L),

where z is the standard normal quantile of order 1 - 3 delta. The three terms are the penalty's
shrinkage, the noise along it, and the noise across it.
"""

import math
from statistics import NormalDist

from rgmcheck.checks import Setting

from .hypotheses import union_log
from .penalty import PRINTED_FACTOR, lam_factor

# The expansion is trusted where |O| lam^2 (1 + g) is at most this,
LARGEST_LOAD = 0.25
# and an outlier is at least this many times as large as its shrinkage.
LEAST_MARGIN = 1.5


def predicted_constant(s: Setting) -> float | None:
    """The prediction, or None at a setting for which it is not derived."""
    if not _has_the_design(s):
        return None
    L, d = union_log(s), s.outliers * s.p
    g = s.outliers * s.magnitude**2 * (s.p - 1) / s.n
    load = (1 + g) * PRINTED_FACTOR**2 * d * L / s.n
    if load > LARGEST_LOAD:
        return None
    shrinkage = PRINTED_FACTOR * (1 + g) / math.sqrt(1 - load / s.p)
    if s.magnitude < LEAST_MARGIN * shrinkage * math.sqrt(L):
        return None
    z = -NormalDist().inv_cdf(3 * s.delta)
    along = z * math.sqrt((1 + g) / (d * L))
    across = (d - 1 + (s.p - 1) * g) / (2 * shrinkage * d * L)
    return shrinkage + along + across


def _has_the_design(s: Setting) -> bool:
    aligned = s.model == "identity" and s.contamination == "aligned" and s.outliers > 0
    return aligned and lam_factor(s) == PRINTED_FACTOR and 3 * s.delta < 1
