"""Why an answer is not optimal: a slip that explains it, a fault in a few places, or an early stop.

Rows and columns are counted from 1, as in the files that users bring.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..errors import InputError
from .answer import Answer
from .localisation import local_fault
from .repairs import Repair, repairs
from .violations import violations
from .yardstick import Reading, Yardstick

# A violation is reported if it is at least this, and at least a hundredth of the worst.
NOTICEABLE = 1e-6
# An answer is nearly optimal if its gap, and its errors in the conditions, are at most these.
NEAR_GAP, NEAR_CONDITIONS = 1e-2, 5e-2
# A repair explains an answer if it leaves it nearly optimal, and this many times more accurate.
GAIN = 50.0

Kind = Literal["slip", "local", "early", "wrong"]
EARLY = "It is nearly optimal, as if it stopped early"
WRONG = "It is far from optimal, and no usual slip explains it"
HIDDEN = "Its gap is small, but it is wrong in columns or rows that add little to the objective"


@dataclass(frozen=True)
class Diagnosis:
    """`cause` holds no figure of this one problem, so that failures can be grouped by it."""

    kind: Kind
    cause: str
    sentences: tuple[str, ...]
    repair: Repair | None = None


@dataclass(frozen=True, eq=False)
class Examination:
    """An answer, measured against the reference solver's."""

    answer: Answer
    yardstick: Yardstick
    reading: Reading
    tol: float

    @classmethod
    def of(cls, answer: Answer, tol: float) -> "Examination":
        with np.errstate(all="ignore"):
            yardstick = Yardstick.for_answer(answer, tol)
            return cls(answer, yardstick, yardstick.measure(answer), tol)

    @property
    def passed(self) -> bool:
        return not self.reading.failed_tests(self.tol)

    @property
    def reference_is_poor(self) -> bool:
        """Whether the answer's errors may be partly the reference solver's."""
        optimum = self.yardstick.optimum
        return optimum.relative_gap > self.tol / 10 or optimum.kkt_residual**2 > self.tol

    @property
    def may_be_unfair(self) -> bool:
        """Whether a failure may be wholly the reference solver's, whose answer is no better."""
        best = self.yardstick.optimum.primal
        return self.reference_is_poor and self.answer.objective <= best * (1 + self.tol)

    def diagnose(self) -> Diagnosis:
        """The likeliest cause of a failure."""
        with np.errstate(all="ignore"):
            repair = self._best_repair()
            return self.unexplained() if repair is None else self._explained(*repair)

    def explained_by(self, repair: Repair) -> Diagnosis | None:
        """The diagnosis, if a repair that is known from other problems works here too."""
        with np.errstate(all="ignore"):
            reading = self._repaired(repair, GAIN / 10)
            return None if reading is None else self._explained(replace(repair, caveat=""), reading)

    def _best_repair(self) -> tuple[Repair, Reading] | None:
        """The simplest repair that works about as well as any."""
        working: dict[Repair, Reading] = {}
        for repair in dict.fromkeys(repairs(self.answer, self.yardstick)):
            reading = self._repaired(repair, GAIN)
            if reading is not None:
                working[repair] = reading
                if reading.least_tol() <= self.tol / 100:
                    break
        best = min((reading.least_tol() for reading in working.values()), default=0)
        # Further digits of a factor may only fit the solver's own inaccuracy.
        enough = max(10 * best, min(self.reading.least_tol(), 1) / GAIN**2)
        return next((pair for pair in working.items() if pair[1].least_tol() <= enough), None)

    def _repaired(self, repair: Repair, gain: float) -> Reading | None:
        """How the repaired answer fares, if it is nearly optimal and better by that factor."""
        reading = self._measure(repair.apply(self.answer))
        if reading is None or not _is_near(reading):
            return None
        return reading if reading.least_tol() * gain < self.reading.least_tol() else None

    def _measure(self, other: Answer) -> Reading | None:
        """A repaired answer may belong to a neighbouring problem, which must then be solved."""
        own = self.answer
        if not other.feasible or not np.isfinite(other.objective):
            return None
        same_penalties = (other.lam, other.gamma) == (own.lam, own.gamma)
        if other.X is own.X and same_penalties and (other.c is None) == (own.c is None):
            return self.yardstick.measure(other)
        # The reference answer is feasible for the neighbour too, and may already be better.
        best = self.yardstick.best
        rival = Answer(other.X, other.lam, other.gamma, best.B, best.Theta, best.c)
        is_feasible = other.X is own.X and (own.c is None or other.c is not None)
        if is_feasible and other.objective > (1 + 2 * NEAR_GAP) * rival.objective:
            return None
        try:
            return Yardstick.for_answer(other, self.tol).measure(other)
        except InputError:  # the neighbour has collinear columns
            return None

    def _explained(self, repair: Repair, reading: Reading) -> Diagnosis:
        gap = reading.certificate.relative_gap
        first = f"{repair.sentence}{repair.caveat} (read that way, the relative gap is {gap:.1e})."
        sentences = [*self._diagonal(), first, *self._details()]
        return Diagnosis("slip", repair.sentence, tuple(sentences), repair)

    def unexplained(self) -> Diagnosis:
        """What can be said without a slip."""
        if not self.answer.feasible:
            return Diagnosis("wrong", "The diagonal of B is not 1", tuple(self._diagonal()))
        with np.errstate(all="ignore"):
            local = local_fault(self.answer, self.yardstick, self.tol, _is_near(self.reading))
        if local is not None:
            details = self._details()
            first = " ".join([local.sentence, *details[:1]])
            return Diagnosis("local", local.cause, (first, *details[1:]))
        if not _is_near(self.reading):
            cause = HIDDEN if self.reading.certificate.relative_gap <= NEAR_GAP**2 else WRONG
            return Diagnosis("wrong", cause, (f"{cause}.", *self._details()))
        enough = float(f"{self.reading.least_tol() * 1.5:.0e}")
        first = f"{EARLY}. It would pass at a tolerance of {enough:g}."
        return Diagnosis("early", EARLY, (first, *self.reading.failures(self.tol)))

    def _diagonal(self) -> list[str]:
        diagonal = np.diag(self.answer.B)
        j = int(np.abs(diagonal - 1).argmax())
        said = f"The diagonal of B must be 1, but entry {j + 1} is {diagonal[j]:.12g}."
        return [] if self.answer.feasible else [said]

    def _details(self) -> list[str]:
        """The optimality conditions that it breaks, and the tests that it fails."""
        if not self.answer.feasible:
            return []
        U, scales = self.yardstick.optimum.U, self.yardstick.scales
        with np.errstate(all="ignore"):
            broken = sorted(violations(self.answer, U, scales), reverse=True)
        least = max(NOTICEABLE, broken[0][0] / 100)
        return [text for size, text in broken if size > least] + self.reading.failures(self.tol)


def _is_near(reading: Reading) -> bool:
    found = reading.certificate
    return found.relative_gap <= NEAR_GAP and found.kkt_residual <= NEAR_CONDITIONS
