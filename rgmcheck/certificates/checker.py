"""Check a saved certificate in exact arithmetic:  python checker.py FILE

This file needs only Python's standard library and knows no algorithm. It proves that

    lower <= optimum <= F(B, Theta, c) <= upper,

where F = sum_j ||(X B - 1 c')[:, j] / sqrt(n) - Theta[:, j]|| + lam sum_i ||Theta[i, :]||
          + lam gamma sum_kj |B[k, j]|,   diag(B) = 1,   and c = 0 if it is null.

From format 2 on, it also proves which rows of Theta are zero or not in every minimiser, that the
minimiser is unique, and how far each entry of B is from it, as far as the file claims these.

Every number in the file is a double, and so an exact fraction. Square roots are enclosed.
"""

import gc
import hashlib
import json
import math
import reprlib
import sys
from fractions import Fraction
from functools import cached_property
from itertools import chain
from operator import mul
from pathlib import Path
from typing import Any, NamedTuple

KIND, FORMAT = "rgmcheck certificate", 2
ROWS = ("outliers", "inliers")
FIELDS: dict[int, tuple[str, ...]] = {
    1: ("lam", "gamma", "X", "B", "Theta", "c", "U", "W", "lower", "upper")
}
HINTS = ("centre_B", "centre_T", "centre_c", "basis_rows", "bases")
FIELDS[2] = (*FIELDS[1], *HINTS, *ROWS, "unique", "B_radius")
MAX_BYTES, MAX_ENTRIES, MAX_WORK = 200 * 2**20, 2_000_000, 10**9
# The characters that make a JSON parser allocate, what each marks, and how many a file may have.
# Within the limits above, a certificate has the most lists when p = 1, with 4 MAX_ENTRIES rows, and
# the most entries, about 14 million, when it has a thousand bases.
MAX_MARKS = {
    b"[": ("lists", 8_500_000),
    b",": ("commas", 16_000_000),
    b"{": ("objects", 10_000),
    b'"': ("quotation marks", 100_000),
}
# A double needs 17 digits, and the digest could happen to be 64.
MAX_DIGITS = 64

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


def rounded(x: Fraction, *, up: bool) -> float:
    """The nearest double on that side of x."""
    nearest = float(max(min(x, Fraction(sys.float_info.max)), -Fraction(sys.float_info.max)))
    inward = nearest < x if up else nearest > x
    return math.nextafter(nearest, math.inf if up else -math.inf) if inward else nearest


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


def whitened(columns: list[list[int]], W_rows: Any) -> tuple[list[list[int]], Fraction] | None:
    """The columns of W, and f with G^-1 <= f W W', where G is the Gram matrix of `columns`.

    That holds if W'GW has no eigenvalue below 1 / f, which Gershgorin's discs show; else None.
    """
    if not W_rows or len(W_rows) != len(columns):
        return None
    W = exact(W_rows).columns
    G = [[dot(x, y) for y in columns] for x in columns]
    GW = [[dot(g, w) for g in G] for w in W]
    H = [[dot(v, gw) for gw in GW] for v in W]
    least = min(2 * h[k] - sum(map(abs, h)) for k, h in enumerate(H))
    return (W, Fraction(1, least)) if least > 0 else None


def corrections(X: Exact, W_rows: Any, excess: list[list[Fraction]]) -> list[Fraction] | None:
    """Bounds on ||X G^-1 r|| for each r in `excess`, where G = X'X; None if G may be singular.

    Subtracting that vector from a column of U lowers X'U by exactly r, and its squared norm is
    r'G^-1 r. Columns of X that are zero constrain nothing, and are left out.
    """
    kept = [k for k, x in enumerate(X.columns) if any(x)]
    if (hint := whitened([X.columns[k] for k in kept], W_rows)) is None:
        return None
    moves = []
    for r in excess:
        common = math.lcm(*(x.denominator for x in r))
        whole = [int(r[k] * common) for k in kept]
        image = [dot(w, whole) for w in hint[0]]
        moves.append(root(dot(image, image) * hint[1] / (common * X.unit) ** 2, up=True))
    return moves


