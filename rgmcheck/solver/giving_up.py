"""Why a solve missed its tolerance, and what to try."""

import numpy as np

from ..errors import InputError, name_columns
from .budget import Limit
from .certificate import least_tol
from .design import Design
from .solution import Solution

_LIMITS: dict[Limit, str] = {
    "max_iter": "It used all of its steps; raise max_iter",
    "time_limit": "It ran out of time; raise time_limit, or raise tol",
    "callback": "The callback stopped it",
}


def _shortfall(solution: Solution, tol: float) -> str:
    certificate = solution.certificate
    return (
        f"the solve at lam={solution.lam:g} missed tol={tol:g} after {solution.iterations} steps: "
        f"relative gap {certificate.relative_gap:.1e}, KKT residual {certificate.kkt_residual:.1e}"
    )


def explain(design: Design, solution: Solution, tol: float, limit: Limit | None) -> str:
    cause = _lost_digits(design, solution)
    if limit:
        also = f". If that does not help: {cause[0].lower()}{cause[1:]}" if cause else ""
        return f"{_shortfall(solution, tol)}. {_LIMITS[limit]}{also}"
    reached = 2 * least_tol(solution.certificate)
    if not cause and reached < 1e-3:
        cause = f"Use tol={reached:.0e}, which this answer meets"
    cause = cause or "Standardise the columns, or try another lam or gamma"
    return f"{_shortfall(solution, tol)}. Rounding error has stopped its progress. {cause}"


def _lost_digits(design: Design, solution: Solution) -> str | None:
    """What in the problem is known to use up the digits that a certificate needs."""
    if not len(design.scales):
        return None
    if design.gross:
        return (
            f"Gross entries dwarf the others in {name_columns(design.gross_columns)}; if they "
            "stand for missing values, drop those rows"
        )
    offset = np.abs(design.means[design.columns]) > 1e6 * design.scales
    if offset.any():
        return f"Subtract the large offset from {name_columns(design.columns[offset])}"
    if design.scales.max() > 1e7 * design.scales.min():
        return "The columns' scales differ by more than 1e7; rescale them"
    if solution.certificate.primal < 1e-6 * design.scales.sum() * design.unit:
        return "The objective is tiny beside the data; use a larger lam or gamma"
    return None


def blame_collinearity(design: Design, solution: Solution, tol: float) -> None:
    """With gamma = 0, raise an error that names any columns too nearly collinear to be solved."""
    if len(columns := design.nearly_collinear()):
        offset = "" if solution.intercept else ", or use intercept=True if they share an offset"
        raise InputError(
            f"X has collinear or nearly collinear {name_columns(columns)}, so "
            f"{_shortfall(solution, tol)}. Drop one of them{offset}"
        )
