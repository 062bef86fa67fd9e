"""Escaping for each output format.

A statement is plain text with LaTeX between dollar signs; all other strings are plain text.
"""

import re
from collections.abc import Callable

from latex2mathml.converter import convert
from markupsafe import Markup, escape

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a line break, a bare bracket or star would start its argument
    "]": "{]}",
    "*": "{*}",
    "\n": " ",
} | {character: "\\" + character for character in "&%$#_{}"}


def latex(text: object) -> str:
    escaped = "".join(_LATEX.get(character, character) for character in str(text))
    return re.sub(r"-(?=-)", "-{}", escaped)


def markdown(text: object) -> str:
    return re.sub(r"[\\`*_\[\]<>|$&#~]", r"\\\g<0>", str(text)).replace("\n", " ")


def markdown_code(text: str) -> str:
    """A fenced block that nothing in `text` can close."""
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}\n{text}\n{fence}"


def _statement(source: str, text: Callable[[str], str], math: Callable[[str], str]) -> str:
    parts = re.split(r"\$([^$]+)\$", source)
    return "".join(math(part) if k % 2 else text(part) for k, part in enumerate(parts))


def latex_statement(source: str) -> str:
    return _statement(source, latex, "${}$".format)


def markdown_statement(source: str) -> str:
    # Code hosts read $`...`$ as mathematics without first treating _ and * as emphasis.
    return _statement(source, markdown, "$`{}`$".format)


def _mathml(formula: str) -> str:
    """Browsers space bars and slashes as binary operators, and function names not at all."""
    spaced = re.sub(r"(?<=[\w)}|] )\\log|(?<=\d)\\log", r"\\,\\log", formula)
    spaced = re.sub(r"\\log (?=\w)", r"\\log\\,", spaced)
    return re.sub(r"<mo[^>]*>(&#x0007C;|&#x0002F;)</mo>", r"<mi>\1</mi>", convert(spaced))


def html_statement(source: str) -> Markup:
    return Markup(_statement(source, escape, _mathml))
