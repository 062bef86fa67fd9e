"""Making the document that `checker` verifies."""

import json
import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..io.files import write_file
from ..solver import Array
from . import checker
from .answer import Answer, norms
from .conclusions import Basis, Conclusions


@dataclass(frozen=True, eq=False)
class Proof:
    """A proof in exact arithmetic that lower <= optimum <= the answer's objective <= upper.

    Attributes
    ----------
    lower, upper : float
        The two bounds, rounded outwards.
    limitation : str or None
        Why `lower` is weaker than the floating-point bound, if it is.

    Examples
    --------
    >>> import rgmcheck
    >>> X = rgmcheck.draw_sample(30, 2, seed=0).X
    >>> answer = rgmcheck.solve(X, lam=0.5)
    >>> proof = rgmcheck.certify(X, answer.B, answer.Theta, lam=0.5, rigorous=True).proof
    >>> 0 <= proof.upper - proof.lower < 1e-7
    True
    """

    lower: float
    upper: float
    limitation: str | None
    _document: checker.Document = field(repr=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the self-contained file that `rgmcheck recheck` verifies.

        Parameters
        ----------
        path : str or path-like
            The JSON file to write. It holds the data X too.

        Examples
        --------
        >>> import rgmcheck
        >>> X = rgmcheck.draw_sample(30, 2, seed=0).X
        >>> answer = rgmcheck.solve(X, lam=0.5)
        >>> found = rgmcheck.certify(X, answer.B, answer.Theta, lam=0.5, rigorous=True)
        >>> found.proof.save("proof.json")
        """
        write_file(Path(path), json.dumps(self._document, separators=(",", ":")).encode())


def require_provable(X: Array) -> None:
    try:
        checker.require_size(*X.shape)
    except checker.FormatError as error:
        raise InputError(f"X: {error}") from None


def prove(
    answer: Answer, centre: Answer, U: Array, bases: list[Basis]
) -> tuple[Proof, Conclusions]:
    """The proof for a feasible answer, and what it establishes about every minimiser.

    The centre is a nearly optimal answer, U a nearly feasible dual point, and `bases` are hints.
    """
    arrays = {"X": answer.X, "B": answer.B, "Theta": answer.Theta, "c": answer.c, "U": U}
    arrays["W"] = _whitening(answer)
    n, p = answer.X.shape
    arrays |= {"centre_B": centre.B, "centre_T": centre.Theta * math.sqrt(n), "centre_c": centre.c}
    document: checker.Document = {"kind": checker.KIND, "format": checker.FORMAT}
    document |= {"lam": answer.lam, "gamma": answer.gamma}
    document |= {name: None if array is None else array.tolist() for name, array in arrays.items()}
    document["basis_rows"] = (np.flatnonzero(bases[0].rows) + 1).tolist() if bases else []
    document["bases"] = [_stored(basis, centre) for basis in bases]
    if checker.work(n, document["bases"]) > checker.MAX_WORK:
        document["bases"] = []
    bound, usable = checker.dual_bound(document)
    lower = checker.rounded(bound, up=False)
    upper = checker.rounded(checker.primal_bound(document), up=True)
    document |= {"lower": lower, "upper": upper} | checker.conclude(document, bound)
    document["sha256"] = checker.digest(document)
    limitation = (
        "The columns of X could not be proved independent, so the dual point cannot be corrected "
        "for rounding, and the only lower bound proved is 0."
    )
    outliers, inliers = (np.isin(np.arange(n) + 1, document[key]) for key in checker.ROWS)
    radius = np.array([[np.inf if x is None else x for x in row] for row in document["B_radius"]])
    conclusions = Conclusions(outliers, inliers, document["unique"], radius.reshape(p, p))
    return Proof(lower, upper, None if usable else limitation, document), conclusions


def _stored(basis: Basis, centre: Answer) -> dict[str, Any]:
    """A basis for the raw columns of X, which are counted from 1. The intercept is implied."""
    W, predictors = basis.W.copy(), basis.predictors
    if centre.c is not None:
        predictors = predictors[:-1]
        W[-1] -= centre.origin[predictors] @ W[:-1]
    numbers = {"columns": basis.columns + 1, "predictors": predictors + 1}
    return {name: array.tolist() for name, array in (numbers | {"W": W}).items()}


def _whitening(answer: Answer) -> Array | None:
    """W with W' X'X W close to I, over the columns that the checker keeps. It is only a hint."""
    X = answer.X
    kept = answer.varies
    if not 0 < kept.sum() <= len(X):
        return None
    data = answer.Xn[:, kept] * np.sqrt(len(X))
    scales = norms(data, 0)
    _, values, right = np.linalg.svd(data / scales, full_matrices=False)
    W: Array = right.T / values / scales[:, None]
    return W if np.isfinite(W).all() else None
