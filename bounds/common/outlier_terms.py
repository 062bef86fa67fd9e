"""The quantities in the proof of Theorem 1, on one sample and at one lam."""

from functools import cached_property

import numpy as np

from rgmcheck.checks import Trial
from rgmcheck.model import Sample
from rgmcheck.solver import Array, Solution

from .geometry import Geometry, column_dots, column_norms, norm_21, row_norms
from .proved_constants import CONE


def accuracy(solution: Solution, truth: Sample) -> float:
    """The relative error to allow in a quantity computed from a solution and its dual point.

    The KKT residual is relative to the noise, as the quantities are. Rounding errors are relative
    to the data, in which huge outliers dwarf the noise.
    """
    dwarfing = max(1.0, float((column_norms(truth.X) / column_norms(truth.Y)).max()))
    return 1e-7 + 100 * solution.certificate.kkt_residual + 1e-13 * dwarfing**2


def least_penalty(trial: Trial) -> float:
    """The smallest lam that Lemma 1 allows: (c + 1)/(c - 1) times the longest row of unit noise."""
    return (CONE + 1) / (CONE - 1) * float(row_norms(trial.shared(Geometry).unit_noise).max())


class OutlierTerms:
    """Vectors have one entry for each column j. With no `lam`, the least allowed is used.

    Attributes
    ----------
    Delta : Theta-hat - Theta*.
    V : the subgradient of Lemma 2, which is the solver's dual point divided by lam.
    """

    def __init__(self, trial: Trial, lam: float | None = None) -> None:
        self.truth, self.geometry = trial.sample, trial.shared(Geometry)
        self.lam = lam or least_penalty(trial) or 1.0  # with p > n, any lam is allowed
        self.solution = trial.solve(self.lam)
        self.accuracy = accuracy(self.solution, self.truth)
        self.Delta = self.solution.Theta - self.truth.Theta
        self.V = self.solution.certificate.U / self.lam

    @cached_property
    def projected_error(self) -> Array:
        """||Z^j Delta[:, j]||."""
        return column_norms(self.geometry.Zj(self.Delta))

    @cached_property
    def projected_noise(self) -> Array:
        """||Z^j xi[:, j]||."""
        scaled: Array = self.geometry.noise_norms * self._noise_scale
        return scaled

    @cached_property
    def residual(self) -> Array:
        """||xi-hat[:, j]|| = ||Z^j (Xn - Theta-hat)[:, j]||."""
        Xn = self.truth.X / np.sqrt(self.truth.n)
        return column_norms(self.geometry.Zj(Xn - self.solution.Theta))

    @cached_property
    def noise_term(self) -> Array:
        """xi[:, j]' Z^j Delta[:, j]."""
        scaled: Array = column_dots(self.geometry.noise, self.Delta) * self._noise_scale
        return scaled

    @cached_property
    def penalty_term(self) -> Array:
        """lam V[:, j]' Delta[:, j]."""
        return self.lam * column_dots(self.V, self.Delta)

    @cached_property
    def longest_noise(self) -> float:
        """||xi'||_{2,inf}."""
        return float(column_norms(self.truth.xi).max())

    @cached_property
    def error_21(self) -> float:
        return norm_21(self.Delta)

    @property
    def _noise_scale(self) -> Array:
        scale: Array = self.truth.model.phi / np.sqrt(self.truth.n)
        return scale
