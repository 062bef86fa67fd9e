"""A contaminated Gaussian sample, with the truth behind it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError, non_negative, unknown_name, whole_number
from .contamination import CONTAMINATIONS, contaminate
from .precision import Array, Model, precision_model, read_only


@dataclass(frozen=True, eq=False)
class Sample:
    """X = Y + E*, and the terms of  X B* / sqrt(n) = u c*' + Theta* + xi.

    Attributes
    ----------
    X, Y : (n, p) the data, and what they were before contamination.
    O : the outliers' row indices, ascending.
    E_O : (|O|, p) the rows of E* in O.
    mu : (p,) the mean of Y.
    model : Omega*, Sigma* and phi*.
    n : the number of observations.
    frozen : zero, except in a compressed sample, where this many trailing rows stand in for all
        the inliers.
    """

    X: Array = field(repr=False)
    Y: Array = field(repr=False)
    O: NDArray[np.intp]
    E_O: Array = field(repr=False)
    mu: Array = field(repr=False)
    model: Model
    n: int
    frozen: int = 0

    @property
    def B(self) -> Array:
        """B* = Omega* diag(Omega*)^-1."""
        return self.model.B

    @property
    def c(self) -> Array:
        """c* = B*' mu*."""
        return self.mu @ self.B

    @cached_property
    def E(self) -> Array:
        """E*, zero outside O."""
        return self._on_outliers(self.E_O)

    @cached_property
    def Theta(self) -> Array:
        """Theta* = E* B* / sqrt(n)."""
        return self._on_outliers(self.E_O @ self.B / np.sqrt(self.n))

    @cached_property
    def epsilon(self) -> Array:
        """The standardised regression errors; column j is N(0, I), independent of Y's others."""
        return read_only((self.Y - self.mu) @ (self.B / self.model.phi))

    @cached_property
    def xi(self) -> Array:
        """xi = epsilon diag(phi*) / sqrt(n)."""
        return read_only(self.epsilon * (self.model.phi / np.sqrt(self.n)))

    def _on_outliers(self, rows: Array) -> Array:
        full = np.zeros(self.X.shape)
        full[self.O] = rows
        return read_only(full)


def draw_sample(
    n: int,
    p: int,
    outliers: int = 0,
    magnitude: float = 1.0,
    *,
    model: str | int = "identity",
    contamination: str = "aligned",
    mean: ArrayLike = 0.0,
    seed: int | np.random.SeedSequence | np.random.Generator | None = None,
) -> Sample:
    """Draw n Gaussian rows and contaminate `outliers` of them, at random positions.

    Parameters
    ----------
    magnitude : M_E. Each outlier's row of E* Sigma^(-1/2) has norm exactly M_E sqrt(p).
    model : "identity", or the paper's Model 1, 2, 3 or 4.
    contamination : "aligned", "random", "worst", "column" or "signs", which meet (C2), or
        "replacement".
    mean : mu*, a number or p of them.
    seed : anything that `numpy.random.default_rng` takes.
    """
    n, outliers = whole_number("n", n, 1), whole_number("outliers", outliers, 0)
    magnitude = non_negative("magnitude", magnitude)
    if outliers > n:
        raise InputError(f"outliers must be at most n = {n}, got {outliers}")
    if contamination not in CONTAMINATIONS:
        raise unknown_name("contamination", contamination, CONTAMINATIONS)
    truth = precision_model(model, p)
    mu = _mean_vector(mean, len(truth.phi))
    try:
        rng = np.random.default_rng(seed)
    except (TypeError, ValueError) as error:
        raise InputError(f"seed {seed!r} is unusable: {error}") from None

    Y = rng.standard_normal((n, len(mu))) @ truth.Sigma_root
    if mu.any():
        Y += mu
    O = np.sort(rng.choice(n, outliers, replace=False))
    E_O = contaminate(contamination, truth, Y[O], magnitude, rng)
    X = Y.copy()
    X[O] += E_O
    return Sample(X, Y, O, E_O, mu, truth, n)


def _mean_vector(mean: ArrayLike, p: int) -> Array:
    try:
        mu = np.array(np.broadcast_to(np.asarray(mean, dtype=np.float64), p))
        if np.isfinite(mu).all():
            return mu
    except (TypeError, ValueError):
        pass
    raise InputError(f"mean must be one finite number or {p} of them, got {mean!r}")
