"""A primal-dual interior-point method, for the problems on which Newton's method gives up.

Those have their minimum at a kink: near interpolation, or where the fit passes exactly through
some rows. The dual is a linear objective over three families of balls, whose multipliers are the
primal variables:

    columns       ||U[j]|| <= 1                    the residual E = C A - Theta
    rows          ||U[:, i]|| <= lam               Theta
    coefficients  |-(U A')[j, k]| <= weights[k]    C

Steps are Mehrotra's predictor-corrector in the Nesterov-Todd scaling.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .cones import Cone, Scaling
from .hessian import System, column_blocks, conjugate_gradients
from .program import Array, Budget, Candidate, Mask, Program, column_dots, column_norms, row_dots

MAX_STEPS = 100
# The preconditioner holds m (q + 1)^2 numbers.
MAX_BLOCK_ENTRIES = 2**28


@dataclass(frozen=True)
class State:
    """An iterate or a step: C, U, and the multipliers of the three families."""

    C: Array
    U: Array
    multipliers: list[Cone]

    def moved(self, step: "State", length: float) -> "State":
        pairs = zip(self.multipliers, step.multipliers, strict=True)
        multipliers = [now.moved(change, length) for now, change in pairs]
        return State(self.C + length * step.C, self.U + length * step.U, multipliers)


def affordable(program: Program) -> bool:
    return len(program.pivots) * (len(program.A) + 1) ** 2 <= MAX_BLOCK_ENTRIES


def candidates(program: Program, tol: float, budget: Budget) -> Iterator[Candidate]:
    """Follow the central path and, near its end, yield the iterates with their zeros restored."""
    m, q = len(program.pivots), len(program.A)
    if not affordable(program):
        return
    penalised = program.movable & (program.weights > 0)
    radii = [
        np.ones(m),
        np.full(program.live, program.lam),
        np.broadcast_to(program.weights, (m, q))[penalised],
    ]
    state = _start(program, penalised, radii)
    accuracy = max(1e-3 * tol, 1e-14)
    settled = 0
    for _ in range(MAX_STEPS):
        if settled > 6 or not budget.spend():
            break
        tails = _slack_tails(program, penalised, state.U)
        slacks = [Cone(radius, tail) for radius, tail in zip(radii, tails, strict=True)]
        equations = _Equations(program, penalised, state, slacks)
        following, excess = equations.advance(accuracy)
        if not (np.isfinite(following.U).all() and np.isfinite(following.C).all()):
            break
        state = following
        shares = column_norms(state.C @ program.A) + (np.abs(state.C) * penalised) @ program.weights
        if excess * _barrier_weights(program)[0] <= accuracy * shares.min():
            settled += 1
            yield _restore_zeros(program, penalised, state, 1e-5)
    for margin in (1e-5, 1e-2, 1.0):
        yield _restore_zeros(program, penalised, state, margin)


def _barrier_weights(program: Program) -> list[float]:
    """The share of the gap that the path gives to one ball of each family, relative to a row's.

    With equal shares, thousands of rows press the path against the few other balls, and it crawls.
    """
    rows_a_column = program.live / len(program.pivots)
    return [max(rows_a_column, 1), 1, max(rows_a_column / len(program.A), 1)]


def _start(program: Program, penalised: Mask, radii: list[Array]) -> State:
    """U = 0 and B = I, near the central path."""
    C = program.identity()
    E = C @ program.A
    share = 2 * program.scales.max()
    tails = [E, np.zeros((program.live, len(E))), C[penalised][:, None]]
    multipliers = [
        Cone(share * weight / radius, tail)
        for weight, radius, tail in zip(_barrier_weights(program), radii, tails, strict=True)
    ]
    return State(C, np.zeros_like(E), multipliers)


def _slack_tails(program: Program, penalised: Mask, U: Array) -> list[Array]:
    """-y for each family of balls."""
    return [-U, -U.T[: program.live], (U @ program.A.T)[penalised][:, None]]


def _padded(program: Program, rows: Array) -> Array:
    """Turn values on the rows' balls into values on all observations, zero on the frozen ones."""
    full = np.zeros((*rows.shape[1:], program.A.shape[1]))
    full[..., : program.live] = rows.T
    return full


