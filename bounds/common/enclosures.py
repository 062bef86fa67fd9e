"""Proved lower and upper bounds on the tails of the chi-square and Beta laws, of any size.

The logarithm of a Gamma(a) variable, and the logit of a Beta(a, b) one, have the log-densities

    psi(y) = a y - e^y - log Gamma(a),        psi(y) = a y - (a + b) log(1 + e^y) - log B(a, b).

Both are concave, so psi lies above its chords and below its tangents, and the exponential of a line
has a closed integral. On the grid used here the two sums differ by about one part in a thousand.
docs/proofs.md has the proofs.
"""

from collections.abc import Callable
from typing import NamedTuple

from mpmath import mp

from .distributions import DIGITS, Real

# These affect only how close the two bounds are, never whether they hold.
CLOSE_ENOUGH = 1e-5
MOST_CELLS = 400
MOST_TERMS = 1500
FAR_BELOW_DOUBLES = -2000  # the logarithm of a density

# At a point y: psi(y), psi'(y) and -psi''(y).
LogDensity = Callable[[Real], tuple[Real, Real, Real]]


class Enclosure(NamedTuple):
    """A probability lies between `low` and `high`."""

    low: Real
    high: Real

    def complement(self) -> "Enclosure":
        return Enclosure(1 - self.high, 1 - self.low)


NEVER = Enclosure(mp.zero, mp.zero)
ALWAYS = Enclosure(mp.one, mp.one)
UNKNOWN = Enclosure(mp.zero, mp.one)


def any_of(count: int, probability: Real) -> Real:
    """1 - (1 - probability)^count, the chance of at least one of so many independent events."""
    return mp.one if probability >= 1 else -mp.expm1(count * mp.log1p(-probability))


def concentration(deviation: Real) -> Real:
    """A bound on P(f > E f + deviation), for a 1-Lipschitz function f of a standard Gaussian."""
    if deviation <= 0:
        return mp.one
    return mp.exp(max(-(deviation**2) / 2, FAR_BELOW_DOUBLES))


def chi2_above(k: int, x: Real) -> Enclosure:
    """P(chi2_k > x)."""
    return _chi2(k, x, side=1) if x > 0 else ALWAYS


def chi2_below(k: int, x: Real) -> Enclosure:
    """P(chi2_k < x)."""
    return _chi2(k, x, side=-1) if x > 0 else NEVER


def _chi2(k: int, x: Real, side: int) -> Enclosure:
    with mp.workdps(DIGITS):
        a = mp.mpf(k) / 2
        constant = mp.loggamma(a)

        def psi(y: Real) -> tuple[Real, Real, Real]:
            z = mp.exp(y)
            return a * y - z - constant, a - z, z

        return _tail(psi, mp.log(mp.mpf(x) / 2), side)


def beta_above(k: int, l: int, t: Real) -> Enclosure:
    """P(chi2_k / (chi2_k + chi2_l) > t), for k >= 1. The ratio is Beta(k/2, l/2), or 1 if l = 0."""
    if t >= 1:
        return NEVER
    if t <= 0 or l == 0:
        return ALWAYS
    with mp.workdps(DIGITS):
        a, b = mp.mpf(k) / 2, mp.mpf(l) / 2
        constant = mp.loggamma(a) + mp.loggamma(b) - mp.loggamma(a + b)

        def psi(y: Real) -> tuple[Real, Real, Real]:
            odds = mp.exp(y)
            value = a * y - (a + b) * mp.log1p(odds) - constant
            return value, (a - b * odds) / (1 + odds), (a + b) * odds / (1 + odds) ** 2

        return _tail(psi, mp.log(t) - mp.log1p(-t), side=1)


def noncentral_beta_above(k: int, l: int, noncentrality: Real, t: Real) -> Enclosure:
    """P(U / (U + chi2_l) > t) for 0 < t < 1 and l >= 1, where U is chi2_k(noncentrality)."""
    with mp.workdps(DIGITS):
        t, noncentrality = mp.mpf(t), mp.mpf(noncentrality)
        # The event is sqrt((1 - t) U) - sqrt(t chi2_l) > 0, and that function is 1-Lipschitz.
        largest_mean = mp.sqrt((1 - t) * (k + noncentrality)) - mp.sqrt(t * (l - 1))
        least_mean = mp.sqrt((1 - t) * (k + noncentrality - 1)) - mp.sqrt(t * l)
        crude = Enclosure(1 - concentration(least_mean), concentration(-largest_mean))
        if noncentrality > MOST_TERMS or mp.log(crude.high) < FAR_BELOW_DOUBLES / 2:
            return crude
        series = _poisson_mixture(k, l, noncentrality / 2, t)
        return Enclosure(max(crude.low, series.low), min(crude.high, series.high))


def _poisson_mixture(k: int, l: int, rate: Real, t: Real) -> Enclosure:
    """The sum over j of P(Poisson(rate) = j) P(Beta(k/2 + j, l/2) > t). No term is negative."""
    a, b = mp.mpf(k) / 2, mp.mpf(l) / 2
    log_factor = mp.loggamma(a + b) - mp.loggamma(a + 1) - mp.loggamma(b)
    increment = mp.exp(log_factor + a * mp.log(t) + b * mp.log1p(-t))
    weight = mp.exp(-rate)
    weights = gain = gains = mp.zero
    for j in range(MOST_TERMS):
        weights += weight
        gains += weight * gain
        gain += increment
        increment *= t * (a + b + j) / (a + j + 1)
        weight *= rate / (j + 1)
        rest = weight / (1 - rate / (j + 2)) if rate < j + 2 else mp.one
        if rest <= CLOSE_ENOUGH * gains:
            break
    central = beta_above(k, l, t)
    return Enclosure(weights * central.low + gains, weights * central.high + gains + rest)


def _tail(psi: LogDensity, start: Real, side: int) -> Enclosure:
    """The mass to the right of `start` if `side` is 1, and to its left if it is -1."""
    _, slope, _ = psi(start)
    if side * slope > 0:
        return _away_from_mode(psi, start, -side).complement()
    return _away_from_mode(psi, start, side)


def _away_from_mode(psi: LogDensity, y: Real, side: int) -> Enclosure:
    value, slope, curvature = psi(y)
    if value < FAR_BELOW_DOUBLES:
        return Enclosure(mp.zero, mp.exp(FAR_BELOW_DOUBLES) / abs(slope))
    chords = tangents = mp.zero
    for _ in range(MOST_CELLS):
        width = 1 / (abs(slope) + 15 * mp.sqrt(curvature) + 2)
        area = width * mp.exp(value)
        tangents += area * _mean_exponential(side * slope * width)
        previous = value
        y += side * width
        value, slope, curvature = psi(y)
        chords += area * _mean_exponential(value - previous)
        rest = mp.exp(value) / abs(slope)
        if rest <= CLOSE_ENOUGH * chords:
            break
    return Enclosure(chords, min(tangents + rest, mp.one))


def _mean_exponential(rise: Real) -> Real:
    """The integral of exp(rise u) over 0 < u < 1."""
    return mp.expm1(rise) / rise if rise else mp.one
