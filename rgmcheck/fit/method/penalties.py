"""From the user's choice of lam and gamma to numbers."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...errors import InputError, non_negative, positive, probability
from ...solver import Array
from .columns import standardise
from .relations import require_full_rank
from .sparse import least_penalty, scaled_lasso
from .tails import discovery_level, law_of_squared_norm
from .trimming import Evidence, Levels

LAM_RULES = ("calibrated", "universal", "cv")
GAMMA_RULES = ("auto", "universal", "cv")


@dataclass(frozen=True)
class Relative:
    """A penalty in a unit that carries over from one n to another, as cross-validation needs.

    For lam, n lam^2 = p + value sqrt(2p). For gamma, lam gamma = value sqrt(2 log(p) / n).
    """

    value: float


@dataclass(frozen=True)
class Tuning:
    lam: float | str | Relative = "calibrated"
    gamma: float | str | Relative = "auto"
    fdr: float = 0.05

    @classmethod
    def checked(cls, lam: object, gamma: object, fdr: object) -> "Tuning":
        for name, choice, rules in (("lam", lam, LAM_RULES), ("gamma", gamma, GAMMA_RULES)):
            if isinstance(choice, str) and choice not in rules:
                raise InputError(
                    f"{name} must be a number or one of {', '.join(rules)}, got {choice!r}"
                )
        if (rate := probability("fdr", fdr)) > 0.5:
            raise InputError(f"fdr must be at most 0.5, got {rate:g}")
        return cls(
            lam if isinstance(lam, str) else positive("lam", lam),
            gamma if isinstance(gamma, str) else non_negative("gamma", gamma),
            rate,
        )


def is_tall(n: int, p: int) -> bool:
    """Whether half of the rows give a covariance matrix that is worth inverting."""
    return n >= 3 * p


def universal_lam(n: int, p: int) -> float:
    """Theorem 1's, at delta = 0.05. The corrected Theorem 3 has the same, with n - |O| near n."""
    return 6 * math.sqrt(p * math.log(2 * n * p / 0.05) / n)


def penalties(X: Array, tuning: Tuning, tall: bool) -> tuple[float, float]:
    """lam and gamma for the program on X."""
    n, p = X.shape
    if isinstance(tuning.gamma, float):
        # It is relative to a lam that may be yet to be found; the chi-square's is near enough.
        rough = math.sqrt(special.chdtri(p, tuning.fdr / 2 / n) / n)
        return _lam(X, tuning, rough * tuning.gamma), tuning.gamma
    penalty = _sparsity(X, tuning.gamma, tall)
    lam = _lam(X, tuning, penalty)
    return lam, penalty / lam


def _lam(X: Array, tuning: Tuning, penalty: float) -> float:
    n, p = X.shape
    if isinstance(tuning.lam, Relative):
        return math.sqrt((p + tuning.lam.value * math.sqrt(2 * p)) / n)
    if tuning.lam == "calibrated":
        return calibrated_lam(X, penalty, tuning.fdr / 2)
    return universal_lam(n, p) if tuning.lam == "universal" else float(tuning.lam)


def _sparsity(X: Array, gamma: str | Relative, tall: bool) -> float:
    """lam gamma. The universal value is the scaled lasso's, for columns of X's usual scale."""
    n, p = X.shape
    multiple = gamma.value if isinstance(gamma, Relative) else float(gamma != "auto" or not tall)
    penalty = multiple * math.sqrt(2 * math.log(p) / n) * float(np.median(X.std(axis=0)))
    return least_penalty(X, penalty) if penalty and not tall else penalty


def calibrated_lam(X: Array, penalty: float, rate: float) -> float:
    """The lam at which the program, with lam gamma = `penalty`, has this false discovery rate.

    Let T_i be the rows' residual statistics at Theta = 0. A program that flags those above t
    clips them there, which shrinks the residuals' norms: it has lam^2 = p t / sum_i min(T_i, t).
    """
    n, p = X.shape
    if penalty:
        residuals = scaled_lasso(X, penalty)[1]
        T = ((residuals / residuals.std(axis=0)) ** 2).sum(axis=1)
        law = law_of_squared_norm(residuals)
        t = law.cutoff(max(discovery_level(law.tail(T), rate), rate / n))
    else:
        require_rows(n, p)
        Z = standardise(X).Z
        require_full_rank(Z)
        if np.linalg.eigvalsh(np.atleast_2d(np.corrcoef(Z, rowvar=False)))[0] < 1e-14:
            raise InputError("a few rows are too large beside the others to calibrate lam on them")
        evidence = Evidence(Z, np.ones(n, dtype=bool), Levels(0, 0), np.zeros(p))
        level = max(discovery_level(evidence.by_residual, rate), rate / n)
        # A row's distance from a fit that includes it is beta, not chi-square.
        beta = (n - 1) ** 2 / n * special.betainccinv(p / 2, (n - p - 1) / 2, level)
        T, t = evidence.residuals, evidence.law.cutoff(level) * (beta / special.chdtri(p, level))
    return math.sqrt(p * t / np.minimum(T, t).sum())


def require_rows(n: int, p: int) -> None:
    if n < p + 2:
        raise InputError(
            f"gamma = 0 needs at least {p + 2} rows for {p} columns, and there are {n} to fit; "
            "choose a positive gamma, or leave it at auto"
        )
