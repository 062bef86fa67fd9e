"""A sample of any size in p + |O| rows.

While Theta-hat is zero on the inliers, the program sees them only through their Gram matrix. That
is drawn from its Wishart law, and its Cholesky factor takes their place.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from mpmath import mp

from .contamination import contaminate
from .precision import Model
from .sample import Sample

# The sampler is refused if it may mislead more often than this in one replicate.
NEGLIGIBLE = 1e-20


def draw_compressed(
    n: int, model: Model, outliers: int, magnitude: float, scheme: str, rng: np.random.Generator
) -> Sample:
    """The outliers' rows, then p rows with the Gram matrix of n - |O| >= p centred inliers."""
    p = len(model.phi)
    # Bartlett: the R factor of an m-by-p Gaussian matrix has chi variables on its diagonal.
    R = np.triu(rng.standard_normal((p, p)), 1)
    np.fill_diagonal(R, np.sqrt(rng.chisquare(float(n - outliers) - np.arange(p))))
    Y = np.vstack([rng.standard_normal((outliers, p)), R]) @ model.Sigma_root
    E_O = contaminate(scheme, model, Y[:outliers], magnitude, rng)
    X = Y.copy()
    X[:outliers] += E_O
    return Sample(X, Y, np.arange(outliers), E_O, np.zeros(p), model, n, frozen=p)


def other_stand_in(sample: Sample) -> Sample:
    """The same compressed sample, with two more stand-in rows and all of them rotated.

    Their Gram matrix is unchanged, and so is anything that may be computed from them.
    """
    count = sample.frozen
    rotation = np.linalg.qr(np.random.default_rng(0).standard_normal((count + 2, count)))[0]
    X, Y = (np.vstack([M[:-count], rotation @ M[-count:]]) for M in (sample.X, sample.Y))
    return replace(sample, X=X, Y=Y, frozen=count + 2)


def leverage_cap(p: int, lam: float) -> float:
    """No inlier whose leverage among the inliers is at most this can be active.

    Its row of U is q' U_R, where ||q||^2 is that leverage and ||U_R||^2 <= p.
    """
    return lam**2 / p


@lru_cache(maxsize=1024)
def escape_probability(inliers: int, p: int, lam: float) -> float:
    """A bound on the probability that the full sample's solution would differ at `lam`.

    Whatever the Gram matrix, each leverage is Beta(a, b) with a = p/2 and b = (m - p)/2. Above
    its mean mu, that law's tail at x is at most (x/mu)^a ((1 - x)/(1 - mu))^b (Chernoff).
    """
    with mp.workdps(40):
        x, mean = mp.mpf(leverage_cap(p, lam)), mp.mpf(p) / inliers
        if inliers <= p or x <= mean:
            return 1.0
        if x >= 1:
            return 0.0
        log_tail = (p * mp.log(x / mean) + (inliers - p) * (mp.log1p(-x) - mp.log1p(-mean))) / 2
        return float(min(1, inliers * mp.exp(log_tail)))
