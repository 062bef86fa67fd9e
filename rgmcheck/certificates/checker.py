"""Check a saved certificate in exact arithmetic:  python checker.py FILE

This file needs only Python's standard library and knows no algorithm. It proves that

    lower <= optimum <= F(B, Theta, c) <= upper,

where F = sum_j ||(X B - 1 c')[:, j] / sqrt(n) - Theta[:, j]|| + lam sum_i ||Theta[i, :]||
          + lam gamma sum_kj |B[k, j]|,   diag(B) = 1,   and c = 0 if it is null.

Every number in the file is a double, and so an exact fraction. Square roots are enclosed.
"""

import hashlib
import json
import math
import sys
from fractions import Fraction
from operator import mul
from pathlib import Path
from typing import Any, NamedTuple

KIND, FORMAT = "rgmcheck certificate", 1
FIELDS = ("lam", "gamma", "X", "B", "Theta", "c", "U", "W", "lower", "upper")
MAX_BYTES, MAX_ENTRIES, MAX_WORK = 200 * 2**20, 2_000_000, 10**9

Document = dict[str, Any]


class FormatError(ValueError):
    """The file is not a certificate that can be checked."""


class Exact(NamedTuple):
    """The matrix whose j-th column is columns[j] * unit, for integers columns[j][i]."""

    columns: list[list[int]]
    unit: Fraction


