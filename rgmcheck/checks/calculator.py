"""A claim's bounds, hypotheses and smallest valid n, with no simulation."""

import bisect
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

from ..errors import InputError
from ..results import finite
from .check import Check, expand
from .claim import Claim
from .setting import LARGEST, Value, axis


def least_n(holds: Callable[[int], bool], first: int = 1) -> int | None:
    """The least n of the last run on which a condition holds, found by halving and bisection.

    Conditions in log(n) / n can also hold by accident at the very smallest n, which this ignores.
    """
    ladder = [LARGEST >> k for k in range(LARGEST.bit_length()) if LARGEST >> k > first] + [first]
    good = None
    for n in ladder:
        if holds(n):
            good = n
        elif good is not None:
            return bisect.bisect_left(range(good), True, lo=n, key=holds)
    return good


def calculate(claim: Claim, values: Mapping[str, Value]) -> dict[str, Any]:
    """At `values`. If they leave out n, it is the smallest that meets the hypotheses."""
    point = {key: axis(usual)[0] for key, usual in claim.defaults.items()} | dict(values)

    def at(n: Value) -> Check:
        return next(expand(claim, point | {"n": n}))

    def valid(n: int) -> bool:
        try:
            return at(n).in_scope()
        except InputError:  # no more rows than outliers
            return False

    smallest = least_n(valid) if "n" in claim.defaults else None
    check = at(values.get("n") or smallest or point.get("n", 1))
    (setting,) = check.settings
    formulas = claim.formulas(setting) if claim.formulas else {}
    if evaluate := claim.exact(setting):
        for each in evaluate(setting).inequalities:
            formulas = {**formulas, each.name: each.bound, f"{each.name}, computed": each.value}
    return {
        "claim": claim.id,
        "params": {key: x for key, x in check.params.items() if key != "sampler"},
        "bounds": {name: finite(x) for name, x in formulas.items()},
        "allowed": claim.allowed_rate(setting),
        "hypotheses": [asdict(hypothesis) for hypothesis in check.hypotheses()],
        "hypotheses_met": check.in_scope(),
        "smallest_n": smallest,
    }
