"""Which cases a command asks for: some of the corpus, random ones, and saved ones."""

from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path

from ..errors import InputError, unknown_name, whole_number
from . import generate
from .cases import Case
from .corpus import corpus
from .reproducers import read_reproducer

MOST_GENERATED = 100_000


def select(
    patterns: Sequence[str], count: int, seed: int, saved: Sequence[Path]
) -> dict[str, Callable[[], Case]]:
    """What makes each case, by its name. A random one is drawn only when its turn comes."""
    count, seed = whole_number("--generate", count, 0), whole_number("--seed", seed, 0)
    if count > MOST_GENERATED:
        raise InputError(f"--generate can add at most {MOST_GENERATED:,} problems, got {count}")
    named = [pattern for pattern in patterns if generate.NAME.fullmatch(pattern)]
    drawn = [generate.name_of(seed, number) for number in range(1, count + 1)] + named
    fixed = [case.name for case in corpus()]
    for pattern in patterns:
        if not any(fnmatchcase(name, pattern) for name in fixed + drawn):
            raise unknown_name("case", pattern, fixed)
    wanted = patterns if patterns or saved else ["*"]
    cases = [case for case in corpus() if any(fnmatchcase(case.name, x) for x in wanted)]
    chosen: dict[str, Callable[[], Case]] = {case.name: partial(_given, case) for case in cases}
    chosen |= {name: partial(generate.generated, name) for name in drawn}
    for case in map(read_reproducer, saved):
        if case.name in chosen:
            raise InputError(f"two of the cases are called {case.name}; run them separately")
        chosen[case.name] = partial(_given, case)
    return chosen


def _given(case: Case) -> Case:
    return case