class _Equations:
    """The optimality conditions, linearised at one iterate."""

    def __init__(self, program: Program, penalised: Mask, state: State, slacks: list[Cone]) -> None:
        self.program, self.penalised, self.state, self.slacks = program, penalised, state, slacks
        self.scalings = [Scaling(*pair) for pair in zip(slacks, state.multipliers, strict=True)]
        columns, rows, coefficients = self.scalings
        w = 1 / (columns.eta[:, None] ** 2 + _padded(program, rows.eta**2))
        V = _padded(program, rows.axis.tail)
        wV = w * V
        self.stiffness = 1 / (coefficients.eta**2 * (1 + 2 * coefficients.axis.tail[:, 0] ** 2))
        diagonal = np.zeros((len(w), len(program.A) + 1))
        diagonal[:, :-1][penalised] = self.stiffness
        diagonal[:, -1] = 0.5 / columns.eta**2
        row_inverse = _padded(program, 1 / (row_dots(wV, V)[: program.live] + 0.5 / rows.eta**2))
        free = np.column_stack([program.movable, np.ones(len(w), dtype=bool)])
        self.system = System(program.A, w, columns.axis.tail, V, wV, row_inverse, diagonal, free)
        self.precondition = column_blocks(self.system)

    def advance(self, accuracy: float) -> tuple[State, float]:
        """Take one step; also return the mean gap that was left above the balls' floors.

        No ball aims below `accuracy` times its own size. Large columns then stay where floating
        point can resolve them while the path goes on for the small ones.
        """
        weights = _barrier_weights(self.program)
        pairs = zip(self.slacks, self.state.multipliers, strict=True)
        floors = [accuracy * slack.head * multiplier.head for slack, multiplier in pairs]
        above = [
            np.maximum(scaling.point.dot(scaling.point) - 4 * floor, 0)
            for scaling, floor in zip(self.scalings, floors, strict=True)
        ]
        total_weight = np.dot(weights, [len(own) for own in above])
        excess = float(sum(own.sum() for own in above) / total_weight)

        def targets(mean: float) -> list[Array]:
            return [np.maximum(own, mean * w) for own, w in zip(floors, weights, strict=True)]

        zeros = [Cone(np.zeros_like(s.head), np.zeros_like(s.tail)) for s in self.slacks]
        _, scaled, reach = self._step(floors, zeros, 1e-1 * self._least_slack())
        centring = excess * max(1 - 1 / max(reach, 1), 0.05) ** 3
        second_order = [of_slack.times(of_multiplier) for of_slack, of_multiplier in scaled]
        step, _, reach = self._step(targets(centring), second_order, 1e-3 * self._least_slack())
        if reach > 3:  # a short step means that the iterate is off centre: only recentre
            step, _, reach = self._step(targets(excess / 2), zeros, 1e-3 * self._least_slack())
        return self.state.moved(step, min(1, 0.98 / max(reach, 0.5))), excess

    def _least_slack(self) -> float:
        """How near U is to a boundary; an error in the linear solve must stay well below it."""
        margins = [(slack.head - column_norms(slack.tail)).min(initial=1) for slack in self.slacks]
        return float(min(margins))

    def _step(
        self, targets: list[Array], corrections: list[Cone], tolerance: float
    ) -> tuple[State, list[tuple[Cone, Cone]], float]:
        """The step towards gaps of `targets`, its scaled parts, and 1 / its longest length."""
        drifts = []
        for scaling, target, correction in zip(self.scalings, targets, corrections, strict=True):
            wanted = Cone(target - correction.head, -correction.tail)
            drifts.append(scaling.forward(scaling.divide(wanted).moved(scaling.point, -1)))
        step = self._solve(drifts, max(tolerance, 1e-16))
        tails = _slack_tails(self.program, self.penalised, step.U)
        scaled, reach = [], 0.0
        for scaling, tail, change in zip(self.scalings, tails, step.multipliers, strict=True):
            pair = scaling.forward(Cone(np.zeros(len(tail)), tail)), scaling.backward(change)
            scaled.append(pair)
            reach = max(reach, *map(scaling.reach, pair))
        return step, scaled, reach

    def _solve(self, drifts: list[Cone], tolerance: float) -> State:
        """Solve  d multiplier + W^2 d slack = drift  together with the linear constraints."""
        system, state, penalised = self.system, self.state, self.penalised
        E, Theta, _ = (multiplier.tail for multiplier in state.multipliers)
        live = self.program.live
        shift = E + drifts[0].tail + _padded(self.program, Theta + drifts[1].tail)
        shift -= state.C @ system.A
        b = np.zeros(system.free.shape)
        b[:, :-1] = -state.U @ system.A.T
        b[:, :-1][penalised] = self.stiffness * drifts[2].tail[:, 0]

        # dU is accumulated, not recomputed from x, so each round repairs the last one's rounding.
        x = np.zeros_like(b)
        dU, dt = system.eliminate(-shift)
        for _ in range(3):
            residual = (b - system.gather(dU) - system.diagonal * x) * system.free
            error = np.abs(residual).max()
            if error <= tolerance:
                break
            target = max(tolerance, 1e-8 * error)
            more, _ = conjugate_gradients(system, residual, self.precondition, target, 200)
            more_U, more_t = system.eliminate(system.spread(more))
            x, dU, dt = x + more, dU + more_U, dt + more_t

        dC = x[:, :-1]
        # The coefficients' dy is taken from dC, so that their multiplier stays equal to C.
        dy = [dU, dU.T[:live], self.stiffness[:, None] * (dC[penalised][:, None] - drifts[2].tail)]
        coefficients = self.scalings[2]
        dc = 2 * coefficients.eta**2 * column_dots(coefficients.axis.tail, dy[2])
        changes = []
        for scaling, drift, y, along in zip(
            self.scalings, drifts, dy, (x[:, -1], dt[:live], dc), strict=True
        ):
            tail = drift.tail + scaling.eta[:, None] ** 2 * y
            changes.append(Cone(drift.head, tail).moved(scaling.axis.scaled(along), 1))
        return State(dC, dU, changes)


def _restore_zeros(program: Program, penalised: Mask, state: State, margin: float) -> Candidate:
    """Zero each multiplier whose constraint has a relative slack above `margin`."""
    U, inside = state.U, 1 - margin
    loose = penalised & (np.abs(U @ program.A.T) < inside * program.weights)
    C = np.where(loose, 0, state.C)
    vanished = column_norms(U) < inside
    Theta = np.where(vanished, (C @ program.A).T[: program.live], state.multipliers[1].tail)
    active = column_norms(U.T[: program.live]) >= inside * program.lam
    return Candidate(C, _padded(program, Theta * active[:, None]), U.copy())
