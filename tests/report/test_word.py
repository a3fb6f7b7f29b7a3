"""Word's equations, section numbers and captions."""

import docx
import pytest

from medreport.report.page import equations
from medreport.report.template_files import MARKER
from tests.report.designs import LONG
from tests.report.programs import word_faults
from tests.report.records import context_of, publisher_of, tree_of
from tests.support import LINEAR, changed

SECTIONS = """
{{ words.section("one", "First") }}
<p>See {{ numbering.ref("two") }}, and {{ numbering.ref("one", bare=true) }}.</p>
<h2>Aside</h2>
{{ words.section("two", "Second") }}
"""

pytestmark = pytest.mark.slow


def saved_as_word(folder, design, document="sap", house=None):
    path = folder / f"{document}.docx"
    path.write_bytes(publisher_of(context_of(design), house).render(document, "docx"))
    return path


def built(folder, outline, first_section="1"):
    design = changed(LINEAR, report__first_section=first_section)
    return saved_as_word(folder, design, house={"sap.html": MARKER + outline})


def list_of(document, element):
    """The start, format and text of the list that a style or paragraph itself names."""
    identity = "".join(element.xpath("w:pPr/w:numPr/w:numId/@w:val"))
    chosen = f"@w:abstractNumId=../w:num[@w:numId='{identity}']/w:abstractNumId/@w:val"
    parts = "self::w:start or self::w:numFmt or self::w:lvlText"
    lists = document.part.numbering_part.element
    return lists.xpath(f"w:abstractNum[{chosen}]/w:lvl/*[{parts}]/@w:val")


def test_every_prepared_equation_passes_the_schema(tmp_path):
    path = built(tmp_path, "".join(f'{{{{ equation("{name}") }}}}' for name in equations()))
    body = docx.Document(path).element.body
    assert len(body.xpath("//m:oMath")) == len(equations())
    assert word_faults(path) == []
    assert body.xpath("//m:d[m:e/m:r/m:t='τ']/m:dPr/*/@m:val") == ["|", "", "|"]


@pytest.mark.parametrize(
    ("first", "pattern", "start", "second"),
    [("1", "%1", "1", "2"), ("10.11", "10.%1", "11", "10.12"), ("A.3", "A.%1", "3", "A.4")],
)
def test_word_numbers_the_sections_and_references_follow(tmp_path, first, pattern, start, second):
    path = built(tmp_path, SECTIONS, first)
    document = docx.Document(path)
    one, text, aside, two = document.paragraphs
    assert [p.text for p in (one, aside, two)] == ["First", "Aside", "Second"]
    assert list_of(document, document.styles["Heading 1"].element) == [start, "decimal", pattern]
    assert [list_of(document, p._p) for p in (one, aside, two)] == [[], ["none", ""], []]
    assert text._p.xpath("w:fldSimple/@w:instr") == [
        f" REF {p._p.xpath('w:bookmarkStart/@w:name')[0]} \\r \\h " for p in (two, one)
    ]
    assert "".join(text._p.xpath(".//w:t/text()")) == f"See Section\xa0{second}, and {first}."
    assert word_faults(path) == []


def test_numbers_that_word_cannot_count_stay_as_text(tmp_path):
    outline = SECTIONS + '<h2 id="three">Part {{ numbering.section("three") }}</h2>'
    document = docx.Document(built(tmp_path, outline))
    assert [document.paragraphs[i].text for i in (0, -1)] == ["1\u2002First", "Part 3"]
    assert not document.element.body.xpath("//w:fldSimple")
    assert not document.styles["Heading 1"].element.xpath(".//w:numPr")


def test_captions_stay_with_their_tables_and_figures(tmp_path):
    document, root = docx.Document(saved_as_word(tmp_path, LINEAR)), tree_of(LINEAR, "sap")
    caption = "w:p[w:pPr/w:pStyle/@w:val='Caption']"
    above_table = f"{caption}[w:pPr/w:keepNext][following-sibling::*[1]/w:tr[1]//w:keepNext]"
    below_figure = f"{caption}[preceding-sibling::*[1]/w:pPr/w:pStyle/@w:val='Figure']"
    assert len(document.element.body.xpath(above_table)) == len(root.xpath("//caption")) > 0
    assert len(document.element.body.xpath(below_figure)) == len(root.xpath("//figcaption")) > 0
    assert document.styles["Figure"].paragraph_format.keep_with_next
    assert document.styles["Caption"].paragraph_format.keep_together


@pytest.mark.parametrize("document", ["protocol", "ethics"])
def test_a_long_text_with_a_page_limit_is_set_smaller(document, tmp_path):
    def body_size(design):
        path = saved_as_word(tmp_path, design, document)
        return docx.Document(path).styles["Body Text"].font.size.pt

    assert body_size(LONG) < 10 < body_size(LINEAR)
