"""Estimates of the Gaussian's parameters."""

from .paper import Estimates, estimate

__all__ = ["Estimates", "estimate"]
