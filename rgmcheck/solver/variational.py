"""The variational form of the program, in which Theta is eliminated.

With R = C A, the identity ||v|| = min over s >= 0 of ||v||^2 / (2s) + s/2 turns the program into

    min over C, s >= 0, t >= 0 of  sum_ij R_ij^2 / (2 (s_j + t_i)) + sum s / 2 + lam^2 sum t / 2

plus the l1 term, with U_ij = R_ij / (s_j + t_i) and Theta_ij = t_i U_ij. Each t_i is found
exactly. The rest is smooth in (C, s) within an orthant of C, except where s_j + t_i = 0.
"""

from typing import NamedTuple

import numpy as np

from .program import Array, Candidate, Indices, Program, absorb, greatest, variable_dots


class Point(NamedTuple):
    """(C, s) with the best t, and the objective's value and gradient there."""

    C: Array
    s: Array
    R: Array
    t: Array
    active: Indices  # the rows in which t is not held at zero
    U: Array
    value: float
    gradient: Array  # (m, q + 1): the subgradient of least norm, in C and then in s
    residual: float  # its largest entry: in the units of U, and so free of the data's scale

    def candidate(self, program: Program) -> Candidate:
        Theta = self.t * self.U
        if program.gross:
            absorb(Theta, program.fitted(self.C) - self.R)
        return Candidate(self.C, Theta, self.U.copy())


def _row_multipliers(
    squares: Array, s: Array, lam: float, guess: Array | None, accuracy: float
) -> Array:
    """Each t_i, as the root of sum_j squares_ij / (s_j + t_i)^2 = lam^2, to `accuracy` squared.

    The reciprocal square root of that sum is concave and nearly linear in t_i, so Newton's method
    climbs to the root monotonically from any lower bound, and steps to one from anywhere else.
    """
    column, ones, root = s[:, None], np.ones(len(s)), guess
    if root is None:  # Jensen's inequality bounds the root closely when the s_j are alike
        total = ones.dot(squares)
        root = np.sqrt(total) / lam - s.dot(squares) / total
        if greatest(s) > 4 * -greatest(-s):
            root = np.maximum(root, (np.sqrt(squares) / lam - column).max(axis=0))
        root = np.maximum(root, 0)
    for _ in range(50):
        w = 1 / (column + root)
        terms = squares * w
        terms *= w
        total = ones.dot(terms)
        excess = np.sqrt(total) / lam - 1
        terms *= w
        root = np.maximum(root + excess * total / ones.dot(terms), 0)
        if not greatest(np.abs(excess)) > accuracy:
            break
    return root


def evaluate(
    program: Program,
    C: Array,
    s: Array,
    accuracy: float = 1e-8,
    near: Point | None = None,
    R: Array | None = None,
) -> Point:
    """The point (C, s), with t to `accuracy` squared. Give a point `near` it, or R, if known."""
    R = program.fitted(C) if R is None else R
    t, squares, lam = np.zeros(R.shape[1]), R * R, program.lam
    active = ((s**-2.0).dot(squares)[: program.live] > lam * lam).nonzero()[0]
    value = float(s.dot(np.ones(len(s))))
    if len(active):
        guess = None if near is None else near.t.take(active)
        t[active] = own = _row_multipliers(squares.take(active, axis=1), s, lam, guess, accuracy)
        value += lam * lam * float(own.sum())
    U = np.divide(R, np.add(s[:, None], t, out=squares), out=squares)
    value = (value + float(np.vdot(R, U))) / 2

    gradient = np.empty((len(C), C.shape[1] + 1))
    slope = program.slopes(U)
    if program.penalised:
        weights, pull = program.weights, np.sign(C) * program.weights
        value += float(np.vdot(pull, C))
        slope += np.where(C, pull, np.minimum(np.maximum(-slope, -weights), weights))
    slope.put(program.pivot_places, 0)
    gradient[:, :-1] = slope
    in_s = 0.5 - 0.5 * variable_dots(U, U)
    gradient[:, -1] = np.minimum(in_s, s > program.floors)  # at the floor, s can only rise
    return Point(C, s, R, t, active, U, value, gradient, greatest(np.abs(gradient)))
