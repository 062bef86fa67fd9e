"""Which checks a run makes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..checks import Claim, Grid, SampledClaim, Setting
from ..checks.judge import Check
from ..checks.registry import falls_under
from ..errors import positive, whole_number

DEFAULT_REPLICATES = 400


@dataclass(frozen=True)
class Study:
    """All that determines a run's `checks`."""

    checks: Sequence[Check]
    seed: int = 0
    tighten: float = 1.0

    def __post_init__(self) -> None:
        whole_number("seed", self.seed, 0)
        positive("tighten", self.tighten)


def plan(
    claims: Sequence[Claim], grids: Sequence[Grid], replicates: int | None = None
) -> list[Check]:
    """Each claim at each distinct setting of the grids that name it, or else at its defaults."""
    if replicates is not None:
        whole_number("reps", replicates, 1)
    checks: dict[tuple[str, Setting], Check] = {}
    for claim in claims:
        own = [grid for grid in grids if falls_under(claim, grid.claims)] or [Grid([claim.id])]
        for grid in own:
            for values in grid.points():
                setting, count = claim.setting(values), 0
                if isinstance(claim, SampledClaim):
                    setting = replace(setting, sampler="direct")
                    count = replicates or grid.replicates or DEFAULT_REPLICATES
                checks.setdefault((claim.id, setting), Check(claim, setting, count))
    return list(checks.values())
