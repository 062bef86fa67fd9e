"""The factor in the penalty of Theorems 1 to 3, which the key `lam_factor` changes."""

from rgmcheck.checks import Hypothesis, Setting, Values
from rgmcheck.errors import positive

PRINTED_FACTOR = 6.0
OPTIONAL: Values = {"lam_factor": PRINTED_FACTOR}


def lam_factor(s: Setting) -> float:
    return positive("lam_factor", getattr(s, "lam_factor", PRINTED_FACTOR))


def printed_factor(s: Setting) -> list[Hypothesis]:
    """The theorems say nothing of another factor. The hypothesis is listed if one is set."""
    if not hasattr(s, "lam_factor"):
        return []
    factor = lam_factor(s)
    return [Hypothesis("lam_factor = 6", factor == PRINTED_FACTOR, f"it is {factor:.12g}")]
