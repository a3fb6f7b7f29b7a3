"""Word's equations, section numbers, captions and columns."""

import io
import shutil
import subprocess

import docx
import pytest

from medreport.report.fonts import figure_advance, text_width
from medreport.report.page import equations
from medreport.report.released.files import MARKER
from tests.report.programs import installed, word_faults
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
    path.write_bytes(
        publisher_of(context_of(design, closed=bool(house)), house).render(document, "docx")
    )
    return path


def built(folder, outline, first_section="1"):
    """Write a page that holds only `outline`, which the closed edition allows."""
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
def test_a_long_text_with_a_page_limit_is_set_smaller(document):
    def body_size(words):
        block = f"{{% block statement %}}<p>{'word ' * words}</p>{{% endblock %}}"
        house = {f"{document}.html": f'{{% extends "default/{document}.html" %}}{block}'}
        content = publisher_of(context_of(LINEAR), house).render(document, "docx")
        return docx.Document(io.BytesIO(content)).styles["Body Text"].font.size.pt

    assert body_size(3000) < 10 < body_size(10)


def wide_table(columns):
    """Return a table of long numbers beside a long name, and the words that must stay whole."""
    numbers = [f"{1234567 + 1111 * column:,}.0625" for column in range(columns)]
    heads = "".join(f'<th class="n">Arm {column}</th>' for column in range(columns))
    cells = "".join(f'<td class="n">{number}</td>' for number in numbers)
    table = f"""<div class="table"><table>
    <thead><tr><th>Input</th><th>Symbol</th>{heads}</tr></thead>
    <tbody><tr><td>Mean hydroxychloroquine level</td><td>m</td>{cells}</tr></tbody></table></div>"""
    return table, ["Symbol", "hydroxychloroquine", *numbers]


@pytest.mark.parametrize(("columns", "shrunk"), [(2, False), (7, True), (14, True)])
def test_no_column_is_narrower_than_its_longest_word(columns, shrunk, tmp_path):
    path = built(tmp_path, wide_table(columns)[0])
    document = docx.Document(path)
    (table,), page = document.tables, document.sections[0]
    usual = document.styles["Table Text"].font.size
    # The style's margin is 60 twentieths of a point on each side.
    margin = int("".join(table._tbl.xpath(".//w:tblCellMar/w:left/@w:w")) or 60) / 20
    for cell in (cell for row in table.rows for cell in row.cells):
        (run,) = cell.paragraphs[0].runs
        size = run.font.size or usual
        longest = max(text_width(word, bool(run.bold)) for word in run.text.split(" "))
        assert cell.width.pt - 2 * margin >= longest * size.pt, run.text
        assert (size < usual) == shrunk
    room = page.page_width - page.left_margin - page.right_margin
    assert sum(column.width for column in table.columns) == pytest.approx(room, rel=0.005)
    assert word_faults(path) == []


def test_narrow_columns_beside_a_passage_leave_room_for_a_wider_typeface(tmp_path):
    """DejaVu, which stands in for Times on many Linux computers, is about a quarter wider."""
    passage = "<td>" + "A long account of where this value came from. " * 4 + "</td>"
    row = f'<tr>{passage}<th>Symbol</th><td class="n">0.123456789</td>{passage * 2}</tr>'
    document = docx.Document(built(tmp_path, f'<div class="table"><table>{row}</table></div>'))
    size = document.styles["Table Text"].font.size.pt
    for cell in document.tables[0].rows[0].cells[1:3]:
        assert cell.width.pt - 6 >= size * sum(map(figure_advance, cell.text)) * 1.05


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is too large to install in CI")
def test_libreoffice_splits_no_word_of_a_wide_table(tmp_path):
    table, words = wide_table(8)
    path, profile = built(tmp_path, table), f"-env:UserInstallation={tmp_path.as_uri()}/profile"
    convert = ["soffice", profile, "--headless", "--convert-to", "pdf", path.name]
    subprocess.run(convert, cwd=tmp_path, capture_output=True, check=True)
    read = [installed("pdftotext"), path.with_suffix(".pdf"), "-"]
    shown = subprocess.run(read, capture_output=True, encoding="utf-8", check=True).stdout.split()
    assert [word for word in words if word not in shown] == []


def test_a_grant_has_at_most_15_characters_to_the_inch(tmp_path):
    """The limit is the NIH's. The bundled text font has the widths of Times."""
    document = docx.Document(saved_as_word(tmp_path, LINEAR, "grant"))
    text = " ".join(p.text for p in document.paragraphs if p.style.name == "Body Text")
    inches = text_width(text) * document.styles["Body Text"].font.size.pt / 72
    assert len(text) / inches <= 15
