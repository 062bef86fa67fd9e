"""A statement that can be put on trial."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from ..errors import InputError
from ..model.compressed import escape_probability
from ..results import Chart, CheckResult, Table
from .measurement import Measurement
from .setting import Setting, Values, as_params
from .trial import Trial


@dataclass(frozen=True)
class Hypothesis:
    """A condition on the setting, whether it holds, and the numbers that decide it."""

    name: str
    holds: bool
    detail: str = ""

    def __post_init__(self) -> None:
        for field, kind in (("name", str), ("holds", bool), ("detail", str)):
            object.__setattr__(self, field, kind(getattr(self, field)))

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
    """The constant to which a claim's bounds are proportional, and its value if that is printed."""

    name: str = "a factor on the bound"
    value: float | None = 1.0

    @property
    def factor(self) -> float:
        """What turns a ratio to the bound into a value of the constant."""
        return self.value or 1.0


@dataclass(frozen=True)
class Erratum:
    """The record that a claim is false. It changes the exit status, never a verdict.

    Attributes
    ----------
    reason : why the statement fails.
    witness : values at which it must be refuted.
    explains : whether `reason` accounts for a refutation at a setting, or at a path's last.
    corrected : the ID of the claim that repairs it.
    label : what kind of fault it is.
    """

    reason: str
    witness: Values
    explains: Callable[[Setting], bool]
    corrected: str
    label: str = "False as printed"


# Makes a table or a chart from all of a run's results, or None if they hold nothing for it.
Exhibit = Callable[[Sequence[CheckResult]], Table | Chart | None]


def _none(_: object) -> Sequence[Hypothesis]:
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
    adjust : fixes what the statement itself prescribes of the setting.
    formulas : the bounds that follow from the setting alone, by name, for `rgmcheck bound`.
    constant : None where an empirical constant would have no meaning.
    slips : slips of notation in the printed statement, and how they are read.
    binding : whether a refutation is a finding. It is not if the claim is only one reading of what
        its source says.
    """

    kind: ClassVar[str]

    id: str
    title: str = ""
    source: str = ""
    statement: str = ""
    defaults: Values
    adjust: Callable[[Setting], Setting] | None = None
    hypotheses: Callable[[Setting], Sequence[Hypothesis]] = _none
    formulas: Callable[[Setting], Mapping[str, float]] | None = None
    constant: Constant | None = Constant()
    erratum: Erratum | None = None
    slips: Sequence[str] = ()
    exhibits: Sequence[Exhibit] = ()
    binding: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.id, str) or not self.id.strip():
            raise InputError(f"a claim's id must be some text, got {self.id!r}")
        as_params(self.defaults)

    def allowed_rate(self, setting: Setting) -> float:
        """The probability with which the claim may fail."""
        return 0.0

    def exact(self, setting: Setting) -> Callable[[Setting], Measurement] | None:
        """The computation that decides the claim at this setting, if none need be simulated."""
        return None


@dataclass(frozen=True, kw_only=True)
class ExactClaim(Claim):
    """Inequalities between numbers that can be computed, with no simulation."""

    kind: ClassVar[str] = "exact"

    evaluate: Callable[[Setting], Measurement]

    def exact(self, setting: Setting) -> Callable[[Setting], Measurement]:
        return self.evaluate


@dataclass(frozen=True, kw_only=True)
class SimulatedClaim(Claim):
    """A claim that is measured on random samples.

    Attributes
    ----------
    allowed : the probability with which it may fail; None if it is deterministic.
    compress_at : if it needs no single inlier row, the least lam at which it solves.
    """

    measure: Callable[[Trial, Setting], Measurement]
    allowed: Callable[[Setting], float] | None = None
    compress_at: Callable[[Setting], float] | None = None

    def allowed_rate(self, setting: Setting) -> float:
        return self.allowed(setting) if self.allowed else 0.0

    def escape(self, setting: Setting) -> float:
        """A bound on the probability that the compressed sampler misleads in one replicate."""
        if self.compress_at is None:
            return 1.0
        return escape_probability(setting.inliers, setting.p, self.compress_at(setting))


@dataclass(frozen=True, kw_only=True)
class SampledClaim(SimulatedClaim):
    """Inequalities that hold in all samples, or in all but an allowed share of them.

    Attributes
    ----------
    exact_rate : the true probability of a violation at a setting and a tightening, where known.
    counterexample : where it returns a measurement, that is proved to describe more than the
        allowed share of samples, and takes the place of simulation.
    """

    kind: ClassVar[str] = "frequency"

    exact_rate: Callable[[Setting, float], float | None] | None = None
    counterexample: Callable[[Setting], Measurement | None] | None = None

    def exact(self, setting: Setting) -> Callable[[Setting], Measurement] | None:
        proved = self.counterexample(setting) if self.counterexample else None
        return (lambda _: proved) if proved else None


@dataclass(frozen=True, kw_only=True)
class MeanClaim(SimulatedClaim):
    """Inequalities between the expectation of each value and a fixed bound."""

    kind: ClassVar[str] = "mean"


@dataclass(frozen=True, kw_only=True)
class RateClaim(SimulatedClaim):
    """One inequality, error <= C * rate, with C not stated. It is tested along paths of settings.

    `exponents` gives, for keys other than n, the power with which the rate ultimately grows.
    """

    kind: ClassVar[str] = "rate"

    exponents: Mapping[str, float]
    path_hypotheses: Callable[[Sequence[Setting]], Sequence[Hypothesis]] = _none
