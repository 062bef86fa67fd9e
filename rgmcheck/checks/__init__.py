"""What a claim is, how it is measured, and how measurements become a verdict.

This module exports what is needed to state a claim.
"""

from .claim import (
    Claim,
    Constant,
    Erratum,
    ExactClaim,
    Hypothesis,
    MeanClaim,
    RateClaim,
    SampledClaim,
    SimulatedClaim,
)
from .measurement import Inequality, Measurement
from .setting import Grid, Setting, Value, Values
from .trial import Trial

__all__ = [
    "Claim",
    "Constant",
    "Erratum",
    "ExactClaim",
    "Grid",
    "Hypothesis",
    "Inequality",
    "MeanClaim",
    "Measurement",
    "RateClaim",
    "SampledClaim",
    "Setting",
    "SimulatedClaim",
    "Trial",
    "Value",
    "Values",
]
