"""The event E_kappa, on which Theorem 3 rests.

The paper proves nothing about it, and believes its probability to be close to one. That is read
here as generously as possible: with probability 1 - delta, kappa is not below 1e-6. A sample
counts for the belief if the proved lower bound says so, against it if a witness does, and
otherwise leaves it open.
"""

from dataclasses import replace
from functools import partial

from rgmcheck.checks import Erratum, Inequality, Measurement, SampledClaim, Setting, Trial

from . import kappa, tables
from .conditions import condition_c2, delta, sample_defaults
from .geometry import Geometry

POSITIVE = 1e-6


def _measure(trial: Trial, s: Setting, hollow: bool = False) -> Measurement:
    low = kappa.lower_bound(trial.shared(Geometry), hollow=hollow)
    high = kappa.upper_bound(trial.sample, hollow)
    return Measurement(
        [Inequality("kappa", high, POSITIVE, lower=True, at_worst=low)],
        {"kappa_lower": low, "kappa_upper": high},
    )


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
    hypotheses=lambda s: [condition_c2(s)],
    allowed=delta,
    measure=_measure,
    constant=None,
    exhibits=[tables.compatibility_map],
    erratum=Erratum(
        label="False conjecture",
        reason=(
            r"$\Delta = (I, X^{(n)})$ has $M\Delta = 0$, and lies in the cone once $p$ is above "
            r"about $n/4$. The event is then empty for every $\kappa > 0$."
        ),
        witness={"n": 50, "p": 20},
        explains=lambda s: True,  # a refutation exhibits such a direction
        corrected="compatibility.corrected",
    ),
)

CORRECTED = replace(
    COMPATIBILITY,
    id="compatibility.corrected",
    title="The compatibility event on the cone that the proof needs",
    source="This project's weaker conjecture",
    statement=(
        r"The same holds on the part of the cone where $\Delta^B$ has a zero diagonal, "
        r"as $\hat B - B^*$ does."
    ),
    measure=partial(_measure, hollow=True),
    erratum=None,
)
