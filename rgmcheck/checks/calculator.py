"""A claim's bounds, hypotheses and smallest valid n, with no simulation."""

import bisect
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

from ..errors import InputError, cause
from ..results import finite
from .check import Check, expand, require_sound
from .claim import Claim
from .keys import LARGEST, Value, listed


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


def has_smallest_n(claim: Claim) -> bool:
    """Whether the claim has a whole number n, and hypotheses that could ask for a large one."""
    usual = next(expand(claim, {}))
    counts = "n" in claim.defaults and type(usual.settings[0].n) is int
    return counts and bool(usual.hypotheses())


def calculate(claim: Claim, values: Mapping[str, Value]) -> dict[str, Any]:
    """At `values`. If they leave out n, it is the smallest that meets the hypotheses."""
    point = {key: listed(usual)[0] for key, usual in claim.defaults.items()} | dict(values)

    def at(**changes: Value) -> Check:
        check = next(expand(claim, point | changes))
        require_sound(check)
        return check

    def valid(n: int) -> bool:
        try:
            return at(n=n).in_scope()
        except InputError:  # the claim means nothing at this n
            return False

    smallest = least_n(valid) if has_smallest_n(claim) else None
    check = at(n=smallest) if smallest and "n" not in values else at()
    (setting,) = check.settings
    return {
        "claim": claim.id,
        "params": {key: x for key, x in check.params.items() if key not in claim.design.incidental},
        "bounds": _bounds(claim, setting),
        "allowed": claim.allowed_rate(setting),
        "hypotheses": [asdict(hypothesis) for hypothesis in check.hypotheses()],
        "hypotheses_met": check.in_scope(),
        "smallest_n": smallest,
    }


def _bounds(claim: Claim, setting: object) -> dict[str, float | None]:
    try:
        formulas = dict(claim.formulas(setting)) if claim.formulas else {}
        evaluate = claim.exact(setting)
        for each in evaluate(setting).inequalities if evaluate else ():
            formulas |= {each.name: each.bound, f"{each.name}, computed": each.value}
        proved = claim.proved(setting, 1.0)
        if proved:
            formulas["probability of a violation, proved to be at most"] = proved[1]
        return {name: finite(x) for name, x in formulas.items()}
    except Exception as error:  # a plug-in's code may raise anything
        raise InputError(f"for {claim.id}, {cause(error)}") from None
