"""Oracle tuning: the point of a grid at which an estimate is nearest to the truth.

The grids are too fine to fit at every point, so every method gets the same search. It scans each
axis coarsely, and then walks downhill in ever shorter steps until no neighbour is better.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .competitors import UndefinedEstimateError

Point = tuple[int, ...]


@dataclass(frozen=True)
class Axis:
    """A tuning parameter's values, ascending from the least that it can take.

    Attributes
    ----------
    stride : the scan tries every `stride`-th value.
    """

    name: str
    values: Sequence[float]
    stride: int


@dataclass(frozen=True)
class Oracle:
    """The best tuning found, and its error.

    Attributes
    ----------
    at_edge : whether a value is the last of its axis, so that a wider grid might do better.
    tried, undefined : the number of points tried, and of those at which there is no estimate.
    """

    error: float
    tuning: dict[str, float]
    at_edge: bool
    tried: int
    undefined: int


def geometric(first: float, last: float, per_doubling: int) -> list[float]:
    """From `first` until `last` is reached."""
    steps = math.ceil(per_doubling * math.log2(last / first) - 1e-9)
    return [first * 2 ** (k / per_doubling) for k in range(steps + 1)]


def tune(error: Callable[..., float], axes: Sequence[Axis]) -> Oracle:
    """Minimise error(*values). Of equal errors, the first found is kept.

    A point at which `error` raises UndefinedEstimateError is passed over. Any other exception ends
    the search, since the point that was lost may have been the best.
    """
    errors: dict[Point, float] = {}

    def at(point: Point) -> float:
        if not all(0 <= k < len(axis.values) for k, axis in zip(point, axes, strict=True)):
            return math.inf
        if point not in errors:
            try:
                errors[point] = error(*_tuning(point, axes).values())
            except UndefinedEstimateError:
                errors[point] = math.inf
            else:
                if not math.isfinite(errors[point]):
                    raise ArithmeticError("the estimate is not finite")
        return errors[point]

    best = _scan(at, axes)
    if math.isinf(at(best)):
        raise UndefinedEstimateError("there is no estimate at any tuning tried")
    steps = [axis.stride for axis in axes]
    while max(steps, default=1) > 1:
        steps = [max(step // 2, 1) for step in steps]
        best = _descend(at, best, steps)
    return Oracle(
        errors[best],
        _tuning(best, axes),
        any(k == len(axis.values) - 1 for k, axis in zip(best, axes, strict=True)),
        len(errors),
        sum(map(math.isinf, errors.values())),
    )


def _tuning(point: Point, axes: Sequence[Axis]) -> dict[str, float]:
    return {axis.name: axis.values[k] for k, axis in zip(point, axes, strict=True)}


def _scan(at: Callable[[Point], float], axes: Sequence[Axis]) -> Point:
    """Along each axis in turn, with the later ones at their least values."""
    best = (0,) * len(axes)
    for j, axis in enumerate(axes):
        line = [(*best[:j], k, *best[j + 1 :]) for k in range(0, len(axis.values), axis.stride)]
        best = min([best, *line], key=at)
    return best


def _descend(at: Callable[[Point], float], best: Point, steps: Sequence[int]) -> Point:
    """Take the first move that helps. Diagonal ones come last; they follow slanting valleys."""
    moves = sorted(itertools.product((0, 1, -1), repeat=len(best)), key=lambda m: -m.count(0))[1:]
    while True:
        for move in moves:
            point = tuple(k + sign * step for k, sign, step in zip(best, move, steps, strict=True))
            if at(point) < at(best):
                best = point
                moves.insert(0, moves.pop(moves.index(move)))
                break
        else:
            return best
