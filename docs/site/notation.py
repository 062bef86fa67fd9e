"""Typeset formulas that are written in plain text, as those of docs/proofs.md are.

`||Theta-hat_j||^2 <= sqrt(p) lam` gets its bars, hat, scripts, root and Greek letters. Each symbol
is replaced where it stands, and nothing is rearranged, so the meaning cannot change.
"""

import re
import unicodedata
from html import escape

_GREEK = """
    alpha beta gamma delta epsilon zeta eta theta kappa mu nu xi pi rho sigma tau phi chi psi omega
    Delta Theta Sigma Phi Omega
"""
LETTERS = {
    name: unicodedata.lookup(f"GREEK {'CAPITAL' if name.istitle() else 'SMALL'} LETTER {name}")
    for name in _GREEK.split()
}
LETTERS |= {
    "lam": "\N{GREEK SMALL LETTER LAMDA}",
    "eps": LETTERS["epsilon"],
    "chi2": LETTERS["chi"] + "\N{SUPERSCRIPT TWO}",
}
SIGNS = {
    "<=": "\N{LESS-THAN OR EQUAL TO}",
    ">=": "\N{GREATER-THAN OR EQUAL TO}",
    "!=": "\N{NOT EQUAL TO}",
    "->": "\N{RIGHTWARDS ARROW}",
    "||": "\N{DOUBLE VERTICAL LINE}",
    " * ": " \N{MIDDLE DOT} ",
    "inf": "\N{INFINITY}",
}
ACCENTS = {"-hat": "^", "-bar": "\N{MACRON}", "~": "~"}
# Any other word of one or two letters is a variable, or a product of two.
_SHORT_WORDS = "an as at be by do id if ii in is it no of on or pf so th to up us we".split()  # noqa: SIM905

_TOKEN = re.compile(
    r"""
      (?P<root> \bsqrt (?=[(|]) )
    | (?P<script> (?<=\S) [_^] (?=[\w({+-]) )
    | (?P<plain> (?<=\w)'s\b | \b[Aa](?=\s+[A-Za-z]{3}) | \d+(?:\.\d+)?e-?\d+ )
    | (?P<word> chi2 | [A-Za-z]+ ) (?P<accent> -hat | -bar | ~ )?
    | (?P<sign> <= | >= | != | -> | \|\| | \ \*\  )
    | (?P<minus> (?<=\s)-(?=\s) | (?<![^\s(])-(?=\S) )
    | (?s:.)
    """,
    re.X,
)
_CLOSERS = {"(": ")", "{": "}", "|": "|"}
_SCRIPT = re.compile(r"-?\d+(?:\.\d+)?|[A-Za-z]+\d*|[+-]")


def typeset(text: str) -> str:
    """The HTML for a sentence or a display."""
    parts, at = [], 0
    while at < len(text):
        token = _TOKEN.match(text, at)
        assert token, "the last alternative matches any character"
        at = token.end()
        if token["root"] or token["script"]:
            argument = _argument(text, at)
            parts.append(_applied(token[0], argument))
            at += len(argument)
        else:
            parts.append(_symbol(token, text[at : at + 1]))
    return "".join(parts)


def _argument(text: str, start: int) -> str:
    """What a root or a script applies to, with any brackets. It is empty if they do not close."""
    opener = text[start]
    if opener not in _CLOSERS:
        found = _SCRIPT.match(text, start)
        return found[0] if found else ""
    depth = 1
    for at in range(start + 1, len(text)):
        depth += -1 if text[at] == _CLOSERS[opener] else text[at] == opener
        if depth == 0:
            return text[start : at + 1]
    return ""


def _applied(operator: str, argument: str) -> str:
    if not argument:
        return operator
    # The brackets of a subscript can mean something: U_(i) is a row, and U_j a column.
    groups = "{" if operator == "_" else "{("
    inner = typeset(argument[1:-1] if argument[0] in groups else argument)
    if operator == "sqrt":
        return f'\N{SQUARE ROOT}<span class="radicand">{inner}</span>'
    tag = "sub" if operator == "_" else "sup"
    return f"<{tag}>{inner}</{tag}>"


def _symbol(token: re.Match[str], following: str) -> str:
    word = token["word"]
    if token["minus"]:
        return "\N{MINUS SIGN}"
    if not word:
        return SIGNS.get(token[0], escape(token[0], quote=False))
    if word == "sum" and following == "_":
        return "\N{N-ARY SUMMATION}"
    is_short = len(word) <= 2 and word.lower() not in _SHORT_WORDS
    is_english = word == "chi" and following == "-"
    if is_english or not (word in LETTERS or is_short):
        return SIGNS.get(token[0], token[0])
    accent = f' data-accent="{ACCENTS[token["accent"]]}"' if token["accent"] else ""
    return f"<var{accent}>{LETTERS.get(word, word)}</var>"
