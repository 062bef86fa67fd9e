"""The pilot run and the splitting runs of a check, each as a claim of its own.

One replicate of such a claim is one whole run. So they are stored, resumed, timed and sent to
workers as any other replicates are.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...certificates.loading import Solver
from ...results import Params
from ..base_trial import BaseTrial
from ..check import Check
from ..claim import SampledClaim, SimulatedClaim
from ..design import AnySetting, Cost, Design
from ..measurement import Inequality, Measurement
from . import splitting
from .splitting import Level
from .stand_in import UnservedError

# The pilot goes no further than this share of the allowed probability, or of 1e-7 if none is.
DEPTH = 1e-5
FEWEST_RUNS = 20
_DONE = Inequality("finished", 0, 1)


@dataclass(frozen=True, kw_only=True)
class _StageDesign(Design):
    """That of the check's claim, at the cost of many evaluations and with a stream of its own."""

    base: Design
    stream: str
    evaluations: int

    def params_of(self, setting: AnySetting) -> Params:
        return self.base.params_of(setting)

    def seed_text(self, setting: AnySetting) -> str:
        return f"{self.base.seed_text(setting)} {self.stream}"

    def cost(self, setting: AnySetting, sampled: bool = True) -> Cost:
        one = self.base.cost(setting)
        vectors = 3 * 8 * splitting.PILOT_PARTICLES * one.entries
        return Cost(one.entries, one.memory + vectors, self.evaluations * (one.seconds + 1e-3))


@dataclass(frozen=True, kw_only=True)
class _Stage(SimulatedClaim):
    stage_design: Design
    levels: Sequence[Level]

    @property
    def design(self) -> Design:
        return self.stage_design


@dataclass(frozen=True)
class _Runner:
    """Scores a claim's samples. A sample that it leaves undecided is counted, and scores 0."""

    claim: SampledClaim
    tighten: float
    solver: Solver | None
    levels: Sequence[Level] = ()

    def _score(self, setting: AnySetting, undecided: list[int]) -> splitting.Score:
        design = self.claim.design

        def score(rng: np.random.Generator) -> float:
            trial = design.trial.drawn(lambda: design.draw(rng, setting), lambda: rng, self.solver)
            found = self.claim.measure(trial, setting)
            if found.failures:
                raise ArithmeticError("; ".join(found.failures.values()))
            undecided[0] += bool(found.unmet) or found.undecided(self.tighten)
            return 0.0 if found.unmet else found.ratio() * self.tighten

        return score

    def pilot(self, trial: BaseTrial, setting: AnySetting) -> Measurement:
        """Its premise is that the stand-in generator can serve the claim."""
        try:
            floor = _floor(self.claim, setting)
            levels = splitting.choose_levels(self._score(setting, [0]), trial.rng, floor)
        except UnservedError as error:
            return Measurement([], unmet=str(error))
        numbers = [x for level in levels for x in (level.height, level.step)]
        return Measurement([_DONE], {str(k): x for k, x in enumerate(numbers)})

    def run(self, trial: BaseTrial, setting: AnySetting) -> Measurement:
        undecided = [0]
        violation, last = splitting.split(self._score(setting, undecided), trial.rng, self.levels)
        return Measurement(
            [_DONE], {"violation": violation, "last": last, "undecided": undecided[0]}
        )


def _floor(claim: SampledClaim, setting: AnySetting) -> float:
    return max(DEPTH * (claim.allowed_rate(setting) or 1e-7), 1e-300)


def levels_of(pilot: Measurement) -> list[Level]:
    numbers = list(pilot.statistics.values())
    return [Level(*pair) for pair in zip(numbers[::2], numbers[1::2], strict=True)]


def signature(staged: Check) -> list[tuple[float, float]]:
    """The levels of a stage's check."""
    assert isinstance(staged.claim, _Stage)
    return [(level.height, level.step) for level in staged.claim.levels]


def run_count(check: Check) -> int:
    return max(FEWEST_RUNS, check.replicates // 20)


def evaluations(check: Check) -> int:
    """At most about this many samples are measured in one run."""
    assert isinstance(check.claim, SampledClaim)
    depth = math.log(min(_floor(check.claim, check.settings[0]), 0.1)) / math.log(splitting.KEPT)
    return round(splitting.PARTICLES * (1 + splitting.MOVES * min(depth, splitting.MOST_LEVELS)))


def stage(
    check: Check, tighten: float, solver: Solver | None, levels: Sequence[Level] | None
) -> Check:
    """The check of the splitting runs at these levels; without them, that of the pilot run."""
    claim, name = check.claim, "pilot run" if levels is None else "splitting runs"
    assert isinstance(claim, SampledClaim)
    runner = _Runner(claim, tighten, solver, levels or ())
    design = _StageDesign(
        {},
        {},
        claim.design.draw,
        BaseTrial,
        base=claim.design,
        stream=name,
        evaluations=evaluations(check),
    )
    measure = runner.pilot if levels is None else runner.run
    staged = _Stage(
        id=f"{claim.id} ({name})",
        defaults={},
        measure=measure,
        stage_design=design,
        levels=levels or (),
    )
    return replace(check, claim=staged, replicates=1 if levels is None else run_count(check))
