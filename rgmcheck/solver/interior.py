"""A primal-dual interior-point method, for the problems on which the other methods give up.

Those have their minimum at a kink: near interpolation, or where the fit passes exactly through
some rows. On wide data it starts from the splitting's answer, and follows only a working set of
each column's coefficients, which others join when their dual constraint comes near its bound.
`central_path` has the step.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .budget import Budget
from .central_path import Equations, State, ball_sizes, barrier_weights, padded, radii
from .conditions import ordinary_sizes
from .cones import Cone
from .program import EPS, Array, Candidate, Mask, Program, absorb, observation_norms, variable_norms
from .splitting import Splitting

MAX_STEPS = 100
# The path is abandoned if this many steps do not halve the gap.
PATIENCE = 12
# A coefficient joins the working set when its slope is within this share of its bound.
ADMISSION = 0.03


def candidates(program: Program, state: State, tol: float, budget: Budget) -> Iterator[Candidate]:
    """Follow the central path and, near its end, yield the iterates with their zeros restored."""
    penalised = _penalised(program)
    accuracy = max(1e-3 * tol, 1e-14)
    at_the_end, history, margin = 0, [np.inf] * PATIENCE, 0.3
    for _ in range(MAX_STEPS):
        if at_the_end > 5 or history[-1] > history[-PATIENCE] / 2:
            break
        budget.spend("interior point", partial(_restore_zeros, program, state, margin))
        equations = Equations(program, state, accuracy, budget.check_time)
        following, excess = equations.advance(), equations.excess
        del equations  # its factors are the bulk of the memory
        if not (np.isfinite(following.U).all() and np.isfinite(following.C).all()):
            break
        state = _admit(program, following, penalised, excess)
        penalties = (np.abs(state.C) * penalised) @ program.weights
        shares = (ordinary_sizes(state.R, program.typical) + penalties) / state.sizes[0]
        left = excess * barrier_weights(program)[0] / accuracy
        margin = float(np.clip(10 * np.sqrt(left * accuracy / np.median(shares)), 1e-5, 0.3))
        if left <= np.median(shares):
            # The path ends at the smallest column's floor, or where rounding stalls it.
            at_the_end += left <= shares.min() or excess > 0.9 * history[-1]
            if not program.gross:
                yield _restore_zeros(program, state, 1e-5)
            if program.gross or (program.penalised and at_the_end > 1):
                yield _restore_zeros(program, state, 1e-5, refit=True)
        history.append(excess)
    for margin in (1e-7, 1e-5, 1e-3):
        yield _restore_zeros(program, state, margin, refit=True)


def _penalised(program: Program) -> Mask:
    return program.movable & (program.weights > 0)


def cold_start(program: Program) -> State:
    """U = 0 and B = I, near the central path, with every coefficient in the working set."""
    C, working = program.identity(), _penalised(program)
    E = C @ program.A
    share = 2 * program.scales.max()
    tails = [E, np.zeros((program.live, len(E))), C[working][:, None]]
    families = zip(barrier_weights(program), radii(program, working), tails, strict=True)
    multipliers = [Cone(share * weight / radius, tail) for weight, radius, tail in families]
    sizes = np.ones(len(E)), np.ones(program.live)
    return State(C, E, np.zeros_like(E), working, np.zeros(len(tails[2])), multipliers, sizes)


def warm_start(program: Program, rough: Splitting, retreat: float) -> State:
    """The rough answer, with its U shrunk by the share `retreat`, plus a point of the path."""
    guess, all_slopes = rough.candidate(), rough.slopes()
    C, U, Theta = guess.C, guess.U, guess.Theta
    working = _penalised(program) & _likely(program, C, all_slopes)
    bounds = radii(program, working)
    U /= np.maximum(variable_norms(U), 1)[:, None]
    U /= np.maximum(observation_norms(U) / program.lam, 1)
    E = rough.residual_norms()[:, None] * U
    U *= 1 - retreat
    slopes = (1 - retreat) * all_slopes[working]

    costs = (np.abs(C) * working) @ program.weights + variable_norms(E)
    of_columns = np.maximum(costs, EPS * program.scales) / (working.sum(axis=1) + 1)
    sizes = of_columns, np.median(of_columns) + 1e-3 * program.lam * observation_norms(Theta)

    def inside(family: int, y: Array, x: Array) -> Cone:
        radius, gap = bounds[family], retreat * ball_sizes(working, sizes)[family]
        central = Cone(radius, y).scaled(gap / (radius**2 - variable_norms(y) ** 2))
        return central.moved(Cone(variable_norms(x), x), 1)

    of_C = inside(2, -slopes[:, None], C[working][:, None])
    C[working] = of_C.tail[:, 0]
    multipliers = [inside(0, U, E), inside(1, U.T, Theta.T), of_C]
    return State(C, program.fitted(C), U, working, slopes, multipliers, sizes)


def _likely(program: Program, C: Array, slopes: Array) -> Mask:
    """The non-zero coefficients, and in each column the next few that are nearest to being so."""
    nearness = np.where(C, np.inf, np.abs(slopes) / np.where(program.weights, program.weights, 1))
    counts = np.minimum(np.count_nonzero(C, axis=1), program.A.shape[1])
    counts = np.minimum(counts + np.maximum(counts // 5, 12), len(program.A))
    least = np.sort(nearness)[np.arange(len(counts)), -counts]
    likely: Mask = nearness >= least[:, None]
    return likely


def _admit(program: Program, state: State, penalised: Mask, excess: float) -> State:
    """Give a ball to each coefficient that needs one, with a multiplier on the central path."""
    outside = penalised & ~state.working
    if not outside.any():
        return state
    slopes, inside = program.slopes(state.U), (1 - ADMISSION) * program.weights
    joining = outside & (np.abs(slopes) > inside)
    if not joining.any():
        return state
    working = state.working | joining
    new, radius = joining[working], radii(program, joining)[2]
    added = np.clip(slopes, -inside, inside)[joining]
    factor = excess * ball_sizes(joining, state.sizes)[2] / (radius**2 - added**2)

    def merged(old: Array, more: Array) -> Array:
        both = np.empty(len(new))
        both[~new], both[new] = old, more
        return both

    change = np.zeros(state.C.shape)
    change[joining] = -factor * added
    C, R = state.C + change, state.R + program.fitted(change)
    columns, rows, old = state.multipliers
    multipliers = [columns, rows, Cone(merged(old.head, factor * radius), C[working][:, None])]
    return State(C, R, state.U, working, merged(state.slopes, added), multipliers, state.sizes)


def _restore_zeros(program: Program, state: State, margin: float, refit: bool = False) -> Candidate:
    """Zero each multiplier whose constraint has a relative slack above `margin`."""
    U, inside = state.U, 1 - margin
    slopes = np.zeros(state.C.shape)
    slopes[state.working] = state.slopes
    # The path ends before it can resolve the slack of a coefficient that costs almost nothing.
    weights = program.weights
    margins = margin * np.maximum(1, 1e-5 * program.predictor_sizes / weights)
    decided = state.working & (margins < 1)
    C = np.where(decided & (np.abs(slopes) < (1 - margins) * weights), 0, state.C)
    for _ in range(3 * refit):
        _make_up_for_zeros(program, state, C)
        if not (turned := decided & (C * slopes > 0)).any():
            break
        C[turned] = 0
    R, (columns, rows, _) = program.fitted(C), state.multipliers
    Theta = padded(program, rows.tail)
    absorb(Theta, R - columns.tail - Theta)
    Theta = np.where(variable_norms(U)[:, None] < inside, R, Theta)
    active = observation_norms(U) >= inside * program.lam
    active[program.live :] = False
    return Candidate(C, np.where(active, Theta, 0), U.copy(), slopes)


def _make_up_for_zeros(program: Program, state: State, C: Array) -> None:
    """Move the non-zero coefficients, in place, to fit the iterate's E + Theta again.

    A coefficient of 1e-12 matters if its predictor has a gross entry, or if the fit is exact.
    """
    columns, rows, _ = state.multipliers
    missing = columns.tail + padded(program, rows.tail) - program.fitted(C)
    leeway = np.sqrt(columns.head[:, None] + padded(program, rows.head / program.lam))
    for j, used in enumerate((C != 0) & program.movable):
        if used.any():
            predictors = program.A[used] / leeway[j]
            sizes = variable_norms(predictors)
            found = np.linalg.lstsq(predictors.T / sizes, missing[j] / leeway[j], 1e-14)[0]
            C[j, used] += found / sizes
