"""A problem, somebody's answer to it, and the objective there, all in the raw coordinates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, non_negative
from ..solver import Array, data_matrix

# Conic solvers meet the constraint diag(B) = 1 only to about this.
DIAGONAL_TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class Answer:
    """(B, Theta, c) for the program on (X, lam, gamma). Without an intercept, c is None."""

    X: Array
    lam: float
    gamma: float
    B: Array
    Theta: Array
    c: Array | None

    @classmethod
    def checked(
        cls,
        X: ArrayLike,
        B: ArrayLike,
        Theta: ArrayLike,
        lam: float,
        gamma: float,
        c: ArrayLike | None,
    ) -> "Answer":
        """Validate the arguments. A diagonal that is 1 to DIAGONAL_TOLERANCE is made exactly 1."""
        data = data_matrix(X)
        n, p = data.shape
        coefficients = _shaped("B", B, (p, p)).copy()
        # With an intercept, a large mean would magnify what rounding the diagonal hides.
        spreads = norms(data if c is None else data - data.mean(axis=0), 0)
        errors = np.abs(np.diag(coefficients) - 1)
        harmless = errors @ norms(data, 0) <= DIAGONAL_TOLERANCE * (spreads.sum() or np.inf)
        if errors.max() <= DIAGONAL_TOLERANCE and harmless:
            np.fill_diagonal(coefficients, 1.0)
        return cls(
            data,
            non_negative("lam", lam),
            non_negative("gamma", gamma),
            coefficients,
            _shaped("Theta", Theta, (n, p)),
            None if c is None else _shaped("c", c, (p,)),
        )

    @property
    def feasible(self) -> bool:
        return bool((np.diag(self.B) == 1).all())

    @cached_property
    def Xn(self) -> Array:
        """X / sqrt(n), centred if there is an intercept."""
        centre = 0.0 if self.c is None else self.X.mean(axis=0)
        scaled: Array = (self.X - centre) / np.sqrt(len(self.X))
        return scaled

    @cached_property
    def residual(self) -> Array:
        """Xn B - u c' - Theta."""
        shift = 0.0 if self.c is None else self.c - self.X.mean(axis=0) @ self.B
        difference: Array = self.Xn @ self.B - shift / np.sqrt(len(self.X)) - self.Theta
        return difference

    @cached_property
    def objective(self) -> float:
        """F, which is infinite unless the diagonal of B is 1."""
        if not self.feasible:
            return np.inf
        penalty = norms(self.Theta, 1).sum() + self.gamma * np.abs(self.B).sum()
        value = float(norms(self.residual, 0).sum() + self.lam * penalty)
        return np.inf if np.isnan(value) else value


def norms(M: Array, axis: int) -> Array:
    """Euclidean norms whose squares may leave the range of floats."""
    peak = float(np.abs(M).max(initial=0.0)) or 1.0
    found: Array = np.linalg.norm(M / peak, axis=axis) * peak
    return found


def _shaped(name: str, given: ArrayLike, shape: tuple[int, ...]) -> Array:
    """A vector may come as a row or a column, and a single column as a vector."""
    try:
        array = np.asanyarray(given)
    except ValueError:
        raise InputError(f"{name} must be a rectangular array of real numbers") from None
    thin = sum(size > 1 for size in shape) <= 1 and sum(size > 1 for size in array.shape) <= 1
    if array.shape != shape and not (thin and array.size == np.prod(shape)):
        hint = "; it looks transposed" if array.shape[::-1] == shape else ""
        raise InputError(f"{name} must have shape {shape} to match X, got {array.shape}{hint}")
    return data_matrix(array.reshape(-1, shape[-1]), name).reshape(shape)
