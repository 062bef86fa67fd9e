"""Fill the templates."""

from collections.abc import Sequence

from jinja2 import Environment, PackageLoader, StrictUndefined

from ..results import ClaimRecord, Results, Table
from . import markup, phrases
from .sections import sections

FILES = ("report.html", "report.md", "appendix.tex")
# In characters of the appendix's tables: the line, and the space around a column.
LINE, PADDING = 115, 3


def render(results: Results) -> dict[str, str]:
    """The text of each of FILES."""
    own = sections(results)
    return {
        name: _environment(name)
        .get_template(f"{name}.jinja")
        .render(results=results, sections=own, phrases=phrases, column_shares=_column_shares)
        for name in FILES
    }


def render_claims(claims: Sequence[ClaimRecord]) -> str:
    """The Markdown reference page for the claims."""
    template = _environment("claims.md").get_template("claims.md.jinja")
    return template.render(claims=claims, phrases=phrases)


def _column_shares(table: Table) -> list[str]:
    """Each column's share of the line: room for its longest word, then for its longest entry."""
    columns = zip(table.columns, *(map(phrases.cell, row) for row in table.rows), strict=True)
    least, most = [], []
    for column in columns:
        least.append(max(len(word) for text in column for word in text.split(" ")) + PADDING)
        most.append(max(len(text) for text in column) + PADDING)
    spare = max(LINE - sum(least), 0) / max(sum(most) - sum(least), 1)
    widths = [a + min(spare, 1) * (b - a) for a, b in zip(least, most, strict=True)]
    return [f"{0.99 * width / max(LINE, sum(widths)):.3f}" for width in widths]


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
