"""Making a nearly feasible dual point feasible.

Shrinking U cannot repair an equality, and costs too much for a bound near zero. So U is first
projected on the linear constraints, and then shrunk into the balls.
"""

import numpy as np

from .design import Design
from .factors import gram_root
from .precise import precise_product
from .program import (
    ROUNDING,
    Array,
    Candidate,
    Program,
    chunks,
    greatest,
    observation_dots,
    variable_norms,
)

# Each projection leaves its own rounding error, which the next one removes.
PASSES = 3


def make_feasible(design: Design, whole: Program, candidate: Candidate) -> tuple[Array, Array]:
    """Repair the candidate's U in place. Return the slopes U A', and a distance for each column.

    U is within that distance of a point that has those slopes. It is zero but for gross data.
    """
    U, weights = candidate.U, whole.weights
    if design.gross:
        slopes, distances = _project_each_column(design, whole, candidate)
        limits = weights
    else:
        slopes, distances = _project(design, whole, U), np.zeros(len(U))
        limits = weights + ROUNDING
    sizes = variable_norms(U)
    if whole.penalised:
        steepness = np.abs(slopes) / np.where(weights > 0, limits, np.inf)
        sizes = np.maximum(sizes, (steepness * whole.movable).max(axis=1, initial=0.0))
    factors = 1 / np.maximum(sizes, 1)[:, None]
    # The longest row before the columns shrink bounds the longest after.
    live = U[:, : whole.live]
    factors /= max(1.0, greatest(observation_dots(live, live)) ** 0.5 / whole.lam)
    U *= factors
    slopes *= factors
    return slopes, distances


def _excess(whole: Program, slopes: Array) -> Array:
    """By how much each slope is beyond its bound. A column's own predictor has none."""
    if whole.penalised:
        slopes = slopes - np.minimum(np.maximum(slopes, -whole.weights), whole.weights)
    return slopes * whole.movable


def _project(design: Design, whole: Program, U: Array) -> Array:
    """Remove the excess from all the columns at once, by one factorisation."""
    A = whole.A
    if whole.penalised and len(A) > design.n:  # with more constraints than unknowns, only shrink
        if design.intercept:
            U -= U.mean(axis=1, keepdims=True)
        return U @ A.T
    for _ in range(PASSES):
        slopes: Array = U.dot(A.T)
        excess = _excess(whole, slopes)
        if greatest(np.abs(excess)) <= ROUNDING / 2:
            return slopes
        # Column j is unconstrained along its own predictor; using that gives the smallest change.
        change, own = design.solve_gram(excess), design.gram_inverse[: len(U)]
        change -= own * (change.diagonal() / own.diagonal())[:, None]
        for run in chunks(U):
            U[:, run] -= change @ A[:, run]
    return U @ A.T


def _project_each_column(
    design: Design, whole: Program, candidate: Candidate
) -> tuple[Array, Array]:
    """For gross data: give each column exactly the slopes that it was meant to have.

    The last bit of U in a gross row moves a slope visibly, so slopes cannot show how nearly
    feasible U is. The length of the projection that is still to be made does.
    """
    U, A, weights = candidate.U, whole.A, whole.weights
    meant = -np.sign(candidate.C) * weights if candidate.slopes is None else candidate.slopes
    held = (candidate.C != 0) | (weights == 0)
    if not whole.penalised:  # the other predictors are combinations of these
        held = np.isin(np.arange(len(A)), design.basis)
    held = held & whole.movable
    slopes, distances = np.zeros(held.shape), np.zeros(len(U))
    for j in np.flatnonzero(U.any(axis=1)):
        tight, wanted = held[j], meant[j]
        for _ in range(PASSES):
            if tight.sum() > design.n and whole.penalised:
                tight = tight & (weights == 0)  # that many cannot all be met: shrinking must do
            distances[j] = _meet(A[tight], U[j], wanted[tight]) if tight.any() else 0.0
            if not whole.penalised:
                break
            slopes[j] = np.where(tight, wanted, precise_product(U[j][None], A.T)[0])
            beyond = (np.abs(slopes[j]) > weights) & whole.movable[j]
            if not beyond.any():
                break
            tight, wanted = tight | beyond, np.clip(slopes[j], -weights, weights)
    return slopes, distances


def _meet(predictors: Array, u: Array, wanted: Array) -> float:
    """Move u to have these inner products with the predictors. Return the distance left."""
    root = gram_root(predictors)

    def whitened_excess() -> Array:
        excess: Array = precise_product(u[None], predictors.T)[0] - wanted
        return root @ excess

    for _ in range(PASSES + 1):
        u -= precise_product((whitened_excess() @ root)[None], predictors)[0]
    return 2 * float(np.linalg.norm(whitened_excess()))
