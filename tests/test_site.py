"""What the site does to the pages before Sphinx reads them. `make docs` tests the rest."""

import html
import re

import pytest
from notation import typeset
from stage import Site

from support import ROOT


def staged(tmp_path, page):
    """The page as Sphinx gets it, in a small repository."""
    root = tmp_path / "repository"
    files = {
        "README.md": "# Home",
        "docs/page.md": page,
        "examples/one.py": "print(1)",
        "run/report.md": "# Report",
        "run/report.html": '<h1 id="top">Report</h1>',
    }
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    Site(root, tmp_path).add_pages({root / "docs/page.md": "", root / "README.md": ""})
    return (tmp_path / "pages/docs/page.md").read_text()


@pytest.mark.parametrize(
    ("link", "expected", "made"),
    [
        ("../README.md#home", "../index.md#home", "pages/index.md"),
        ("../examples/one.py", "../examples/one.py.md", "pages/examples/one.py.md"),
        ("../examples/", "../examples/files.md", "pages/examples/one.py.md"),
        ("../run/report.md#top", "raw:../run/report.html#top", "raw/run/report.html"),
    ],
)
def test_a_link_leads_to_a_place_in_the_site(tmp_path, link, expected, made):
    assert staged(tmp_path, f"[`it`]({link})") == f"[`it`]({expected})"
    assert (tmp_path / made).is_file()


@pytest.mark.parametrize(
    "page",
    [
        "[for Sphinx to report](missing.md)",
        "[outside](https://example.org/README.md)",
        "`f[0](../README.md)` and ``$`x`$``",
        "```text\n[a](../README.md) $`x`$\n```",
    ],
)
def test_code_and_other_links_stay_as_they_are(tmp_path, page):
    assert staged(tmp_path, page) == page


def test_a_missing_anchor_of_a_report_stops_the_build(tmp_path):
    with pytest.raises(SystemExit, match="no such anchor"):
        staged(tmp_path, "[it](../run/report.md#bottom)")


def test_a_formula_becomes_a_role(tmp_path):
    assert staged(tmp_path, "If $`x_1 < 2`$, `$y`.") == "If {math}`x_1 < 2`, `$y`."


@pytest.mark.parametrize(
    ("plain", "expected"),
    [
        ("||D||_{2,1}^2 <= 2^(-3/2) lam", "‖D‖<sub>2,1</sub><sup>2</sup> ≤ 2<sup>−3/2</sup> λ"),  # noqa: RUF001
        ("sqrt(2 log(n)) + sqrt|O| D", "√<span>2 log(n)</span> + √<span>|O|</span> D"),
        ("U_(i) is not U_i", "U<sub>(i)</sub> is not U<sub>i</sub>"),
        ("n^0.8. A chi-square law", "n<sup>0.8</sup>. A chi-square law"),
        ("Lemma 9's 1e-20 < sqrt(x", "Lemma 9's 1e-20 &lt; sqrt(x"),
    ],
)
def test_plain_formulas_are_typeset(plain, expected):
    assert re.sub(r'</?var>| class="radicand"', "", typeset(plain)) == expected


def test_an_estimate_keeps_its_hat():
    assert typeset("Theta-hat") == '<var data-accent="^">Θ</var>'


def test_typesetting_the_proofs_keeps_every_number_and_leaves_no_notation():
    text = re.sub(r"```\w*|`[^`]+`", "", (ROOT / "docs/proofs.md").read_text("utf-8"))
    shown = html.unescape(re.sub("<[^>]*>", " ", typeset(text)))
    assert re.findall("[0-9]", shown) == re.findall("[0-9]", text.replace("chi2", ""))
    assert re.findall(r".{0,20}(?:[_^]|sqrt|-hat|<=).{0,20}", shown) == []
