"""Which algorithm to try next, and from where."""

from collections.abc import Iterator

import numpy as np

from . import interior, working_set
from .budget import Budget
from .preconditioners import KEPT_ENTRIES
from .program import Array, Candidate, Program
from .splitting import Splitting
from .start import cold_start, interpolates


class Strategy:
    """Ever more laborious answers to programs on one design.

    Attributes
    ----------
    start : (C, s) from the last answer of Newton's method, from which the next one starts.
    """

    def __init__(self) -> None:
        self.start: tuple[Array, Array] | None = None
        self._answers: list[tuple[float, Array, Array]] = []
        self._splitting: Splitting | None = None

    def candidates(self, program: Program, tol: float, budget: Budget) -> Iterator[Candidate]:
        """The caller stops at the first that it can certify."""
        q, n = program.A.shape
        if not len(program.pivots):
            yield untouched(program)
            return
        budget.offer("start", lambda: untouched(program))
        wide = program.penalised and 2 * q > n and not program.frozen
        if start := self._smooth_start(program, wide, budget):
            yield from self._newton(program, start, tol, budget)
        for retreat in (0.1 if program.gross else 0.04, 0.5) if wide else ():
            splitting = self._splitting_for(program)
            yield from splitting.candidates(tol, budget)
            rough = interior.warm_start(program, splitting, retreat)
            yield from interior.candidates(program, rough, tol, budget)
        # On large wide data, following every coefficient is too slow to be of use.
        if not wide or q**3 <= KEPT_ENTRIES / 16:
            yield from interior.candidates(program, interior.cold_start(program), tol, budget)

    def _splitting_for(self, program: Program) -> Splitting:
        self._splitting = self._splitting or Splitting(program)
        self._splitting.aim_at(program)
        return self._splitting

    def _smooth_start(
        self, program: Program, wide: bool, budget: Budget
    ) -> tuple[Array, Array] | None:
        """(C, s) for Newton's method; None if the minimum looks to be at a kink."""
        (q, n), start, self.start = program.A.shape, self._foreseen(program.lam), None
        if wide and n * program.lam**2 < 1.1 * len(program.pivots):
            return None  # nearly every row is active, and residuals vanish
        if wide and program.gross:
            return None  # only splitting finds the signs that cancel gross rows
        if start is None and wide and q > 3 * n:  # the Gram matrix is the dearer to work with
            splitting = self._splitting_for(program)
            for _ in range(2):
                splitting.run_round(budget)
                budget.offer("start", splitting.candidate)
            start = splitting.candidate().C, splitting.residual_norms()
        C, s = start or cold_start(program, budget)
        return (C, s) if s.all() and not interpolates(program, C) else None

    def _foreseen(self, lam: float) -> tuple[Array, Array] | None:
        """`start`, moved on along the line through the last two answers, if lam is near them."""
        if self.start is None or len(self._answers) < 2:
            return self.start
        (earlier, old_C, old_s), (last, C, s) = self._answers
        ahead = (lam - last) / (last - earlier)
        if not 0 < ahead < 2 or abs(lam / last - 1) > 0.1:
            return self.start
        moved = C + ahead * (C - old_C)
        return np.where(moved * C > 0, moved, 0), s * (s / old_s) ** ahead

    def _newton(
        self, program: Program, start: tuple[Array, Array], tol: float, budget: Budget
    ) -> Iterator[Candidate]:
        C, s = start
        for aim in (tol / 5, tol / 1e4):
            candidate, s, error = working_set.minimise(program, C, s, aim, budget)
            C = candidate.C
            if error <= tol:
                self.start = C, s
                others = [each for each in self._answers if each[0] != program.lam]
                self._answers = [*others[-1:], (program.lam, C, s)]
            yield candidate
            if not error <= aim:
                break


def untouched(program: Program) -> Candidate:
    """B = I and Theta = 0, with the residuals' directions for a dual point."""
    Theta = np.zeros((len(program.pivots), program.A.shape[1]))
    return Candidate(program.identity(), Theta, program.A[program.pivots])
