"""The report of a test of a solver: a page, and a table for LaTeX."""

import math

from ..report.render import environment_for
from . import findings, phrases
from .record import SolverRun

PAGE, TABLE = "solver-report.html", "solver-table.tex"


def pages(run: SolverRun, baseline: SolverRun | None) -> dict[str, bytes]:
    """Both files, by their names."""
    regimes = findings.regimes(run, baseline)
    files = {}
    for name in (PAGE, TABLE):
        environment = environment_for(name, "rgmcheck.conformance")
        environment.filters["power"] = _power
        template = environment.get_template(f"{name}.jinja")
        text = template.render(run=run, regimes=regimes, words=phrases)
        files[name] = text.encode(errors="backslashreplace")
    return files


def _power(gap: float | None) -> str:
    """A gap to one digit, as a formula."""
    if gap is None or not gap:
        return "\N{EN DASH}" if gap is None else "0"
    if math.isinf(gap):
        return r"$\infty$"
    digit, _, exponent = f"{gap:.0e}".partition("e")
    return rf"${digit} \cdot 10^{{{int(exponent)}}}$" if int(exponent) else digit
