"""The tables that every run has, and any table as CSV."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass

from ..results import Cell, Results, Table
from . import markup
from .errata import faults
from .numbers import Bracketed, Mean, share
from .phrases import cell
from .sections import Section
from .summary import conclusion, rivals


class Verbatim(str):
    """A user's words, in which nothing is to be taken for a symbol."""


class Statement(str):
    """Text with LaTeX between dollar signs."""


@dataclass(frozen=True)
class Sheet:
    """In an experiment's report, `place` is "conclusions", a claim's ID, or empty for the rest."""

    id: str
    title: str
    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    place: str = ""
    in_terminal: bool = True


def sheets(results: Results, sections: Sequence[Section]) -> list[Sheet]:
    """All the tables that have rows: the general ones, then the claims' own."""
    if results.experiment:
        subject = results.experiment.subject
        boards = [board for section in sections for board in _boards(section, subject)]
        ratios = [_ratios(section, subject) for section in sections]
        return [*boards, *map(_own, results.tables), *ratios]
    own = [_own(table) for section in sections for table in section.tables]
    general = _errata(sections), _verdicts(sections), _constants(sections), _certificates(sections)
    return [sheet for sheet in (*general, *own) if sheet.rows]


def _own(table: Table) -> Sheet:
    def marked(x: Cell) -> Cell:
        return Mean(*x) if table.standard_errors and isinstance(x, tuple) and len(x) == 2 else x

    rows = [[marked(x) for x in row] for row in table.rows]
    return Sheet(
        markup.slug(table.id),
        table.title,
        table.caption,
        table.columns,
        rows,
        in_terminal=table.in_terminal,
    )


def _short_name(section: Section) -> str:
    return markup.slug(section.claim.id.rpartition(".")[2])


def _boards(section: Section, subject: str) -> list[Sheet]:
    found = conclusion(section, subject)
    return [
        Sheet(
            f"conclusion-{_short_name(section)}" + f"-n{b.n}-p{b.p}" * (len(found.boards) > 1),
            section.claim.title,
            f"{found.key} Here p = {b.p} and n = {b.n}.",
            ["Model", *b.columns],
            [[model, *(text for _, text in row)] for model, row in b.rows.items()],
            place="conclusions",
        )
        for b in found.boards
    ]


def _ratios(section: Section, subject: str) -> Sheet:
    names = rivals(section)
    varying = [key for key in "np" if len({str(c.params[key]) for c in section.checks}) > 1]
    rows = []
    for check in section.checks:
        row: list[Cell] = [str(check.params[key]) for key in ("model", *varying)]
        row.append(share(check.params["outliers"], check.params["n"]))
        for metric in (f"ratio: {name}" for name in names):
            ratio, ends = check.number(metric), check.interval(metric)
            if ends and None not in ends:
                row.append(Bracketed(ratio, *ends))
            else:
                row.append("" if ratio is None else ratio)
        rows.append([*row, check.verdict])
    return Sheet(
        f"tests-{_short_name(section)}",
        f"Paired tests: {section.claim.title}",
        f"{subject}'s mean error over each rival's, with a confidence interval where there is one. "
        f"The limit is {section.printed}.",
        ["Model", *varying, "Outliers", *names, "Verdict"],
        rows,
        place=section.claim.id,
    )


def _errata(sections: Sequence[Section]) -> Sheet:
    return Sheet(
        "errata",
        "Errata",
        "The statements that were refuted as recorded, from the heaviest fault to the lightest, "
        "each with the evidence and its repair.",
        ["Claim", "Fault", "Evidence", "Repair"],
        [
            [
                Verbatim(section.claim.id),
                Statement(f"{erratum.label}. {erratum.reason}"),
                section.evidence_against,
                Verbatim(erratum.corrected),
            ]
            for fault in faults(sections)
            for section, erratum in fault.claims
        ],
    )


def _verdicts(sections: Sequence[Section]) -> Sheet:
    return Sheet(
        "verdicts",
        "Verdicts",
        "Every check. The evidence is the count of violations with the confidence interval of "
        "their rate, for a rate claim the growth exponent of error over rate, and for a paired "
        "claim the ratio of mean errors. Vacuous means that passing shows nothing.",
        ["Claim", "No.", "Setting", "Verdict", "Basis", "Evidence", "Interval", "Allowed"],
        [
            [
                Verbatim(s.claim.id),
                row.number,
                row.shown,
                row.verdict,
                row.check.basis,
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
                row.shown,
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
    """Every digit, and an interval, or a mean with its standard error, in two columns."""
    parts = {2: (" lower", " upper"), 3: ("", " lower", " upper")}
    if any(isinstance(x, Mean) for row in sheet.rows for x in row):
        parts[2] = "", " standard error"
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
