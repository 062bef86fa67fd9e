"""The named problems. Each is drawn from a seed made of its name, so it never changes."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np

from ..model import draw_sample
from ..solver import Array

# The time allowed for one solve.
DEFAULT_SECONDS = 60.0
# What a solver may declare that it does not support.
FEATURES = {
    "gamma": "gamma > 0",
    "intercept": "an intercept",
    "small-lam": "lam <= sqrt(p/n), where residual columns vanish",
    "wide": "p >= n",
    "collinear": "constant, duplicated or nearly collinear columns",
    "scaling": "columns whose scales differ by orders of magnitude",
}


@dataclass(frozen=True, eq=False)
class Problem:
    X: Array = field(repr=False)
    lam: float
    gamma: float = 0.0
    intercept: bool = False


@dataclass(frozen=True, eq=False)
class Symmetry:
    """X becomes (X[rows][:, columns] * signs * scale + shift), and the answer must follow."""

    rows: Any = field(default_factory=lambda: slice(None))
    columns: Any = field(default_factory=lambda: slice(None))
    signs: Any = 1.0
    scale: float = 1.0
    shift: Any = 0.0

    def problem(self, base: Problem) -> Problem:
        X = base.X[self.rows][:, self.columns] * self.signs * self.scale + self.shift
        return replace(base, X=X, gamma=base.gamma * self.scale)

    def answer(self, B: Array, Theta: Array) -> tuple[Array, Array]:
        signs = np.broadcast_to(self.signs, len(B))
        moved = Theta[self.rows][:, self.columns] * signs * self.scale
        return B[self.columns][:, self.columns] * np.outer(signs, signs), moved


@dataclass(frozen=True, eq=False)
class Case:
    """A problem to solve to optimality.

    Attributes
    ----------
    known : (B, Theta) in closed form, which the answer must match.
    symmetry : a second problem is made with it, and the two answers must correspond.
    """

    name: str
    problem: Problem
    tags: tuple[str, ...] = ()
    known: tuple[Array, Array] | None = None
    symmetry: Symmetry | None = None

    @property
    def features(self) -> set[str]:
        n, p = self.problem.X.shape
        derived = {
            "gamma": self.problem.gamma > 0,
            "intercept": self.problem.intercept,
            "small-lam": self.problem.lam <= np.sqrt(p / n),
            "wide": p >= n,
        }
        return {*self.tags, *(name for name, present in derived.items() if present)}


def _rng(name: str) -> np.random.Generator:
    return np.random.default_rng(list(hashlib.sha256(name.encode()).digest()))


def _case(
    name: str,
    n: int = 60,
    p: int = 5,
    level: float = 1.3,
    sparsity: float = 0.0,
    *,
    intercept: bool = False,
    model: int = 1,
    magnitude: float = 3.0,
    contamination: str = "random",
) -> Case:
    """lam = level sqrt(p/n), and lam gamma = sparsity sqrt(log(p + 1) / n)."""
    mean = 2.0 * intercept
    sample = draw_sample(
        n,
        p,
        n // 10,
        magnitude,
        model=model,
        contamination=contamination,
        mean=mean,
        seed=_rng(name),
    )
    lam = level * np.sqrt(p / n)
    gamma = sparsity * np.sqrt(np.log(p + 1) / n) / lam if sparsity else 0.0
    # Six decimals survive any program's text files.
    return Case(name, Problem(sample.X.round(6), round(lam, 6), round(gamma, 6), intercept))


def _with(case: Case, X: Array, *tags: str) -> Case:
    return replace(case, problem=replace(case.problem, X=X), tags=tags)


def _regimes() -> Iterator[Case]:
    levels = {
        "tiny": 0.1,
        "low": 0.6,
        "critical": 1.05,
        "usual": 1.3,
        "high": 1.8,
        "above-max": 8.0,
    }
    for label, level in levels.items():
        yield _case(f"lam-{label}", level=level)
        yield _case(f"lam-{label}-intercept", level=level, intercept=True)
        yield _case(f"lam-{label}-sparse", level=level, sparsity=0.5)
    for model in (1, 2, 3, 4):
        yield _case(f"model{model}", 100, 8, model=model, contamination="replacement", level=1.1)
        yield _case(f"model{model}-sparse-intercept", 80, 8, 1.2, 0.7, model=model, intercept=True)
    for contamination in ("aligned", "worst"):
        yield _case(f"outliers-{contamination}", contamination=contamination, intercept=True)
    yield _case("outliers-large", magnitude=30)
    yield _case("tall", 600, 4, 1.5)


def _shapes() -> Iterator[Case]:
    for p in (1, 2):
        yield _case(f"p{p}", 41, p)
        yield _case(f"p{p}-intercept", 41, p, intercept=True)
        yield _case(f"p{p}-low-lam", 41, p, 0.6, intercept=True)
    yield _case("p2-sparse", 41, 2, sparsity=0.5)
    yield _case("n3", 3, 2)
    yield _case("square-sparse", 12, 12, sparsity=0.8)
    yield _case("wide-sparse", 15, 20, sparsity=1.0)
    yield _case("wide-sparse-intercept", 15, 20, 1.1, 0.8, intercept=True)
    yield _case("wide-near-interpolation", 12, 18, sparsity=0.1)
    yield _case("wide-interpolation", 8, 12)


def _awkward_data() -> Iterator[Case]:
    variants: dict[str, dict[str, Any]] = {
        "": {},
        "-intercept": {"intercept": True},
        "-sparse": {"sparsity": 0.5},
    }
    for suffix, own in variants.items():
        case = _case(f"unequal-scales{suffix}", **own)
        yield _with(case, case.problem.X * np.logspace(-2, 2, 5), "scaling")
        case = _case(f"near-collinear{suffix}", **own)
        X = case.problem.X
        yield _with(case, np.column_stack([X[:, :4], X[:, 0] + 1e-2 * X[:, 4]]), "collinear")
        case = _case(f"tied-rows{suffix}", **own)
        yield _with(case, case.problem.X[np.arange(60) % 20])
    case = _case("integer-data")
    yield _with(case, case.problem.X.round())
    case = _case("duplicated-column")
    yield _with(case, case.problem.X[:, [0, 1, 2, 3, 0]], "collinear")
    case = _case("constant-column", intercept=True)
    yield _with(case, case.problem.X * [1, 1, 0, 1, 1] + 1, "collinear")
    case = _case("large-mean", intercept=True)
    yield _with(case, case.problem.X + 100)


def _closed_forms() -> Iterator[Case]:
    case = _case("closed-least-squares", level=8.0)
    precision = np.linalg.inv(case.problem.X.T @ case.problem.X)
    yield replace(case, known=(precision / np.diag(precision), np.zeros((60, 5))))
    yield replace(
        _case("closed-identity", level=8.0, sparsity=50), known=(np.eye(5), np.zeros((60, 5)))
    )
    yield _case("closed-lam-zero", level=0.0)

    # Far below sqrt(p/n), one column with an intercept is least absolute deviations.
    case = _case("closed-median", 41, 1, 0.1, intercept=True)
    x = case.problem.X
    yield replace(case, known=(np.eye(1), (x - np.median(x)) / np.sqrt(41)))

    # The active row keeps a residual of lam s, where s^2 = 15/16 + (lam s)^2.
    x, lam = np.array([[40.0], *[[1.0], [-1.0], [1.0]] * 5]), 0.5
    Theta = np.zeros((16, 1))
    Theta[0] = 10 - lam * np.sqrt(15 / 16 / (1 - lam**2))
    yield Case("closed-one-outlier", Problem(x, lam), known=(np.eye(1), Theta))


def _symmetries() -> Iterator[Case]:
    rng = _rng("symmetries")
    symmetries = {
        "rows": Symmetry(rows=rng.permutation(60)),
        "columns": Symmetry(columns=[2, 0, 4, 1, 3]),
        "signs": Symmetry(signs=np.array([1.0, -1, 1, -1, -1])),
        "scale-up": Symmetry(scale=128.0),
        "scale-down": Symmetry(scale=1 / 16),
    }
    for label, symmetry in symmetries.items():
        yield replace(_case(f"equivariance-{label}"), symmetry=symmetry)
        yield replace(_case(f"equivariance-{label}-sparse", sparsity=0.5), symmetry=symmetry)
    shift = Symmetry(shift=np.array([5.0, -20, 0, 1, 10]))
    yield replace(_case("equivariance-shift", intercept=True), symmetry=shift)


@cache
def corpus() -> tuple[Case, ...]:
    return (*_regimes(), *_shapes(), *_awkward_data(), *_closed_forms(), *_symmetries())
