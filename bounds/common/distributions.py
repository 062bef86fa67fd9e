"""Tail probabilities in mpmath, to 25 digits however far out."""

from typing import Any

from mpmath import mp

Real = Any  # an mpmath number; mpmath has no type information
DIGITS = 50
# mpmath's series for the incomplete gamma function stop converging for large shapes.
LARGEST_SERIES = 2000


def gaussian_tail(t: Real) -> Real:
    """P(|N(0, 1)| > t)."""
    with mp.workdps(DIGITS):
        return mp.erfc(t / mp.sqrt(2))


def chi2_tail(k: int, x: Real, *, upper: bool) -> Real:
    """P(chi2_k >= x) if `upper`, else P(chi2_k <= x)."""
    with mp.workdps(DIGITS):
        shape, z = mp.mpf(k) / 2, mp.mpf(x) / 2
        if z <= 0:
            return mp.mpf(upper)
        if k <= LARGEST_SERIES:
            return mp.gammainc(shape, *((z, mp.inf) if upper else (0, z)), regularized=True)
        outward = _tail_by_quadrature(shape, z)
        return outward if upper == (z >= shape - 1) else 1 - outward


def _tail_by_quadrature(shape: Real, z: Real) -> Real:
    """The gamma law's mass beyond z, on the side away from its mode.

    The density is log-concave, so in steps of `width` it falls at least geometrically.
    """
    side = 1 if z >= shape - 1 else -1
    width = 1 / (abs(1 - (shape - 1) / z) + mp.sqrt(shape) / z)

    def relative_density(u: Real) -> Real:
        step = side * width * u
        return mp.exp((shape - 1) * mp.log1p(step / z) - step) if step > -z else mp.zero

    at_z = mp.exp((shape - 1) * mp.log(z) - z - mp.loggamma(shape))
    return at_z * width * mp.quad(relative_density, [0, 2, 8, 32, 128], maxdegree=5)
