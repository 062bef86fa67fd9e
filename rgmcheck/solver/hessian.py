"""The linear system behind a step of either algorithm, solved without forming its matrix.

A step changes the coefficients by dC, one scalar ds_j for each column, one scalar dt_i for each
row, and the dual point by

    dU = w * (dC A - P ds - V dt - shift).

The equations are  dU A' + D_C dC = b_C,  -<P_j, dU_j> + D_s ds = b_s  and  <V_i, dU_i> = D_t dt.
The last is diagonal in dt, which is eliminated. What remains is symmetric and positive definite
in x = [dC, ds], an (m, q + 1) array.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy  # its submodules load on first use, which keeps the calculator quick

from .program import EPS, Array, Indices, Mask, column_dots, row_dots

Preconditioner = Callable[[Array], Array]


@dataclass(frozen=True)
class System:
    """The matrix of the equations above.

    Attributes
    ----------
    A : (q, n) predictors.
    w, P, V : (m, n) as in the formula for dU.
    wV : w * V.
    row_inverse : (n,) 1 / (<V_i, w_i V_i> + D_t), and zero where t_i does not move.
    diagonal : (m, q + 1) D_C beside D_s.
    free : (m, q + 1) the unknowns; the rest of x stays zero.
    """

    A: Array
    w: Array
    P: Array
    V: Array
    wV: Array
    row_inverse: Array
    diagonal: Array
    free: Mask

    def eliminate(self, change: Array) -> tuple[Array, Array]:
        """Return (dU, dt) for change = dC A - P ds - shift."""
        dt = self.row_inverse * row_dots(self.wV, change)
        dU = self.w * change
        dU -= self.wV * dt
        return dU, dt

    def spread(self, x: Array) -> Array:
        """dC A - P ds."""
        change = x[:, :-1] @ self.A
        change -= self.P * x[:, -1:]
        return change

    def gather(self, dU: Array) -> Array:
        """The adjoint of `spread`."""
        out = np.empty(self.free.shape)
        out[:, :-1] = dU @ self.A.T
        out[:, -1] = -column_dots(self.P, dU)
        return out

    def times(self, x: Array) -> Array:
        out = self.gather(self.eliminate(self.spread(x))[0])
        out += self.diagonal * x
        out *= self.free
        return out


def inverse_root(matrix: Array) -> Array:
    """Return L with L' L close to the inverse of a positive semidefinite matrix."""
    size = np.sqrt(np.maximum(matrix.diagonal(), np.finfo(np.float64).tiny))
    balanced = matrix / size / size[:, None]
    ridge = 4 * EPS
    while ridge < 1e3:
        np.fill_diagonal(balanced, 1 + ridge)
        factor, failed = scipy.linalg.lapack.dpotrf(balanced, lower=1)
        if not failed:
            root: Array = scipy.linalg.lapack.dtrtri(factor, lower=1)[0] / size
            return root
        ridge *= 100
    return np.diag(1 / size)


def shared_gram(system: System, pivots: Indices) -> Preconditioner:
    """One weighted Gram matrix for all columns.

    It relies on the weights 1/(s_j + t_i) being nearly of rank one, and treats only the pivots as
    fixed. Masking other fixed unknowns is good enough while the Gram matrix is well conditioned.
    """
    m, n = system.w.shape
    curvature = _own_curvature(system)
    by_column = curvature.sum(axis=1)[:, None] / n
    by_row = 1 / (m * by_column[:, 0]) @ curvature
    root = inverse_root((system.A * by_row) @ system.A.T)
    inverse = root.T @ root
    rows = np.arange(len(pivots))
    hold_pivot = inverse[pivots] / inverse[pivots, pivots][:, None]

    coupling = system.wV * system.P
    block = -(coupling * system.row_inverse) @ coupling.T
    block[rows, rows] += column_dots(system.w * system.P, system.P) + system.diagonal[:, -1]
    moving = system.free[:, -1]
    root_s = inverse_root(np.where(moving & moving[:, None], block, np.eye(len(block))))

    def apply(residual: Array) -> Array:
        out = np.empty_like(residual)
        dC = residual[:, :-1] @ inverse
        out[:, :-1] = (dC - dC[rows, pivots][:, None] * hold_pivot) / by_column
        out[:, -1] = root_s @ residual[:, -1] @ root_s
        out *= system.free
        return out

    return apply


def column_blocks(system: System) -> Preconditioner:
    """The exact diagonal block of each column, restricted to its free unknowns."""
    m = len(system.free)
    width = max(int(system.free.sum(axis=1).max()), 1)
    order = np.argsort(~system.free, axis=1, kind="stable")[:, :width]
    roots = np.zeros((m, width, width))
    root_curvature = np.sqrt(_own_curvature(system))
    stacked = np.vstack([system.A, system.P[0]])
    for j in range(m):
        chosen = np.flatnonzero(system.free[j])
        if size := len(chosen):
            stacked[-1] = -system.P[j]
            weighted = stacked[chosen] * root_curvature[j]
            roots[j, :size, :size] = _block_root(weighted, system.diagonal[j, chosen])
    rows = np.arange(m)[:, None]

    def apply(residual: Array) -> Array:
        half = roots @ residual[rows, order][:, :, None]
        out = np.zeros_like(residual)
        out[rows, order] = (half.transpose(0, 2, 1) @ roots)[:, 0]
        return out

    return apply


def _block_root(weighted: Array, diagonal: Array) -> Array:
    """`inverse_root` of weighted weighted' + diag(diagonal); by QR if that loses too much."""
    block = weighted @ weighted.T
    block.flat[:: len(block) + 1] += diagonal
    root = inverse_root(block)
    if (root.diagonal() ** 2 * block.diagonal()).max() < 1e12:
        return root
    ridge = np.diag(np.sqrt(diagonal + 1e-28 * block.diagonal()))
    R = np.linalg.qr(np.vstack([weighted.T, ridge]), mode="r")
    inverse, singular = scipy.linalg.lapack.dtrtri(R)
    return root if singular else np.asarray(inverse.T)


def _own_curvature(system: System) -> Array:
    """The derivative of dU_ij in its own entry of the change."""
    return np.maximum(system.w - system.wV**2 * system.row_inverse, EPS * system.w)


def conjugate_gradients(
    system: System, b: Array, precondition: Preconditioner, target: float, most: int
) -> tuple[Array, bool]:
    """Solve to a residual of `target` in every entry; also return whether that was reached.

    The equations are in the units of U, so the test is the same for columns of any scale.
    """
    x = np.zeros_like(b)
    residual = b * system.free
    direction = precondition(residual)
    energy = np.vdot(residual, direction)
    for _ in range(most):
        image = system.times(direction)
        curvature = np.vdot(direction, image)
        if not (curvature > 0 and energy > 0):
            break
        x += energy / curvature * direction
        residual -= energy / curvature * image
        if np.abs(residual).max() <= target:
            return x, True
        preconditioned = precondition(residual)
        energy, previous = np.vdot(residual, preconditioned), energy
        direction = preconditioned + energy / previous * direction
    return x, bool(np.abs(residual).max() <= target)
