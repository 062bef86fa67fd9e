"""Why an answer is not optimal: the conditions that it breaks, and the slips that would explain it.

Rows and columns are counted from 1, as in the files that users bring.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..solver import Array
from .answer import Answer, norms
from .yardstick import Reading, Yardstick

# A violation is reported if it is at least this, and at least a hundredth of the worst.
NOTICEABLE = 1e-6


def diagnose(
    answer: Answer, yardstick: Yardstick, measure: Callable[[Answer], Reading | None]
) -> list[str]:
    """`measure` tells how any answer fares, or gives None for one that cannot be judged."""
    own = measure(answer)
    enough = min(own.least_tol() / 100 if own else np.inf, 1e-3)
    readings = [(reading, slip) for slip, other in _repairs(answer) if (reading := measure(other))]
    best = min(readings, key=lambda pair: pair[0].least_tol(), default=None)
    said = []
    if best and best[0].least_tol() < enough:
        gap = best[0].certificate.relative_gap
        said.append(f"{best[1]} (read that way, the relative gap is {gap:.1e}).")
    if not answer.feasible:
        j = int(np.abs(np.diag(answer.B) - 1).argmax())
        return [f"The diagonal of B must be 1, but entry {j + 1} is {answer.B[j, j]:.12g}.", *said]
    broken = sorted(_conditions(answer, yardstick.optimum.U, yardstick.scales), reverse=True)
    return said + [text for size, text in broken if size > max(NOTICEABLE, broken[0][0] / 100)]


def _repairs(a: Answer) -> Iterator[tuple[str, Answer]]:
    """What the answer would have been without each of the usual slips."""
    root, (_, p) = np.sqrt(len(a.X)), a.X.shape
    yield "Theta has not been divided by sqrt(n)", replace(a, Theta=a.Theta / root)
    yield "Theta has the wrong sign", replace(a, Theta=-a.Theta)
    yield "B is transposed: column j must hold the j-th regression", replace(a, B=a.B.T)
    yield "Theta holds E, and must be E B / sqrt(n)", replace(a, Theta=a.Theta @ a.B / root)
    off_diagonal = a.B - np.diag(np.diag(a.B))
    yield (
        "B holds regression coefficients, which need the opposite sign",
        replace(a, B=np.eye(p) - off_diagonal),
    )
    if not a.feasible:
        yield "Only the diagonal is wrong", replace(a, B=np.eye(p) + off_diagonal)
        if np.diag(a.B).all():
            yield (
                "The columns of B have not been divided by its diagonal",
                replace(a, B=a.B / np.diag(a.B)),
            )
    means = a.X.mean(axis=0)
    best_c = means @ a.B - root * a.Theta.mean(axis=0)
    if a.c is None:
        yield "The intercept has been left out: this answer needs its c", replace(a, c=best_c)
        return
    yield (
        "Only c is wrong; it must be the column means of X B - sqrt(n) Theta",
        replace(a, c=best_c),
    )
    if not a.c.any():
        yield (
            "The intercept has been left out: this solves the program without one",
            replace(a, c=None),
        )
    else:
        yield (
            "The intercept has been left out of the fit: centring X does not replace it, "
            "because Theta is not centred",
            replace(a, X=a.X - means, c=None),
        )


def _conditions(a: Answer, optimal: Array, scales: Array) -> Iterator[tuple[float, str]]:
    """The worst violation of each optimality condition, as (relative size, description).

    At an optimum, U is the matrix of normalised residuals. Where a residual is about zero that
    leaves U open, and the optimal dual point stands in.
    """
    lengths = norms(a.residual, 0)
    defined = lengths > 1e-4 * scales
    U = np.where(defined, a.residual / np.where(defined, lengths, 1), optimal)
    if a.c is not None:
        drift = np.abs(U.sum(axis=0)) / np.sqrt(len(U))
        j = int(drift.argmax())
        yield (
            drift[j],
            (
                f"Intercept: every residual must have mean zero, but in column {j + 1} the mean is "
                f"{drift[j]:.1e} of its root mean square."
            ),
        )
    yield from _rows(a, U, scales)
    yield from _coefficients(a, U, scales)


def _rows(a: Answer, U: Array, scales: Array) -> Iterator[tuple[float, str]]:
    sizes, pulls = norms(a.Theta, 1), norms(U, 1)
    if a.lam == 0:
        yield float(pulls.max()), "Theta: with lam = 0 it must absorb the whole residual."
        return
    active = norms(a.Theta / scales, 1) > 1e-5 * a.lam  # some solvers leave no exact zeros
    excess = np.where(active, 0, pulls / a.lam - 1)
    i = int(excess.argmax())
    yield (
        excess[i],
        (
            f"Theta: a zero row needs normalised residuals of norm at most lam, but row {i + 1} "
            f"has {1 + excess[i]:.6g} lam (rows that break this: {(excess > NOTICEABLE).sum()})."
        ),
    )
    if active.any():
        rows = np.flatnonzero(active)
        off = norms(U[rows] / a.lam - a.Theta[rows] / sizes[rows, None], 1)
        yield (
            off.max(),
            (
                "Theta: in a non-zero row the normalised residuals must be lam times its "
                "direction, but "
                f"row {rows[off.argmax()] + 1} is off by {off.max():.1e} lam."
            ),
        )
        implied = pulls[rows]
        if len(rows) > 2 and np.ptp(implied) < abs(implied.mean() - a.lam) / 10:
            yield (
                off.max() * 1.01,
                f"Its non-zero rows fit lam = {implied.mean():.6g}, not {a.lam:g}.",
            )


def _coefficients(a: Answer, U: Array, scales: Array) -> Iterator[tuple[float, str]]:
    l1, lengths = a.lam * a.gamma, norms(a.Xn, 0)[:, None]
    slopes = a.Xn.T @ U
    zero = np.abs(a.B) * lengths <= 1e-6 * scales
    wanted = np.where(zero, np.clip(slopes, -l1, l1), -l1 * np.sign(a.B))
    off = np.abs(slopes - wanted) / np.where(lengths > 0, lengths, 1)
    np.fill_diagonal(off, 0)
    k, j = np.unravel_index(off.argmax(), off.shape)
    need = f"at most {l1:.6g} in size" if zero[k, j] and l1 else f"{wanted[k, j] + 0:.6g}"
    yield (
        off[k, j],
        (
            f"B: the entry in row {k + 1}, column {j + 1} needs column {k + 1} of X / sqrt(n) to "
            f"have an inner product of {need} with the normalised residual {j + 1}, but it is "
            f"{slopes[k, j]:.6g}."
        ),
    )
