"""The outliers' rows of E*.

Condition (C2) asks that E* be fixed before Y is drawn, and that the rows of E* Sigma^(-1/2) have
norm at most M_E sqrt(p). All schemes but one meet it with equality. They do not look at Y, so a
statement that holds for every fixed E* holds for them.
"""

from collections.abc import Callable

import numpy as np

from .precision import Array, Model


def _aligned(model: Model, count: int, rng: np.random.Generator) -> Array:
    """Every entry of E* Sigma^(-1/2) equals M_E, the extreme case of the paper's Remark 1."""
    return np.ones((count, len(model.phi)))


def _random(model: Model, count: int, rng: np.random.Generator) -> Array:
    """Independent directions, uniform on the sphere."""
    return rng.standard_normal((count, len(model.phi)))


def _worst(model: Model, count: int, rng: np.random.Generator) -> Array:
    """The direction that makes Theta* largest: the top eigenvector of G G', G = Sigma^(1/2) B*."""
    G = model.Sigma_root @ model.B
    direction = np.linalg.eigh(G @ G.T)[1][:, -1]
    leading = np.flatnonzero(np.abs(direction) > 1e-8)[0]  # LAPACK leaves the sign open
    return np.tile(direction * np.sign(direction[leading]), (count, 1))


def _column(model: Model, count: int, rng: np.random.Generator) -> Array:
    """Theta* lies in the noisiest column alone, where the penalty shrinks Theta-hat the most."""
    return np.tile(model.Sigma_root[np.argmax(model.phi.round(12))], (count, 1))


def _signs(model: Model, count: int, rng: np.random.Generator) -> Array:
    """Independent signs: the prior behind the lower bounds."""
    return rng.choice([-1.0, 1.0], (count, len(model.phi)))


_DIRECTIONS: dict[str, Callable[[Model, int, np.random.Generator], Array]] = {
    "aligned": _aligned,
    "random": _random,
    "worst": _worst,
    "column": _column,
    "signs": _signs,
}
MEETS_C2 = tuple(_DIRECTIONS)
CONTAMINATIONS = (*MEETS_C2, "replacement")


def contaminate(
    scheme: str, model: Model, clean_rows: Array, magnitude: float, rng: np.random.Generator
) -> Array:
    """Return the rows of E* to add to `clean_rows`.

    "replacement", the scheme of the paper's experiments, swaps them for standard Gaussian rows.
    Its E* depends on Y and is unbounded, so it ignores `magnitude` and does not meet (C2).
    """
    count, p = clean_rows.shape
    if scheme == "replacement":
        return rng.standard_normal((count, p)) - clean_rows
    directions = _DIRECTIONS[scheme](model, count, rng)
    directions *= magnitude * np.sqrt(p) / np.linalg.norm(directions, axis=1, keepdims=True)
    return directions @ model.Sigma_root
