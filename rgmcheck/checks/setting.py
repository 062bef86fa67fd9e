"""The parameters at which a claim is tested."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ..errors import InputError, non_negative, probability, unknown_name, whole_number
from ..model import CONTAMINATIONS, MODELS

Value = int | float | str
SAMPLERS = ("auto", "direct")
# Far beyond any use, and small enough that no formula overflows.
LARGEST = 10**18


def _count(least: int) -> Callable[[str, object], Value]:
    return lambda key, value: _capped(key, whole_number(key, value, least))


def _capped(key: str, number: float) -> float:
    if number > LARGEST:
        raise InputError(f"{key} must be at most {LARGEST:.0e}")
    return number


def _choice(choices: Sequence[str]) -> Callable[[str, object], Value]:
    def check(key: str, value: object) -> Value:
        if str(value) not in choices:
            raise unknown_name(key, value, choices)
        return str(value)

    return check


_VALIDATORS: dict[str, Callable[[str, object], Value]] = {
    "n": _count(1),
    "p": _count(1),
    "outliers": _count(0),
    "magnitude": lambda key, value: _capped(key, non_negative(key, value)),
    "delta": probability,
    "model": _choice(MODELS),
    "contamination": _choice(CONTAMINATIONS),
    "sampler": _choice(SAMPLERS),
}
KEYS = tuple(_VALIDATORS)
TEXT_KEYS = ("model", "contamination", "sampler")


def checked(key: str, value: object) -> Value:
    """Return `value` in the type that `key` takes, or say why it cannot be used."""
    if key not in _VALIDATORS:
        raise unknown_name("key", key, KEYS)
    return _VALIDATORS[key](key, value)


@dataclass(frozen=True)
class Setting:
    """n rows in dimension p, with |O| = `outliers` of size M_E = `magnitude`."""

    n: int = 1
    p: int = 1
    outliers: int = 0
    magnitude: float = 1.0
    delta: float = 0.05
    model: str = "identity"
    contamination: str = "aligned"
    sampler: str = "auto"

    def __post_init__(self) -> None:
        for key in KEYS:
            object.__setattr__(self, key, checked(key, getattr(self, key)))
        if self.outliers >= self.n:
            raise InputError(f"outliers must be less than n = {self.n}, got {self.outliers}")

    @classmethod
    def of(cls, values: Mapping[str, Value]) -> "Setting":
        return cls(**{key: checked(key, value) for key, value in values.items()})  # type: ignore[arg-type]

    @property
    def inliers(self) -> int:
        return self.n - self.outliers

    def same_as(self, other: "Setting") -> bool:
        """Equality, whichever sampler is asked for."""
        return replace(self, sampler=other.sampler) == other

    def law(self) -> "Setting":
        """This setting without delta, which does not affect the sample."""
        return replace(self, delta=Setting.delta)


@dataclass(frozen=True)
class Grid:
    """Claims to test at every combination of some values; other keys take the claims' defaults."""

    claims: Sequence[str]
    values: Mapping[str, Value | Sequence[Value]] = field(default_factory=dict)
    replicates: int | None = None

    def points(self) -> Iterator[dict[str, Value]]:
        axes = [[v] if isinstance(v, str | int | float) else v for v in self.values.values()]
        for point in itertools.product(*axes):
            yield dict(zip(self.values, point, strict=True))
