"""Escaping for each output format.

A statement is plain text with LaTeX between dollar signs. Only well-formed formulas of known
commands are typeset, so a statement can neither stop TeX nor run code there or in a browser. All
other strings are plain text.
"""

import re
import unicodedata
import zlib
from collections.abc import Callable
from xml.etree import ElementTree

from latex2mathml.converter import convert
from markupsafe import Markup, escape

from . import formulas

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
    "`": "{`}",
    "\N{LESS-THAN OR EQUAL TO}": r"$\le$",
    "\N{GREATER-THAN OR EQUAL TO}": r"$\ge$",
    "\N{MINUS SIGN}": "$-$",
    "\N{DAGGER}": r"$\dagger$",
    "\N{DOUBLE DAGGER}": r"$\ddagger$",
    "\N{SECTION SIGN}": r"$\S$",
    "\N{PILCROW SIGN}": r"$\P$",
    "\N{NO-BREAK SPACE}": "~",
} | {character: "\\" + character for character in "&%$#_{}"}
# Beyond Latin-1, what pdflatex has in the T1 encoding.
_T1 = (
    "ĂăĄąĆćČčĎďĐđĒēĖėĘęĚěĞğĀāĪīİ\u0131ĹĺĽľŁłŃńŇňŌōŐőŒœŔŕŘřŚśŞşŠšŢţŤťŪūŮůŰűŸŹźŻżŽžȘșȚț"
    "\u2013\u2014\u2018\u2019\u201c\u201d\u2026"
)
# Those that stop pdflatex in a paper which has not chosen that encoding.
_ONLY_T1 = "«»ÐðÞþĄąĐđĘę"


def latex_label(text: str) -> str:
    """A label is never typeset, so it cannot be escaped. What TeX would act on becomes a hyphen."""
    return re.sub(r"[^A-Za-z0-9À-ÿ :._/+=()@-]+", "-", text)


def latex(text: object) -> str:
    """TeX has no straight quotation mark, and joins a repeated hyphen, comma or apostrophe."""
    escaped = "".join(map(_latex_character, unicodedata.normalize("NFC", str(text))))
    unjoined = re.sub(r"([-,'])(?=\1)", r"\1{}", escaped)
    return re.sub(r'(?<![^ (])"(?=[^ ,.;:)])', "{``}", unjoined).replace('"', "{''}")


def _latex_character(character: str) -> str:
    if character in _LATEX:
        return _LATEX[character]
    if character.isspace():
        return " "
    if character in _ONLY_T1:
        return rf"{{\fontencoding{{T1}}\selectfont {character}}}"
    if " " <= character <= "~" or "\xa1" <= character <= "\xff" or character in _T1:
        return character
    words = unicodedata.name(character, "?").replace("LAMDA", "LAMBDA").split()
    letter = words[-1].title() if "CAPITAL" in words else words[-1].lower()
    return (
        f"$\\{letter}$"
        if words[0] == "GREEK" and letter in formulas.GREEK
        else f"(U+{ord(character):04X})"
    )


def markdown(text: object) -> str:
    return re.sub(r"\s", " ", re.sub(r"[\\`*_\[\]<>|$&#~]", r"\\\g<0>", str(text)))


def markdown_code(text: str) -> str:
    """A fenced block that nothing in `text` can close."""
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}\n{text}\n{fence}"


def spreadsheet(text: str) -> str:
    """A spreadsheet takes a cell that starts with one of these for a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _mathml(formula: str) -> str | None:
    """The formula for a browser; None unless it is plain, well-formed mathematics."""
    if not formulas.is_well_formed(formula):
        return None
    # Browsers space bars and slashes as binary operators, and function names not at all.
    spaced = re.sub(r"(?<=[\w)}|] )\\log|(?<=\d)\\log", r"\\,\\log", formula)
    spaced = re.sub(r"\\log (?=\w)", r"\\log\\,", spaced)
    try:
        converted = re.sub(r"<mo[^>]*>(&#x0007C;|&#x0002F;)</mo>", r"<mi>\1</mi>", convert(spaced))
        tags = {
            element.tag.rpartition("}")[2] for element in ElementTree.fromstring(converted).iter()
        }
    except Exception:  # the converter has a class of its own for each way to be malformed
        return None
    return converted if all(tag.startswith("m") for tag in tags) else None


def _statement(source: str, text: Callable[[str], str], math: Callable[[str, str], str]) -> str:
    parts = re.split(r"(\$[^$]+\$)", source)
    return "".join(
        math(part[1:-1], mathml) if k % 2 and (mathml := _mathml(part[1:-1])) else text(part)
        for k, part in enumerate(parts)
    )


def _braced(formula: str) -> str:
    """Browsers take x_\\min, and TeX does not."""
    return re.sub(r"([_^])\s*(\\(?!math|text|frac)[A-Za-z]+)", r"\1{\2}", formula)


def latex_statement(source: str) -> str:
    return _statement(source, latex, lambda formula, _: f"${_braced(formula)}$")


def markdown_statement(source: str) -> str:
    # Code hosts read $`...`$ as mathematics without first treating _ and * as emphasis.
    return _statement(source, markdown, lambda formula, _: f"$`{formula}`$")


def html_statement(source: str) -> Markup:
    return Markup(_statement(source, escape, lambda _, mathml: mathml))


def slug(name: str) -> str:
    """For a file, a label or an anchor. Names that lose characters get a number of their own."""
    plain = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:60]
    simple = re.fullmatch(r"[a-z0-9]+([-.][a-z0-9]+)*", name) and len(name) <= 60
    return (
        name.replace(".", "_")
        if simple
        else f"{plain or 'x'}-{zlib.crc32(name.encode(errors='replace')):08x}"
    )
