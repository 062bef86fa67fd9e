"""Fill the templates."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from ..results import Results
from . import markup, phrases

FILES = ("report.html", "report.md", "appendix.tex")


def render(results: Results) -> dict[str, str]:
    """The text of each of FILES."""
    rows = [phrases.row(check, results) for check in results.checks]
    sections = [
        (claim, [row for row in rows if row.check.claim == claim.id]) for claim in results.claims
    ]
    return {
        name: _environment(name)
        .get_template(f"{name}.jinja")
        .render(results=results, rows=rows, sections=sections, phrases=phrases)
        for name in FILES
    }


def _environment(name: str) -> Environment:
    """Every value is escaped for its format unless a filter has already marked it up."""
    environment = Environment(
        loader=PackageLoader("rgmcheck.report"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    if name.endswith(".html"):
        environment.autoescape = True
        environment.filters["statement"] = markup.html_statement
        return environment
    escape, statement = markup.markdown, markup.markdown_statement
    if name.endswith(".tex"):
        escape, statement = markup.latex, markup.latex_statement
        environment.variable_start_string, environment.variable_end_string = "<<", ">>"
        environment.block_start_string, environment.block_end_string = "<%", "%>"
        environment.comment_start_string, environment.comment_end_string = "<#", "#>"
    environment.finalize = lambda x: x if isinstance(x, _Ready) else escape(x)
    environment.filters["statement"] = lambda text: _Ready(statement(text))
    environment.filters["code"] = lambda text: _Ready(markup.markdown_code(text))
    return environment


class _Ready(str):
    """Text that is already in the output's format."""
