"""Which columns of the data are linear combinations of the others."""

from dataclasses import dataclass

import numpy as np

from .program import ROUNDING, Array, Indices, variable_norms

# Below this singular value the Gram matrix has lost too many digits, and the data are factorised.
WELL_CONDITIONED = 1e-3
NEARLY_COLLINEAR = 1e-5


@dataclass(frozen=True)
class Spectrum:
    """The singular values and right singular vectors of standardised data, split by rank.

    `values` and `vectors` (one to a column) span the range, `null` spans the rest, and entries of
    `null` below `noise` cannot be told from zero.
    """

    values: Array
    vectors: Array
    null: Array
    noise: float

    @classmethod
    def of(cls, data: Array, errors: Array) -> "Spectrum":
        """`data` has columns of unit norm, each with a rounding error of norm `errors`."""
        count = len(data)
        _, found, right = np.linalg.svd(np.linalg.qr(data.T, mode="r"))
        values = np.zeros(count)
        values[: len(found)] = found
        # A direction is null when rounding the data, or the factorisation, could account for it.
        floors = variable_norms(right * errors) + ROUNDING * values.max(initial=0.0) * np.sqrt(
            count
        )
        real = values > np.minimum(floors, WELL_CONDITIONED)
        noise = floors[~real].max(initial=0.0) / values[real].min(initial=1.0)
        return cls(values[real], right[real].T, right[~real].T, min(float(noise), 1e-6))

    def redundant(self) -> Indices:
        """The columns that are linear combinations of the others."""
        return np.flatnonzero(variable_norms(self.null) > self.noise)

    def nearly_collinear(self) -> Indices:
        """The columns in an exact or almost exact linear relation."""
        weak = self.vectors[:, self.values < NEARLY_COLLINEAR]
        return np.union1d(np.flatnonzero(variable_norms(weak) > 1e-3), self.redundant())
