"""The square-root lasso of each column on the others, by following the lasso's path.

A point of the lasso's path at alpha, with residual norm s, solves the square-root lasso at the
penalty alpha / s, and that ratio falls along the path. The path is piecewise linear, so following
it takes no longer when the columns are nearly collinear, as those of smooth spectra are.
scikit-learn's `lars_path` follows one column at a time, and cannot stop at a given ratio.

In every matrix here but `data`, a row belongs to the regression of one column.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ...solver import Array
from .columns import Indices

_TINY = 1e-12
# A residual that is smaller than this, beside its column, is an exact fit.
_VANISHED = 1e-6


class Regressions:
    """Minimise ||target_j - data b|| + penalty |b|_1 over b with b_j = 0, for every column j.

    Attributes
    ----------
    data : (n, p) the predictors, centred, with norms of about 1.
    coefficients : (p, p) b for each column.
    residuals : (p, n) each target less its fit.
    alpha : (p,) where each path stopped.
    """

    def __init__(self, data: Array, penalty: float) -> None:
        n, p = data.shape
        self.data, self.penalty, self._gram = data, penalty, data.T @ data
        self.coefficients, self.residuals = np.zeros((p, p)), np.zeros((p, n))
        self.alpha = np.zeros(p)

    def reached(self) -> Array:
        """The penalty for which each answer is optimal. It is `penalty` unless steps ran out."""
        return np.asarray(self.alpha / np.maximum(np.linalg.norm(self.residuals, axis=1), _TINY))

    def fits_exactly(self, margin: float = 1) -> bool:
        """Whether some column's residual has vanished, or is within a factor `margin` of that."""
        least = margin * _VANISHED * np.linalg.norm(self.data, axis=0)
        return bool((np.linalg.norm(self.residuals, axis=1) < least).any())

    def follow(self, targets: Array, live: Indices, most_steps: int) -> None:
        """Solve the `live` regressions, from the start of their paths."""
        self.coefficients[live], self.residuals[live] = 0, targets[live]
        pulls, signs = self._pulls(live), np.zeros_like(self.coefficients)
        strongest = np.abs(pulls).argmax(axis=1)
        signs[live, strongest] = np.sign(pulls[range(len(live)), strongest])
        self.alpha[live] = np.abs(pulls).max(axis=1)
        live = live[self.reached()[live] > self.penalty]
        for _ in range(most_steps):
            if len(live):
                live = self._advance(live, signs)

    def update(self, targets: Array, most_steps: int) -> None:
        """Solve for targets near the last. Most regressions keep their signs, and need no path."""
        signs = np.sign(self.coefficients)
        direction, least_squares = self._on_support(signs, signs, targets @ self.data)
        fixed, fitted = targets - least_squares @ self.data.T, direction @ self.data.T
        self.alpha = self._final_alpha(fixed, fitted)
        self.coefficients = least_squares - self.alpha[:, None] * direction
        self.residuals = fixed + self.alpha[:, None] * fitted
        strongest = np.abs(self._pulls(np.arange(len(signs))) * (signs == 0)).max(axis=1)
        changed = (np.sign(self.coefficients) != signs).any(axis=1)
        self.follow(targets, np.flatnonzero(changed | (strongest > self.alpha)), most_steps)

    def _pulls(self, live: Indices) -> Array:
        """The residuals' inner products with the predictors, which are at most alpha."""
        pulls: Array = self.residuals[live] @ self.data
        pulls[range(len(live)), live] = 0
        return pulls

    def _advance(self, live: Indices, signs: Array) -> Indices:
        """Go to the end of one linear piece. Return the regressions that have further to go."""
        (direction,) = self._on_support(signs[live], signs[live])
        fitted, alpha = direction @ self.data.T, self.alpha[live]
        pulls, drift = self._pulls(live), fitted @ self.data
        lengths = _to_bends(alpha, pulls, drift, self.coefficients[live], direction)
        lengths[range(len(live)), live] = np.inf
        which, to_bend = lengths.argmin(axis=1), lengths.min(axis=1)
        fixed = self.residuals[live] - alpha[:, None] * fitted
        to_end = (alpha - self._final_alpha(fixed, fitted)).clip(min=0)
        step = np.minimum(to_bend, to_end)
        self.coefficients[live] += step[:, None] * direction
        self.residuals[live] -= step[:, None] * fitted
        self.alpha[live] -= step
        bent = to_bend < to_end
        live, which = live[bent], which[bent]
        entering = np.sign(pulls[bent, which] - step[bent] * drift[bent, which])
        signs[live, which] = np.where(signs[live, which], 0, entering)
        self.coefficients[live, which] = 0
        return np.asarray(live)

    def _final_alpha(self, fixed: Array, fitted: Array) -> Array:
        """Solve alpha = penalty ||fixed + alpha fitted||, whose two parts are orthogonal."""
        slack = np.maximum(1 - self.penalty**2 * (fitted**2).sum(axis=1), _TINY)
        return np.asarray(self.penalty * np.linalg.norm(fixed, axis=1) / np.sqrt(slack))

    def _on_support(self, signs: Array, *sides: Array) -> list[Array]:
        """G_AA^-1 times each side, where G is the Gram matrix and A the signs that are not zero."""
        size = int(np.count_nonzero(signs, axis=1).max(initial=1))
        places = np.argsort(signs == 0, axis=1, kind="stable")[:, :size]
        rows = np.arange(len(signs))[:, None]
        used = signs[rows, places] != 0
        blocks = self._gram[places[:, :, None], places[:, None]] * used[:, :, None] * used[:, None]
        # A tiny ridge keeps a block invertible when ties bring in a column that the others span.
        ridge = 1e-14 * self._gram.diagonal()[places]
        blocks[:, range(size), range(size)] += np.where(used, ridge, 1)
        given = np.stack([side[rows, places] * used for side in sides], axis=-1)
        answers = np.zeros((len(sides), *signs.shape))
        answers[:, rows, places] = np.moveaxis(np.linalg.solve(blocks, given), -1, 0)
        return list(answers)


