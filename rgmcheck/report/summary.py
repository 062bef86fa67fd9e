"""The first screen: what holds, what is false, what is vacuous, and by how much."""

from collections.abc import Sequence
from dataclasses import dataclass

from . import numbers
from .sections import Section


@dataclass(frozen=True)
class Group:
    """`lines` pairs a claim with its figure; `others` are claims with no figure of note."""

    style: str
    heading: str
    lines: list[tuple[Section, str]]
    others: list[Section]


def groups(sections: Sequence[Section]) -> list[Group]:
    """A claim that is refuted anywhere is not said to hold, but may be vacuous elsewhere."""
    refuted = [s for s in sections if s.having("refuted")]
    holding = [
        s for s in sections if not s.having("refuted") and s.having("supported", vacuous=False)
    ]
    vacuous = [s for s in sections if s.having("supported", vacuous=True)]
    open_ = [s for s in sections if not s.having("refuted") and not s.having("supported")]
    named = [(s, text) for s in holding if (text := _room(s, always=len(holding) <= 8))]
    found = [
        Group("supported", "Holds", named, [s for s in holding if s not in dict(named)]),
        Group(
            "refuted",
            "False as printed" if all(s.shows_erratum for s in refuted) else "Refuted",
            [(s, s.evidence_against) for s in refuted],
            [],
        ),
        Group("vacuous", "Vacuous", [(s, _emptiness(s)) for s in vacuous], []),
        Group("inconclusive", "Undecided or out of scope", [], open_),
    ]
    return [group for group in found if group.lines or group.others]


def _room(section: Section, always: bool) -> str | None:
    """The constant needed beside the one stated; in a long list, for the main results alone."""
    if not (row := section.tightest) or not (always or section.claim.id.startswith("theorem")):
        return None
    needed = numbers.number(row.check.number("empirical_constant"), 2)
    if section.printed == "1":
        return f"needs {needed} of its bound"
    return f"needs a constant of {needed}" + (
        f", states {section.printed}" if section.printed else ""
    )


def _emptiness(section: Section) -> str:
    checks = section.having("supported", vacuous=True)
    where = f"at {len(checks)} of {len(section.having('supported'))} settings"
    factors = sorted(
        {numbers.number(x, 2) for check in checks if (x := check.number("vacuous_by"))}, key=float
    )
    return (
        f"{where}, by a factor of {' to '.join(dict.fromkeys([factors[0], factors[-1]]))}"
        if factors
        else where
    )
