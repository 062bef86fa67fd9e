"""`RobustGaussian`, the scikit-learn estimator."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from ...errors import InputError, name_columns
from ...solver import Array, data_matrix
from .crossval import log_scores, pooled, squared_distances
from .fitting import fit_table
from .messages import with_names
from .penalties import Tuning
from .sparse import is_definite


class RobustGaussian(BaseEstimator):  # type: ignore[misc]
    """A Gaussian's mean, covariance and precision matrix, despite outlying rows.

    A screen removes the rows that are far from the tightest half, Balmand and Dalalyan's program
    flags rows among the rest, and a refit tests what remains and corrects for the trimming.
    Nothing is random. docs/fit.md gives the method and its limits.

    Parameters
    ----------
    lam : the penalty on outliers: "calibrated" to `fdr`, the "universal" one of Theorems 1 and 3,
        "cv", or a number.
    gamma : the penalty on B, relative to lam, which makes `precision_` sparse: "universal", "cv", a
        number, or "auto", which is 0 if n >= 3p and otherwise "universal".
    fdr : the share of the flagged rows that may be false alarms, on Gaussian inliers.
    method : "refit", or "paper" for the paper's estimator on the raw data, exactly as printed.
    intercept : False drops the program's intercept, as the theorems do. Only for "paper".

    Attributes
    ----------
    location_, covariance_, precision_ : the estimates. The matrices are each other's inverse, and
        with "refit" they are symmetric and positive definite.
    support_ : (n,) True for inliers.
    flagged_by_ : (n,) "screen", "program" or "refit", and "" for inliers.
    dist_ : (n,) the rows' squared Mahalanobis distances.
    lam_, gamma_ : the penalties used.
    program_data_, solution_, certificate_ : the matrix that the program was given, its `Solution`,
        and the `Certificate` that this is optimal.
    notes_ : sentences on what was unusual in the table.
    """

    def __init__(
        self,
        lam: float | str = "calibrated",
        gamma: float | str = "auto",
        *,
        fdr: float = 0.05,
        method: str = "refit",
        intercept: bool = True,
    ) -> None:
        self.lam = lam
        self.gamma = gamma
        self.fdr = fdr
        self.method = method
        self.intercept = intercept

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Estimate from the rows of X, an array or a data frame. y is ignored."""
        tuning = Tuning.checked(self.lam, self.gamma, self.fdr)
        data = self._checked(X, reset=True)
        fit = fit_table(data, tuning, self.method, self.intercept, _names(X))
        self.location_, self.precision_ = fit.location, fit.precision
        self.covariance_ = fit.covariance()
        self.flagged_by_, self.support_ = fit.flagged_by, fit.flagged_by == ""
        self.dist_ = squared_distances(data, fit.location, fit.precision)
        self.program_data_, self.solution_ = fit.program_data, fit.solution
        self.certificate_ = fit.solution.certificate
        self.lam_, self.gamma_, self.notes_ = fit.solution.lam, fit.solution.gamma, fit.notes
        return self

    def mahalanobis(self, X: ArrayLike) -> Array:
        """The squared Mahalanobis distances of the rows of X, as in `sklearn.covariance`."""
        check_is_fitted(self, "precision_")
        return squared_distances(self._checked(X, reset=False), self.location_, self.precision_)

    def score(self, X: ArrayLike, y: object = None) -> float:
        """The score that "cv" maximises: like a mean log-likelihood, but blind to far rows."""
        check_is_fitted(self, "precision_")
        data = self._checked(X, reset=False)
        if not is_definite(self.precision_):
            return -np.inf
        return pooled(log_scores(data, self.location_, self.precision_), data.shape[1])

    def _checked(self, X: ArrayLike, reset: bool) -> Array:
        """scikit-learn's checks, with the column named and InputError for ValueError."""
        names = _names(X)
        if np.ma.is_masked(X):
            return data_matrix(X)  # which refuses it, where scikit-learn would drop the mask
        for name, dtype in zip(
            names or [], getattr(X, "dtypes", []) if names else [], strict=False
        ):
            if getattr(dtype, "kind", "f") in "mMSU":
                raise InputError(f"column {name!r} holds {dtype}, not numbers; leave it out")
        try:
            data: Array = validate_data(
                self, X, reset=reset, dtype=np.float64, order="C", ensure_all_finite=False
            )
        except ValueError as error:
            raise InputError(_text_column(X) or str(error)) from None
        if len(bad := np.argwhere(~np.isfinite(data))):
            i, j = bad[0]
            message = (
                f"X has a missing or infinite value (NaN or inf) in row {i} (counted from 0) of "
                f"{name_columns([j])}, and {len(bad)} in all; drop or fill in those rows first"
            )
            raise InputError(with_names(message, names))
        return data


def _names(X: object) -> list[str] | None:
    columns = getattr(X, "columns", None)
    return None if columns is None else [str(name) for name in columns]


def _text_column(X: Any) -> str | None:
    """What to say of a data frame's first column that is not numbers."""
    for name in getattr(X, "columns", []):
        try:
            np.asarray(X[name], dtype=np.float64)
        except (TypeError, ValueError) as error:
            return f"column {str(name)!r} does not hold numbers ({error}); leave it out"
    return None
