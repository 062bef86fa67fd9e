"""One step of the interior-point method: the optimality conditions, linearised and solved.

The dual is a linear objective over three families of balls, whose multipliers are the primal
variables:

    columns       ||U[j]|| <= 1                    the residual E = C A - Theta
    rows          ||U[:, i]|| <= lam               Theta
    coefficients  |-(U A')[j, k]| <= weights[k]    C

Steps are Mehrotra's predictor-corrector in the Nesterov-Todd scaling.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .cones import Cone, Scaling
from .hessian import System, conjugate_gradients, energy_norm, largest_entry
from .preconditioners import ColumnBlocks
from .program import Array, Mask, Program, observation_dots, variable_dots, variable_norms


@dataclass(frozen=True)
class State:
    """An iterate or a step.

    Attributes
    ----------
    R : C A. It is carried along, since in a gross row C is too coarse to take a small step.
    working : (m, q) the penalised coefficients that have a ball. The others are held at zero.
    slopes : U A' at those coefficients. It is a variable of its own, which the steps bring into
        agreement with U, so that rounding in that product cannot leave the ball.
    multipliers : those of the three families.
    sizes : (m,) and (n,) the sizes of the columns and the rows. On the path that is followed, each
        ball's gap is in proportion to that of its column or row.
    """

    C: Array
    R: Array
    U: Array
    working: Mask
    slopes: Array
    multipliers: list[Cone]
    sizes: tuple[Array, Array]

    def moved(self, step: "State", length: float) -> "State":
        pairs = zip(self.multipliers, step.multipliers, strict=True)
        multipliers = [now.moved(change, length) for now, change in pairs]
        C, U = self.C + length * step.C, self.U + length * step.U
        slopes = self.slopes + length * step.slopes
        return State(C, self.R + length * step.R, U, self.working, slopes, multipliers, self.sizes)

    def slack_tails(self, program: Program) -> list[Array]:
        """-y for each family of balls."""
        return [-self.U, -self.U.T[: program.live], self.slopes[:, None]]


def radii(program: Program, working: Mask) -> list[Array]:
    weights = np.broadcast_to(program.weights, working.shape)[working]
    return [np.ones(len(working)), np.full(program.live, program.lam), weights]


def barrier_weights(program: Program) -> list[float]:
    """The share of the gap that the path gives to one ball of each family, relative to a row's.

    With equal shares, thousands of rows press the path against the few other balls, and it crawls.
    """
    rows_a_column = program.live / len(program.pivots)
    return [max(rows_a_column, 1), 1, max(rows_a_column / len(program.A), 1)]


def ball_sizes(working: Mask, sizes: tuple[Array, Array]) -> list[Array]:
    """Spread the sizes of the columns and the rows over the three families."""
    return [*sizes, np.repeat(sizes[0], working.sum(axis=1))]


def padded(program: Program, rows: Array) -> Array:
    """Turn values on the rows' balls into values on all observations, zero on the frozen ones."""
    full = np.zeros((*rows.shape[1:], program.A.shape[1]))
    full[..., : program.live] = rows.T
    return full


