"""The function behind `RobustGaussian.fit` and `rgmcheck fit`."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError, name_columns, unknown_name
from ...solver import Array
from .columns import FEWEST_ROWS, standardise
from .crossval import cross_validate
from .messages import with_names
from .penalties import Tuning
from .pipeline import fit_paper, fit_screened, screen
from .relations import require_full_rank, require_spread
from .result import Fit
from .suitability import misfits

METHODS = ("refit", "paper")
_progress = logging.getLogger(__name__)


def fit_table(
    X: Array, tuning: Tuning, method: str, intercept: bool, names: Sequence[str] | None
) -> Fit:
    """Fit the finite matrix X. Errors and notes call its columns by `names`, if there are any."""
    if method not in METHODS:
        raise unknown_name("method", method, METHODS)
    if not isinstance(intercept, bool | np.bool_):
        raise InputError(f"intercept must be True or False, got {intercept!r}")
    if method != "paper" and not intercept:
        raise InputError("only the method 'paper' can do without an intercept")
    if len(X) == 1:
        raise InputError("1 sample has no spread; more rows are needed")
    try:
        fit = _fitted(X, tuning, method == "paper", intercept)
    except InputError as error:
        error.args = (with_names(str(error), names),)
        raise
    return replace(
        fit,
        notes=tuple(with_names(note, names) for note in fit.notes),
        misfits=tuple(replace(each, text=with_names(each.text, names)) for each in fit.misfits),
    )


def _fitted(X: Array, tuning: Tuning, paper: bool, intercept: bool) -> Fit:
    require_spread(X)
    if paper:
        fit, distinct = _by_the_paper(X, tuning, intercept), np.arange(len(X))
    else:
        screened = screen(X, tuning.fdr)
        fit = fit_screened(screened, cross_validate(X, tuning, False, intercept))
        distinct = screened.rows
    _progress.info("checking that the model suits the table")
    found = misfits(X, fit.flagged_by == "", distinct)
    _progress.info("collecting the results")
    return replace(fit, misfits=found)


def _by_the_paper(X: Array, tuning: Tuning, intercept: bool) -> Fit:
    """A large gamma copes with collinear columns, so they are looked for only after a failure."""
    huge = np.flatnonzero(np.abs(X).max(axis=0) > 1e140)
    if len(huge):
        raise InputError(f"a float cannot hold the variance of {name_columns(huge)}")
    try:
        return fit_paper(X, cross_validate(X, tuning, True, intercept), intercept)
    except InputError:
        if len(X) > max(X.shape[1] + 1, FEWEST_ROWS):
            require_full_rank(standardise(X).Z)
        raise
