"""The first screen: what holds, what is false, what is vacuous, and by how much."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..results import CheckResult
from . import numbers
from .rows import too_few
from .sections import Section

_WORDS = {"supported": "holds", "refuted": "fails"}


@dataclass(frozen=True)
class Group:
    """`lines` pairs a claim with its figure; `others` are claims with no figure of note."""

    style: str
    heading: str
    lines: list[tuple[Section, str]]
    others: list[Section]

    @property
    def verdict(self) -> str:
        """That of the checks which put a claim in this group; empty if it can be either of two."""
        return {"vacuous": "supported", "inconclusive": ""}.get(self.style, self.style)


def groups(sections: Sequence[Section]) -> list[Group]:
    """A claim that is refuted anywhere is not said to hold, but may be vacuous elsewhere.

    One that is refuted only as its recorded erratum says is left to the list of errata.
    """
    refuted = [s for s in sections if not all(check.erratum for check in s.having("refuted"))]
    holding = [
        s for s in sections if not s.having("refuted") and s.having("supported", vacuous=False)
    ]
    vacuous = [s for s in sections if s.having("supported", vacuous=True)]
    open_ = [s for s in sections if not s.having("refuted") and not s.having("supported")]
    named = [s for s in holding if s.claim.main or len(holding) <= 8]
    found = [
        Group("refuted", "Refuted", [(s, s.evidence_against) for s in refuted], []),
        Group(
            "supported",
            "Holds",
            [(s, _room(s)) for s in named],
            [s for s in holding if s not in named],
        ),
        Group("vacuous", "Vacuous", [(s, _emptiness(s)) for s in vacuous], []),
        Group("inconclusive", "Undecided or out of scope", [], open_),
    ]
    return [group for group in found if group.lines or group.others]


def _room(section: Section) -> str:
    """What the claim needed beside what it states, and how wrong it could be unnoticed."""
    row = section.tightest
    if row is None:
        return section.leeway
    needed = numbers.number(row.check.number("empirical_constant"), 2)
    if row.check.basis == "trend":
        said = f"shows {row.evidence}, with a constant of {needed}"
    elif section.printed == "1":
        said = f"needs {needed} of its bound"
    else:
        said = f"needs a constant of {needed}" + f", states {section.printed}" * bool(
            section.printed
        )
    return f"{said}; {section.leeway}"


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


@dataclass(frozen=True)
class Board:
    """One conclusion of an experiment at one n and p: models down, shares of outliers across.

    A cell is a verdict and its text, both empty for a setting that was not run.
    """

    n: str
    p: str
    columns: list[str]
    rows: dict[str, list[tuple[str, str]]]


@dataclass(frozen=True)
class Conclusion:
    """`answer` says in words what the boards show, and `key` what their numbers are."""

    section: Section
    style: str
    answer: str
    key: str
    boards: list[Board]


def conclusion(section: Section, subject: str) -> Conclusion:
    total, held, failed = (
        len(own) for own in (section.checks, section.having("supported"), section.having("refuted"))
    )
    counts = {"holds": held, "fails": failed, "is open": total - held - failed}
    parts = [f"{verb} at {count}" for verb, count in counts.items() if count]
    listed = " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
    answer = f"It {listed} of {total} setting{'s' * (total > 1)}."
    names, limit = rivals(section), section.checks[0].number("printed_constant") or 1.0
    for name in names if len(names) > 1 else ():
        ends = [check.interval(f"ratio: {name}") for check in section.having("refuted")]
        if lost := sum(each is not None and (each[0] or 0) > limit for each in ends):
            answer += f" It fails against {name} at {lost}."
    if not held and not failed:
        answer = f"{answer} {too_few(section.checks[0])}".strip()
    against = f"{names[0]}'s" if len(names) == 1 else "the best rival's"
    sizes = sorted({(str(c.params["n"]), str(c.params["p"])) for c in section.checks}, key=_natural)
    return Conclusion(
        section,
        "refuted" if failed else "supported" if held == total else "inconclusive",
        answer,
        f"{subject}'s mean error over {against}, by the share of outliers. The limit is {limit:g}.",
        [_board(section.checks, n, p) for n, p in sizes],
    )


def rivals(section: Section) -> list[str]:
    """Those of a paired claim."""
    ratios = (name for name in section.checks[0].metrics if not name.endswith("_interval"))
    return [name.removeprefix("ratio: ") for name in ratios if name.startswith("ratio: ")]


def _natural(numerals: Sequence[str]) -> list[float]:
    return [float(x) for x in numerals]


def _board(checks: Sequence[CheckResult], n: str, p: str) -> Board:
    cells: dict[str, dict[str, tuple[str, str]]] = {}
    for check in checks:
        if (str(check.params["n"]), str(check.params["p"])) == (n, p):
            ratio = check.number("empirical_constant")
            text = f"{ratio:.2f} " if ratio is not None else ""
            row = cells.setdefault(f"Model {check.params['model']}", {})
            row[numbers.share(check.params["outliers"], n)] = (
                check.verdict,
                text + _WORDS.get(check.verdict, "open"),
            )
    columns = list(dict.fromkeys(column for row in cells.values() for column in row))
    rows = {model: [row.get(x, ("", "")) for x in columns] for model, row in cells.items()}
    return Board(n, p, columns, rows)
