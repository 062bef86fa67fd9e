"""Theorem 1's constant as predicted, as measured and as proved."""

from collections.abc import Sequence

from rgmcheck.results import Cell, CheckResult, Table

from .summaries import without


def _measured(check: CheckResult) -> Cell:
    """The empirical constant and its interval, as values of C_0.

    A check stores them in the units of its printed constant, which is 1 for a share of the bound.
    """
    proved, printed = check.number("proved_constant"), check.number("printed_constant")
    if proved is None or printed is None:
        return None
    ends = check.interval("empirical_constant") or (None, None)
    stored = check.number("empirical_constant"), *ends
    point, low, high = (None if x is None else x * proved / printed for x in stored)
    return point, low, high


def predicted_constants(checks: Sequence[CheckResult]) -> Table | None:
    rows: list[list[Cell]] = [
        [
            check.claim,
            without(check.params),
            check.number("predicted_constant"),
            _measured(check),
            check.number("proved_constant"),
        ]
        for check in checks
        if check.claim in ("theorem1.tight", "theorem1.explicit")
        and check.hypotheses_met
        and check.number("predicted_constant") is not None
    ]
    if not rows:
        return None
    return Table(
        id="predicted-constants",
        title="Predicted, measured and proved values of C_0",
        caption=(
            "The measured value is the least C_0 that fails in no more than the allowed share of "
            "samples. The prediction is a first-order heuristic for independent columns and large "
            "aligned outliers, and no verdict rests on it."
        ),
        columns=["Claim", "Setting", "Predicted", "Measured", "Proved"],
        rows=rows,
    )
