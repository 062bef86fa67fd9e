"""Choosing lam and gamma by a held-out loss that outliers cannot dominate."""

import logging
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from ...errors import ConvergenceWarning, InputError
from ...solver import Array
from .columns import Mask
from .penalties import Relative, Tuning, is_tall
from .pipeline import fit_paper, fit_screened, screen
from .result import Fit
from .sparse import repaired

FOLDS = 5
# From the strongest penalty down, in the units of `Relative`.
LAMS = (16.0, 8.0, 4.0, 2.0, 1.0, 0.5, 0.25)
GAMMAS = (2.0, 1.4, 1.0, 0.7, 0.5, 0.35, 0.2, 0.1, 0.0)

Fitter = Callable[[Tuning], Fit]
_progress = logging.getLogger(__name__)


def squared_distances(X: Array, location: Array, precision: Array) -> Array:
    """(x - location)' precision (x - location), which is infinite where it overflows."""
    with np.errstate(over="ignore", invalid="ignore"):
        centred = X - location
        distances = (centred @ precision * centred).sum(axis=1)
    return np.where(np.isfinite(distances), distances, np.inf)


def log_scores(X: Array, location: Array, precision: Array) -> Array:
    """Each row's log density, less the term that makes `pooled` largest at the true Gaussian."""
    g = _power(len(location))
    log_determinant = np.linalg.slogdet(precision)[1]
    return np.asarray((log_determinant / (1 + g) - squared_distances(X, location, precision)) / 2)


def pooled(scores: Array, p: int) -> float:
    """Minus Fujisawa and Eguchi's cross entropy, up to a constant: log(mean(exp(g score))) / g.

    A far row adds nothing to the mean, where it would add its squared distance to a likelihood.
    """
    g = _power(p)
    return float(special.logsumexp(g * scores) - np.log(len(scores))) / g


def _power(p: int) -> float:
    """A Gaussian row's score has variance p/2, so this spreads its weight alike at every p."""
    return float(1 / np.sqrt(2 * p))


def cross_validate(X: Array, tuning: Tuning, paper: bool, intercept: bool) -> Tuning:
    """Replace each "cv" in `tuning`: gamma's first, at the calibrated lam if that is open too."""
    if "cv" not in (tuning.lam, tuning.gamma):
        return tuning
    if len(X) < 2 * FOLDS:
        raise InputError(f"cross-validation needs at least {2 * FOLDS} rows, got {len(X)}")
    # Copies of a row share a fold, or each would vouch for the other.
    _, first, place = np.unique(X, axis=0, return_index=True, return_inverse=True)
    order = np.argsort(np.argsort(first))[place.ravel()] if 2 * len(first) > len(X) else None
    fold = (np.arange(len(X)) if order is None else order) % FOLDS
    try:
        fitters = [_fitter(X[fold != k], tuning.fdr, paper, intercept) for k in range(FOLDS)]
        return _choose(X, [(fold == k, fitter) for k, fitter in enumerate(fitters)], tuning)
    except (InputError, ConvergenceWarning) as error:
        raise InputError(f"cross-validation cannot fit without one of its folds: {error}") from None


def _choose(X: Array, folds: Sequence[tuple[Mask, Fitter]], tuning: Tuning) -> Tuning:
    if tuning.gamma == "cv":
        base = replace(tuning, lam="calibrated") if tuning.lam == "cv" else tuning
        best = _best(X, folds, [replace(base, gamma=Relative(x)) for x in GAMMAS], "gamma")
        tuning = replace(tuning, gamma=best.gamma)
    if tuning.lam == "cv":
        tuning = _best(X, folds, [replace(tuning, lam=Relative(x)) for x in LAMS], "lam")
    _progress.info("fitting all the rows", extra={"round": ""})
    return tuning


def _fitter(X: Array, fdr: float, paper: bool, intercept: bool) -> Fitter:
    def definite_paper(tuning: Tuning) -> Fit:
        fit = fit_paper(X, tuning, intercept)
        return replace(fit, precision=repaired(fit.precision, X))

    return definite_paper if paper else partial(fit_screened, screen(X, fdr))


def _best(
    X: Array, folds: Sequence[tuple[Mask, Fitter]], candidates: Sequence[Tuning], name: str
) -> Tuning:
    """Weaker penalties near interpolation, so the search ends at the first that cannot be fitted.

    With few rows those before it are slow, so there it also ends once the score falls.
    """
    scores: list[float] = []
    for count, candidate in enumerate(candidates, 1):
        which = f"cross-validation of {name}, value {count} of at most {len(candidates)}"
        _progress.info("starting the %s", which, extra={"round": f"{which}: "})
        try:
            scores.append(_score(X, folds, candidate))
        except (InputError, ConvergenceWarning):
            if scores:
                break
            raise
        if not is_tall(*X.shape) and scores[-1] < max(scores) - 1e-6:
            break
    return candidates[int(np.argmax(np.array(scores) > max(scores) - 1e-6))]


def _score(X: Array, folds: Sequence[tuple[Mask, Fitter]], tuning: Tuning) -> float:
    """The folds are pooled before the logarithm, so one that holds only outliers does no harm."""
    scores = np.empty(len(X))
    with warnings.catch_warnings(action="error", category=ConvergenceWarning):
        for held_out, fitter in folds:
            fit = fitter(tuning)
            scores[held_out] = log_scores(X[held_out], fit.location, fit.precision)
    return pooled(scores, X.shape[1])
