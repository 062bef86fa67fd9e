"""What a fit yields."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...solver import Array, Solution
from .suitability import Misfit


@dataclass(frozen=True, eq=False)
class Fit:
    """Estimates in the units of X, and how they came about.

    Attributes
    ----------
    flagged_by : (n,) "screen", "program" or "refit", and "" for an inlier.
    program_data, solution : the matrix that the program was given, and its answer.
    notes : what was done about the table's peculiarities, as sentences.
    misfits : the signs that the model does not suit the table.
    """

    location: Array
    precision: Array
    flagged_by: NDArray[np.str_]
    program_data: Array
    solution: Solution
    notes: tuple[str, ...]
    misfits: tuple[Misfit, ...] = ()

    def covariance(self) -> Array:
        """The inverse of `precision`, taken with a unit diagonal so that units cost no digits."""
        roots = np.sqrt(np.diag(self.precision))
        units = np.outer(roots, roots)
        inverse = np.linalg.pinv(self.precision / units, rtol=1e-15) / units
        symmetric = (self.precision == self.precision.T).all()
        return np.asarray((inverse + inverse.T) / 2 if symmetric else inverse)

    def usual_distance(self) -> float:
        """The Mahalanobis distance within which 97.5% of the fitted Gaussian lies."""
        return float(np.sqrt(special.chdtri(len(self.location), 0.025)))

    def partial_correlations(self) -> Array:
        """-Omega_jk / sqrt(Omega_jj Omega_kk), from the symmetric part, and 1 on the diagonal."""
        roots = np.sqrt(np.diag(self.precision))
        scaled = self.precision / np.outer(roots, roots)
        return np.where(np.eye(len(roots)), 1.0, 0.0 - (scaled + scaled.T) / 2)
