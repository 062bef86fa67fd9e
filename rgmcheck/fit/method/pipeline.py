"""The default method (screen, program, refit), and the paper's."""

import logging
from dataclasses import dataclass

import numpy as np

from ...errors import InputError, name_columns
from ...estimators.paper import estimate
from ...solver import Array, Solution, solve
from .columns import Indices, Mask, Standardised, originals, standardise
from .concentration import covariance
from .messages import renumbered
from .penalties import Tuning, is_tall, penalties, require_rows
from .relations import IN_THE_BULK, require_full_rank
from .result import Fit
from .screens import Screening, retest, screen_tall
from .sparse import is_definite, sparse_precision
from .starts import solve_wide
from .tails import law_of_squared_norm
from .trimming import Levels, widening
from .wide import screen_wide

_progress = logging.getLogger(__name__)
_INDEFINITE = (
    "This precision matrix is not positive definite, so squared distances can be negative."
)


@dataclass(frozen=True, eq=False)
class Screened:
    """A table after the screen, which lam and gamma do not affect.

    Attributes
    ----------
    table : the `rows` of X that are tested. Its row `place[i]` stands for row i of X.
    outcome : those that passed.
    variance_left : the share of a Gaussian's variance that the screen of a wide table leaves.
    """

    table: Standardised
    rows: Indices
    place: Indices
    tall: bool
    outcome: Screening
    variance_left: float


def screen(X: Array, fdr: float) -> Screened:
    """Each of the two statistics has half of the false discovery rate."""
    _progress.info("screening the rows")
    rows, place = originals(X)
    table = standardise(X[rows])
    require_full_rank(table.Z)
    if table.tied.all():
        raise InputError(
            f"more than half of the rows share one value in {name_columns(range(X.shape[1]))}, "
            "which leaves no column like a Gaussian's"
        )
    if is_tall(*table.Z.shape):
        return Screened(table, rows, place, True, screen_tall(table.Z, table.ridge, fdr / 2), 1.0)
    kept, left = screen_wide(table.Z, table.ridge, fdr / 2)
    return Screened(table, rows, place, False, Screening(kept, Levels(0, 0), kept, 0.0), left)


def fit_screened(screened: Screened, tuning: Tuning) -> Fit:
    table, place = screened.table, screened.place
    data, solution = _solve_program(screened, tuning)
    flags = solution.Theta.any(axis=1)
    passed = screened.outcome.kept.copy()
    passed[screened.outcome.kept] = ~flags
    if passed.sum() < (table.Z.shape[1] + 2 if screened.tall else 3):
        raise InputError(
            f"lam = {solution.lam:g} flags {flags.sum()} of {len(data)} rows; choose one "
            f"further above sqrt(p/n) = {np.sqrt(data.shape[1] / len(data)):g}"
        )
    _progress.info("testing the rows that are left")
    calibrated = tuning.lam == "calibrated"
    if screened.tall:
        kept, levels = _refit(screened, passed, calibrated, tuning.fdr)
    else:
        kept, level = passed, float(flags.mean()) * (tuning.fdr / 2 if calibrated else 1)
        left = min(screened.variance_left, law_of_squared_norm(data @ solution.B).share_left(level))

    copies, repeated = _copies(place)
    inliers = np.repeat(table.Z, copies * kept, axis=0) if len(place) > len(kept) else table.Z[kept]
    require_full_rank(inliers, IN_THE_BULK)
    mean = inliers.mean(axis=0)
    rows = inliers - mean
    rows = rows @ widening(covariance(rows), levels) if screened.tall else rows / np.sqrt(left)
    _progress.info("estimating the precision matrix")
    precision = _precision(rows, solution.lam * solution.gamma, tuning.gamma == "auto")
    steps = np.select([~screened.outcome.kept, ~passed, ~kept], ["screen", "program", "refit"], "")
    return Fit(
        table.centre + table.spread * mean,
        precision / np.outer(table.spread, table.spread),
        steps[place],
        data,
        solution,
        _notes(screened, int(repeated[kept].max(initial=0)), solution.gamma),
    )


