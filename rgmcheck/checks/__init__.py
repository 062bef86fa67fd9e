"""What a claim is, how it is measured, and how measurements become a verdict.

This module exports what is needed to state a claim.
"""

from .claim import Claim, Constant, Erratum, ExactClaim, Hypothesis, SampledClaim
from .measurement import Inequality, Measurement
from .setting import Grid, Setting, Value
from .trial import Trial

__all__ = [
    "Claim",
    "Constant",
    "Erratum",
    "ExactClaim",
    "Grid",
    "Hypothesis",
    "Inequality",
    "Measurement",
    "SampledClaim",
    "Setting",
    "Trial",
    "Value",
]
