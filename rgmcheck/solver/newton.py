"""Projected Newton's method on the variational form. A minimum at a kink makes it give up."""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy

from .budget import Budget
from .hessian import Preconditioner, System, conjugate_gradients, energy_norm, largest_entry
from .preconditioners import ColumnBlocks, shared_gram
from .program import EPS, Array, Candidate, Mask, Program, variable_dots, variable_norms
from .variational import Point, evaluate

MAX_STEPS = 40
# Up to this many operations, forming the Hessian is quicker than the calls of iterating with it.
DIRECT_WORK = 10**6


def minimise(
    program: Program,
    C: Array,
    s: Array,
    tol: float,
    budget: Budget,
    whole: Callable[[Point], Candidate] | None = None,
) -> tuple[Point, float]:
    """Step from (C, s) until the error is at most `tol`, or progress stops; return both.

    The error is the gradient's largest entry. Gross entries hide the other rows from that, so
    with them it is the Newton decrement. `whole` turns a point into an answer for all the data.
    """
    finest = max(tol**0.5 / 3, 1e-8)
    point, directions = (
        evaluate(program, C, s, 1e-8 if program.gross else 1e-3),
        _Directions(program, tol, budget),
    )
    answer = whole or partial(Point.candidate, program=program)
    best, idle = np.inf, 0
    for _ in range(MAX_STEPS):
        step, error = directions.at(point) if program.gross else (None, point.residual)
        idle = 0 if error < 0.8 * best else idle + 1
        best = min(best, error)
        if error <= tol or idle > 8:
            break
        budget.spend("Newton", partial(answer, point))
        step = directions.at(point)[0] if step is None else step
        # The step will square the error, so t needs to be no more exact than that.
        accuracy = finest if program.gross or idle else min(max(error / 10, finest), 1e-3)
        following = _line_search(program, point, step, accuracy)
        if following is None:
            break
        point = following
    return point, error


class _Directions:
    """Damped Newton steps, by the cheapest linear solver that has been good enough so far."""

    def __init__(self, program: Program, tol: float, budget: Budget) -> None:
        self.program, self.tol, self.budget = program, tol, budget
        q, n = program.A.shape
        self.exact_blocks = program.gross or (program.penalised and 2 * q > n)
        self.precondition: Preconditioner | None = None
        self.free: Mask | None = None

    def at(self, point: Point) -> tuple[Array, float]:
        """The step, and the size of the gradient: with gross entries, the Newton decrement."""
        program, system = self.program, self._system(point)
        b = -point.gradient * system.free
        if b.size**2 * (b.size + system.A.shape[1]) <= DIRECT_WORK and not program.gross:
            step = system.solve_directly(b)
            if step is not None:
                return step, point.residual

        # Near the optimum the Hessian hardly changes, and the last preconditioner still fits.
        moved = program.gross or point.residual > 0.05
        if self.precondition is None or moved or np.count_nonzero(system.free != self.free):
            self.free, self.precondition = system.free, None  # let go of the old factors first
            self.precondition = (
                ColumnBlocks(system, program.gross, self.budget.check_time)
                if self.exact_blocks
                else shared_gram(system, program.pivots)
            )

        def target(size: float) -> float:
            return max(size * min(0.05, size), 0.8 * self.tol)

        norm = energy_norm(system.w.max(axis=1)) if program.gross else largest_entry
        step, size, solved = conjugate_gradients(system, b, self.precondition, norm, target, 30)
        if not solved:
            self.exact_blocks, self.precondition = True, None
        return step, size

    def _system(self, point: Point) -> System:
        A, t = self._rows(point)
        w = 1 / (point.s[:, None] + t)
        U = point.U if A is self.program.A else point.C.dot(A) * w
        wU = w * U
        row_inverse = (t > 0) / (np.ones(len(U)).dot(wU * U) + (t == 0))
        # Once every row is active the objective is linear along (s + a, t - a), hence the damping.
        diagonal = np.zeros(point.gradient.shape)
        damping = np.minimum(variable_norms(point.gradient) / 2 + 1e-10, 1)
        diagonal[:, -1] = damping * variable_dots(wU, U)
        return System(A, w, U, U, wU, row_inverse, diagonal, _free_unknowns(self.program, point))

    def _rows(self, point: Point) -> tuple[Array, Array]:
        """The predictors and t on as few rows as give the same Hessian.

        Inactive rows enter it only through their Gram matrix, so q rows can stand in for them.
        """
        program, (q, n) = self.program, self.program.A.shape
        spared = len(point.s) * (n - len(point.active) - q)
        if spared < 500 or self.exact_blocks:
            return program.A, point.t
        active = program.A.take(point.active, axis=1)
        root, failed = scipy.linalg.lapack.dpotrf(program.gram - active.dot(active.T), lower=1)
        if failed:
            return program.A, point.t
        t = np.zeros(len(point.active) + q)
        t[:-q] = point.t.take(point.active)
        return np.concatenate((active, root), axis=1), t


def _free_unknowns(program: Program, point: Point) -> Mask:
    """The unknowns that a step may move.

    With p > n, letting in every violated coefficient would make the blocks singular, so each
    column admits its strongest few.
    """
    free: Mask = point.gradient != 0
    free[:, -1] |= point.s > program.floors
    if not program.penalised:
        free[:, :-1] = program.movable
        return free
    held = np.logical_or(point.C, program.weights == 0) & program.movable
    free[:, :-1] |= held
    q, n = program.A.shape
    if 8 * q > n:
        room = np.maximum((n - held.sum(axis=1)) // 8, 1)
        crowded = np.flatnonzero((free[:, :-1] & ~held).sum(axis=1) > room)
        if len(crowded):
            pull = np.where(held[crowded], 0, np.abs(point.gradient[crowded, :-1]))
            rank = np.argsort(np.argsort(-pull, axis=1), axis=1)
            free[crowded, :-1] &= held[crowded] | (rank < room[crowded, None])
    return free


def _line_search(program: Program, point: Point, step: Array, accuracy: float) -> Point | None:
    """Backtrack along the step, projected on s >= 0 and on the current orthant of C."""
    orthant = None
    if program.penalised:
        orthant = np.where(point.C, point.C, -point.gradient[:, :-1]) * program.weights
    near = point if point.residual < 1e-2 and not program.gross else None
    for halvings in range(20):
        move = step / 2**halvings
        dC = move[:, :-1]
        if orthant is not None:
            np.negative(point.C, out=dC, where=(point.C + dC) * orthant < 0)
        s = np.maximum(point.s + move[:, -1], program.floors)
        move[:, -1] = s - point.s
        # In a gross row, the part of a step that C is too coarse to take still counts.
        R = point.R + program.fitted(dC) if program.gross else None
        trial = evaluate(program, point.C + dC, s, accuracy, near, R)
        if _is_progress(program, point, trial, move):
            return trial
    return None


def _is_progress(program: Program, point: Point, trial: Point, move: Array) -> bool:
    gain = point.value - trial.value
    if gain >= 0 and trial.residual < point.residual / 2 and not program.gross:
        return True
    # Near the optimum, and for columns far smaller than the rest, the gain is lost in rounding.
    noise = 16 * EPS * (point.value + np.abs(point.C).sum())
    promised = np.vdot(point.gradient, move)
    if gain > max(noise, -1e-4 * promised):
        return True
    if program.gross:  # the mean of the slopes at both ends tells the gain without cancellation
        return bool(gain >= -noise and np.vdot(trial.gradient, move) < -0.8 * promised)
    return bool(gain >= -noise and trial.residual < point.residual)
