"""The linear system behind a Newton or interior-point step, solved without forming its matrix.

A step changes the coefficients by dC, one scalar ds_j for each column, one scalar dt_i for each
row, and the dual point by

    dU = w * (dC A - P ds - V dt - shift).

The equations are  dU A' + D_C dC = b_C,  -<P_j, dU_j> + D_s ds = b_s  and  <V_i, dU_i> = D_t dt.
The last is diagonal in dt, which is eliminated. What remains is symmetric and positive definite
in x = [dC, ds], an (m, q + 1) array.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from .program import EPS, Array, Mask, greatest, observation_dots, variable_dots

Preconditioner = Callable[[Array], Array]
# The size of a residual, given that and its preconditioned form.
Size = Callable[[Array, Array], float]


class System(NamedTuple):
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
        dt = self.row_inverse * observation_dots(self.wV, change)
        dU = self.w * change
        dU -= self.wV * dt
        return dU, dt

    def product(self) -> Callable[[Array], Array]:
        """The function that multiplies by the matrix. It is most of the time of a small solve."""
        A = np.concatenate((self.A, np.zeros((1, self.A.shape[1]))))
        w, against, diagonal, free = self.w, -self.P, self.diagonal, self.free.astype(float)
        wV, ones = self.wV * np.sqrt(self.row_inverse), np.ones(len(w))

        def times(x: Array) -> Array:
            dU = x.dot(A)
            dU += against * x[:, -1:]
            along_rows = wV * ones.dot(wV * dU)
            dU *= w
            dU -= along_rows
            out: Array = dU.dot(A.T)
            out[:, -1] = np.vecdot(against, dU)
            out += diagonal * x
            out *= free
            return out

        return times

    def solve_directly(self, b: Array) -> Array | None:
        """By forming the matrix, which is quickest for few unknowns; None if it is singular."""
        m, width = self.free.shape
        vectors = np.empty((m, width, self.A.shape[1]))
        vectors[:, :-1] = self.A
        np.negative(self.P, out=vectors[:, -1])
        vectors *= self.free[:, :, None]
        coupling = (vectors * (self.wV * np.sqrt(self.row_inverse))[:, None]).reshape(m * width, -1)
        matrix = -coupling.dot(coupling.T)
        blocks = np.einsum("jajb->jab", matrix.reshape(m, width, m, width))
        blocks += (vectors * self.w[:, None]) @ vectors.transpose(0, 2, 1)
        matrix.ravel()[:: m * width + 1] += (self.diagonal + ~self.free).ravel()
        _, x, failed = scipy.linalg.lapack.dposv(matrix.T, b.ravel(), overwrite_a=1)
        return None if failed else x.reshape(m, width)

    def own_curvature(self) -> Array:
        """The derivative of dU_ij in its own entry of the change."""
        return np.maximum(self.w - self.wV**2 * self.row_inverse, EPS * self.w)


def largest_entry(residual: Array, _: Array) -> float:
    """The equations are in the units of U, so this is the same test for columns of any scale."""
    return greatest(np.abs(residual))


def energy_norm(weights: Array) -> Size:
    """The root of the columns' energies r' M^-1 r, summed with `weights`.

    Unlike `largest_entry`, it is not blinded by gross entries in the predictors.
    """
    return lambda residual, solved: float(np.abs(variable_dots(residual, solved)) @ weights) ** 0.5


def conjugate_gradients(
    system: System,
    b: Array,
    precondition: Preconditioner,
    size: Size,
    target: Callable[[float], float],
    most: int,
) -> tuple[Array, float, bool]:
    """Solve the system. Return x, the size of b, and whether the residual's met target(size)."""
    x, residual = np.zeros(b.shape), b.copy()
    direction = precondition(residual)
    energy, start = np.vdot(residual, direction), size(residual, direction)
    enough = target(start)
    if start <= enough:
        return x, start, True
    times, axpy = system.product(), scipy.linalg.blas.daxpy  # which adds in place
    for _ in range(most):
        image = times(direction)
        curvature = np.vdot(direction, image)
        if not (curvature > 0 and energy > 0):
            break
        length = float(energy / curvature)
        axpy(direction.ravel(), x.ravel(), b.size, length)
        axpy(image.ravel(), residual.ravel(), b.size, -length)
        # That norm needs no preconditioning, so the last iteration can stop short of it.
        if size is largest_entry and size(residual, residual) <= enough:
            return x, start, True
        preconditioned = precondition(residual)
        if size is not largest_entry and size(residual, preconditioned) <= enough:
            return x, start, True
        energy, previous = np.vdot(residual, preconditioned), energy
        direction *= energy / previous
        direction += preconditioned
    return x, start, False