class Centre:
    """A second feasible point, which need only be near the optimum, and what its gap proves.

    All is multiplied by sqrt(n): T stands for sqrt(n) Theta, the residual is E = X B - 1 c' - T,
    and s_j = ||E_j||. For an optimal dual point U*, the gap g is a sum of terms that are not
    negative, among them s_j - <E_j, U*_j> >= s_j ||d_j||^2 / 2, where d_j = U*_j - E_j / s_j. So

        sum_j s_j ||d_j||^2 <= 2g,   and   ||d_j|| <= r_j = sqrt(2g / s_j).

    A column of X that is zero (or constant, with c) is left out, as U*_j = 0 will do for it.
    """

    def __init__(self, d: Document, lower: Fraction) -> None:
        self.n, self.lam = len(d["X"]), Fraction(d["lam"])
        self.l1, self.intercept = self.lam * Fraction(d["gamma"]), d["c"] is not None
        self.A = exact([[*row, 1.0] for row in d["X"]] if self.intercept else d["X"])
        self.B, self.T = d["centre_B"], exact(d["centre_T"])
        C = exact([*self.B, [-x for x in d["centre_c"]]] if self.intercept else self.B)
        self.rows = list(zip(*self.A.columns, strict=True))
        unit = min(self.A.unit * C.unit, self.T.unit)
        a, b = int(self.A.unit * C.unit / unit), int(self.T.unit / unit)
        self.E = [
            [a * dot(row, c) - b * t for row, t in zip(self.rows, T_j, strict=True)]
            for c, T_j in zip(C.columns, self.T.columns, strict=True)
        ]
        self.squares = [dot(e, e) for e in self.E]
        self.s = [root(x, up=True) * unit for x in self.squares]
        sizes = C.unit * sum(abs(x) for c in C.columns for x in c[: len(self.B)])
        value = sum(self.s) + self.lam * self.T.unit * sum(row_norms(self.T))
        value += self.l1 * sizes * root(self.n, up=True)
        self.twice_gap = 2 * (value - lower * root(self.n, up=False))
        X = Exact(self.A.columns[: len(self.B)], self.A.unit)
        self.X = centred(X) if self.intercept else X
        self.varying = [j for j, x in enumerate(self.X.columns) if any(x)]
        self.r = {
            j: root(self.twice_gap / (root(self.squares[j], up=False) * unit), up=True)
            for j in self.varying
            if self.squares[j]
        }

    def inliers(self) -> list[int]:
        """A row of Theta is zero in every minimiser if that of U* is shorter than lam."""
        if self.lam**2 > len(self.B):
            return list(range(self.n))
        room = self.lam - max(self.r.values(), default=0)
        if len(self.r) < len(self.varying) or room <= 0:
            return []
        common = max(self.squares) << 64 or 1
        weights = [common // x + 1 if j in self.r else 0 for j, x in enumerate(self.squares)]
        most = math.floor(room**2 * common)
        rows = enumerate(zip(*self.E, strict=True))
        return [i for i, row in rows if dot(weights, map(mul, row, row)) < most]

    def zeros(self, j: int) -> set[int]:
        """B[k, j] is zero in every minimiser if |<X_k, U*_j>| < lam gamma sqrt(n)."""
        others = set(range(len(self.B))) - {j}
        if not self.l1 or j not in self.varying:
            return others if self.l1 else set()
        if j not in self.r:
            return others - set(self.varying)
        most = self.l1 * root(self.n, up=False) / self.X.unit
        length, X = root(self.squares[j], up=False), self.X.columns
        rooms = ((k, most - self.lengths[k] * self.r[j]) for k in others)
        return {k for k, room in rooms if abs(dot(X[k], self.E[j])) < room * length}

    @cached_property
    def lengths(self) -> list[Fraction]:
        return [root(dot(x, x), up=True) for x in self.X.columns]


def conclude(d: Document, lower: Fraction) -> Document:
    """All that is proved about every minimiser, given a lower bound on the optimum.

    Let Z be any certain inliers in which T is zero, and A the predictors that column j can use.
    If A_Z has full rank, with G = A_Z'A_Z, then A_Z C*_j = s*_j U*_Zj fixes column j's coefficients
    C*_j and its residual's norm s*_j, and C*_j / s*_j - C_j / s_j = G^-1 A_Z' d_Zj. That bounds
    B*_j - B_j. A row a of A in which Theta* is zero has |T_ij| / s_j <= sqrt(1 + a'G^-1 a) ||d_j||.
    """
    centre, p = Centre(d, lower), len(d["B"])
    inliers, zeros = centre.inliers(), [centre.zeros(j) for j in range(p)]
    T_rows = list(zip(*centre.T.columns, strict=True))
    Z = [i for i in {*inliers} & {int(i) - 1 for i in d["basis_rows"]} if not any(T_rows[i])]
    evidence = {i: Fraction(0) for i, row in enumerate(T_rows) if any(row)}
    errors: dict[tuple[int, int], Fraction] = {}
    covered = set()
    for basis in d["bases"]:
        used = [int(k) - 1 for k in basis["predictors"]] + [p] * centre.intercept
        hint = whitened([[centre.A.columns[k][i] for i in Z] for k in used], basis["W"])
        unused = set(centre.varying) - set(used)
        columns = [j for j in (int(j) - 1 for j in basis["columns"]) if j in centre.r]
        columns = [j for j in columns if all(k in zeros[j] and not centre.B[k][j] for k in unused)]
        if hint is None or not set(used) <= {*centre.varying, p}:
            continue
        W, factor = hint
        covered |= set(columns)
        inverses = [Fraction(rounded(1 / centre.s[j], up=False)) for j in columns]
        for i in evidence:
            image = [dot(w, [centre.rows[i][k] for k in used]) for w in W]
            size = dot(inverses, [T_rows[i][j] ** 2 for j in columns]) * centre.T.unit**2
            evidence[i] += Fraction(rounded(size / (1 + factor * dot(image, image)), up=False))
        spreads = {
            k: root(factor * dot(row, row), up=True) / centre.A.unit
            for k, row in zip(used, zip(*W, strict=True), strict=True)
        }
        for j in columns:
            reach = centre.s[j] * centre.r[j]
            if (own := spreads[j] * reach) < 1:
                for k in set(used) - {p}:
                    error = (spreads[k] * reach + abs(Fraction(centre.B[k][j])) * own) / (1 - own)
                    errors[k, j] = error + abs(Fraction(d["B"][k][j]) - Fraction(centre.B[k][j]))

    def radius(k: int, j: int) -> float | None:
        if k == j or k in zeros[j]:
            return abs(float(d["B"][k][j]) - (k == j))
        found = rounded(errors[k, j], up=True) if (k, j) in errors else math.inf
        return found if found < math.inf else None

    return {
        "outliers": [i + 1 for i, size in evidence.items() if size > centre.twice_gap],
        "inliers": [i + 1 for i in inliers],
        "unique": bool(centre.lam) and len(covered) == (len(centre.varying) if centre.l1 else p),
        "B_radius": [[radius(k, j) for j in range(p)] for k in range(p)],
    }


def digest(d: Document) -> str:
    """It exposes an edit that leaves the proof valid; the proof does not rest on it."""
    content = json.dumps([d[name] for name in FIELDS[d["format"]]], sort_keys=True)
    return hashlib.sha256(json.dumps(json.loads(content, parse_int=float)).encode()).hexdigest()


def verify(d: Document) -> list[str]:
    """Every way in which the certificate fails; none if it proves all that it claims."""
    failures = [] if d.get("sha256") == digest(d) else ["it was changed after it was made"]
    matrices = [d[name] for name in ("B", "centre_B") if name in FIELDS[d["format"]]]
    if any(row[j] != 1 for B in matrices for j, row in enumerate(B)):
        return [*failures, "the diagonal of B is not 1"]
    if d["upper"] < primal_bound(d):
        failures.append("the answer's objective is not proved to be at most `upper`")
    lower = dual_bound(d)[0]
    if d["lower"] > lower:
        failures.append("the optimum is not proved to be at least `lower`")
    if d["format"] == 1:
        return failures
    proved = conclude(d, lower)
    for name in ROWS:
        if wrong := set(d[name]) - set(proved[name]):
            failures.append(f"row {min(wrong):.0f} is not proved to be among the {name}")
    if d["unique"] and not proved["unique"]:
        failures.append("the minimiser is not proved to be unique")
    pairs = zip(chain(*d["B_radius"]), chain(*proved["B_radius"]), strict=True)
    if any(said is not None and (least is None or said < least) for said, least in pairs):
        failures.append("B is not proved to be within `B_radius` of the minimiser")
    return failures


def work(n: int, bases: list[Document]) -> int:
    return sum((n + len(basis["W"])) * len(basis["W"]) ** 2 for basis in bases)


def require_size(n: int, p: int) -> None:
    if n * p > MAX_ENTRIES or (n + p) * p * p > MAX_WORK:
        raise FormatError(
            f"a {n}-by-{p} problem is too large for exact arithmetic; the limits are "
            f"n p <= {MAX_ENTRIES:,} and (n + p) p^2 <= {MAX_WORK:,}"
        )


def require_modest(content: bytes) -> None:
    """Refuse text that would cost more to parse than any certificate.

    Parsed JSON can take 30 times the room of its text, so this looks only at the bytes.
    """
    for mark, (what, most) in MAX_MARKS.items():
        if content.count(mark) > most:
            raise FormatError(f"it has more than the limit of {most:,} {what}")
    # Deleting the zero bytes joins the digits of UTF-16 and UTF-32.
    zeros = content.translate(bytes.maketrans(b"123456789", b"0" * 9), b".\0")
    if b"0" * (MAX_DIGITS + 1) in zeros:
        raise FormatError(f"it has a number longer than the limit of {MAX_DIGITS} digits")


def parse(path: Path) -> Any:
    """The JSON in a file that is within the limits."""
    with path.open("rb") as file:
        content = file.read(MAX_BYTES + 1) if path.stat().st_size <= MAX_BYTES else None
    if content is None or len(content) > MAX_BYTES:
        raise FormatError(f"it is larger than the limit of {MAX_BYTES // 2**20} MiB")
    require_modest(content)
    collecting = gc.isenabled()
    gc.disable()  # JSON has no cycles, and searching millions of lists for them takes most time
    try:
        return json.loads(content, parse_int=float)
    except (ValueError, RecursionError) as error:
        raise FormatError(f"it is truncated, or not JSON ({error})") from None
    finally:
        if collecting:
            gc.enable()


def load(path: Path) -> Document:
    """The certificate in a file, with every field of the right shape."""
    d = parse(path)
    if not isinstance(d, dict) or d.get("kind") != KIND:
        raise FormatError(f"it is not an {KIND}")
    if d.get("format") not in list(FIELDS):
        found = reprlib.repr(d.get("format"))
        raise FormatError(f"its format is {found}, and this checker reads formats 1 to {FORMAT}")
    if missing := [name for name in FIELDS[d["format"]] if name not in d]:
        raise FormatError(f"it has no {missing[0]}")
    n, p, r = (len(d[name]) if isinstance(d[name], list) else 0 for name in ("X", "B", "W"))
    require_size(n, p)
    shapes = {"X": (n, p), "B": (p, p), "Theta": (n, p), "c": (p,), "U": (n, p), "W": (r, r)}
    for name in FIELDS[1]:
        if not (name in ("c", "W") and d[name] is None) and not fits(d[name], shapes.get(name, ())):
            wanted = f"finite numbers of shape {shapes[name]}" if name in shapes else "finite"
            raise FormatError(f"its {name} is not {wanted}")
    if d["lam"] < 0 or d["gamma"] < 0:
        raise FormatError("its lam or gamma is negative")
    if d["format"] > 1:
        check_conclusions(d, n, p)
    return d


def check_conclusions(d: Document, n: int, p: int) -> None:
    """The shapes of what format 2 adds."""

    def numbers(x: Any, most: int) -> bool:
        if not isinstance(x, list) or len(x) > most:
            return False
        whole = not x or (fits(x, (len(x),)) and all(map(float.is_integer, x)))
        return whole and len(set(x)) == len(x) and all(1 <= k <= most for k in x)

    def is_basis(x: Any) -> bool:
        if not isinstance(x, dict) or set(x) != {"columns", "predictors", "W"}:
            return False
        if not (numbers(x["columns"], p) and numbers(x["predictors"], p)):
            return False
        return fits(x["W"], 2 * (len(x["predictors"]) + (d["c"] is not None),))

    bases: list[Any] = d["bases"] if isinstance(d["bases"], list) else [None]
    sound = {
        "centre_B": fits(d["centre_B"], (p, p)),
        "centre_T": fits(d["centre_T"], (n, p)),
        "centre_c": d["centre_c"] is None if d["c"] is None else fits(d["centre_c"], (p,)),
        # No column may be in two bases, where it would count twice.
        "bases": len(bases) <= p
        and all(map(is_basis, bases))
        and numbers([j for basis in bases for j in basis["columns"]], p)
        and work(n, bases) <= MAX_WORK,
        **{name: numbers(d[name], n) for name in (*ROWS, "basis_rows")},
        "unique": isinstance(d["unique"], bool),
        "B_radius": fits(d["B_radius"], (p, p), gaps=True),
    }
    for name, holds in sound.items():
        if not holds:
            raise FormatError(f"its {name} does not have the form that format 2 gives it")


def fits(x: Any, shape: tuple[int, ...], gaps: bool = False) -> bool:
    """Whether x is nested lists of this shape, of finite numbers or, with `gaps`, nulls."""
    level = [x]
    for size in shape:
        if not size or set(map(type, level)) != {list} or set(map(len, level)) != {size}:
            return False
        level = list(chain.from_iterable(level))
    entries = [y for y in level if y is not None] if gaps else level
    return set(map(type, entries)) <= {float} and all(map(math.isfinite, entries))


def summary(n: int, outliers: list[int], inliers: list[int], unique: bool, radius: float) -> str:
    """The conclusions in words. Rows are counted from 1, and `radius` is the largest in B."""

    def listed(rows: list[int]) -> str:
        more = ", ..." if len(rows) > 12 else ""
        return f" ({', '.join(map(str, rows[:12]))}{more})" if rows else ""

    undecided = sorted(set(range(1, n + 1)) - {*outliers, *inliers})
    rows = (
        f"Of the {n} rows, {len(outliers)} are certainly outliers{listed(outliers)}, "
        f"{len(inliers)} certainly inliers, and {len(undecided)} undecided{listed(undecided)}."
    )
    lines = [
        rows if outliers or inliers else "No row is proved to be an outlier or an inlier.",
        "The minimiser is unique." if unique else "The minimiser is not proved to be unique.",
        f"No entry of the answer's B is further than {radius * 1.05:.2g} from the minimiser's."
        if radius < math.inf
        else "No bound is proved on the largest error in the answer's B.",
    ]
    return "\n".join(lines)


def main(name: str) -> int:
    """Print the outcome. Return 0 if the proof holds, 1 if it fails, 2 if there is no proof."""
    try:
        d = load(Path(name))
        failures = verify(d)
    except (OSError, FormatError, MemoryError) as error:
        cause = error.strerror if isinstance(error, OSError) else str(error)
        print(f"error: cannot check {name!r}: {cause or 'out of memory'}", file=sys.stderr)
        return 2
    if failures:
        print(f"NOT VALID: {'; '.join(failures)}.")
        return 1
    size = f"n={len(d['X'])}, p={len(d['B'])}, lam={d['lam']!r}, gamma={d['gamma']!r}"
    print(f"Valid, for {size}, {'without' if d['c'] is None else 'with'} an intercept:")
    # A double's shortest decimal form may lie on its wrong side, so the next double is printed.
    low, high = math.nextafter(d["lower"], 0.0), math.nextafter(d["upper"], 2 * d["upper"])
    print(f"{low!r} <= optimum <= the answer's objective <= {high!r}")
    print(f"Relative width: {(d['upper'] - d['lower']) / (d['upper'] or 1):.2e}")
    if d["format"] > 1:
        outliers, inliers = (sorted(map(int, d[name])) for name in ROWS)
        radius = max(math.inf if x is None else x for x in chain(*d["B_radius"]))
        print(summary(len(d["X"]), outliers, inliers, d["unique"], radius))
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
