"""The parameters at which a claim is tested."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..errors import InputError, non_negative, probability, unknown_name, whole_number
from ..model import CONTAMINATIONS, MODELS, GivenPrecision

Value = int | float | str
Values = Mapping[str, Value | Sequence[Value]]
SAMPLERS = ("auto", "direct", "compressed")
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
        if key == "model" and isinstance(value, GivenPrecision):
            return value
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


def _power_of_n(key: str, value: object) -> float | None:
    """The exponent, if p or |O| is tied to n by a value such as "n" or "n^0.8"."""
    found = key in ("p", "outliers") and re.fullmatch(r"n(?:\^(0?\.\d+|1))?", str(value))
    return float(found[1] or 1) if found else None


def checked(key: str, value: object) -> Value:
    """Return `value` in the type that `key` takes, or say why it cannot be used."""
    if _power_of_n(key, value) is not None:
        return str(value)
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
            object.__setattr__(self, key, _VALIDATORS[key](key, getattr(self, key)))
        if self.outliers >= self.n:
            raise InputError(f"outliers must be less than n = {self.n}, got {self.outliers}")
        if isinstance(self.model, GivenPrecision) and self.p != (size := len(self.model.model.B)):
            raise InputError(f"p is {self.p}, but the precision matrix is {size}-by-{size}")

    @classmethod
    def of(cls, values: Mapping[str, Value]) -> "Setting":
        """The setting with these values, of which p and `outliers` may be powers of n."""
        fields: dict[str, Any] = {key: checked(key, value) for key, value in values.items()}
        for key, value in values.items():
            if (power := _power_of_n(key, value)) is not None:
                fields[key] = round(fields.get("n", cls.n) ** power)
        return cls(**fields)

    @property
    def inliers(self) -> int:
        return self.n - self.outliers

    @property
    def rows(self) -> int:
        """The rows that the sampler really draws."""
        return self.outliers + self.p if self.sampler == "compressed" else self.n

    def law(self) -> "Setting":
        """This setting without delta, which does not affect the sample."""
        return replace(self, delta=Setting.delta)


@dataclass(frozen=True)
class Grid:
    """Claims to test at every combination of some values; other keys take the claims' defaults.

    Attributes
    ----------
    claims : exact IDs.
    search : whether to replace the model, contamination and magnitude by the worst that is found.
    """

    claims: Sequence[str]
    values: Values = field(default_factory=dict)
    replicates: int | None = None
    search: bool = False


def axis(values: Value | Sequence[Value]) -> list[Value]:
    """One key's distinct values."""
    listed = isinstance(values, Iterable) and not isinstance(values, str)
    own: list[Any] = list(values) if listed else [values]  # type: ignore[arg-type]
    return [x for k, x in enumerate(own) if x not in own[:k]]


def combinations(values: Values) -> Iterator[dict[str, Value]]:
    for point in itertools.product(*map(axis, values.values())):
        yield dict(zip(values, point, strict=True))


def as_params(values: Values) -> dict[str, Value | list[Value]]:
    """Checked values in the keys' usual order, as results record them."""
    axes = {key: axis([checked(key, x) for x in axis(own)]) for key, own in values.items()}
    if empty := [key for key, own in axes.items() if not own]:
        raise InputError(f"{empty[0]} has no values")
    return {key: axes[key] if len(axes[key]) > 1 else axes[key][0] for key in KEYS if key in axes}
