"""Second-order cone algebra for the interior-point method.

Every dual constraint is a ball ||y|| <= radius. Its multiplier is a point (h, x) with ||x|| <= h,
and the pair contributes h * radius - <x, y> to the duality gap. Arrays hold one ball to a row.
"""

from dataclasses import dataclass

import numpy as np

from .program import Array, variable_dots, variable_norms


def _dots(left: Array, right: Array) -> Array:
    """Most balls are intervals, for which a plain product is many times quicker."""
    return (left * right)[:, 0] if left.shape[1] == 1 else variable_dots(left, right)


def _norms(tails: Array) -> Array:
    return np.abs(tails[:, 0]) if tails.shape[1] == 1 else variable_norms(tails)


@dataclass(frozen=True)
class Cone:
    """One vector (head, tail) for each ball."""

    head: Array
    tail: Array

    def dot(self, other: "Cone") -> Array:
        return self.head * other.head + _dots(self.tail, other.tail)

    def moved(self, step: "Cone", length: float) -> "Cone":
        return Cone(self.head + length * step.head, self.tail + length * step.tail)

    def scaled(self, factor: Array) -> "Cone":
        return Cone(self.head * factor, self.tail * factor[:, None])

    def reflected(self) -> "Cone":
        return Cone(self.head, -self.tail)

    def size(self) -> Array:
        """sqrt(head^2 - ||tail||^2), which is positive inside the cone."""
        norm = _norms(self.tail)
        return np.sqrt((self.head - norm) * (self.head + norm))

    def times(self, other: "Cone") -> "Cone":
        """The Jordan product."""
        tail = self.tail * other.head[:, None] + other.tail * self.head[:, None]
        return Cone(self.dot(other), tail)

    def boost(self, other: "Cone") -> "Cone":
        """Apply to `other` the hyperbolic rotation that takes (1, 0) to this unit vector."""
        along = _dots(self.tail, other.tail)
        factor = other.head + along / (1 + self.head)
        return Cone(self.head * other.head + along, other.tail + self.tail * factor[:, None])


class Scaling:
    """The Nesterov-Todd scaling W of a pair: W slack = W^-1 multiplier = `point`.

    W = eta * boost(axis), so W^2 acts on a tail as eta^2 (I + 2 a a'), with a = axis.tail.
    """

    def __init__(self, slack: Cone, multiplier: Cone) -> None:
        slack_size, multiplier_size = slack.size(), multiplier.size()
        s, z = slack.scaled(1 / slack_size), multiplier.scaled(1 / multiplier_size)
        self.axis = z.moved(s.reflected(), 1).scaled(1 / np.sqrt(2 + 2 * s.dot(z)))
        self.eta: Array = np.sqrt(multiplier_size / slack_size)
        self.point = self.forward(slack)
        self._size: Array = np.sqrt(slack_size * multiplier_size)

    def forward(self, vector: Cone) -> Cone:
        return self.axis.boost(vector).scaled(self.eta)

    def backward(self, vector: Cone) -> Cone:
        return self.axis.reflected().boost(vector).scaled(1 / self.eta)

    def divide(self, vector: Cone) -> Cone:
        """Solve point.times(result) = vector."""
        head = self.point.reflected().dot(vector) / self._size**2
        tail = (vector.tail - self.point.tail * head[:, None]) / self.point.head[:, None]
        return Cone(head, tail)

    def reach(self, step: Cone) -> float:
        """The reciprocal of the longest move from `point` along `step` that stays inside."""
        local = self.point.scaled(1 / self._size).reflected().boost(step)
        return float(((_norms(local.tail) - local.head) / self._size).max(initial=0.0))