def _copies(place: Indices) -> tuple[Indices, Indices]:
    """How often each row counts, and how often it occurs if that is beyond all chance.

    Such a row is a stuck reading or a default. Tested once, it could pass and then swamp the rest.
    """
    counts = np.bincount(place)
    usual = int(np.median(counts))
    stuck = counts > usual * max(10, len(counts) / 100)
    return np.where(stuck, usual, counts), counts * stuck


def _refit(screened: Screened, passed: Mask, calibrated: bool, fdr: float) -> tuple[Mask, Levels]:
    """The inliers among the rows that `passed` the program, and the levels of all the trimming.

    A lam of the user's may cut deep into the Gaussian. The tests then see the rows that it flagged
    too, and the share of them that pass shows how deep.
    """
    table, outcome = screened.table, screened.outcome
    allowed = passed if calibrated else outcome.kept
    gaussian, levels = retest(table.Z, table.ridge, fdr / 2, outcome, allowed)
    lost = float((~passed[gaussian]).mean()) * (1 - levels.residual)
    return gaussian & passed, levels._replace(residual=levels.residual + lost)


def fit_paper(X: Array, tuning: Tuning, intercept: bool) -> Fit:
    _progress.info("choosing the penalties")
    lam, gamma = penalties(X, tuning, is_tall(*X.shape))
    _progress.info("solving the convex program")
    solution = solve(X, lam, gamma, intercept)
    found = estimate(X, solution)
    steps = np.where(solution.Theta.any(axis=1), "program", "")
    notes = () if is_definite(found.Omega) else (_INDEFINITE,)
    return Fit(found.mu, found.Omega, steps, X.copy(), solution, notes)


def _solve_program(screened: Screened, tuning: Tuning) -> tuple[Array, Solution]:
    """The program would flag every rare value of a tied column, so it is not shown those."""
    rows = screened.table.Z[screened.outcome.kept]
    require_full_rank(rows, IN_THE_BULK)
    shown = np.flatnonzero(~screened.table.tied).tolist()
    rows = rows[:, shown]
    data = (rows - rows.mean(axis=0)) / rows.std(axis=0)
    try:
        _progress.info("choosing the penalties")
        lam, gamma = penalties(data, tuning, screened.tall)
        _progress.info("solving the convex program")
        if gamma:
            return data, solve_wide(data, lam, gamma)
        require_rows(*data.shape)
        return data, solve(data, lam, intercept=True)
    except InputError as error:
        raise InputError(renumbered(str(error), shown)) from None


def _precision(rows: Array, penalty: float, link_curves: bool) -> Array:
    deviations = rows.std(axis=0)
    if penalty:
        Omega = sparse_precision(rows / deviations, penalty, link_curves)
    else:
        require_rows(*rows.shape)
        Omega = np.asarray(np.linalg.inv(covariance(rows / deviations)))
    return np.asarray((Omega + Omega.T) / 2 / np.outer(deviations, deviations))


def _notes(screened: Screened, repeated: int, gamma: float) -> tuple[str, ...]:
    notes = []
    copies = len(screened.place) - len(screened.outcome.kept)
    if copies:
        notes.append(
            f"Some rows ({copies:,}) are copies of an earlier row. Each is flagged if that row is."
        )
    if repeated:
        notes.append(
            f"One row that is not flagged occurs {repeated} times, like a stuck reading or a "
            "default value. Such rows count in the estimates only as often as a usual one."
        )
    if screened.table.tied.any():
        notes.append(
            "More than half of the rows share one value in "
            f"{name_columns(np.flatnonzero(screened.table.tied))}, which no Gaussian does. "
            "Such a column is screened and estimated, but left out of the program."
        )
    if not screened.tall:
        notes.append(
            "The table has fewer than 3 rows for each column, so a row may go unflagged if its "
            "values are ordinary one by one, and unusual only in combination."
        )
    if gamma:
        notes.append(
            "The precision matrix is sparse, which means that it links only some pairs of columns. "
            "The estimated correlation of any other pair can be far below the sample's."
        )
    return tuple(notes)
