"""Projected Newton-CG on the variational form of the program.

With R = C A, the identity ||v|| = min over s >= 0 of ||v||^2 / (2s) + s/2 turns the program into

    min over C, s >= 0, t >= 0 of  sum_ij R_ij^2 / (2 (s_j + t_i)) + sum s / 2 + lam^2 sum t / 2

plus the l1 term, with U_ij = R_ij / (s_j + t_i) and Theta_ij = t_i U_ij. Each t_i is found
exactly. The rest is smooth in (C, s) within an orthant of C, except where s_j + t_i = 0; a
minimum at such a kink makes this method give up.
"""

from dataclasses import dataclass

import numpy as np

from .hessian import System, column_blocks, conjugate_gradients, shared_gram
from .program import (
    EPS,
    Array,
    Budget,
    Candidate,
    Mask,
    Program,
    column_dots,
    column_norms,
    row_dots,
    row_norms,
)

MAX_STEPS = 40
# s_j counts as zero at this fraction of its column's norm, where it no longer changes s_j + t_i.
FLOOR = 1e-22


@dataclass(frozen=True)
class Point:
    """(C, s) with the best t, and the objective's value and gradient there."""

    C: Array
    s: Array
    t: Array
    w: Array
    U: Array
    value: float
    gradient: Array  # (m, q + 1): the subgradient of least norm, in C and then in s

    @property
    def residual(self) -> float:
        """The distance from optimality, in the units of U and so free of the data's scale."""
        return float(np.abs(self.gradient).max())

    def candidate(self) -> Candidate:
        return Candidate(self.C, self.t * self.U, self.U)


def row_multipliers(R: Array, s: Array, lam: float) -> Array:
    """Each t_i: zero, or the root of sum_j R_ij^2 / (s_j + t_i)^2 = lam^2.

    The reciprocal square root of that sum is concave and nearly linear in t_i, so Newton's method
    climbs to the root monotonically from any lower bound.
    """
    t = np.zeros(R.shape[1])
    active = np.flatnonzero(np.einsum("ji,ji,j->i", R, R, s**-2.0) > lam**2)
    if len(active):
        R, s = R[:, active], s[:, None]
        root = np.maximum((np.abs(R) / lam - s).max(axis=0), row_norms(R) / lam - s.max())
        root = np.maximum(root, 0)
        for _ in range(50):
            w = 1 / (s + root)
            squares = (R * w) ** 2
            total = squares.sum(axis=0)
            excess = np.sqrt(total) / lam - 1
            root += excess * total / row_dots(squares, w)
            if excess.max() < 1e-8:  # the step just taken squares this
                break
        t[active] = np.maximum(root, 0)
    return t


def evaluate(program: Program, C: Array, s: Array) -> Point:
    R = C @ program.A
    t = np.zeros(R.shape[1])
    t[: program.live] = row_multipliers(R[:, : program.live], s, program.lam)
    w = 1 / (s[:, None] + t)
    U = R * w
    value = (np.vdot(R, U) + s.sum() + program.lam**2 * t.sum()) / 2

    gradient = np.empty((len(C), C.shape[1] + 1))
    slope = U @ program.A.T
    if program.weights.any():
        value += (np.abs(C) @ program.weights).sum()
        at_zero = -np.clip(slope, -program.weights, program.weights)
        slope += np.where(C == 0, at_zero, np.sign(C) * program.weights)
    gradient[:, :-1] = slope * program.movable()
    in_s = (1 - column_dots(U, U)) / 2
    gradient[:, -1] = np.where(s > FLOOR * program.scales, in_s, np.minimum(in_s, 0))
    return Point(C, s, t, w, U, float(value), gradient)


def cold_start(program: Program) -> tuple[Array, Array]:
    """(C, s) of least squares with Theta = 0, or of B = I if there is an l1 term."""
    C = program.identity()
    if not program.weights.any():
        values, vectors = np.linalg.eigh(program.A @ program.A.T)
        inverse = (vectors[program.pivots] / np.maximum(values, EPS)) @ vectors.T
        own = inverse[np.arange(len(C)), program.pivots]
        C = np.where(program.movable(), inverse * (program.scales / own)[:, None], C)
    return C, column_norms(C @ program.A)


def minimise(program: Program, point: Point, tol: float, budget: Budget) -> Point:
    """Step from `point` until its residual is at most `tol`, or progress stops."""
    exact_blocks = bool(program.weights.any())
    best, idle = point.residual, 0
    for _ in range(MAX_STEPS):
        if point.residual <= tol or idle > 8 or not budget.spend():
            break
        step, solved = _direction(program, point, tol, exact_blocks)
        exact_blocks |= not solved
        following = _line_search(program, point, step)
        if following is None:
            break
        point = following
        idle = 0 if point.residual < 0.8 * best else idle + 1
        best = min(best, point.residual)
    return point


def _direction(
    program: Program, point: Point, tol: float, exact_blocks: bool
) -> tuple[Array, bool]:
    """A damped Newton step, and whether conjugate gradients reached their target."""
    w, U, residual = point.w, point.U, point.residual
    bending = w * U * U
    row_inverse = np.divide(1, bending.sum(axis=0), out=np.zeros_like(point.t), where=point.t > 0)
    # Once every row is active the objective is linear along (s + a, t - a), hence the damping.
    diagonal = np.zeros_like(point.gradient)
    damping = np.minimum(1, np.abs(point.gradient).max(axis=1) + 1e-10)
    diagonal[:, -1] = damping * bending.sum(axis=1)
    free = _free_unknowns(program, point)
    system = System(program.A, w, U, U, row_inverse, diagonal, free)
    precondition = column_blocks(system) if exact_blocks else shared_gram(system, program.pivots)
    target = max(residual * min(0.05, residual), 0.1 * tol)
    return conjugate_gradients(system, -point.gradient, precondition, target, 40)


def _free_unknowns(program: Program, point: Point) -> Mask:
    """The unknowns that a step may move.

    With p > n, letting in every violated coefficient would make the blocks singular, so each
    column admits its strongest few.
    """
    free: Mask = point.gradient != 0
    free[:, -1] |= point.s > FLOOR * program.scales
    held = ((point.C != 0) | (program.weights == 0)) & program.movable()
    pull = np.where(held, 0, np.abs(point.gradient[:, :-1]))
    rank = np.argsort(np.argsort(-pull, axis=1), axis=1)
    room = np.maximum((program.A.shape[1] - held.sum(axis=1)) // 8, 1)
    free[:, :-1] = held | ((pull > 0) & (rank < room[:, None]))
    return free


def _line_search(program: Program, point: Point, step: Array) -> Point | None:
    """Backtrack along the step, projected on s >= 0 and on the current orthant of C."""
    orthant = np.sign(np.where(point.C != 0, point.C, -point.gradient[:, :-1]))
    orthant *= program.weights > 0
    # Near the optimum, and for columns far smaller than the rest, the gain is lost in rounding.
    noise = 16 * EPS * (point.value + np.abs(point.C).sum())
    length = 1.0
    for _ in range(20):
        C = point.C + length * step[:, :-1]
        C[C * orthant < 0] = 0
        s = np.maximum(point.s + length * step[:, -1], FLOOR * program.scales)
        trial = evaluate(program, C, s)
        promised = np.vdot(point.gradient, np.column_stack([C - point.C, s - point.s]))
        gain = point.value - trial.value
        if gain > max(noise, -1e-4 * promised) or (
            gain >= -noise and trial.residual < point.residual
        ):
            return trial
        length /= 2
    return None
