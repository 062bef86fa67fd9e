"""A table's entries and column widths in LaTeX."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import replace

from ..results import Cell, Params
from . import markup, numbers, phrases
from .abridging import OwnKeys
from .sheets import Sheet, Statement, Verbatim

# In characters of \footnotesize: the narrowest line expected, and the space around a column.
LINE, PADDING = 100, 3
_KEYS = {"n": "n", "p": "p", "outliers": "|O|", "magnitude": "M_E", "delta": r"\delta"}
# Keys of the paper's sample whose values speak for themselves, and what goes before those.
_WORDS = {"model": "Model~", "contamination": "", "sampler": ""}
_SYMBOLS = re.compile(r"(\b[Cc]_\d\b|\bM_E\b|\bkappa\b|\btau\b|\bdelta\b|\|O\||\b\d[\d.]*e-?\d+\b)")


def text(plain: str) -> str:
    """Our own words, with the symbols and powers of ten in them typeset."""
    parts = _SYMBOLS.split(plain)
    return "".join(f"${_symbol(x)}$" if k % 2 else markup.latex(x) for k, x in enumerate(parts))


def _symbol(name: str) -> str:
    return "\\" + name if name in ("kappa", "tau", "delta") else _powers(name)


def _powers(digits: str) -> str:
    typeset = re.sub(r"(?<=\d)e(-?\d+)", r"{\\times}10^{\1}", digits).replace("inf", r"\infty")
    return re.sub(r"(?<![\d.])1\{\\times\}", "", typeset)


def entry(content: Cell) -> str:
    if isinstance(content, Statement):
        return markup.latex_statement(content)
    if isinstance(content, Verbatim):
        return re.sub(
            r"(?<=[.,/])(?=\w)|(?<=\w{20})(?=\w)", r"\\allowbreak{}", markup.latex(content)
        )
    if isinstance(content, dict):
        return _setting(content)
    plain = phrases.cell(content)
    if isinstance(content, str) or content is None:
        breakable = re.sub(r"(?<=\w\.)(?=[a-z]{3})", r"\\allowbreak{}", text(plain))
        return re.sub(r"^-(?=\d)", "$-$", breakable)
    if isinstance(content, int) and content >= 10**5:
        plain = f"{content:,}".replace(",", r"\,")
    formulas = re.split(r" (?=[(\[])", _powers(plain))
    return " ".join("$" + formula.replace(", ", r",\allowbreak ") + "$" for formula in formulas)


def _setting(params: Params) -> str:
    symbols = {} if isinstance(params, OwnKeys) else _KEYS
    return ", ".join(_assignment(key, numbers.value(x), symbols) for key, x in params.items())


def _assignment(key: str, shown: str, symbols: Mapping[str, str]) -> str:
    if symbols and key in _WORDS:
        return _WORDS[key] + markup.latex(shown)
    symbol = symbols.get(key) or (key if re.fullmatch("[A-Za-z]", key) else None)
    if not re.fullmatch(r"[-\d.,e]*\d" + r"|n(\^[\d.]+)?" * bool(symbols), shown):
        return entry(Verbatim(f"{key}={shown}"))
    listed = _powers(re.sub(r"\^([\d.]+)", r"^{\1}", shown)).replace(",", r",\allowbreak ")
    return f"${symbol}{{=}}{listed}$" if symbol else f"{entry(Verbatim(key))}${{=}}{listed}$"


def layout(sheet: Sheet) -> dict[str, object]:
    """What the table's template needs.

    A first column of claims that repeat becomes headings, which leaves more room for the others.
    """
    firsts = [row[0] for row in sheet.rows]
    grouped = sheet.columns[0] == "Claim" and any(a == b for a, b in itertools.pairwise(firsts))
    shown = replace(sheet, columns=sheet.columns[grouped:], rows=[r[grouped:] for r in sheet.rows])
    lines = []
    for k, row in enumerate(shown.rows):
        repeated = k > 0 and firsts[k] in ("", firsts[k - 1]) and isinstance(firsts[k], str)
        lines.append(
            {
                "heading": firsts[k] if grouped and not repeated else None,
                "cells": ["", *row[1:]] if repeated and not grouped else row,
                "spaced": k > 0 and not repeated,
            }
        )
    return {"sheet": shown, "columns": _columns(shown), "lines": lines, "whole": len(lines) <= 16}


def _columns(sheet: Sheet) -> list[tuple[str, str]]:
    """Each column's share of the line, and its alignment.

    A column gets room for its longest word, and then the spare room goes to the longest entries.
    """
    least, most, numeric = [], [], []
    for heading, *cells in zip(sheet.columns, *sheet.rows, strict=True):
        # "1e-5" is typeset about four characters longer.
        texts = [re.sub(r"(?<=\d)e(?=-?\d)", "xxxx", phrases.cell(x)) for x in (heading, *cells)]
        texts = [re.sub(r"(outliers|magnitude|contamination|sampler)=", "___", x) for x in texts]
        texts = [re.sub(r"[A-Z]{4,}", lambda caps: "x" * (3 * len(caps[0]) // 2), x) for x in texts]
        least.append(
            min(max(len(w) for x in texts for w in re.split(r"[ ,]|\.(?=[a-z])", x)), 24) + PADDING
        )
        most.append(max(min(max(map(len, texts)), 120) + PADDING, least[-1]))
        numeric.append(all(x in ("", None) or not isinstance(x, str | dict) for x in cells))
    spare = min(max(LINE - sum(least), 0) / max(sum(most) - sum(least), 1), 1)
    widths = [a + spare * (b - a) for a, b in zip(least, most, strict=True)]
    return [
        (f"{0.995 * width / max(LINE, sum(widths)):.3f}", "raggedleft" if right else "raggedright")
        for width, right in zip(widths, numeric, strict=True)
    ]
