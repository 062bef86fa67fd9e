"""The tables that every run has, and any table as CSV."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass

from ..results import Cell, Results
from . import markup
from .phrases import cell
from .sections import Section


class Verbatim(str):
    """A user's words, in which nothing is to be taken for a symbol."""


class Statement(str):
    """Text with LaTeX between dollar signs."""


@dataclass(frozen=True)
class Sheet:
    id: str
    title: str
    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]


def sheets(results: Results, sections: Sequence[Section]) -> list[Sheet]:
    """All the tables that have rows: the general ones, then the claims' own."""
    general = _errata(sections), _verdicts(sections), _constants(sections), _certificates(sections)
    own = (Sheet(markup.slug(t.id), t.title, t.caption, t.columns, t.rows) for t in results.tables)
    return [sheet for sheet in (*general, *own) if sheet.rows]


def _errata(sections: Sequence[Section]) -> Sheet:
    return Sheet(
        "errata",
        "Errata",
        "The statements that were refuted as recorded, each with the evidence and its repair.",
        ["Claim", "Fault", "Evidence", "Repair"],
        [
            [
                Verbatim(s.claim.id),
                Statement(f"{e.label}. {e.reason}"),
                s.evidence_against,
                Verbatim(e.corrected),
            ]
            for s in sections
            if s.shows_erratum and (e := s.claim.erratum)
        ],
    )


def _verdicts(sections: Sequence[Section]) -> Sheet:
    return Sheet(
        "verdicts",
        "Verdicts",
        "Every check. The evidence is the count of violations with the confidence interval of "
        "their rate, or for a rate claim the growth exponent of error over rate. Vacuous means "
        "that passing shows nothing.",
        ["Claim", "No.", "Setting", "Verdict", "Evidence", "Interval", "Allowed"],
        [
            [
                Verbatim(s.claim.id),
                row.number,
                row.check.params,
                row.verdict,
                row.evidence,
                row.limits or "",
                "" if row.allowed is None else row.allowed,
            ]
            for s in sections
            for row in s.rows
        ],
    )


def _constants(sections: Sequence[Section]) -> Sheet:
    return Sheet(
        "empirical-constants",
        "Stated and empirical constants",
        "For each claim, the largest constant that any supported check needed. Where a claim "
        "names no constant, it is a factor on the bound.",
        ["Claim", "Setting", "Stated", "Empirical", "Interval"],
        [
            [
                Verbatim(s.claim.id),
                row.check.params,
                row.check.number("printed_constant") or "",
                row.check.estimate("empirical_constant"),
                row.constant_interval or "",
            ]
            for s in sections
            if (row := s.tightest)
        ],
    )


def _certificates(sections: Sequence[Section]) -> Sheet:
    rows: list[list[Cell]] = []
    for section in sections:
        if solved := [check for check in section.checks if "max_relative_gap" in check.metrics]:
            gaps = [check.number("max_relative_gap") for check in solved]
            samples = sum(check.replicates * max(len(check.points), 1) for check in solved)
            worst = None if None in gaps else max(gap or 0.0 for gap in gaps)
            rows.append([Verbatim(section.claim.id), samples, sum(c.failed for c in solved), worst])
    return Sheet(
        "certificates",
        "Certificates",
        "The solves behind each claim, and the largest relative duality gap among them.",
        ["Claim", "Replicates", "Failed", "Largest gap"],
        rows,
    )


def as_csv(sheet: Sheet) -> str:
    """Every digit, and an interval in two columns."""
    parts = {2: (" lower", " upper"), 3: ("", " lower", " upper")}
    widths = [
        max((len(x) for x in column if isinstance(x, tuple)), default=1)
        for column in zip(*sheet.rows, strict=True)
    ]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    pairs = zip(sheet.columns, widths, strict=True)
    writer.writerow(
        markup.spreadsheet(name + end) for name, w in pairs for end in parts.get(w, [""])
    )
    for row in sheet.rows:
        writer.writerow(
            x for content, w in zip(row, widths, strict=True) for x in _fields(content, w)
        )
    return text.getvalue()


def _fields(content: Cell, width: int) -> list[object]:
    if isinstance(content, tuple):
        return [""] * (width - len(content)) + list(content)
    if isinstance(content, str | dict):
        content = markup.spreadsheet(cell(content))
    return [content, *[""] * (width - 1)]
