"""How much each fault of the paper weighs, and the causes that several statements share."""

from dataclasses import replace
from typing import NamedTuple

from rgmcheck.checks import Claim

# From the heaviest to the lightest.
WEIGHTS = (
    "Changes a main result",
    "False, without consequence",
    "A hypothesis left implicit",
    "A conjecture, false where the theorem does not apply",
    "Not the paper's statement",
)
MAIN, HARMLESS, IMPLICIT, CONJECTURE, OUR_READING = WEIGHTS
# What a report's conclusion says of a statement whose fault has that weight.
GISTS = {
    MAIN: "is false as printed",
    HARMLESS: "is false as printed, though the theorems do not suffer",
    IMPLICIT: "needs a hypothesis that the paper leaves implicit",
    CONJECTURE: "is false, though only where the theorem that uses it does not apply",
    OUR_READING: "is false, but the paper does not assert it",
}


class Cause(NamedTuple):
    weight: str
    text: str
    claims: tuple[str, ...]


CAUSES = (
    Cause(
        MAIN,
        "The penalty lacks a factor sqrt(p), so the bounds fail for large p.",
        ("theorem3", "proposition3.i", "proposition3.ii"),
    ),
    Cause(
        HARMLESS, "The bound omits a bias of p^1.5/n, which Theorem 2's rate absorbs.", ("lemma8",)
    ),
    Cause(
        HARMLESS,
        "One step ignores the outliers' rows, which shows only with extremely unequal variances.",
        ("remark1",),
    ),
    Cause(
        IMPLICIT,
        "The paper supposes p/n to be small, but without outliers the statement allows p = n, and "
        "fails there.",
        ("theorem2", "lemma7", "lemma8.first"),
    ),
    Cause(
        IMPLICIT,
        "The bound's denominator must be positive, as it is wherever the paper uses it.",
        ("lemma9.first",),
    ),
    Cause(
        CONJECTURE,
        "The compatibility event is empty at large p, where Theorem 3 does not apply anyway.",
        ("compatibility",),
    ),
    Cause(
        OUR_READING,
        "We read the bound as holding for every matrix; the paper needs it only for its own error.",
        ("remark1.raskutti.uniform",),
    ),
)


def weighed(claim: Claim) -> Claim:
    """The claim, with the weight and the cause of its erratum if it has one."""
    if claim.erratum is None:
        return claim
    ((rank, cause),) = ((k, each) for k, each in enumerate(CAUSES, 1) if claim.id in each.claims)
    erratum = replace(
        claim.erratum, label=cause.weight, cause=cause.text, rank=rank, gist=GISTS[cause.weight]
    )
    return replace(claim, erratum=erratum)