class Equations:
    """The optimality conditions, linearised at one iterate.

    No ball aims below `accuracy` times its own size. Large columns and rows then stay where
    floating point can resolve them, while the path goes on for the small ones.

    Attributes
    ----------
    excess : the mean gap that the balls have above those floors, in multiples of their sizes.
    """

    def __init__(
        self, program: Program, state: State, accuracy: float, check_time: Callable[[], None]
    ) -> None:
        self.program, self.state = program, state
        balls = zip(radii(program, state.working), state.slack_tails(program), strict=True)
        self.slacks = [Cone(radius, tail) for radius, tail in balls]
        pairs = list(zip(self.slacks, state.multipliers, strict=True))
        self.scalings = [Scaling(*pair) for pair in pairs]
        self.floors = [accuracy * slack.head * multiplier.head for slack, multiplier in pairs]
        self.sizes = ball_sizes(state.working, state.sizes)
        above = [
            np.maximum(scaling.point.dot(scaling.point) - 4 * floor, 0) / size
            for scaling, floor, size in zip(self.scalings, self.floors, self.sizes, strict=True)
        ]
        total_weight = np.dot(barrier_weights(program), [len(own) for own in above])
        self.excess = float(sum(own.sum() for own in above) / total_weight)
        self.system = self._system()
        couple = program.gross or 2 * len(program.A) > program.A.shape[1]
        self.precondition = ColumnBlocks(self.system, couple, check_time)
        self._slopes = program.slopes(state.U)

    def _system(self) -> System:
        program, working = self.program, self.state.working
        columns, rows, coefficients = self.scalings
        w = 1 / (columns.eta[:, None] ** 2 + padded(program, rows.eta**2))
        V = padded(program, rows.axis.tail)
        wV = w * V
        self.stiffness = 1 / (coefficients.eta**2 * (1 + 2 * coefficients.axis.tail[:, 0] ** 2))
        diagonal = np.zeros((len(w), len(program.A) + 1))
        diagonal[:, :-1][working] = self.stiffness
        diagonal[:, -1] = 0.5 / columns.eta**2
        row_inverse = padded(
            program, 1 / (observation_dots(wV, V)[: program.live] + 0.5 / rows.eta**2)
        )
        free = np.ones(diagonal.shape, dtype=bool)
        free[:, :-1] = working | (program.movable & (program.weights == 0))
        return System(program.A, w, columns.axis.tail, V, wV, row_inverse, diagonal, free)

    def advance(self) -> State:
        weights = barrier_weights(self.program)

        def targets(mean: float) -> list[Array]:
            families = zip(self.floors, weights, self.sizes, strict=True)
            return [np.maximum(floor, mean * weight * size) for floor, weight, size in families]

        zeros = [Cone(np.zeros_like(s.head), np.zeros_like(s.tail)) for s in self.slacks]
        _, scaled, reach = self._step(self.floors, zeros, 1e-1)
        centring = self.excess * max(1 - 1 / max(reach, 1), 0.05) ** 3
        second_order = [of_slack.times(of_multiplier) for of_slack, of_multiplier in scaled]
        step, _, reach = self._step(targets(centring), second_order, 1e-3)
        if reach > 3:  # a short step means that the iterate is off centre: only recentre
            step, _, reach = self._step(targets(self.excess / 2), zeros, 1e-3)
        return self.state.moved(step, min(1, 0.98 / max(reach, 0.5)))

    def _least_slack(self) -> float:
        """How near U is to a boundary; an error in the linear solve must stay well below it."""
        margins = [slack.head - variable_norms(slack.tail) for slack in self.slacks]
        if self.program.gross:  # the slopes need only be good enough to choose the working set
            margins[2] = self.slacks[2].head / 10
        return float(min(margin.min(initial=1) for margin in margins))

    def _step(
        self, targets: list[Array], corrections: list[Cone], tolerance: float
    ) -> tuple[State, list[tuple[Cone, Cone]], float]:
        """The step towards gaps of `targets`, its scaled parts, and 1 / its longest length."""
        drifts = []
        for scaling, target, correction in zip(self.scalings, targets, corrections, strict=True):
            wanted = Cone(target - correction.head, -correction.tail)
            drifts.append(scaling.forward(scaling.divide(wanted).moved(scaling.point, -1)))
        step = self._solve(drifts, tolerance)
        tails = step.slack_tails(self.program)
        scaled, reach = [], 0.0
        for scaling, tail, change in zip(self.scalings, tails, step.multipliers, strict=True):
            pair = scaling.forward(Cone(np.zeros(len(tail)), tail)), scaling.backward(change)
            scaled.append(pair)
            reach = max(reach, *map(scaling.reach, pair))
        return step, scaled, reach

    def _solve(self, drifts: list[Cone], tolerance: float) -> State:
        """Solve  d multiplier + W^2 d slack = drift  together with the linear constraints.

        `tolerance` is the error to allow, as a share of the least slack.
        """
        program, system, state = self.program, self.system, self.state
        E, Theta, _ = (multiplier.tail for multiplier in state.multipliers)
        shift = E + drifts[0].tail + padded(program, Theta + drifts[1].tail) - state.R
        b = np.zeros(system.free.shape)
        b[:, :-1] = -self._slopes
        b[:, :-1][state.working] += state.slopes + self.stiffness * drifts[2].tail[:, 0]
        norm = energy_norm(np.median(system.w, axis=1)) if program.gross else largest_entry
        tolerance = max(tolerance * self._least_slack(), 1e-16)

        most = 30 if self.precondition.exact else 200

        def target(size: float) -> float:
            return max(tolerance, 1e-8 * size)

        # dU is accumulated, not recomputed from x, so each round repairs the last one's rounding.
        x, dR = np.zeros_like(b), np.zeros_like(shift)
        dU, dt = system.eliminate(-shift)
        for _ in range(4 if program.gross else 3):
            residual = b - system.diagonal * x
            residual[:, :-1] -= program.slopes(dU)
            residual[:, -1] += variable_dots(system.P, dU)
            residual *= system.free
            if not program.gross and np.abs(residual).max() <= tolerance:
                break
            more, size, _ = conjugate_gradients(
                system, residual, self.precondition, norm, target, most
            )
            more_R = program.fitted(more[:, :-1])
            more_U, more_t = system.eliminate(more_R - system.P * more[:, -1:])
            x, dR, dU, dt = x + more, dR + more_R, dU + more_U, dt + more_t
            if size <= tolerance:
                break

        dC = x[:, :-1]
        # The coefficients' dy is taken from dC, so that their multiplier stays equal to C.
        of_slopes = self.stiffness[:, None] * (dC[state.working][:, None] - drifts[2].tail)
        dy = [dU, dU.T[: program.live], of_slopes]
        coefficients = self.scalings[2]
        dc = 2 * coefficients.eta**2 * variable_dots(coefficients.axis.tail, of_slopes)
        changes = []
        for scaling, drift, y, along in zip(
            self.scalings, drifts, dy, (x[:, -1], dt[: program.live], dc), strict=True
        ):
            tail = drift.tail + scaling.eta[:, None] ** 2 * y
            changes.append(Cone(drift.head, tail).moved(scaling.axis.scaled(along), 1))
        return State(dC, dR, dU, state.working, -of_slopes[:, 0], changes, state.sizes)
