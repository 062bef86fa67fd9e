"""The two conclusions that the paper draws from its experiments.

It states no sample size and no measure of "competitive", so each claim is one reading of its words,
and a refutation is no finding.
"""

from collections.abc import Sequence
from dataclasses import replace

from ..checks import Constant, Inequality, Measurement, PairedClaim, Values
from ..checks.paper import Setting, Trial
from .contest import Contest, contest
from .record import with_record
from .survey import survey

MARGIN = 1.1
ROBUST_RIVALS = ("SMCD", "CGLASSO", "gamma-lasso")
DEFAULTS: Values = {
    "n": 1000,
    "p": 30,
    "outliers": 50,
    "model": "1",
    "contamination": "replacement",
}


def _against(trial: Trial, rivals: Sequence[str], margin: float) -> tuple[Measurement, Contest]:
    held = trial.shared(contest)
    trial.add_gaps(held.gaps)
    errors = {name: oracle.error for name, oracle in held.oracles.items()}
    inequalities = [
        Inequality(rival, errors["Our2"], margin * errors[rival])
        for rival in rivals
        if "Our2" in errors and rival in errors
    ]
    failures = {name: why for name, why in held.failures.items() if name in ("Our2", *rivals)}
    return Measurement(inequalities, failures=failures), held


def _refit(trial: Trial, _: Setting) -> Measurement:
    return _against(trial, ["Our1"], 1.0)[0]


def _competitive(trial: Trial, _: Setting) -> Measurement:
    """This claim also keeps the record of all the methods."""
    return with_record(*_against(trial, ROBUST_RIVALS, MARGIN))


_SOURCE = "The paper's Section 5.4"
_RATIO = Constant("the ratio of mean errors", 1.0)

REFIT = PairedClaim(
    id="experiments.refit",
    name="Refitting helps",
    title="Our2 improves on Our1",
    source=_SOURCE,
    statement="Re-estimating without the rows taken for outliers reduces the error in every "
    "setting. Read as: Our2's mean error is at most Our1's.",
    defaults=DEFAULTS,
    measure=_refit,
    rivals=["Our1"],
    constant=_RATIO,
    binding=False,
)

COMPETITIVE = PairedClaim(
    id="experiments.competitive",
    name="Competitiveness",
    title="The method is competitive",
    source=_SOURCE,
    statement="The method is competitive with the best robust estimators, even with many outliers. "
    f"Read as: Our2's mean error is at most {MARGIN} times that of each of SMCD, CGLASSO and the "
    "gamma-lasso.",
    defaults=DEFAULTS,
    measure=_competitive,
    rivals=ROBUST_RIVALS,
    constant=replace(_RATIO, value=MARGIN),
    binding=False,
    survey=survey,
)
