"""The function behind `RobustGaussian.fit` and `rgmcheck fit`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError, name_columns, unknown_name
from ...solver import Array
from .columns import require_spread
from .crossval import cross_validate
from .messages import with_names
from .penalties import Tuning
from .pipeline import fit_paper, fit_screened, screen
from .result import Fit

METHODS = ("refit", "paper")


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
        if method == "paper":
            require_spread(X)
            if len(huge := np.flatnonzero(np.abs(X).max(axis=0) > 1e140)):
                raise InputError(f"a float cannot hold the variance of {name_columns(huge)}")
            fit = fit_paper(X, cross_validate(X, tuning, True, intercept), intercept)
        else:
            screened = screen(X, tuning.fdr)
            fit = fit_screened(screened, cross_validate(X, tuning, False, intercept))
    except InputError as error:
        raise InputError(with_names(str(error), names)) from None
    return replace(fit, notes=tuple(with_names(note, names) for note in fit.notes))
