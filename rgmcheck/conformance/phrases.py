"""The sentences about a test of a solver, which the terminal and the page share."""

import math
from collections import defaultdict
from typing import NamedTuple

from ..certificates.diagnosis import EARLY, WRONG
from .cases import FEATURES, ILL_CONDITIONED
from .record import CaseRecord, Comparison, Group, SolverRun

MOST_NAMED = 3
# What to make of each cause that does not speak for itself.
_ADVICE = {
    EARLY: "Tighten its stopping rule, loosen --tol, or accept these results with --baseline.",
    WRONG: "That is a bug, or an iteration that stopped far from convergence.",
}
_HARD_DATA = (
    "Most of these data are badly scaled or nearly collinear. There a solver that does not "
    "rescale, or whose stopping rule is in absolute units, stops far too early."
)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def gap(size: float | None) -> str:
    return "" if size is None else f"{size:.1e}" if math.isfinite(size) else "inf"


def seconds(time: float | None) -> str:
    if time is None:
        return ""
    return f"{time:.0f}" if time >= 10 else f"{time:.2f}" if time >= 0.1 else f"{time:.3f}"


def counts(run: SolverRun) -> str:
    return ", ".join(f"{count} {verdict}" for verdict, count in run.counts.items())


def conclusion(run: SolverRun) -> str:
    passed, failed, skipped = run.counts.values()
    if not passed + failed:
        return "Every case was skipped, so nothing was tested."
    tested = counted(passed + failed, "case")
    rest = f" {skipped} more {'was' if skipped == 1 else 'were'} skipped." * bool(skipped)
    share = f"failed {failed} of" if failed else "passed all"
    return f"The solver {share} {tested} at a tolerance of {run.tol:g}.{rest}"


class Account(NamedTuple):
    """One cause of failure: its count and what to do, and a line for each of its groups."""

    headline: str
    advice: str
    lines: list[str]


def accounts(run: SolverRun) -> list[Account]:
    """The causes, in the order of the run's groups."""
    by_name, by_cause = {case.name: case for case in run.cases}, defaultdict(list)
    for group in run.groups:
        by_cause[group.cause].append(group)
    found = []
    for cause, groups in by_cause.items():
        members = [[by_name[name] for name in group.cases] for group in groups]
        lines = [
            f"{_shared(group, cases, run, len(groups) == 1)}: {_examples(cases)}"
            for group, cases in zip(groups, members, strict=True)
        ]
        failed = [case for cases in members for case in cases]
        headline = f"{cause} ({counted(len(failed), 'case')})."
        found.append(Account(headline, _advice(cause, failed), lines))
    return found


def _advice(cause: str, failed: list[CaseRecord]) -> str:
    hard = sum(not ILL_CONDITIONED.isdisjoint(case.features) for case in failed)
    if cause == WRONG and hard > 0.75 * len(failed):
        return f"{_ADVICE[cause]} {_HARD_DATA}"
    return _ADVICE.get(cause, "")


def _shared(group: Group, cases: list[CaseRecord], run: SolverRun, is_alone: bool) -> str:
    if group.feature is not None:
        having = sum(group.feature in x.features for x in run.cases if x.verdict != "skipped")
        meaning = FEATURES.get(group.feature, "")
        return f"{len(cases)} of the {having} with the feature {group.feature} ({meaning})"
    common = sorted(set(cases[0].features).intersection(*(case.features for case in cases)))
    count = f"{len(cases)}{' more' * (not is_alone)}"
    if not common:
        return f"{count} with no feature in common" if len(cases) > 1 else f"{count} plain case"
    return f"{count} with the feature{'s' * (len(common) > 1)} {', '.join(common)}"


def _examples(cases: list[CaseRecord]) -> str:
    more = f" and {len(cases) - MOST_NAMED} more" * (len(cases) > MOST_NAMED)
    named = f"{', '.join(case.name for case in cases[:MOST_NAMED])}{more}."
    shrunk = [(case.shrunk_to, case.reproducer) for case in cases if case.shrunk_to]
    if not shrunk:
        return named
    (n, p), folder = min(shrunk, key=lambda pair: pair[0])
    return f"{named} Shrunk to {counted(n, 'row')} and {counted(p, 'column')} in {folder}/shrunk."


def against_baseline(found: Comparison) -> str:
    worse, improved, slowed = (len(found.of_kind(x)) for x in ("worse", "improved", "slowed"))
    lines = [
        f"Against the baseline ({found.solver}), "
        f"{counted(worse, 'case') if worse else 'nothing'} got worse; "
        f"{improved} improved and {slowed} slowed."
    ]
    if found.known_failures:
        lines.append(f"It had {len(found.known_failures)} of the failures already.")
    if found.only_there:
        lines.append(f"{counted(found.only_there, 'case')} of it did not run here.")
    if found.only_here:
        lines.append(f"It lacks {counted(found.only_here, 'case')} of this run.")
    return " ".join(lines)
