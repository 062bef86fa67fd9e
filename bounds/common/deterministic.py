"""What the deterministic steps of both proofs share."""

from collections.abc import Callable, Sequence

import numpy as np

from rgmcheck.checks import Inequality, Measurement, SampledClaim, Trial
from rgmcheck.solver import Array

from .geometry import row_norms
from .hypotheses import sample_defaults


def step(
    id: str, title: str, source: str, statement: str, measure: Callable[[Trial], Measurement]
) -> SampledClaim:
    """A statement that must hold in every sample. By default Theta-hat is not zero."""
    return SampledClaim(
        id=id,
        title=title,
        source=source,
        statement=statement,
        defaults=sample_defaults("delta", n=1000, p=3, outliers=2, magnitude=12),
        measure=lambda trial, _: measure(trial),
    )


def in_every_column(
    name: str, left: Sequence[Array], right: Sequence[Array], accuracy: float
) -> Inequality:
    """sum(left) <= sum(right) entry by entry, represented by the entry where it is tightest."""
    columns = (
        Inequality.balance(name, mine, theirs, accuracy)
        for mine, theirs in zip(np.transpose(left), np.transpose(right), strict=True)
    )
    return max(columns, key=Inequality.ratio, default=Inequality(name, 0.0, 0.0))


def subgradient(V: Array, Theta: Array, accuracy: float) -> list[Inequality]:
    """||V_i|| <= 1 and V_i' Theta_i = ||Theta_i||. Given the first, the second's sum suffices."""
    sizes, products = float(row_norms(Theta).sum()), float(np.vdot(V, Theta))
    return [
        Inequality("longest row of V", float(row_norms(V).max()), 1.0, tolerance=accuracy),
        Inequality.balance("||Theta|| <= <V, Theta>", [sizes], [products], accuracy),
    ]