def _to_bends(
    alpha: Array, pulls: Array, drift: Array, coefficients: Array, direction: Array
) -> Array:
    """How far alpha can fall until a predictor's pull reaches it, or its coefficient is zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        upward = np.where(drift < 1 - 1e-9, (alpha[:, None] - pulls) / (1 - drift), np.inf)
        downward = np.where(drift > 1e-9 - 1, (alpha[:, None] + pulls) / (1 + drift), np.inf)
        leaving = np.where(coefficients * direction < 0, -coefficients / direction, np.inf)
    return np.where(direction != 0, leaving, np.minimum(upward, downward).clip(min=0))


def regress_columns(X: Array, penalty: float, most_steps: int) -> tuple[Regressions, float]:
    """The regressions of the centred X / sqrt(n), and the unit that they are measured in."""
    data, unit = _scaled(X)
    found = Regressions(data, penalty / unit)
    found.follow(data.T, np.arange(X.shape[1]), most_steps)
    return found, unit


def solve_columns(X: Array, penalty: float) -> tuple[Regressions, float]:
    """`regress_columns` to the ends of the paths.

    One fit asks for this up to three times, on data that differ by rounding. So the signs are found
    for the data in single precision, and remembered, and the answer is worked out from them.
    """
    data, unit = _scaled(X)
    found = Regressions(data, penalty / unit)
    rough = data.astype(np.float32).tobytes(), len(X), float(np.float32(found.penalty))
    found.coefficients = _signs(*rough).astype(float)
    found.update(data.T, 4 * len(X))
    return found, unit


@lru_cache(maxsize=1)
def _signs(cells: bytes, n: int, penalty: float) -> NDArray[np.int8]:
    data = np.frombuffer(cells, np.float32).reshape(n, -1).astype(float)
    found = Regressions(data, penalty)
    found.follow(data.T, np.arange(data.shape[1]), 4 * n)
    return np.asarray(np.sign(found.coefficients), dtype=np.int8)


def _scaled(X: Array) -> tuple[Array, float]:
    unit = float(X.std(axis=0).max())
    return (X - X.mean(axis=0)) / (unit * np.sqrt(len(X))), unit
