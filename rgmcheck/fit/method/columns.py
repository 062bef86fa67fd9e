"""What in a table a Gaussian cannot describe: ties and copied rows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, name_columns
from ...solver import Array
from .relations import require_spread

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

FEWEST_ROWS = 5


@dataclass(frozen=True, eq=False)
class Standardised:
    """Rows free of the columns' units and origins.

    Attributes
    ----------
    Z : (n, p) (X - centre) / spread.
    centre, spread : (p,) the medians, and the medians of the non-zero distances from them.
    ridge : (p,) what the tests add to Z's variances, so that ties never look like an exact fit.
    tied : (p,) the columns with one value in more than half of the rows.
    """

    Z: Array
    centre: Array
    spread: Array
    ridge: Array
    tied: Mask


def standardise(X: Array) -> Standardised:
    n, p = X.shape
    require_spread(X)
    with np.errstate(over="ignore", invalid="ignore"):
        centre = np.median(X, axis=0)
        spread = np.array([np.median(sizes[sizes != 0]) for sizes in np.abs(X - centre).T])
        if (extreme := ~((spread > 1e-140) & (spread < 1e140))).any():
            raise InputError(
                "a float cannot hold the variance and precision of "
                f"{name_columns(np.flatnonzero(extreme))}; change the unit"
            )
        Z = np.clip((X - centre) / spread, -1e12, 1e12)  # far enough, and safe to square
    ridge, commonest = np.zeros(p), np.zeros(p)
    for j, column in enumerate(Z.T):
        values, counts = np.unique(column, return_counts=True)
        gaps = np.diff(values)
        step, commonest[j] = gaps[gaps > 1e-9].min(initial=2.0), counts.max()
        if commonest[j] >= max(3, n / 4):
            ridge[j] = max(step, 1) ** 2 / 4  # a usual value is two deviations from the commonest
        elif commonest[j] > 1:
            ridge[j] = step**2 / 12  # the variance of rounding
    return Standardised(Z, centre, spread, ridge, commonest > n / 2)


def originals(X: Array) -> tuple[Indices, Indices]:
    """The rows to test, and each row's place among them.

    Copies of a row are no further evidence, so they count once. Where the columns take so few
    values that rows coincide by chance, every row counts.
    """
    n = len(X)
    _, first, place, counts = np.unique(
        X, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    if X.shape[1] > 1 and counts.max() > n / 2:
        raise InputError(
            f"{counts.max()} of the {n} rows are identical, so most of the data has no spread; "
            "remove the repeats"
        )
    if (count := len(first) if X.shape[1] > 1 else n) < FEWEST_ROWS:
        raise InputError(f"at least {FEWEST_ROWS} different rows are needed, got {count}")
    cells = sum(np.log(len(np.unique(column))) for column in X.T)
    if len(first) == n or cells < np.log(10 * len(first)):
        return np.arange(n), np.arange(n)
    rows = np.sort(first)
    return rows, np.searchsorted(rows, first[place.ravel()])