def exact(rows: list[list[float]]) -> Exact:
    ratios = [[x.as_integer_ratio() for x in column] for column in zip(*rows, strict=True)]
    common = max((below for column in ratios for _, below in column), default=1)  # a power of 2
    return Exact([[a * (common // b) for a, b in column] for column in ratios], Fraction(1, common))


def centred(M: Exact) -> Exact:
    n = len(M.columns[0])
    totals = map(sum, M.columns)
    return Exact(
        [[n * x - t for x in c] for c, t in zip(M.columns, totals, strict=True)], M.unit / n
    )


def dot(a: Any, b: Any) -> Any:
    return sum(map(mul, a, b))


def root(x: Fraction | int, *, up: bool) -> Fraction:
    """sqrt(x) to about 160 bits, rounded up or down."""
    scaled = x.numerator * x.denominator << 320
    whole = math.isqrt(scaled)
    return Fraction(whole + (up and whole * whole < scaled), x.denominator << 160)


def row_norms(M: Exact) -> list[Fraction]:
    """Upper bounds, in multiples of M.unit."""
    return [root(dot(row, row), up=True) for row in zip(*M.columns, strict=True)]


def primal_bound(d: Document) -> Fraction:
    """An upper bound on F at the answer."""
    n, lam = len(d["X"]), Fraction(d["lam"])
    X, B, Theta = exact(d["X"]), exact(d["B"]), exact(d["Theta"])
    rows = list(zip(*X.columns, strict=True))
    total = lam * Theta.unit * sum(row_norms(Theta))
    total += lam * Fraction(d["gamma"]) * B.unit * sum(abs(x) for b in B.columns for x in b)
    for j, (b, theta) in enumerate(zip(B.columns, Theta.columns, strict=True)):
        shift = Fraction(d["c"][j] if d["c"] else 0) / (X.unit * B.unit)
        r = [dot(row, b) * shift.denominator - shift.numerator for row in rows]
        unit = X.unit * B.unit / shift.denominator  # r * unit = (X B - 1 c')[:, j]
        cross = dot(r, theta) * unit * Theta.unit
        square = dot(r, r) * unit**2 / n + dot(theta, theta) * Theta.unit**2
        total += root(square - 2 * cross / root(n, up=cross > 0), up=True)
    return total


def dual_bound(d: Document) -> tuple[Fraction, bool]:
    """A lower bound on the optimum, and whether U could be put to use.

    If U has columns of norm <= 1 and rows of norm <= lam, |X[:, k]' U[:, j]| <= lam gamma sqrt(n)
    for k != j, and (with c) columns that sum to zero, then weak duality gives
    optimum >= sum_j X[:, j]' U[:, j] / sqrt(n) + lam gamma p. The stored U nearly does. It is
    centred, and then either shrunk, or corrected and shrunk.
    """
    n, lam, l1 = len(d["X"]), Fraction(d["lam"]), Fraction(d["lam"]) * Fraction(d["gamma"])
    X, U = exact(d["X"]), exact(d["U"])
    if d["c"] is not None:
        X, U = centred(X), centred(U)
    p, limit = len(X.columns), l1 * root(n, up=False)
    slopes = [[dot(x, u) * X.unit * U.unit for x in X.columns] for u in U.columns]
    gain = max(sum(slopes[j][j] for j in range(p)), Fraction(0)) / root(n, up=True)
    for j in range(p):
        slopes[j][j] = Fraction(0)
    columns = [root(dot(u, u), up=True) * U.unit for u in U.columns]
    longest_row = max(row_norms(U)) * U.unit

    def shrinking(*sizes_and_limits: tuple[Fraction, Fraction | int]) -> Fraction:
        return min([Fraction(1), *(most / size for size, most in sizes_and_limits if size)])

    steepest = max(abs(slope) for own in slopes for slope in own)
    factor = shrinking((max(columns), 1), (longest_row, lam), (steepest, limit))
    excess = [[s - max(-limit, min(s, limit)) for s in own] for own in slopes]
    if (moves := corrections(X, d["W"], excess)) is not None:
        longest = max(size + move for size, move in zip(columns, moves, strict=True))
        row = longest_row + root(dot(moves, moves), up=True)
        factor = max(factor, shrinking((longest, 1), (row, lam)))
    return factor * gain + l1 * p, bool(factor or not gain)


def corrections(X: Exact, W_rows: Any, excess: list[list[Fraction]]) -> list[Fraction] | None:
    """Bounds on ||X G^-1 r|| for each r in `excess`, where G = X'X; None if G may be singular.

    Subtracting that vector from a column of U lowers X'U by exactly r. If W'GW has no eigenvalue
    below s > 0, which Gershgorin's discs show, its squared norm r'G^-1 r is at most ||W'r||^2 / s.
    Columns of X that are zero constrain nothing, and are left out.
    """
    kept = [k for k, x in enumerate(X.columns) if any(x)]
    if not W_rows or len(W_rows) != len(kept):
        return None
    W = exact(W_rows)
    G = [[dot(X.columns[k], X.columns[m]) for m in kept] for k in kept]
    GW = [[dot(g, w) for g in G] for w in W.columns]
    H = [[dot(v, gw) for gw in GW] for v in W.columns]
    least = min(2 * h[k] - sum(map(abs, h)) for k, h in enumerate(H)) * (X.unit * W.unit) ** 2
    if least <= 0:
        return None
    moves = []
    for r in excess:
        common = math.lcm(*(x.denominator for x in r))
        whole = [int(r[k] * common) for k in kept]
        image = [dot(w, whole) for w in W.columns]
        moves.append(root(dot(image, image) * (W.unit / common) ** 2 / least, up=True))
    return moves


def digest(d: Document) -> str:
    """It exposes an edit that leaves the proof valid; the proof does not rest on it."""
    return hashlib.sha256(json.dumps([d[name] for name in FIELDS]).encode()).hexdigest()


def verify(d: Document) -> list[str]:
    """Every way in which the certificate fails; none if it proves its bounds."""
    failures = [] if d.get("sha256") == digest(d) else ["it was changed after it was made"]
    if any(row[j] != 1 for j, row in enumerate(d["B"])):
        failures.append("the diagonal of B is not 1")
    if d["upper"] < primal_bound(d):
        failures.append("the answer's objective is not proved to be at most `upper`")
    if d["lower"] > dual_bound(d)[0]:
        failures.append("the optimum is not proved to be at least `lower`")
    return failures


def require_size(n: int, p: int) -> None:
    if n * p > MAX_ENTRIES or (n + p) * p * p > MAX_WORK:
        raise FormatError(
            f"a {n}-by-{p} problem is too large for exact arithmetic; the limits are "
            f"n p <= {MAX_ENTRIES:,} and (n + p) p^2 <= {MAX_WORK:,}"
        )


def load(path: Path) -> Document:
    with path.open("rb") as file:
        content = file.read(MAX_BYTES + 1) if path.stat().st_size <= MAX_BYTES else None
    if content is None or len(content) > MAX_BYTES:
        raise FormatError(f"it is larger than the limit of {MAX_BYTES // 2**20} MiB")
    try:
        d = json.loads(content, parse_int=float)
    except (ValueError, RecursionError) as error:
        raise FormatError(f"it is truncated, or not JSON ({error})") from None
    if not isinstance(d, dict) or d.get("kind") != KIND:
        raise FormatError(f"it is not an {KIND}")
    if d.get("format") != FORMAT:
        raise FormatError(
            f"its format is {d.get('format')!r}, and this checker reads format {FORMAT}"
        )
    if missing := [name for name in FIELDS if name not in d]:
        raise FormatError(f"it has no {missing[0]}")
    n, p, r = (len(d[name]) if isinstance(d[name], list) else 0 for name in ("X", "B", "W"))
    require_size(n, p)
    shapes = {"X": (n, p), "B": (p, p), "Theta": (n, p), "c": (p,), "U": (n, p), "W": (r, r)}
    for name in FIELDS:
        if not (name in ("c", "W") and d[name] is None) and not fits(d[name], shapes.get(name, ())):
            wanted = f"finite numbers of shape {shapes[name]}" if name in shapes else "finite"
            raise FormatError(f"its {name} is not {wanted}")
    if d["lam"] < 0 or d["gamma"] < 0:
        raise FormatError("its lam or gamma is negative")
    return d


def fits(x: Any, shape: tuple[int, ...]) -> bool:
    if not shape:
        return isinstance(x, float) and math.isfinite(x)
    return isinstance(x, list) and len(x) == shape[0] > 0 and all(fits(y, shape[1:]) for y in x)


def main(name: str) -> int:
    """Print the outcome. Return 0 if the proof holds, 1 if it fails, 2 if there is no proof."""
    try:
        d = load(Path(name))
    except (OSError, FormatError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        print(f"error: cannot check {name!r}: {cause}", file=sys.stderr)
        return 2
    if failures := verify(d):
        print(f"NOT VALID: {'; '.join(failures)}.")
        return 1
    size = f"n={len(d['X'])}, p={len(d['B'])}, lam={d['lam']!r}, gamma={d['gamma']!r}"
    print(f"Valid, for {size}, {'without' if d['c'] is None else 'with'} an intercept:")
    # A double's shortest decimal form may lie on its wrong side, so the next double is printed.
    low, high = math.nextafter(d["lower"], 0.0), math.nextafter(d["upper"], 2 * d["upper"])
    print(f"{low!r} <= optimum <= the answer's objective <= {high!r}")
    print(f"Relative width: {(d['upper'] - d['lower']) / (d['upper'] or 1):.2e}")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
