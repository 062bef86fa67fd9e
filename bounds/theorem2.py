"""Theorem 2: the error of Omega-hat.

For some C, c_0 and n_0: if n >= n_0 and |O| p log n <= c_0 n, then with probability 1 - 5/n

    ||Omega-hat - Omega*||_{2,2} <= C sigma_max(Omega*)^2 / sigma_min(Omega*)
                                    (M_E |O| p log(n) / n + sqrt(p^2 log(n) / n)).
"""

import math
from dataclasses import replace

from rgmcheck.checks import Setting, Trial
from rgmcheck.model import Model

from .common import rates
from .common.geometry import norm_22
from .common.penalty import OPTIONAL


def _error(trial: Trial, s: Setting) -> float:
    lam = rates.penalty(s)
    omega = trial.omega(lam)
    if omega is None:
        return math.inf
    return norm_22(trial.solve(lam).B * omega - trial.sample.model.Omega)


def _rate(s: Setting, model: Model) -> float:
    least, most = model.eigenvalues[[0, -1]]
    return float(most**2 / least) * (rates.outlier_term(s) + rates.noise_term(s, s.p**2))


THEOREM2 = replace(
    rates.rate_claim(
        "theorem2",
        "Error of the estimated precision matrix",
        "Theorem 2",
        r"If $|O| p \log n \le c_0 n$ and $n \ge n_0$, then $\|\hat\Omega - \Omega^*\|_{2,2} \le C "
        r"\frac{\sigma_{\max}(\Omega^*)^2}{\sigma_{\min}(\Omega^*)} "
        r"(M_E |O| p \log(n) / n + p \sqrt{\log(n) / n})$.",
        error=_error,
        rate=_rate,
        exponents={"p": 1, "outliers": 1, "magnitude": 1},
        failure=5,
    ),
    optional=OPTIONAL,
    main=True,
    slips=[r"The theorem leaves open the $\delta$ in its $\lambda$; its proof takes $1/n$."],
)
CORRECTED = replace(rates.corrected(THEOREM2), slips=())
