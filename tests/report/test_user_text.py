"""Users' text stays text, and prints."""

import lxml.html
import pytest

import medreport
from medreport.report import fonts
from tests.support import CONTINUOUS, changed, run, saved, text_of

MARKUP = "<b>&amp;{{7*7}}$x^2$[red]</svg>"
HOSTILE = changed(
    CONTINUOUS,
    trial={
        "title": f'</title>{MARKUP}<img src="x.png">\x1b[31m\x00',
        "treated": MARKUP,
        "signatures": [MARKUP],
    },
    mediator__name=MARKUP,
    outcome__unit="<i>%s",
    analysis__covariates=["{% raw %}", r"$\frac{$"],
    sources={"effects.nie": "Étude Ωμέγα Исследование <script>alert(1)</script>"},
    scenarios=[{"name": MARKUP + "\x1b[2J", "effects": {"nie": -1}}],
)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hostile")
    design = saved(HOSTILE, folder)
    return folder, run(
        "build", design, "--format", "html,pdf,docx,txt", "--document", "sap,ethics,grant"
    )


@pytest.mark.parametrize("medium", ["html", "pdf", "docx", "txt"])
def test_in_documents(built, medium):
    for document in ("sap", "ethics", "grant"):
        text = text_of(built[0] / f"trial.{document}.{medium}")
        assert MARKUP in text
        assert not {"\x1b", "\x00"} & set(text)
        assert "&lt;" not in text
    text = text_of(built[0] / f"trial.sap.{medium}")
    assert all(word in text for word in ["Étude", "Ωμέγα", "Исследование", "<i>%s", "{% raw %}"])


def test_in_figures_and_the_page_structure(built):
    root = lxml.html.parse(built[0] / "trial.sap.html")
    assert MARKUP in root.xpath("//svg//text/text()")
    assert not root.xpath("//script | //img | //h1/*")


def test_in_the_terminal(built):
    result = built[1]
    assert (result.exit_code, "Warning:" in result.stdout, "\x1b" in result.output) == (
        0,
        False,
        False,
    )
    assert f'Scenario "{MARKUP}\ufffd[2J"' in result.stdout


def test_a_glyph_that_no_font_has_is_marked_and_reported(tmp_path):
    design = changed(CONTINUOUS, mediator__name="dose \U0010fffd")
    built = medreport.build(design, tmp_path, formats="pdf", documents="grant")
    assert "U+10FFFD" in built.notes[0]
    assert "dose [U+10FFFD]" in text_of(built.document_paths[0])


@pytest.mark.skipif(not fonts.font_with("試"), reason="no system font has Chinese characters")
def test_other_scripts_use_a_system_font(tmp_path):
    built = medreport.build(
        changed(CONTINUOUS, mediator__name="試験"), tmp_path, formats="pdf,docx"
    )
    assert (built.notes, "試験" in text_of(built.document_paths[0])) == ((), True)
