"""What a run's cases show together: the groups of failures, the warnings, and each regime."""

import math
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .cases import FEATURES, ILL_CONDITIONED
from .record import Accuracy, CaseRecord, Group, SolverRun

# A feature marks failures out if chance alone would gather them on it less often than this.
CHANCE = 0.01
_ZEROS = {
    "Theta": "The solver leaves no exact zeros in Theta, in {count} of the {total} cases whose "
    "optimum has some. So its non-zero rows do not tell the outliers without a threshold.",
    "B": "The solver leaves no exact zeros in B, in {count} of the {total} cases whose optimum "
    "has some. So its non-zero entries do not give the graph without a threshold.",
}


def groups(cases: Sequence[CaseRecord]) -> list[Group]:
    """The failures by cause, and then by the feature that they share.

    The cause that is commonest on well-conditioned data comes first, as it says most of the solver.
    """
    tested = [case for case in cases if case.verdict != "skipped"]
    failed = [case for case in tested if case.verdict == "failed"]
    counts = Counter(case.cause for case in failed)
    ordinary = Counter(case.cause for case in failed if ILL_CONDITIONED.isdisjoint(case.features))
    causes = sorted(counts, key=lambda cause: (-ordinary[cause], -counts[cause]))
    return [group for cause in causes for group in _by_feature(cause, tested)]


def _by_feature(cause: str, tested: Sequence[CaseRecord]) -> Iterator[Group]:
    """Split off the failures with the most telling feature, for as long as there is one."""
    rest = list(tested)
    while any(case.cause == cause for case in rest):
        chances = {name: _chance(name, cause, rest) for name in FEATURES}
        best = min(chances, key=chances.__getitem__)
        feature = best if chances[best] < CHANCE else None
        chosen = [case for case in rest if feature is None or feature in case.features]
        names = [case.name for case in chosen if case.cause == cause]
        yield Group(cause=cause, feature=feature, cases=names)
        rest = [case for case in rest if feature is not None and feature not in case.features]


def _chance(feature: str, cause: str, cases: Sequence[CaseRecord]) -> float:
    """Fisher's exact test that the failures fall on cases with the feature no more than others."""
    failed = [feature in case.features for case in cases if case.cause == cause]
    having, count = sum(feature in case.features for case in cases), len(failed)
    lacking = len(cases) - having
    as_many = range(sum(failed), min(count, having) + 1)
    ways = sum(math.comb(having, k) * math.comb(lacking, count - k) for k in as_many)
    return ways / math.comb(len(cases), count)


def warnings(cases: Sequence[CaseRecord]) -> list[str]:
    """What fails no case, and should still be known."""
    found = []
    for name, sentence in _ZEROS.items():
        exact = [case.exact_zeros[name] for case in cases if name in case.exact_zeros]
        if exact.count(False) > len(exact) / 2:
            found.append(sentence.format(count=exact.count(False), total=len(exact)))
    kinds = [case.kind for case in cases]
    declined, declared = kinds.count("declined"), kinds.count("unsupported")
    tested = sum(case.verdict != "skipped" for case in cases)
    if declined > tested or tested < len(cases) / 2:
        ways = [f"declined {declined}"] * bool(declined)
        ways += [f"is declared not to support {declared}"] * bool(declared)
        why = f": the solver {' and '.join(ways)}" if ways else ""
        found.append(
            f"Most cases were skipped{why}. Only {tested} of {len(cases)} were tested, so this "
            "run says little about it."
        )
    if "unjudged" in kinds:
        found.append(
            f"The reference solver did not converge on {kinds.count('unjudged')} of the cases, "
            "so the answers to those could not be judged."
        )
    return found


class Figures(NamedTuple):
    """One solver on the cases of one regime. Gaps and times are those of its answers."""

    tested: int
    passed: int
    median_gap: float | None
    worst_gap: float | None
    median_seconds: float | None


class Regime(NamedTuple):
    """`reference` and `baseline` are on the cases that the solver itself was tested on."""

    name: str
    meaning: str
    cases: int
    own: Figures
    reference: Figures
    baseline: Figures | None


def regimes(run: SolverRun, baseline: SolverRun | None) -> list[Regime]:
    """All the cases, those with no feature, and those with each feature."""
    parts = {
        ("all", "every case"): run.cases,
        ("plain", "none of the features below"): [x for x in run.cases if not x.features],
    }
    for name, meaning in FEATURES.items():
        parts[name, meaning] = [case for case in run.cases if name in case.features]
    earlier = None if baseline is None else {case.key: case for case in baseline.cases}
    found = []
    for (name, meaning), cases in parts.items():
        tested = [case for case in cases if case.verdict != "skipped"]
        references = [case.reference for case in tested if case.answered and case.reference]
        passed = sum(each.size("gap") <= run.tol for each in references)
        reference = _figures(len(references), passed, references)
        before = None
        if earlier is not None:
            before = _of_cases([earlier[case.key] for case in tested if case.key in earlier])
        found.append(Regime(name, meaning, len(cases), _of_cases(tested), reference, before))
    return [regime for regime in found if regime.cases]


def _of_cases(cases: Sequence[CaseRecord]) -> Figures:
    verdicts = [case.verdict for case in cases if case.verdict != "skipped"]
    return _figures(len(verdicts), verdicts.count("passed"), [x for x in cases if x.answered])


def _figures(tested: int, passed: int, answers: Sequence[Accuracy]) -> Figures:
    if not answers:
        return Figures(tested, passed, None, None, None)
    gaps = [answer.size("gap") for answer in answers]
    seconds = statistics.median(answer.seconds for answer in answers)
    return Figures(tested, passed, statistics.median(gaps), max(gaps), seconds)
