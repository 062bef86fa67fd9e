"""F(m, p, x) = P(sigma_min(G)^2 < x), for an m-by-p matrix G of standard Gaussian entries.

At every size with m >= p,

    P(chi2_(m-p+1) < x)  <=  F  <=  exp(-(sqrt(m) - sqrt(p) - sqrt(x))_+^2 / 2).

For small sizes it is computed exactly, as F = 1 - Pf A(x/2) / Pf A(0), where

    A_ij(z) = P(z < G_i < G_j) - P(z < G_j < G_i),      G_i ~ Gamma((m - p - 1)/2 + i), independent,

and for an odd p a last column holds P(G_i > z). docs/proofs.md has the proofs.
"""

import math

from mpmath import mp

from .distributions import DIGITS, Real
from .enclosures import ALWAYS, NEVER, Enclosure, chi2_below, concentration

# Beyond these the Pfaffian takes too long.
MOST_ROWS = 3000
MOST_COLUMNS = 10
MOST_LEADING_ZEROS = 200
# The relative error within which two working precisions must agree.
AGREEMENT = 1e-20


def least_eigenvalue_below(m: int, p: int, x: Real) -> Enclosure:
    """F(m, p, x), for p >= 1."""
    if x <= 0:
        return NEVER
    if m < p:
        return ALWAYS
    with mp.workdps(DIGITS):
        one_column = chi2_below(m - p + 1, x)
        if p == 1:
            return one_column
        crude = Enclosure(one_column.low, concentration(mp.sqrt(m) - mp.sqrt(p) - mp.sqrt(x)))
        small = m <= MOST_ROWS and p <= MOST_COLUMNS and x <= m
        if not small or crude.low < 10.0**-MOST_LEADING_ZEROS:
            return crude
        return _exactly(m, p, mp.mpf(x), int(-mp.log10(crude.low))) or crude


def _exactly(m: int, p: int, x: Real, leading_zeros: int) -> Enclosure | None:
    """Digits are lost in the subtraction from 1, and because the rows of A are nearly dependent."""
    digits = 30 + leading_zeros + math.ceil(p * math.log10(10 * m))
    rough = _by_pfaffians(m, p, x, digits)
    fine = _by_pfaffians(m, p, x, digits + 30)
    error = AGREEMENT * fine
    if abs(rough - fine) >= error:
        return None
    return Enclosure(fine - error, min(fine + error, mp.one))


def _by_pfaffians(m: int, p: int, x: Real, digits: int) -> Real:
    """A Pfaffian is a square root of the determinant, and this ratio of two is a probability."""
    with mp.workdps(digits):
        ratio = mp.det(_skew_matrix(m, p, x / 2)) / mp.det(_skew_matrix(m, p, mp.zero))
        return 1 - mp.sqrt(abs(ratio))


def _skew_matrix(m: int, p: int, z: Real) -> Real:
    """A(z), counting from 0, by A_i,j+1 = A_ij + 2 int_z^inf f_i f_j+1 - P(G_i > z) f_j+1(z)."""
    a = mp.mpf(m - p + 1) / 2
    tails = _gamma_tails(a, z, p)
    product_tails = _gamma_tails(2 * a, 2 * z, 2 * p)
    A = mp.zeros(p + p % 2)
    overlap_with_next = mp.gamma(2 * a) / (mp.gamma(a) * mp.gamma(a + 1) * 4**a)
    for i in range(p):
        overlap = overlap_with_next  # the integral of f_i f_j+1 over all positive numbers
        for j in range(i, p - 1):
            density = tails[j + 1] - tails[j]
            A[i, j + 1] = A[i, j] + 2 * overlap * product_tails[i + j] - tails[i] * density
            overlap *= (2 * a + i + j) / (2 * (a + j + 1))
        overlap_with_next *= (a + i + 0.5) / (a + i + 1)
        if p % 2:
            A[i, p] = tails[i]
    return A - A.T


def _gamma_tails(a: Real, z: Real, count: int) -> list[Real]:
    """P(Gamma(a + i) > z) for i < count: one minus the terms from i on of a positive series."""
    terms = [z**a * mp.exp(-z) / mp.gamma(a + 1)]
    negligible = mp.eps / (a + z + 1)
    at_least = max(count, int(z - a) + 2)  # from here on the terms fall
    while len(terms) < at_least or terms[-1] > negligible:
        terms.append(terms[-1] * z / (a + len(terms)))
    first = 1 - mp.fsum(terms)
    return [first + mp.fsum(terms[:i]) for i in range(count)]
