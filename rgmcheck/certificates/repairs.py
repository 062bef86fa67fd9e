"""Other ways to read an answer, under one of which it may be optimal.

Some undo a usual slip of scale, sign or layout. Others are fitted to the answer: a factor on Theta,
or the penalties for which it would be right.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..solver import Array
from .answer import Answer, norms
from .violations import NEARLY_ZERO, normalised_residuals, violations
from .yardstick import Yardstick

# A fitted factor is rounded to the simplest within each of these shares of it in turn.
ROUNDINGS = (3e-2, 3e-3, 3e-4, 1e-6)
# A factor nearer than this to 1 is what stopping early would give.
LEAST_CHANGE = 3e-3
# Fitted penalties are worth a solve only if no condition is then broken by more than this.
MOST_VIOLATED = 0.2
# Any start, such as B = I and Theta = 0, is optimal for some huge penalty. So where the conditions
# only bound a penalty, a factor beyond this explains nothing.
MOST_OPEN_ENDED = 20.0
_FORMULAS: dict[str, Callable[[Answer], float]] = {
    "lam": lambda a: a.lam,
    "sqrt(n)": lambda a: math.sqrt(len(a.X)),
    "n": lambda a: len(a.X),
    "sqrt(p)": lambda a: math.sqrt(len(a.B)),
    "p": lambda a: len(a.B),
    "sqrt(2)": lambda _: math.sqrt(2),
    "sqrt(n/(n-1))": lambda a: math.sqrt(len(a.X) / max(len(a.X) - 1, 1)),
}


@dataclass(frozen=True)
class Repair:
    """What is wrong, and the answer or problem without that fault. It applies to any answer.

    `caveat` ends the sentence on the one problem for which the repair was found.
    """

    sentence: str
    apply: Callable[[Answer], Answer] = field(compare=False, repr=False)
    caveat: str = field(default="", compare=False)


class _Factor(NamedTuple):
    """A number, or a formula in n, p and lam, which is the same slip on every problem."""

    words: str
    value: Callable[[Answer], float]


def repairs(a: Answer, yardstick: Yardstick) -> Iterator[Repair]:
    """The readings that are worth trying, from the simplest."""
    yield from _slips(a)
    if not a.feasible:
        return
    best = yardstick.best.Theta
    size = float(np.vdot(a.Theta, best) / np.vdot(best, best))
    if size > 0 and abs(size - 1) > LEAST_CHANGE:
        for factor in (_simplest(size, within, a) for within in ROUNDINGS):
            yield Repair(f"Theta is the optimal Theta {factor.words}", partial(_shrunk, factor))
    if a.lam:
        yield from _other_penalties(a, yardstick)


def _slips(a: Answer) -> Iterator[Repair]:
    yield Repair("Theta has not been divided by sqrt(n)", lambda a: _with_theta(a, a.Theta))
    yield Repair("Theta has the wrong sign", lambda a: replace(a, Theta=-a.Theta))
    yield Repair(
        "B is transposed: column j must hold the j-th regression", lambda a: replace(a, B=a.B.T)
    )
    yield Repair(
        "Theta holds E, and must be E B / sqrt(n)", lambda a: _with_theta(a, a.Theta @ a.B)
    )
    yield Repair(
        "B holds regression coefficients, which need the opposite sign",
        lambda a: _with_off_diagonal(a, -a.B),
    )
    if not a.feasible:
        yield Repair("Only the diagonal is wrong", lambda a: _with_off_diagonal(a, a.B))
        yield Repair(
            "The columns of B have not been divided by its diagonal",
            lambda a: replace(a, B=a.B / np.diag(a.B)),
        )
    if a.c is None:
        yield Repair("The intercept has been left out: this answer needs its c", _with_best_c)
        return
    yield Repair(
        "Only c is wrong; it must be the column means of X B - sqrt(n) Theta", _with_best_c
    )
    if not a.c.any():
        yield Repair(
            "The intercept has been left out: this solves the program without one",
            lambda a: replace(a, c=None),
        )
    else:
        yield Repair(
            "The intercept has been left out of the fit: centring X does not replace it, "
            "because Theta is not centred",
            lambda a: replace(a, X=a.X - a.X.mean(axis=0), c=None),
        )


def _with_theta(a: Answer, unscaled: Array) -> Answer:
    return replace(a, Theta=unscaled / np.sqrt(len(a.X)))


def _with_off_diagonal(a: Answer, B: Array) -> Answer:
    return replace(a, B=np.where(np.eye(len(B)), 1.0, B))


def _with_best_c(a: Answer) -> Answer:
    return replace(a, c=a.X.mean(axis=0) @ a.B - np.sqrt(len(a.X)) * a.Theta.mean(axis=0))


def _shrunk(factor: _Factor, a: Answer) -> Answer:
    return replace(a, Theta=a.Theta / factor.value(a))


def _simplest(size: float, within: float, a: Answer) -> _Factor:
    """The first of: one digit, a formula, more digits, that lies within that share of `size`."""
    candidates = [_number(float(f"{size:.{digits}g}")) for digits in range(1, 9)]
    formulas = [_Factor(f"times {name}", value) for name, value in _FORMULAS.items()]
    formulas += [
        _Factor(f"divided by {name}", partial(_inverse, value)) for name, value in _FORMULAS.items()
    ]
    # Among so many formulas one is often roughly right by chance.
    candidates[1:1] = [x for x in formulas if abs(x.value(a) - size) <= min(within, 1e-3) * size]
    return next(x for x in candidates if abs(x.value(a) - size) <= within * size)


def _number(size: float) -> _Factor:
    return _Factor(f"times {size:.8g}", lambda _: size)


def _inverse(value: Callable[[Answer], float], a: Answer) -> float:
    return 1 / (value(a) or math.inf)


def _other_penalties(a: Answer, yardstick: Yardstick) -> Iterator[Repair]:
    implied = _implied_penalties(a, yardstick)
    sizes = implied.lam / a.lam, (implied.l1 / (implied.lam * a.gamma) if a.gamma else 1.0)
    if not np.isfinite(sizes).all() or max(abs(size - 1) for size in sizes) <= LEAST_CHANGE:
        return
    changes = [max(size, 1 / size) for size in sizes if size and abs(size - 1) > LEAST_CHANGE]
    if implied.is_one_of_many and max(changes, default=1) > MOST_OPEN_ENDED:
        return
    other = replace(a, lam=implied.lam, gamma=a.gamma * sizes[1])
    if not max(violations(other, implied.U, yardstick.scales))[0] <= MOST_VIOLATED:
        return
    for within in ROUNDINGS:
        lam, gamma = (_simplest(size, within, a) for size in sizes)
        named = {"lam": lam, "gamma": gamma}
        words = [f"{name} {x.words}" for name, x in named.items() if x.value(a) != 1]
        if words:
            yield Repair(
                f"It is optimal for {' and '.join(words)}",
                partial(_with_penalties, lam, gamma),
                ", among other values" * implied.is_one_of_many,
            )


def _with_penalties(lam: _Factor, gamma: _Factor, a: Answer) -> Answer:
    return replace(a, lam=a.lam * lam.value(a), gamma=a.gamma * gamma.value(a))


class _Implied(NamedTuple):
    """lam, the penalty lam gamma on B, and the dual point that goes with them."""

    lam: float
    l1: float
    U: Array
    is_one_of_many: bool


def _implied_penalties(a: Answer, yardstick: Yardstick) -> _Implied:
    """Solve the optimality conditions for the penalties, by weighted least squares.

    In a flagged row, the normalised residuals U are lam times the direction of Theta. At a
    coefficient that is not zero, Xn' U is -lam gamma times its sign. Where there is no such row or
    coefficient, the conditions give only a bound, and a round value within it is taken.
    """
    scales = yardstick.scales
    U, defined = normalised_residuals(a, yardstick.optimum.U, scales)
    sizes = norms(a.Theta, 1)[:, None]
    active = norms(a.Theta / scales, 1)[:, None] > NEARLY_ZERO * a.lam
    directions = np.where(active, a.Theta / sizes, 0)
    # Long rows have the surest directions, but a gross one must not decide alone.
    weights = np.minimum(sizes, np.median(sizes[active])) * defined if active.any() else 0 * U
    has_lam = bool((weights * directions).any())
    if has_lam:
        lam = float((weights * directions * U).sum() / (weights * directions**2).sum())
    elif active.any():
        lam = a.lam * _round_below(1 / norms(directions, 0).max() / a.lam)
    else:
        lam = a.lam / _round_below(a.lam / norms(U, 1).max())
    U = np.where(defined, U, np.where(active, lam * directions, U * min(lam / a.lam, 1)))

    off_diagonal, slopes = 1 - np.eye(len(a.B)), a.Xn.T @ U
    used = a.B * off_diagonal * (np.abs(a.B) * norms(a.Xn, 0)[:, None] > NEARLY_ZERO**2 * scales)
    l1, steepest = lam * a.gamma, np.abs(slopes * off_diagonal).max()
    has_l1 = bool(used.any())
    if has_l1:
        found = -float((used * slopes).sum() / np.abs(used).sum())
        l1 = found if found > LEAST_CHANGE * l1 else 0.0
    elif l1:
        l1 /= _round_below(l1 / steepest)
    many = (not has_lam and lam != a.lam) or (not has_l1 and l1 != lam * a.gamma)
    return _Implied(lam if lam > 0 else math.nan, l1, U, many)


def _round_below(bound: float) -> float:
    """The greatest of 1, 1/2, 1/4 and so on that is at most about `bound`."""
    return float(2.0 ** np.minimum(np.floor(np.log2(bound * (1 + LEAST_CHANGE))), 0))
