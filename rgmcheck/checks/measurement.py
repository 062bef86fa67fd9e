"""What one replicate, or one exact computation, says about a claim."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Inequality:
    """value <= bound, or value >= bound if `lower`, for a value that is not negative.

    `trivial` is the value that comes for free: the always-zero estimator's error, or the most
    extreme value possible. A bound that it meets too shows nothing.
    """

    name: str
    value: float
    bound: float
    trivial: float | None = None
    lower: bool = False

    def __post_init__(self) -> None:
        # A NaN compares false, and so would pass for an inequality that holds.
        if math.isnan(self.value) or math.isnan(self.bound):
            raise ArithmeticError(f"{self.name} is NaN")

    def ratio(self) -> float:
        """The factor by which the bound would have to be relaxed to hold with equality."""
        return self._ratio(self.value)

    def violated(self, tighten: float = 1.0) -> bool:
        """Whether it fails with an upper bound divided, or a lower one multiplied, by `tighten`."""
        return self.ratio() * tighten > 1

    def holds_trivially(self, tighten: float = 1.0) -> bool:
        return self.trivial is not None and self._ratio(self.trivial) * tighten <= 1

    def _ratio(self, value: float) -> float:
        small, large = (self.bound, value) if self.lower else (value, self.bound)
        if small > 0 and large > 0:
            return small / large
        return 0.0 if small <= large else math.inf


@dataclass(frozen=True)
class Measurement:
    """Inequalities that are claimed to hold jointly, and statistics whose means are reported.

    `trivial_because` is the reason to give when the inequalities' trivial values meet them all.
    """

    inequalities: Sequence[Inequality]
    statistics: Mapping[str, float] = field(default_factory=dict)
    trivial_because: str = "every possible value meets the bound"

    def ratio(self) -> float:
        return max(inequality.ratio() for inequality in self.inequalities)

    def violated(self, tighten: float = 1.0) -> bool:
        return any(inequality.violated(tighten) for inequality in self.inequalities)

    def holds_trivially(self, tighten: float = 1.0) -> bool:
        return all(inequality.holds_trivially(tighten) for inequality in self.inequalities)


@dataclass(frozen=True)
class Outcome:
    """A measurement with the largest relative gap of the solves behind it, or why there is none."""

    measurement: Measurement | None
    gap: float | None = None
    failure: str | None = None
