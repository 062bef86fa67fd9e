"""The conclusion that `theorem1.tight` and `theorem1.explicit` share, each with its constant C.

Theta-hat is zero on the inliers, and Delta = Theta-hat - Theta* satisfies

    ||Delta||_{1,1} <= C phi |O| p sqrt(L/n),
    ||Delta||_{2,1} <= C phi |O| sqrt(pL/n),
    ||Delta||_{2,2} <= C phi sqrt(|O| p L/n).
"""

import math
from dataclasses import replace

from rgmcheck.checks import Measurement, Setting, Trial

from .. import theorem1
from .geometry import NORMS
from .predicted_constant import predicted_constant
from .witness_terms import no_inlier_flagged, require_lemma

NOTATION = (
    r"Let $L = \log(2np/\delta)$, $\lambda = 6\sqrt{pL/n}$, $\gamma = 0$ and "
    r"$\phi = \max_j (\omega^*_{jj})^{-1/2}$."
)
CONCLUSION = (
    r"With probability at least $1 - 3\delta$, $\hat\Theta$ is zero on the inliers, and "
    r"$\Delta = \hat\Theta - \Theta^*$ satisfies "
    r"$\|\Delta\|_{1,1} \le C_0 \phi |O| p \sqrt{L/n}$, "
    r"$\|\Delta\|_{2,1} \le C_0 \phi |O| \sqrt{pL/n}$ and "
    r"$\|\Delta\|_{2,2} \le C_0 \phi \sqrt{|O| pL/n}$"
)
UNREFEREED = "The proof is this project's, and is unrefereed."


def bounds_at(s: Setting, constant: float) -> theorem1.Bounds:
    """Theorem 1's bounds without the factor 3. An infinite constant bounds nothing."""
    if constant == math.inf:
        return theorem1.Bounds(math.inf, math.inf, math.inf)
    frobenius = theorem1.bounds_at(s, constant).norm_22
    return theorem1.Bounds(
        norm_11=math.sqrt(s.outliers * s.p) * frobenius,
        norm_21=math.sqrt(s.outliers) * frobenius,
        norm_22=frobenius,
    )


def formulas(s: Setting, constant: float) -> dict[str, float]:
    return {"lam": theorem1.penalty_at(s), **dict(zip(NORMS, bounds_at(s, constant), strict=True))}


def measure(trial: Trial, s: Setting, constant: float) -> Measurement:
    """The conclusion on one sample. It raises if the sample breaks the witness lemma."""
    lam = theorem1.penalty_at(s)
    require_lemma(trial, lam)
    errors = theorem1.measure_errors(trial, s, bounds_at(s, constant))
    constants = {"proved_constant": constant, "predicted_constant": predicted_constant(s)}
    known = {name: x for name, x in constants.items() if x is not None and math.isfinite(x)}
    return replace(
        errors,
        inequalities=[*errors.inequalities, *no_inlier_flagged(trial, lam)],
        statistics={**errors.statistics, **known},
    )
