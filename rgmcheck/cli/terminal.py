"""Tables and progress for a terminal, a pipe or a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table

from ..report import phrases
from ..results import Results

_STYLES = {"supported": "blue", "refuted": "bold red", "inconclusive": "yellow"}


def console() -> Console:
    """Standard output. Text is never read as markup, and a pipe gets unwrapped lines."""
    width = None if sys.stdout.isatty() else 1000
    return Console(width=width, markup=False, highlight=False, emoji=False)


def table(*headings: str) -> Table:
    made = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for heading in headings:
        made.add_column(heading, overflow="fold")
    return made


def show_results(results: Results) -> None:
    """The verdict table, with each distinct remark once below it."""
    out = console()
    verdicts = table("claim", "setting", "verdict", "violations", "constant", "notes")
    notes: dict[str, int] = {}
    reasons = {claim.id: claim.erratum for claim in results.claims}
    for check in results.checks:
        row = phrases.row(check, results)
        remarks = row.remarks
        if check.erratum and (erratum := reasons[check.claim]):
            remarks = [f"False as printed; the repair is {erratum.corrected}.", *remarks]
        marks = [str(notes.setdefault(remark, len(notes) + 1)) for remark in remarks]
        verdict = out.render_str(row.verdict, style=_STYLES.get(check.verdict, "dim"))
        constant = f"{row.constant} of {row.printed}"
        verdicts.add_row(
            check.claim, row.setting, verdict, row.violations, constant, ",".join(marks)
        )
    out.print(verdicts)
    out.print()
    for remark, mark in notes.items():
        out.print(f"{mark}. {remark}")
    out.print(" ".join(phrases.conventions(results)), style="dim")
    out.print(phrases.headline(results), style="bold")


@contextmanager
def progress() -> Iterator[Callable[[float, float], None]]:
    """A bar with the time left on a terminal; elsewhere a plain line at every tenth."""
    if not sys.stderr.isatty():
        yield _plain_lines()
        return
    columns = BarColumn(), TaskProgressColumn(), TimeRemainingColumn(), TextColumn("left")
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _plain_lines() -> Callable[[float, float], None]:
    start, reported = time.monotonic(), 0

    def report(done: float, total: float) -> None:
        nonlocal reported
        if (tenths := int(10 * done / total)) > reported:
            reported, elapsed = tenths, time.monotonic() - start
            left = elapsed * (total - done) / done
            line = f"{done / total:4.0%} done in {elapsed:.0f} s, about {left:.0f} s left"
            print(line, file=sys.stderr, flush=True)

    return report
