"""A malformed formula is shown as text, and pdflatex accepts every statement."""

# ruff: noqa: SIM905

import random
import shutil
import subprocess

import pytest

from rgmcheck.report import markup

MALFORMED = r"""
    \frac{a}  \frac  {\frac{a}}b  \sqrt  \sqrt[3]  \sqrt[3{x}  \hat  {\bar}x  \mathbf  \text  x^  _
    x^_1  x^1^2  x_1^2_3  x^2'  x'_1'  x'^2^3  {\hat{x}_1}_2  a&b  \left(x  x\right)  \right)x\left(
    {\left(x}\right)  \left{x\right}  \left1x\right)  \left(x\right  x^\,  x^~  \sqrt\log  a\\b
    \text{{}_1}  \text{{}<mark/>}  \sqrt[\left[x\right]]y  \hat\mathbf{x}  x'^\text{a}
    \tilde{\bar{x^2}}^2  \hat{\hat{x}_\mathcal{A}\mathcal{BC}}  \overline\mathbf{x}
    \hat{\hat{x}\hat{\hat{x}}x}
""".split()
TOO_LARGE = ["{" * 300 + "x" + "}" * 300, r"\sqrt[3]{" * 12 + "x" + "}" * 12, r"\sqrt" * 3000 + "2"]
WELL_FORMED = r"""
    \frac12  \frac\alpha{b}  \sqrt[3]{x}  \sqrt\pi  x''_1  x'^2  x_1'  {x^2}^3  {}^2x
    {\hat\theta_j}^2  \hat{\bar{x}_1}  x_\min  x^\mathbb{R}  x^\frac12  x_\text{a}  \left\{x\right.
    \left(\left|x\right|\right)^2  \operatorname{tr}A  [0,1)  \sum_{i=1}^n\|x_i\|\,
    \hat\theta_j^2  \widehat{\bar{x}+\bar{y}}  \hat{\bar{\mathbf{x}}}_1
""".split()
PIECES = r"""
    x 1 + ' ^ _ ^2 _1 { } [ ] ( ) & ~ \, \{ \| \alpha \log \ne \dots \sum \frac \sqrt \hat \mathbf
    \text \overline \operatorname \left \right
""".split()
FRAMES = r"""
    {%s} ^{%s} _{%s} \hat{%s} \bar{%s} \mathcal{%s} \sqrt[%s]x \frac{%s}2 \left(%s\right) \text{%s}
""".split()
PREAMBLE = r"\documentclass{article}\usepackage[T1]{fontenc}\usepackage{lmodern,amsmath,amssymb}"


def random_formula(rng, depth=3):
    def piece():
        if depth and rng.random() < 0.4:
            return rng.choice(FRAMES) % random_formula(rng, depth - 1)
        return rng.choice(PIECES)

    return " ".join(piece() for _ in range(rng.randint(1, 3)))


@pytest.mark.parametrize("formula", MALFORMED + TOO_LARGE, ids=lambda formula: formula[:30])
def test_a_malformed_formula_is_text_in_every_format(formula):
    statement = f"${formula}$"
    assert markup.latex_statement(statement) == markup.latex(statement)
    assert markup.markdown_statement(statement) == markup.markdown(statement)
    assert "<" not in markup.html_statement(statement)


@pytest.mark.parametrize("formula", WELL_FORMED)
def test_a_well_formed_formula_is_typeset(formula):
    assert markup.html_statement(f"${formula}$").startswith("<math")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_pdflatex_accepts_random_statements(tmp_path):
    rng = random.Random(0)
    formulas = MALFORMED + TOO_LARGE + WELL_FORMED + [random_formula(rng) for _ in range(3000)]
    lines = [markup.latex_statement(f"${formula}$") for formula in formulas]
    assert sum(line.startswith("$") for line in lines) > 500
    document = [PREAMBLE, r"\begin{document}", *lines, r"\end{document}"]
    (tmp_path / "fuzz.tex").write_text("\n\n".join(document))
    command = ["pdflatex", "-draftmode", "-halt-on-error", "-interaction=nonstopmode", "fuzz.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout[-1000:]
