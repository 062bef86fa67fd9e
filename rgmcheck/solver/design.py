"""The data, checked, standardised and factorised once for any number of solves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..errors import InputError
from .program import EPS, Array, Indices, Program, chunks, column_norms

# Relative size of the rounding error that is taken to be in every entry of the data.
ROUNDING = 8 * EPS
# Below this singular value the Gram matrix has lost too many digits, and the data are factorised.
WELL_CONDITIONED = 1e-3
NEARLY_COLLINEAR = 1e-5


def data_matrix(X: ArrayLike, name: str = "X") -> Array:
    """Return X as a finite float64 matrix, or say what is wrong with it."""
    if np.ma.is_masked(X):
        raise InputError(f"{name} has masked entries; drop or fill in those rows first")
    if hasattr(X, "toarray"):
        raise InputError(f"{name} must be a dense array; convert a sparse one with .toarray()")
    try:
        array = np.asarray(X)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its entries have type {array.dtype}")
        matrix = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be a rectangular array of real numbers: {error}") from None
    if matrix.ndim != 2 or matrix.size == 0:
        raise InputError(
            f"{name} must be an n-by-p matrix with n, p >= 1, got shape {matrix.shape}"
        )
    if not np.isfinite(matrix).all():
        bad = np.argwhere(~np.isfinite(matrix))
        i, j = bad[0]
        raise InputError(
            f"{name} must be finite, but {name}[{i}, {j}] is {matrix[i, j]} "
            f"(NaN or infinite entries: {len(bad)})"
        )
    return matrix


@dataclass(frozen=True)
class Spectrum:
    """The singular values and right singular vectors of the standardised data, split by rank.

    `values` and `vectors` (one to a column) span the range, `null` spans the rest, and entries of
    `null` below `noise` cannot be told from zero.
    """

    values: Array
    vectors: Array
    null: Array
    noise: float


def _transpose_into(data: Array, X: Array) -> tuple[Array, Array]:
    """Copy X' into `data`, and return each column's greatest and least entries."""
    highest, lowest = X[0].copy(), X[0].copy()
    for run in chunks(data):
        data[:, run] = X[run].T
        np.maximum(highest, data[:, run].max(axis=1), out=highest)
        np.minimum(lowest, data[:, run].min(axis=1), out=lowest)
    return highest, lowest


class Design:
    """X / sqrt(n), centred if there is an intercept, with its columns scaled to unit norm.

    Attributes
    ----------
    A : (q, n) the columns that vary, then u = 1/sqrt(n) if there is an intercept.
    gram : A A'.
    columns : the index in X of each column of A but u. A column that is zero, or constant beside
        an intercept, has no residual and explains nothing, so it is left out.
    scales : the norms that those columns had, in multiples of `unit`.
    means : (p,) what centring removed, in multiples of `unit`.
    frozen : the number of trailing rows in which Theta is held at zero.
    unit : 1, or for extreme data a power of two near the largest entry, which prevents overflow.
    """

    def __init__(self, X: Array, intercept: bool, frozen: int = 0) -> None:
        self.n, self.p = X.shape
        self.intercept, self.frozen = intercept, frozen
        A = np.empty((self.p + intercept, self.n))
        data = A[: self.p]
        highest, lowest = _transpose_into(data, X)
        peaks = np.maximum(highest, -lowest)
        varies = highest > lowest if intercept else peaks > 0
        units = np.ldexp(1.0, np.frexp(peaks)[1] - 1)
        if 1e-30 < units.min() <= units.max() < 1e30:
            units[:] = 1  # nothing can leave the range of floats, so save a pass
        else:
            data /= units[:, None]
        means = np.zeros(self.p)
        if intercept:
            for _ in range(2):  # the second pass removes the rounding error of the first
                shift = data.mean(axis=1)
                data -= shift[:, None]
                means += shift
            A[-1] = 1 / np.sqrt(self.n)
        norms = column_norms(data)
        data *= 1 / np.where(varies, norms, 1.0)[:, None]

        self.unit = float(units[peaks.argmax()])
        self.columns: Indices = np.flatnonzero(varies)
        self.A: Array = A if varies.all() else np.delete(A, np.flatnonzero(~varies), axis=0)
        self.gram: Array = self.A @ self.A.T
        self.scales: Array = (norms / np.sqrt(self.n) * (units / self.unit))[varies]
        self.means: Array = means * (units / self.unit)
        self._noise: Array = ROUNDING * np.hypot(1, self.means[varies] / self.scales)

    @cached_property
    def spectrum(self) -> Spectrum:
        count = len(self.columns)
        data = self.A[:count]
        if count < self.n:
            squares, vectors = np.linalg.eigh(self.gram[:count, :count])
            if np.all(squares > WELL_CONDITIONED**2):
                return Spectrum(np.sqrt(squares), vectors, vectors[:, :0], 0.0)
        _, found, right = np.linalg.svd(np.linalg.qr(data.T, mode="r"))
        values = np.zeros(count)
        values[: len(found)] = found
        # A direction is null when rounding the data, or the factorisation, could account for it.
        floors = column_norms(right * self._noise) + ROUNDING * values[0] * np.sqrt(count)
        real = values > floors
        noise = floors[~real].max(initial=0.0) / values[real].min(initial=1.0)
        return Spectrum(values[real], right[real].T, right[~real].T, min(float(noise), 1e-6))

    @cached_property
    def redundant(self) -> Indices:
        """Positions in A of the columns that are linear combinations of the others."""
        return np.flatnonzero(column_norms(self.spectrum.null) > self.spectrum.noise)

    def nearly_collinear(self) -> Indices:
        """Indices in X of the columns in an exact or almost exact linear relation."""
        weak = self.spectrum.vectors[:, self.spectrum.values < NEARLY_COLLINEAR]
        involved = np.union1d(np.flatnonzero(column_norms(weak) > 1e-3), self.redundant)
        return self.columns[involved]

    def solve_gram(self, right_sides: Array) -> Array:
        """Multiply each row by the pseudo-inverse of A A'."""
        count = len(self.columns)
        root = self.spectrum.vectors / self.spectrum.values
        result = right_sides.copy()  # u is orthogonal to the centred columns
        result[:, :count] = right_sides[:, :count] @ root @ root.T
        return result

    def reduce(self, lam: float, l1: float) -> "Reduction":
        """Set aside what is known in closed form; `l1` is lam*gamma in multiples of `unit`.

        With no l1 term a redundant column is fitted exactly, so it needs no regression, and the
        others need only a basis of the columns as predictors.
        """
        count = len(self.columns)
        targets = basis = np.arange(count)
        known = np.eye(count, len(self.A)) * self.scales[:, None]
        if l1 == 0 and len(self.redundant):
            targets = np.setdiff1d(targets, self.redundant)
            spanning = self.spectrum.vectors[self.redundant].T
            order = scipy.linalg.qr(spanning, mode="r", pivoting=True)[1]
            basis = np.union1d(targets, self.redundant[order[: len(spanning) - len(targets)]])
            null = self.spectrum.null[self.redundant]
            relations = null @ null.T
            relations *= (self.scales[self.redundant] / np.diag(relations))[:, None]
            known[np.ix_(self.redundant, self.redundant)] = relations
        predictors = np.concatenate([basis, np.arange(count, len(self.A))])
        weights = np.zeros(len(predictors))
        weights[: len(basis)] = l1 / self.scales[basis]
        A, gram = self.A, self.gram
        if len(predictors) < len(A):
            A, gram = A[predictors], gram[np.ix_(predictors, predictors)]
        pivots = np.searchsorted(basis, targets)
        program = Program(A, gram, pivots, self.scales[targets], weights, lam, self.frozen)
        return Reduction(program, targets, predictors, known)


@dataclass(frozen=True)
class Reduction:
    """A program on some of a design's columns, and the coefficients of all the others."""

    program: Program
    targets: Indices
    predictors: Indices
    known: Array

    def coefficients(self, C: Array) -> Array:
        """Embed the program's coefficients among the design's."""
        if C.shape == self.known.shape:
            return C
        full = self.known.copy()
        full[np.ix_(self.targets, self.predictors)] = C
        return full

    def observations(self, matrix: Array) -> Array:
        """Embed the program's Theta or U, with zeros for the columns that were set aside."""
        return embed(matrix, self.targets, len(self.known))


def embed(matrix: Array, positions: Indices, size: int) -> Array:
    """Spread the rows of `matrix` over `positions` in an array of `size` rows."""
    if len(positions) == size:
        return matrix
    full = np.zeros((size, matrix.shape[1]))
    full[positions] = matrix
    return full
