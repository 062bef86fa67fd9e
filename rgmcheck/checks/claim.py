"""A statement that can be put on trial."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from .measurement import Measurement
from .setting import KEYS, Setting, Value
from .trial import Trial


@dataclass(frozen=True)
class Hypothesis:
    """A condition on the setting, whether it holds, and the numbers that decide it."""

    name: str
    holds: bool
    detail: str = ""

    @classmethod
    def at_most(cls, name: str, small: float, large: float) -> "Hypothesis":
        holds = bool(small <= large)
        return cls(name, holds, f"{float(small):.7g} {'<=' if holds else '>'} {float(large):.7g}")

    @classmethod
    def below(cls, name: str, small: float, large: float) -> "Hypothesis":
        holds = bool(small < large)
        return cls(name, holds, f"{float(small):.7g} {'<' if holds else '>='} {float(large):.7g}")


@dataclass(frozen=True)
class Constant:
    """The printed constant to which a claim's bounds are proportional."""

    name: str = "a factor on the bound"
    value: float = 1.0


@dataclass(frozen=True)
class Erratum:
    """The record that a claim is false as printed. It changes the exit status, never a verdict.

    Attributes
    ----------
    reason : why the statement fails.
    witness : a setting at which it must be refuted.
    explains : whether `reason` accounts for a refutation at a setting.
    corrected : the ID of the claim that repairs it.
    """

    reason: str
    witness: Mapping[str, Value]
    explains: Callable[[Setting], bool]
    corrected: str


def _no_hypotheses(setting: Setting) -> Sequence[Hypothesis]:
    return ()


@dataclass(frozen=True, kw_only=True)
class Claim:
    """What all kinds of claim share.

    Attributes
    ----------
    id : dotted, so that `lemma9` selects `lemma9.first`.
    source : where the statement is printed, or whose it is.
    statement : plain text, with LaTeX between dollar signs.
    defaults : the keys that the claim depends on, with their values when a study leaves them out.
    """

    kind: ClassVar[str]

    id: str
    title: str
    source: str
    statement: str
    defaults: Mapping[str, Value]
    hypotheses: Callable[[Setting], Sequence[Hypothesis]] = _no_hypotheses
    constant: Constant = Constant()
    erratum: Erratum | None = None

    def setting(self, values: Mapping[str, Value]) -> Setting:
        """The setting with these values, ignoring the keys that the claim does not depend on."""
        return Setting.of({key: values.get(key, usual) for key, usual in self.defaults.items()})

    def params(self, setting: Setting) -> dict[str, Value]:
        return {key: getattr(setting, key) for key in KEYS if key in self.defaults}


@dataclass(frozen=True, kw_only=True)
class SampledClaim(Claim):
    """Inequalities on a random sample that may fail with probability at most `allowed`.

    `exact_rate` gives the true probability of a violation at a setting and a tightening factor,
    where that is known.
    """

    kind: ClassVar[str] = "simulation"

    allowed: Callable[[Setting], float]
    measure: Callable[[Trial, Setting], Measurement]
    exact_rate: Callable[[Setting, float], float | None] | None = None


@dataclass(frozen=True, kw_only=True)
class ExactClaim(Claim):
    """Inequalities between numbers that can be computed, with no simulation."""

    kind: ClassVar[str] = "exact"

    evaluate: Callable[[Setting], Measurement]
