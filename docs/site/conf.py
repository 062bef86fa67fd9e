"""Sphinx's settings. `make docs` runs it on the folder that stage.py has gathered."""

import inspect
import re
import sys
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.logging import getLogger

import rgmcheck
from rgmcheck.report.markup import html_statement

sys.path.insert(0, str(Path(__file__).parent))
from notation import typeset

project, release = "rgmcheck", rgmcheck.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
smartquotes_action = "D"  # dashes only, since a curled quote would spoil the prime of a transpose

highlight_language = "none"  # a block that names no language is a formula

myst_heading_anchors = 4
myst_fence_as_directive = ["math"]
myst_url_schemes = {"http": None, "https": None, "raw": "{{path}}#{{fragment}}"}

default_role = "py:obj"  # a name in backticks links to its entry, if it has one
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_param = napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_math_renderer = "mathml"
html_copy_source = html_show_copyright = False
html_static_path = ["static"]
html_css_files = ["site.css"]

# The proofs are written in plain text, and so are the hypotheses on the page of claims.
PROOFS, CLAIMS = "docs/proofs", "docs/claims"


def _write_math(translator: Any, node: nodes.Element) -> None:
    """Browsers set MathML themselves, so the site needs no script from the network."""
    mathml = str(html_statement(f"${' '.join(node.astext().split())}$"))
    if not mathml.startswith("<math"):
        getLogger(__name__).warning("cannot typeset %s", node.astext(), location=node)
    translator.body.append(f"<p>{mathml}</p>" if isinstance(node, nodes.math_block) else mathml)
    raise nodes.SkipNode


def _keep_subscripts(app: Sphinx, page: str, source: list[str]) -> None:
    """Markdown would read the underscores of `||x||_1 <= ||y||_1` as emphasis."""
    if page == PROOFS:
        code_or_subscript = r"(^```(?s:.*?)^```|`[^`]*`)|(?<=\W)_"
        source[0] = re.sub(code_or_subscript, lambda x: x[1] or r"\_", source[0], flags=re.M)


def _typeset_plain_formulas(app: Sphinx, tree: nodes.document, page: str) -> None:
    if page == CLAIMS:
        for line in tree.findall(nodes.paragraph):
            if line.astext().startswith("Hypotheses:"):
                _typeset_sentences(line)
    elif page == PROOFS:
        _typeset_sentences(tree)
        _typeset_displays(tree)


def _typeset_sentences(part: nodes.Element) -> None:
    for text in list(part.findall(nodes.Text)):
        if not isinstance(text.parent, nodes.literal | nodes.literal_block | nodes.title):
            text.parent.replace(text, nodes.raw("", typeset(text.astext()), format="html"))


def _typeset_displays(tree: nodes.document) -> None:
    for block in list(tree.findall(nodes.literal_block)):
        if block.get("language") == "text":
            html = f'<div class="display">{typeset(block.astext().rstrip())}</div>'
            block.replace_self(nodes.raw("", html, format="html"))


def _public_signature(
    app: Sphinx, kind: str, name: str, thing: Any, *_: object
) -> tuple[str, None] | None:
    """A class shows only the arguments that its docstring offers, and none if it is a result."""
    if kind != "class" or issubclass(thing, Exception):
        return None
    offered = re.search(r"^Parameters\n-+\n(.*?)\n\n", f"{inspect.getdoc(thing)}\n\n", re.M | re.S)
    if not offered:
        return "", None
    names = ", ".join(re.findall(r"^(\S.*?) :", offered[1], re.M)).split(", ")
    arguments = inspect.signature(thing).parameters
    shown = [x.replace(annotation=x.empty) for x in arguments.values() if x.name in names]
    signature = re.sub(r"=<function .*?>", "=...", str(inspect.Signature(shown)))
    return signature if len(shown) == len(arguments) else f"{signature[:-1]}, ...)", None


def _class_by_short_name(
    app: Sphinx, env: Any, link: nodes.Element, text: nodes.Element
) -> nodes.Element | None:
    """A docstring may name a class of another module, as `Sample`."""
    name = link["reftarget"]
    if link.get("refdomain") != "py" or not name[:1].isupper():
        return None
    link["refspecific"] = True
    python = env.get_domain("py")
    return python.resolve_xref(env, link["refdoc"], app.builder, "class", name, link, text)


def setup(app: Sphinx) -> None:
    app.config.html_extra_path = [str(Path(app.srcdir).parent / "raw")]
    app.add_html_math_renderer("mathml", (_write_math, None), (_write_math, None))
    app.connect("source-read", _keep_subscripts)
    app.connect("missing-reference", _class_by_short_name)
    app.connect("doctree-resolved", _typeset_plain_formulas)
    app.connect("autodoc-process-signature", _public_signature)
