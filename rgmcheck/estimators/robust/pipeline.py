"""The default method (screen, program, refit), and the paper's."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, name_columns
from ...solver import Array, Solution, solve
from ..paper import estimate
from .columns import IN_THE_BULK, Indices, Standardised, originals, require_full_rank, standardise
from .concentration import covariance
from .penalties import Tuning, calibrate, is_tall, penalties, require_rows
from .screens import Outcome, retest, screen_tall
from .sparse import is_definite, sparse_precision
from .trimming import Levels, widening
from .wide import screen_wide

_INDEFINITE = (
    "This precision matrix is not positive definite, so squared distances can be negative."
)


@dataclass(frozen=True, eq=False)
class Fit:
    """Estimates in the units of X, and how they came about.

    Attributes
    ----------
    flagged_by : (n,) "screen", "program" or "refit", and "" for an inlier.
    program_data, solution : the matrix that the program was given, and its answer.
    notes : what was done about the table's peculiarities, as sentences.
    """

    location: Array
    precision: Array
    flagged_by: NDArray[np.str_]
    program_data: Array
    solution: Solution
    notes: tuple[str, ...]

    def covariance(self) -> Array:
        """The inverse of `precision`, taken with a unit diagonal so that units cost no digits."""
        roots = np.sqrt(np.diag(self.precision))
        units = np.outer(roots, roots)
        inverse = np.linalg.pinv(self.precision / units, rtol=1e-15) / units
        symmetric = (self.precision == self.precision.T).all()
        return np.asarray((inverse + inverse.T) / 2 if symmetric else inverse)

    def partial_correlations(self) -> Array:
        """-Omega_jk / sqrt(Omega_jj Omega_kk), from the symmetric part, and 1 on the diagonal."""
        roots = np.sqrt(np.diag(self.precision))
        scaled = self.precision / np.outer(roots, roots)
        return np.where(np.eye(len(roots)), 1.0, 0.0 - (scaled + scaled.T) / 2)


@dataclass(frozen=True, eq=False)
class Screened:
    """A table after the screen, which lam and gamma do not affect.

    Attributes
    ----------
    table : the rows to test, of which row `place[i]` stands for row i of X.
    outcome : those that passed.
    variance_left : the share of a Gaussian's variance that the screen of a wide table leaves.
    """

    table: Standardised
    place: Indices
    tall: bool
    outcome: Outcome
    variance_left: float


def screen(X: Array, fdr: float) -> Screened:
    """Each of the two statistics has half of the false discovery rate."""
    rows, place = originals(X)
    table = standardise(X[rows])
    require_full_rank(table.Z)
    if table.tied.all():
        raise InputError(
            f"more than half of the rows share one value in {name_columns(range(X.shape[1]))}, "
            "which leaves no column like a Gaussian's"
        )
    if is_tall(*table.Z.shape):
        return Screened(table, place, True, screen_tall(table.Z, table.ridge, fdr / 2), 1.0)
    kept, left = screen_wide(table.Z, table.ridge, fdr / 2)
    return Screened(table, place, False, Outcome(kept, Levels(0, 0), kept, 0.0), left)


def fit_screened(screened: Screened, tuning: Tuning) -> Fit:
    table, tall = screened.table, screened.tall
    data, solution = _solve_program(screened, tuning)
    penalty, flags = solution.lam * solution.gamma, solution.Theta.any(axis=1)
    passed = screened.outcome.kept.copy()
    passed[screened.outcome.kept] = ~flags
    if passed.sum() < (table.Z.shape[1] + 2 if tall else 3):
        raise InputError(
            f"lam = {solution.lam:g} flags {flags.sum()} of {len(flags)} rows; choose one "
            f"further above sqrt(p/n) = {np.sqrt(data.shape[1] / len(data)):g}"
        )
    level, left = 0.0, screened.variance_left
    if flags.any() and (tuning.lam != "calibrated" or not tall):  # else the refit's level covers it
        calibration = calibrate(data, penalty)
        level = min(calibration.level(solution.lam), float(flags.mean()))
        left = min(left, calibration.law.share_left(level))
    kept = passed
    if tall:
        levels = screened.outcome.levels._replace(residual=level)
        before = screened.outcome._replace(kept=passed, levels=levels)
        kept, levels = retest(table.Z, table.ridge, tuning.fdr / 2, before)

    inliers = table.Z[screened.place[kept[screened.place]]]
    require_full_rank(inliers, IN_THE_BULK)
    mean = inliers.mean(axis=0)
    M = widening(covariance(inliers), levels) if tall else np.eye(len(mean)) / np.sqrt(left)
    steps = np.select([~screened.outcome.kept, ~passed, ~kept], ["screen", "program", "refit"], "")
    return Fit(
        table.centre + table.spread * mean,
        _precision((inliers - mean) @ M, penalty) / np.outer(table.spread, table.spread),
        steps[screened.place],
        data,
        solution,
        _notes(screened, float(kept.mean())),
    )


def fit_paper(X: Array, tuning: Tuning, intercept: bool) -> Fit:
    lam, gamma = penalties(X, tuning, is_tall(*X.shape))
    solution = solve(X, lam, gamma, intercept)
    found = estimate(X, solution)
    steps = np.where(solution.Theta.any(axis=1), "program", "")
    notes = () if is_definite(found.Omega) else (_INDEFINITE,)
    return Fit(found.mu, found.Omega, steps, X.copy(), solution, notes)


def _solve_program(screened: Screened, tuning: Tuning) -> tuple[Array, Solution]:
    """The program would flag every rare value of a tied column, so it is not shown those."""
    rows = screened.table.Z[screened.outcome.kept]
    require_full_rank(rows, IN_THE_BULK)
    rows = rows[:, ~screened.table.tied]
    data = (rows - rows.mean(axis=0)) / rows.std(axis=0)
    lam, gamma = penalties(data, tuning, screened.tall)
    if not gamma:
        require_rows(*data.shape)
    return data, solve(data, lam, gamma, intercept=True)


def _precision(rows: Array, penalty: float) -> Array:
    deviations = rows.std(axis=0)
    if penalty:
        Omega = sparse_precision(rows / deviations, penalty)
    else:
        require_rows(*rows.shape)
        Omega = np.asarray(np.linalg.inv(covariance(rows / deviations)))
    return np.asarray((Omega + Omega.T) / 2 / np.outer(deviations, deviations))


def _notes(screened: Screened, share_kept: float) -> tuple[str, ...]:
    notes = []
    if share_kept < 0.55:
        notes.append(
            "Nearly half of the rows or more are flagged. The data may hold several groups or be "
            "far from Gaussian, and the rows kept need not be the ones of interest."
        )
    if copies := len(screened.place) - len(screened.outcome.kept):
        notes.append(f"Rows that copy an earlier one ({copies}) share its flag.")
    if screened.table.tied.any():
        notes.append(
            "More than half of the rows share one value in "
            f"{name_columns(np.flatnonzero(screened.table.tied))}, which no Gaussian does. "
            "Such a column is screened and estimated, but left out of the program."
        )
    if not screened.tall:
        notes.append(
            "With fewer than 3 rows for each column, the screen can miss rows that only break "
            "the correlations."
        )
    return tuple(notes)
