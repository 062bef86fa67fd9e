"""Projected Newton-CG on the variational form of the program.

With R = C A, the identity ||v|| = min over s >= 0 of ||v||^2 / (2s) + s/2 turns the program into

    min over C, s >= 0, t >= 0 of  sum_ij R_ij^2 / (2 (s_j + t_i)) + sum s / 2 + lam^2 sum t / 2

plus the l1 term, with U_ij = R_ij / (s_j + t_i) and Theta_ij = t_i U_ij. Each t_i is found
exactly. The rest is smooth in (C, s) within an orthant of C, except where s_j + t_i = 0; a
minimum at such a kink makes this method give up.
"""

from dataclasses import dataclass

import numpy as np

from .hessian import Preconditioner, System, column_blocks, conjugate_gradients, shared_gram
from .program import (
    EPS,
    Array,
    Budget,
    Mask,
    Program,
    column_dots,
    row_dots,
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
    residual: float  # its largest entry: in the units of U, and so free of the data's scale


def row_multipliers(R: Array, s: Array, lam: float) -> Array:
    """Each t_i: zero, or the root of sum_j R_ij^2 / (s_j + t_i)^2 = lam^2.

    The reciprocal square root of that sum is concave and nearly linear in t_i, so Newton's method
    climbs to the root monotonically from any lower bound.
    """
    t = np.zeros(R.shape[1])
    squares = R * R
    active = np.flatnonzero(s**-2.0 @ squares > lam**2)
    if len(active):
        squares, column = squares.take(active, axis=1), s[:, None]
        # Jensen's inequality bounds the root closely when the s_j are alike.
        total = squares.sum(axis=0)
        root = np.sqrt(total) / lam - s @ squares / total
        if s.max() > 4 * s.min():
            root = np.maximum(root, (np.sqrt(squares) / lam - column).max(axis=0))
        root = np.maximum(root, 0)
        for _ in range(50):
            w = 1 / (column + root)
            terms = squares * w * w
            total = terms.sum(axis=0)
            excess = np.sqrt(total) / lam - 1
            root += excess * total / row_dots(terms, w)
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
    if program.penalised:
        value += (np.abs(C) @ program.weights).sum()
        at_zero = np.minimum(np.maximum(-slope, -program.weights), program.weights)
        slope += np.where(C == 0, at_zero, np.sign(C) * program.weights)
    gradient[:, :-1] = slope * program.movable
    in_s = (1 - column_dots(U, U)) / 2
    gradient[:, -1] = np.where(s > FLOOR * program.scales, in_s, np.minimum(in_s, 0))
    return Point(C, s, t, w, U, float(value), gradient, float(np.abs(gradient).max()))


def minimise(program: Program, C: Array, s: Array, tol: float, budget: Budget) -> Point:
    """Step from (C, s) until the residual is at most `tol`, or progress stops."""
    point, directions = evaluate(program, C, s), _Directions(program, tol)
    best, idle = point.residual, 0
    for _ in range(MAX_STEPS):
        if point.residual <= tol or idle > 8 or not budget.spend():
            break
        following = _line_search(program, point, directions.at(point))
        if following is None:
            break
        point = following
        idle = 0 if point.residual < 0.8 * best else idle + 1
        best = min(best, point.residual)
    return point


class _Directions:
    """Damped Newton steps, under the cheapest preconditioner that has been good enough so far."""

    def __init__(self, program: Program, tol: float) -> None:
        self.program, self.tol = program, tol
        q, n = program.A.shape
        self.exact_blocks = program.penalised and 2 * q > n
        self.precondition: Preconditioner | None = None
        self.free: Mask | None = None

    def at(self, point: Point) -> Array:
        program, w, U, residual = self.program, point.w, point.U, point.residual
        wU = w * U
        row_inverse = np.divide(1, row_dots(wU, U), out=np.zeros_like(point.t), where=point.t > 0)
        # Once every row is active the objective is linear along (s + a, t - a), hence the damping.
        diagonal = np.zeros_like(point.gradient)
        damping = np.minimum(1, np.abs(point.gradient).max(axis=1) + 1e-10)
        diagonal[:, -1] = damping * column_dots(wU, U)
        free = _free_unknowns(program, point)
        system = System(program.A, w, U, U, wU, row_inverse, diagonal, free)

        # Near the optimum the Hessian hardly changes, and the last preconditioner still fits.
        if self.precondition is None or residual > 0.02 or (free != self.free).any():
            self.free = free
            self.precondition = (
                column_blocks(system) if self.exact_blocks else shared_gram(system, program.pivots)
            )
        target = max(residual * min(0.05, residual), 0.3 * self.tol)
        step, solved = conjugate_gradients(system, -point.gradient, self.precondition, target, 30)
        if not solved:
            self.exact_blocks, self.precondition = True, None
        return step


def _free_unknowns(program: Program, point: Point) -> Mask:
    """The unknowns that a step may move.

    With p > n, letting in every violated coefficient would make the blocks singular, so each
    column admits its strongest few.
    """
    free: Mask = point.gradient != 0
    free[:, -1] |= point.s > FLOOR * program.scales
    if not program.penalised:
        free[:, :-1] = program.movable
        return free
    held = ((point.C != 0) | (program.weights == 0)) & program.movable
    free[:, :-1] |= held
    q, n = program.A.shape
    if 8 * q > n:
        pull = np.where(held, 0, np.abs(point.gradient[:, :-1]))
        rank = np.argsort(np.argsort(-pull, axis=1), axis=1)
        room = np.maximum((n - held.sum(axis=1)) // 8, 1)
        free[:, :-1] &= held | (rank < room[:, None])
    return free


def _line_search(program: Program, point: Point, step: Array) -> Point | None:
    """Backtrack along the step, projected on s >= 0 and on the current orthant of C."""
    orthant = None
    if program.penalised:
        orthant = np.where(point.C != 0, point.C, -point.gradient[:, :-1]) * program.weights
    # Near the optimum, and for columns far smaller than the rest, the gain is lost in rounding.
    noise = 16 * EPS * (point.value + np.abs(point.C).sum())
    length = 1.0
    for _ in range(20):
        C = point.C + length * step[:, :-1]
        if orthant is not None:
            C[np.sign(C) * orthant < 0] = 0
        s = np.maximum(point.s + length * step[:, -1], FLOOR * program.scales)
        trial = evaluate(program, C, s)
        promised = np.vdot(point.gradient[:, :-1], C - point.C) + point.gradient[:, -1] @ (
            s - point.s
        )
        gain = point.value - trial.value
        if gain > max(noise, -1e-4 * promised) or (
            gain >= -noise and trial.residual < point.residual
        ):
            return trial
        length /= 2
    return None
