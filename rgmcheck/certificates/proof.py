"""Making the document that `checker` verifies."""

import json
import math
import os
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..io.files import write_file
from ..solver import Array
from . import checker
from .answer import Answer, norms


@dataclass(frozen=True, eq=False)
class Proof:
    """lower <= optimum <= the answer's objective <= upper, in exact arithmetic.

    `limitation` says why `lower` is weaker than the floating-point bound, if it is.
    """

    lower: float
    upper: float
    limitation: str | None
    _document: checker.Document = field(repr=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the self-contained file that `rgmcheck recheck` verifies."""
        write_file(Path(path), json.dumps(self._document, separators=(",", ":")).encode())


def require_provable(X: Array) -> None:
    try:
        checker.require_size(*X.shape)
    except checker.FormatError as error:
        raise InputError(f"X: {error}") from None


def prove(answer: Answer, U: Array) -> Proof:
    """The proof for a feasible answer, from a nearly feasible dual point."""
    arrays = {"X": answer.X, "B": answer.B, "Theta": answer.Theta, "c": answer.c, "U": U}
    arrays["W"] = _whitening(answer)
    document: checker.Document = {"kind": checker.KIND, "format": checker.FORMAT}
    document |= {"lam": answer.lam, "gamma": answer.gamma}
    document |= {name: None if array is None else array.tolist() for name, array in arrays.items()}
    bound, usable = checker.dual_bound(document)
    lower, upper = _rounded(bound, up=False), _rounded(checker.primal_bound(document), up=True)
    document |= {"lower": lower, "upper": upper}
    document["sha256"] = checker.digest(document)
    limitation = (
        "The columns of X could not be proved independent, so the dual point cannot be corrected "
        "for rounding, and the only lower bound proved is 0."
    )
    return Proof(lower, upper, None if usable else limitation, document)


def _whitening(answer: Answer) -> Array | None:
    """W with W' X'X W close to I, over the columns that the checker keeps. It is only a hint."""
    X = answer.X
    kept = X.any(axis=0) if answer.c is None else np.ptp(X, axis=0) > 0
    if not 0 < kept.sum() <= len(X):
        return None
    data = answer.Xn[:, kept] * np.sqrt(len(X))
    scales = norms(data, 0)
    _, values, right = np.linalg.svd(data / scales, full_matrices=False)
    W: Array = right.T / values / scales[:, None]
    return W if np.isfinite(W).all() else None


def _rounded(x: Fraction, *, up: bool) -> float:
    nearest = float(x)
    inward = nearest < x if up else nearest > x
    return math.nextafter(nearest, math.inf if up else -math.inf) if inward else nearest
