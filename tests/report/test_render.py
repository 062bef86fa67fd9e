import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser

import pytest

from rgmcheck.report import phrases
from rgmcheck.report.render import render
from rgmcheck.results import Results

from support import CLAIMS, run

HOSTILE = r"<script>x</script> _ % & # $ \input{x} | [a](b) ``` é"


@pytest.fixture(scope="module")
def results():
    odd = replace(CLAIMS["lemma12"], id="odd", title=HOSTILE, source=HOSTILE, statement="a < b $x$")
    made = run([*CLAIMS.values(), odd], 5, n=[20, 200], p=[2, 5])
    provenance = made.provenance.model_copy(update={"command": HOSTILE})
    return made.model_copy(update={"provenance": provenance})


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("href", "src")]

    def handle_data(self, data):
        self.text += data


def test_stored_results_are_enough(results):
    assert render(Results.model_validate_json(results.model_dump_json())) == render(results)


@pytest.mark.parametrize("name", ["report.html", "report.md", "appendix.tex"])
def test_each_report_says_what_is_false_vacuous_and_out_of_scope(results, name):
    text = render(results)[name]
    for phrase in (
        "False as printed",
        "Slips of notation",
        "Fitted exponents",
        "always-zero estimator",
        "Fails the hypothesis 40",
        "95",
    ):
        assert phrase in text
    assert all(claim in text for claim in CLAIMS)


def test_html_is_self_contained_and_keeps_text_as_text(results):
    page = Page(render(results)["report.html"])
    assert "script" not in page.tags
    assert "math" in page.tags
    assert page.text.count(HOSTILE) == 4
    assert all(link.startswith(("#", "data:")) for link in page.links)


def test_markdown_keeps_text_as_text(results):
    text = render(results)["report.md"]
    assert r"| odd | \<script\>x\</script\> \_ % \& \# \$ \\input{x} \| \[a\](b)" in text
    assert f"````\n{HOSTILE}\n````" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_appendix_compiles_within_the_margins(results, tmp_path):
    (tmp_path / "appendix.tex").write_text(render(results)["appendix.tex"], encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "appendix.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout


def test_intervals_are_rounded_outwards():
    assert phrases.interval((0.01299, 0.05001), 2) == "[0.012, 0.051]"
    assert phrases.interval((0.0, 1.0), 2) == "[0, 1]"
    assert phrases.interval((6.129, None)) == "[6.12, inf]"


@pytest.mark.parametrize(
    "x", [0, 300_000, 10**12, 13 * 10**12, 10**12 + 1, 0.05, 1e-100, 1e5, 1 / 3]
)
def test_parameters_are_printed_without_loss(x):
    assert float(phrases.value(x)) == x
