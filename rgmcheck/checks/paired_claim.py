"""A claim that one method's mean error is within a factor of others', on the same samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

from ..errors import InputError
from ..results import Basis, Chart, CheckResult, Experiment, Table
from .claim import SimulatedClaim
from .design import AnySetting
from .measurement import Outcome


@dataclass(frozen=True)
class Judged:
    """A check's result, with the replicates behind it."""

    setting: AnySetting
    result: CheckResult
    outcomes: Sequence[Outcome]


# Describes an experiment, and draws its tables and charts, from all the checks of one claim.
Survey = Callable[[Sequence[Judged]], tuple[Experiment, Sequence[Table | Chart]]]


@dataclass(frozen=True, kw_only=True)
class PairedClaim(SimulatedClaim):
    """E value <= E bound for each inequality, where both sides vary with the sample.

    The value is one method's error, and each bound is the claim's constant times a rival's error
    on the same sample.

    Attributes
    ----------
    rivals : the names of the inequalities; by default, all that are measured. A replicate lacks
        one if either side failed.
    survey : one claim of an experiment has it. A run of paired claims alone is then reported as
        that experiment.
    """

    kind: ClassVar[str] = "paired"
    basis: ClassVar[Basis] = "approximate"

    rivals: Sequence[str] = ()
    survey: Survey | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.rivals, str):
            raise InputError(f"rivals must be a list of names, such as [{self.rivals!r}]")
