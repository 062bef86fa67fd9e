"""The event E_kappa, on which Theorem 3 rests.

The paper proves nothing about it, and believes its probability to be close to one. That is read
here as generously as possible: with probability 1 - delta, kappa is not below 1e-6. A sample
counts for the belief if the proved lower bound says so, against it if a witness does, and
otherwise leaves it open.
"""

import math
from dataclasses import replace
from functools import partial

from rgmcheck.checks import (
    Erratum,
    Hypothesis,
    Inequality,
    Measurement,
    SampledClaim,
    Setting,
    Trial,
)
from rgmcheck.model import precision_model

from ..common import kappa
from ..common.geometry import Geometry
from ..common.hypotheses import (
    condition_c2,
    delta,
    enough_inliers,
    inliers,
    sample_defaults,
    unit_variances,
)
from ..events import lemma11

POSITIVE = 1e-6


def _measure(trial: Trial, s: Setting, hollow: bool = False) -> Measurement:
    low = kappa.lower_bound(trial.shared(Geometry), hollow=hollow)
    high = kappa.upper_bound(trial.sample, hollow)
    return Measurement(
        [Inequality("kappa", high, POSITIVE, lower=True, at_worst=low)],
        {"kappa_lower": low, "kappa_upper": high},
    )


def _guaranteed(s: Setting) -> float:
    """The proved bound on the hollow cone's kappa, in the event of the second part of Lemma 11."""
    free, leverage = kappa.support_size(s) - s.p, lemma11.second_bound(s)
    if leverage * max(free, s.outliers) >= 1:  # hopeless, whatever the model
        return 0.0
    stretch = 1.0 if s.model == "identity" else precision_model(s.model, s.p).eigenvalues[-1]
    smallest = math.sqrt(inliers(s) / (4 * s.n) / stretch)
    return max(float(min(kappa.proved_bounds(smallest, leverage, free, s.outliers))), 0.0)


COMPATIBILITY = SampledClaim(
    id="compatibility",
    title="The compatibility event is likely",
    source="The conjecture after Theorem 3",
    statement=(
        r"With $M = [X^{(n)}, -I]$, the event $\mathcal{E}_\kappa$ is that $\|M\Delta\|_F^2 \ge "
        r"\kappa \max(\|\Delta^B_J\|_{1,1}^2 / |J|, \|\Delta^\Theta_{O,\bullet}\|_{2,1}^2 / |O|)$ "
        r"on the whole cone. Its probability is close to one; here, at least $1 - \delta$ for "
        r"$\kappa = 10^{-6}$."
    ),
    defaults=sample_defaults(n=2000, p=2),
    hypotheses=lambda s: [condition_c2(s), unit_variances(s)],
    allowed=delta,
    measure=_measure,
    constant=None,
    erratum=Erratum(
        reason=(
            r"$\Delta = (I, X^{(n)})$ has $M\Delta = 0$, and lies in the cone once $p$ is above "
            r"about $n/4$. The event is then empty for every $\kappa > 0$. "
            r"The proof needs only a $\Delta^B$ with a zero diagonal, and on that part of the cone "
            r"the same happens once $|J| - p$ is above about $n/4$. The other hypothesis of "
            r"Theorem 3 already excludes such sizes. Correlated columns can empty the event sooner."
        ),
        witness={"n": 50, "p": 20},
        explains=lambda s: True,  # a refutation exhibits such a direction
        corrected="compatibility.corrected",
    ),
)

CORRECTED = replace(
    COMPATIBILITY,
    id="compatibility.corrected",
    title="The compatibility event on the cone that the proof needs, for large n",
    source="This project's correction of the paper's conjecture, with its own unrefereed proof",
    statement=(
        r"The same holds on the part of the cone where $\Delta^B$ has a zero diagonal, as "
        r"$\hat B - B^*$ does, if $n \ge |O| + 8p + 16\log(4/\delta)$ and "
        r"$\min(s^2, 1) (1 - 9a|O| - 4\sqrt{a(|J| - p)} / s) \ge "
        r"10^{-6}$. Here $a$ is the bound on the leverages in the second part of Lemma 11, and "
        r"$s^2 = \sigma_{\min}(\Sigma^*) (n - |O|) / (4n)$."
    ),
    defaults=sample_defaults(n=5000, p=2),
    hypotheses=lambda s: [
        condition_c2(s),
        enough_inliers(s),
        Hypothesis.at_most("1e-6 <= the kappa that Lemma 11 guarantees", POSITIVE, _guaranteed(s)),
    ],
    measure=partial(_measure, hollow=True),
    erratum=None,
)
