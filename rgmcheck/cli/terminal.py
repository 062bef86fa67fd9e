"""Tables and progress for a terminal, a pipe or a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console, Group
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from ..errors import printable
from ..report import phrases
from ..report.errata import faults
from ..report.sections import sections
from ..report.sheets import sheets
from ..report.summary import conclusion
from ..results import Experiment, Results
from .streams import styled

_STYLES = {"supported": "blue", "refuted": "bold red", "inconclusive": "yellow"}


class _Console(Console):
    """It writes its own escape codes, and spells out those in the text that it is given."""

    def render_str(self, text: str, **options: Any) -> Text:
        return super().render_str(printable(text), **options)


def console() -> Console:
    """Standard output. Text is never read as markup, and a pipe gets unwrapped lines."""
    width = None if sys.stdout.isatty() else 1000
    return _Console(
        file=styled(sys.stdout), width=width, markup=False, highlight=False, emoji=False
    )


def table(*headings: str) -> Table:
    made = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for heading in headings:
        made.add_column(heading, overflow="fold")
    return made


def show_results(results: Results) -> None:
    """The verdict table, with each distinct remark once below it."""
    out = console()
    if results.experiment:
        _show_experiment(results, results.experiment, out)
        return
    verdicts = table("claim", "setting", "verdict", "basis", "evidence", "constant", "notes")
    notes: dict[str, int] = {}
    own = sections(results)
    for section in own:
        for row in section.rows:
            remarks = row.remarks
            if row.check.erratum and section.claim.erratum:
                remarks = [f"The repair is {section.claim.erratum.corrected}.", *remarks]
            marks = " ".join(str(notes.setdefault(remark, len(notes) + 1)) for remark in remarks)
            verdict = out.render_str(row.verdict, style=_STYLES.get(row.check.verdict, "dim"))
            constant = " of ".join(filter(None, [row.constant, row.constant and section.printed]))
            verdicts.add_row(
                row.check.claim,
                row.setting,
                verdict,
                row.check.basis,
                row.evidence,
                constant,
                marks,
            )
    if out.width < 120:
        verdicts = _stacked(verdicts)
    out.print(verdicts)
    out.print()
    for remark, mark in notes.items():
        out.print(f"{mark}. {remark}")
    out.print(" ".join(phrases.conventions(results)), style="dim")
    for k, fault in enumerate(faults(own)):
        out.print("Errata, from the heaviest:\n" * (k == 0) + f"- {fault.line}")
    out.print(phrases.headline(results), style="bold")


def _show_experiment(results: Results, experiment: Experiment, out: Console) -> None:
    """The errors and times, each conclusion at each setting, and then whatever failed."""
    own = sections(results)
    found = sheets(results, own)
    shown = [sheet for sheet in found if not sheet.place and sheet.in_terminal]
    for sheet in shown + [sheet for sheet in found if sheet.place == "conclusions"]:
        out.print(sheet.title, style="bold")
        out.print(sheet.caption, style="dim")
        grid = table(*sheet.columns)
        for cells in sheet.rows:
            grid.add_row(*map(phrases.cell, cells))
        out.print(grid)
        out.print()
    out.print(" ".join(experiment.design[:1] + phrases.conventions(results)), style="dim")
    for section in own:
        for row in section.rows:
            if row.check.findings:
                out.print(f"{row.check.claim} at {row.setting}: {' '.join(row.remarks)}")
    for section in own:
        answer = conclusion(section, experiment.subject).answer
        out.print(f"{section.claim.title}? {answer}", style="bold")
    out.print(phrases.headline(results), style="bold")


def _stacked(wide: Table) -> Table:
    """For a narrow terminal: claim above setting, and verdict above basis."""
    narrow = table("claim and setting", "verdict and basis", "evidence", "constant", "notes")
    rows = zip(*(column.cells for column in wide.columns), strict=True)
    for claim, setting, verdict, basis, *rest in rows:
        name = Text(printable(str(claim)), style="bold")
        narrow.add_row(Group(name, setting), Group(verdict, basis), *rest)
    narrow.columns[0].min_width = 27
    return narrow


@contextmanager
def progress(stage: str) -> Iterator[Callable[[float, float], None]]:
    """A bar with the time left on a terminal; elsewhere a plain line at every tenth."""
    if not sys.stderr.isatty():
        yield _plain_lines(stage)
        return
    columns = BarColumn(), TaskProgressColumn(), TimeRemainingColumn(), TextColumn("left")
    with Progress(
        TextColumn(stage),
        *columns,
        console=Console(file=styled(sys.stderr)),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _plain_lines(stage: str) -> Callable[[float, float], None]:
    start, reported = time.monotonic(), 0

    def report(done: float, total: float) -> None:
        nonlocal reported
        if (tenths := int(10 * done / total)) > reported:
            reported, elapsed = tenths, time.monotonic() - start
            left = elapsed * (total - done) / done
            line = f"{stage}: {done / total:4.0%} done in {elapsed:.0f} s, about {left:.0f} s left"
            print(line, file=sys.stderr, flush=True)

    return report
