"""A statement that can be put on trial."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from ..errors import InputError, unknown_name
from ..results import Basis, Chart, CheckResult, Table
from .design import AnySetting, Design, Draw
from .keys import Values, listed
from .measurement import Measurement
from .paper import PaperDesign, Trial


@dataclass(frozen=True)
class Hypothesis:
    """A condition on the setting, whether it holds, and the numbers that decide it."""

    name: str
    holds: bool
    detail: str = ""

    def __post_init__(self) -> None:
        for name, kind in (("name", str), ("holds", bool), ("detail", str)):
            object.__setattr__(self, name, kind(getattr(self, name)))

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
    label : what kind of fault it is, and so how much it weighs.
    cause : one plain sentence. Reports list together the errata that share it.
    rank : its place among the errata, from the heaviest.
    """

    reason: str
    witness: Values
    explains: Callable[[AnySetting], bool]
    corrected: str
    label: str = "False as printed"
    cause: str = ""
    rank: int = 0


# Makes a table or a chart from all of a run's results, or None if they hold nothing for it.
Exhibit = Callable[[Sequence[CheckResult]], Table | Chart | None]


_MEASURED = ("measure", "draw")
_PROOFS = ("exact_rate", "proved_rate", "counterexample")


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
    optional : further keys with their defaults. One is part of a setting only when it is set, so
        that a released claim can gain a key and its earlier runs still compare.
    adjust : fixes what the statement itself prescribes of the setting.
    formulas : the bounds that follow from the setting alone, by name, for `rgmcheck bound`.
    constant : None where an empirical constant would have no meaning.
    slips : slips of notation in the printed statement, and how they are read.
    binding : whether a refutation is a finding. It is not if the claim is only one reading of what
        its source says.
    main : whether it is a main result, which a long report's summary singles out.
    """

    kind: ClassVar[str]
    basis: ClassVar[Basis]

    id: str
    title: str = ""
    source: str = ""
    statement: str = ""
    defaults: Values
    optional: Values | None = None
    adjust: Callable[[AnySetting], AnySetting] | None = None
    hypotheses: Callable[[AnySetting], Sequence[Hypothesis]] = _none
    formulas: Callable[[AnySetting], Mapping[str, float]] | None = None
    constant: Constant | None = Constant()
    erratum: Erratum | None = None
    slips: Sequence[str] = ()
    exhibits: Sequence[Exhibit] = ()
    binding: bool = True
    main: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.id, str) or not self.id.strip():
            raise InputError(f"a claim's id must be some text, got {self.id!r}")
        if not isinstance(self.defaults, Mapping):
            raise InputError(f"the defaults of {self.id} must be a dict, such as {{'n': 100}}")
        self.design.grid({})

    @property
    def design(self) -> Design:
        """What the keys are, and how a setting of them becomes a sample."""
        return PaperDesign(self.defaults, self.optional or {})

    def _own_design(self, draw: Draw) -> Design:
        return Design(self.defaults, self.optional or {}, draw, Trial)

    def allowed_rate(self, setting: AnySetting) -> float:
        """The probability with which the claim may fail."""
        return 0.0

    def proved(self, setting: AnySetting, tighten: float) -> tuple[float, float] | None:
        """A lower and an upper bound on the probability of a violation, if any are proved."""
        return None

    def exact(self, setting: AnySetting) -> Callable[[AnySetting], Measurement] | None:
        """The computation that decides the claim at this setting, if none need be simulated."""
        return None


@dataclass(frozen=True, kw_only=True)
class ExactClaim(Claim):
    """Inequalities between numbers that can be computed, with no simulation.

    It has no sample. Its keys are the paper's if its defaults suit them, and else its own.
    """

    kind: ClassVar[str] = "exact"
    basis: ClassVar[Basis] = "proof"

    evaluate: Callable[[AnySetting], Measurement]

    @property
    def design(self) -> Design:
        papers = super().design
        try:
            papers.grid({})
        except InputError:
            return self._own_design(lambda rng, setting: None)
        return papers

    def exact(self, setting: AnySetting) -> Callable[[AnySetting], Measurement]:
        return self.evaluate


@dataclass(frozen=True, kw_only=True)
class SimulatedClaim(Claim):
    """A claim that is measured on random samples.

    Attributes
    ----------
    draw : makes a sample from a random generator and a setting. With it, the keys are the claim's
        own; without it, the sample is the paper's.
    allowed : the probability with which it may fail; None if it is deterministic.
    compress_at : if it needs no single inlier row, the least lam at which it solves.
    """

    measure: Callable[[Any, AnySetting], Measurement]
    draw: Draw | None = None
    allowed: Callable[[AnySetting], float] | None = None
    compress_at: Callable[[AnySetting], float] | None = None

    def __post_init__(self) -> None:
        for name in ("measure", "draw", "allowed"):
            function = getattr(self, name)
            if not callable(function) and (function is not None or name == "measure"):
                raise InputError(f"{name} must be a function, and {function!r} is not callable")
        super().__post_init__()

    @property
    def design(self) -> Design:
        return super().design if self.draw is None else self._own_design(self.draw)

    def allowed_rate(self, setting: AnySetting) -> float:
        return self.allowed(setting) if self.allowed else 0.0


@dataclass(frozen=True, kw_only=True)
class SampledClaim(SimulatedClaim):
    """Inequalities that hold in all samples, or in all but an allowed share of them.

    Attributes
    ----------
    exact_rate : the true probability of a violation at a setting and a tightening, where known.
    proved_rate : at a setting and a tightening, a proved lower and upper bound on that
        probability, where known. They decide if they can, and the simulation still runs.
    counterexample : where it returns a measurement, that is proved to describe more than the
        allowed share of samples, and takes the place of simulation.
    """

    kind: ClassVar[str] = "frequency"
    basis: ClassVar[Basis] = "test"

    exact_rate: Callable[[AnySetting, float], float | None] | None = None
    proved_rate: Callable[[AnySetting, float], tuple[float, float] | None] | None = None
    counterexample: Callable[[AnySetting], Measurement | None] | None = None
    _proved_for: Mapping[str, object] | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        """What is proved of one measure and draw is not inherited by a copy with others."""
        super().__post_init__()
        before = self._proved_for or {}
        if any(before.get(name) is not getattr(self, name) for name in _MEASURED):
            for name in (name for name in _PROOFS if before.get(name) is getattr(self, name)):
                object.__setattr__(self, name, None)
        now = {name: getattr(self, name) for name in (*_MEASURED, *_PROOFS)}
        object.__setattr__(self, "_proved_for", now)

    def exact(self, setting: AnySetting) -> Callable[[AnySetting], Measurement] | None:
        proved = self.counterexample(setting) if self.counterexample else None
        return (lambda _: proved) if proved else None

    def proved(self, setting: AnySetting, tighten: float) -> tuple[float, float] | None:
        return self.proved_rate(setting, tighten) if self.proved_rate else None


@dataclass(frozen=True, kw_only=True)
class MeanClaim(SimulatedClaim):
    """Inequalities between the expectation of each value and a fixed bound."""

    kind: ClassVar[str] = "mean"
    basis: ClassVar[Basis] = "approximate"


@dataclass(frozen=True, kw_only=True)
class RateClaim(SimulatedClaim):
    """One inequality, error <= C * rate, with C not stated. It is tested along paths of settings.

    Attributes
    ----------
    asymptotic_in : the key that tends to infinity. By default it is n, or if there is no such key,
        the only one that has several default values.
    exponents : for other keys, the power with which the rate ultimately grows.
    """

    kind: ClassVar[str] = "rate"
    basis: ClassVar[Basis] = "trend"

    asymptotic_in: str | None = None
    exponents: Mapping[str, float] = field(default_factory=dict)
    path_hypotheses: Callable[[Sequence[AnySetting]], Sequence[Hypothesis]] = _none

    def __post_init__(self) -> None:
        super().__post_init__()
        keys = self.design.keys
        if self.limit_key not in keys:
            raise unknown_name(f"key in the asymptotic_in of {self.id}:", self.limit_key, keys)
        if keys[self.limit_key].is_text:
            raise InputError(f"{self.limit_key} is text, so it cannot tend to infinity")
        for key in self.exponents if self.draw else ():
            if key not in keys:
                raise unknown_name(f"key in the exponents of {self.id}:", key, keys)

    @property
    def limit_key(self) -> str:
        """The key that tends to infinity."""
        if self.asymptotic_in is not None:
            return self.asymptotic_in
        swept = [key for key, x in self.defaults.items() if len(listed(x)) > 1]
        if "n" in self.defaults or self.draw is None:
            return "n"
        if len(swept) != 1:
            raise InputError(
                f"{self.id} must name the key that tends to infinity, as asymptotic_in=KEY"
            )
        return swept[0]

    def path_keys(self) -> list[str]:
        """The keys along which it is tested, if a grid gives them several values."""
        return list(dict.fromkeys([*self.design.path_keys, self.limit_key, *self.exponents]))
