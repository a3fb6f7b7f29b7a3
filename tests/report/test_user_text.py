"""Users' text stays text, and prints."""

import lxml.html
import pypdf
import pytest
from pikepdf import pdfa

import medreport
from medreport.core.text import printable
from medreport.report import fonts
from tests.report.records import tree_of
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
    sources={
        "effects.nie": "Étude Ωμέγα Исследование <script>alert(1)</script>",
        "effects.ate": MARKUP,
    },
    scenarios=[{"name": MARKUP + "\x1b[2J", "effects": {"nie": -1}}],
)


@pytest.mark.parametrize("document", ["sap", "protocol", "ethics", "grant"])
def test_in_the_page_that_every_format_is_made_from(document):
    root = tree_of(HOSTILE, document)
    assert MARKUP in root.body.text_content()
    assert not {"\x1b", "\x00"} & set(root.text_content())
    assert not root.xpath("//script | //img[@src] | //h1/*")


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hostile")
    design = saved(HOSTILE, folder)
    return folder, run(
        "build", design, "--format", "html,pdf,docx,txt", "--document", "sap,protocol,ethics,grant"
    )


@pytest.mark.slow
@pytest.mark.parametrize("medium", ["html", "pdf", "docx", "txt"])
def test_in_documents(built, medium):
    for document in ("sap", "protocol", "ethics", "grant"):
        text = text_of(built[0] / f"trial.{document}.{medium}")
        assert MARKUP in text
        assert not {"\x1b", "\x00"} & set(text)
        assert "&lt;" not in text
    text = text_of(built[0] / f"trial.sap.{medium}")
    assert all(word in text for word in ["Étude", "Ωμέγα", "Исследование", "<i>%s", "{% raw %}"])


@pytest.mark.slow
def test_in_figures_and_the_page_structure(built):
    root = lxml.html.parse(built[0] / "trial.sap.html")
    assert MARKUP in "".join(root.xpath("//svg//text/text()"))  # It wraps in its box.
    assert not root.xpath("//script | //img | //h1/*")


@pytest.mark.slow
def test_in_the_terminal(built):
    result = built[1]
    assert (result.exit_code, "\x1b" in result.output) == (0, False)
    assert result.stdout.count("Warning:") == result.stdout.count("does not state")
    assert f'Scenario "{MARKUP}\ufffd[2J"' in result.stdout


# Controls, format characters, private use, unassigned, noncharacters and fillers.
UNSHOWABLE = "\x07\x9b\u0600\u202e\u2062\ufeff\U000e0041\ue000\U0010fffd\u0378\ufdd0\uffff\u3164"
STEERING = "\xad\u034f\u061c\u180e\u200b\u200c\u200d\u200e\u2060\ufe0f\U000e0100"


def test_what_cannot_be_shown_is_marked_and_what_steers_a_script_is_kept():
    assert printable(f"a{UNSHOWABLE}\ud800") == "a" + "\ufffd" * (len(UNSHOWABLE) + 1)
    assert printable(f"a{STEERING}b") == f"a{STEERING}b"
    assert printable(STEERING) == "\ufffd" * len(STEERING)


@pytest.mark.slow
def test_no_character_of_a_title_prints_blank_or_breaks_the_archival_pdf(tmp_path):
    # The bold face of a title lacks the mark itself, and the symbols after it.
    shown = "\ufffd" * len(UNSHOWABLE) + " ⊕⌀ end"
    assert fonts.lacking_in_bold("\ufffd⌀") == ["⌀", "\ufffd"]
    title = f"A{STEERING}B {UNSHOWABLE} ⊕⌀ end"
    design = changed(CONTINUOUS, trial={"title": title, "treated": title}, mediator__name=title)
    built = medreport.build(design, tmp_path, formats="pdf")
    (path,) = built.document_paths
    reader = pypdf.PdfReader(path)
    assert (built.notes, pdfa.validate_written(path, "3b").findings) == ((), [])
    heading = reader.pages[0].extract_text().partition("Sample size statement")[0]
    xmp_title = reader.xmp_metadata.dc_title["x-default"]
    for text in (heading, reader.outline[0].title, reader.metadata.title, xmp_title):
        assert shown.replace(" ", "") in "".join(text.split())


@pytest.mark.slow
def test_a_glyph_that_no_font_has_is_marked_and_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(fonts, "font_with", lambda character: None)
    design = changed(CONTINUOUS, mediator__name="dose \U00017000")
    built = medreport.build(design, tmp_path, formats="pdf", documents="grant")
    assert "U+17000" in built.notes[0]
    assert "dose [U+17000]" in text_of(built.document_paths[0])


@pytest.mark.slow
@pytest.mark.skipif(not fonts.font_with("試"), reason="no system font has Chinese characters")
def test_other_scripts_use_a_system_font(tmp_path):
    built = medreport.build(
        changed(CONTINUOUS, mediator__name="試験"), tmp_path, formats="pdf,docx"
    )
    assert (built.notes, "試験" in text_of(built.document_paths[0])) == ((), True)
