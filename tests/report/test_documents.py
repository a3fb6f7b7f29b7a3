"""Every document of every example, read back from its file and opened on a phone."""

import re

import docx
import lxml.html
import pikepdf
import pypdf
import pytest
from pikepdf import pdfa
from playwright.sync_api import sync_playwright

import medreport
from medreport.core.vocabulary import DOCUMENTS
from tests.report.designs import ADDRESS, LONG
from tests.report.programs import installed, unsearchable, word_faults
from tests.support import CONTINUOUS, EXAMPLES, LINEAR, changed, pdf_pages, record_in, text_of

pytestmark = pytest.mark.slow

FORMATS = ["html", "pdf", "docx", "txt"]
AWKWARD = {
    "minimal": changed(CONTINUOUS, mediator__r_squared=0, outcome={"sd": 1}, effects={"nie": 0.1}),
    "fixed-size": changed(LINEAR, design__planned_n=301, design__attrition=0.2),
    "long-names": changed(
        LONG,
        trial__id="ÉTOILE-2026-0042/" + "X" * 40,
        design__planned_n=None,
        analysis__variance="two-step",
    ),
    "address": changed(LINEAR, analysis__missing_data=ADDRESS, sources={"effects.nie": ADDRESS}),
    "large-numbers": changed(LINEAR, effects={"nie": -0.01234, "ate": -0.0567}),
}
# The pixels by which the page and the headline table, if there is one, can scroll sideways.
_OVERFLOWS = """() => {
  const table = document.getElementById("table-summary");
  const overflow = (box) => box.scrollWidth - box.clientWidth;
  return [overflow(document.documentElement), table && overflow(table.parentElement)];
}"""


@pytest.fixture(scope="module", params=EXAMPLES, ids=lambda path: path.stem)
def example(request, tmp_path_factory):
    """The record, and a function from a document and format to its path."""
    folder, stem = tmp_path_factory.mktemp("example"), request.param.stem
    built = medreport.build(request.param, folder, formats=FORMATS, documents=DOCUMENTS)
    assert built.notes == ()
    return record_in(folder, stem), lambda document, medium: folder / f"{stem}.{document}.{medium}"


def sized(record):
    """Return each effect's sizes under the rule that set the trial's own."""
    return (record["verdict"]["effects"] if record["test"] else record["results"]).values()


def numbers_in(text):
    return set(re.findall(r"\d[\d,]*\d|\d", text))


@pytest.mark.parametrize("medium", FORMATS)
def test_the_sap_holds_the_records_numbers(example, medium):
    record, path = example
    text = text_of(path("sap", medium))
    assert record["checksum"] in text
    assert not re.search(r"\b(None[^ :]|nan|inf|validated|tamper)\b|\d\.\d{13}|(?<![\w/])-\d", text)
    if mechanism := record["mechanism"]:
        sizes = {cell["randomized_total"] for cell in mechanism["grid"]} - {None}
        assert {f"{size:,}" for size in sizes} <= numbers_in(text)
        return
    sizes = [
        r[part][arm]
        for r in sized(record)
        for part in ("clusters" if r["clusters"] else "analyzed", "randomized")
        for arm in r[part]
    ]
    sizes += [row["n"] for rows in record["comparisons"].values() for row in rows.values()]
    lows = (sweep["low"] for sweep in record["sensitivity"]["sweeps"])
    ends = [low["planned"] if record["test"] else low for low in lows if low["planned"]]
    if record["planned"]:
        assert all(f"{min(end['power'].values()):.1%}" in text for end in ends)
    else:
        sizes += [
            end["clusters"] or end["randomized_total"]
            for end in [*ends, *record["robustness"]["paths"] * bool(record["test"])]
        ]
    sizes += [scenario["recommendation"]["randomized"]["total"] for scenario in record["scenarios"]]
    assert {f"{size:,}" for size in sizes if size} <= numbers_in(text)
    assert all(
        f"{r['power_at_ate_n']:.1%}" in text
        for e, r in record["verdict"]["effects"].items()
        if e != "ate" and r["power_at_ate_n"] < 0.999
    )


@pytest.mark.parametrize("medium", FORMATS)
@pytest.mark.parametrize("document", ["protocol", "ethics", "grant"])
def test_the_short_documents_hold_them_too(example, document, medium):
    record, path = example
    people, clusters = record["verdict"]["randomized"], record["verdict"]["clusters"]
    sizes = people["total"], *(clusters or people).values()
    assert {f"{size:,}" for size in sizes} <= numbers_in(text_of(path(document, medium)))


def test_the_first_page_answers_and_warns(example):
    record, path = example
    first = pdf_pages(path("sap", "pdf"))[0]
    enrolled = (record["planned"] or record["recommendation"])["randomized"]["total"]
    assert re.search(
        rf"(will randomize|sets the size at) (\d+ \w+ \()?{enrolled:,} participants", first
    )
    needed = () if record["mechanism"] else sized(record)
    assert {f"{r['randomized']['total']:,}" for r in needed} <= numbers_in(first)
    assert ("Warning" in first) == bool(record["verdict"]["warnings"])


def test_the_sap_pdf_is_archival_tagged_and_bookmarked(example):
    record, path = example
    reader = pypdf.PdfReader(path("sap", "pdf"))
    assert reader.attachments[record["design"]["name"]] == [record["design"]["text"].encode()]
    assert len(reader.attachments) == 2
    assert reader.root_object["/MarkInfo"]["/Marked"]
    assert len(reader.outline[1]) > 10
    assert all(record["checksum"][:12] in page for page in pdf_pages(path("sap", "pdf")))
    with pikepdf.open(path("sap", "pdf")) as pdf:
        assert pdf.open_metadata().pdfa_status == "3B"
    assert pdfa.validate_written(path("sap", "pdf"), "3b").findings == []


def test_the_sap_stays_short_enough_to_read(example):
    assert len(pdf_pages(example[1]("sap", "pdf"))) <= 14


def test_the_protocol_is_one_section_of_two_pages_without_figures(example):
    record, path = example
    root = lxml.html.parse(path("protocol", "html"))
    assert len(pdf_pages(path("protocol", "pdf"))) <= 2
    tables = 3 if record["categories"] else 2
    assert [len(root.xpath(f"//{tag}")) for tag in ("h2", "table", "svg")] == [1, tables, 0]
    assert record["checksum"][:12] in root.xpath("string(//main)")


def test_the_ethics_and_grant_pdfs_keep_their_limits(example):
    _, path = example
    assert len(pdf_pages(path("ethics", "pdf"))) <= 2
    reader = pypdf.PdfReader(path("grant", "pdf"))
    (page,) = reader.pages
    assert (page.mediabox.width, page.mediabox.height) == (612, 792)
    assert (dict(reader.attachments), page.get("/Annots", []), reader.outline) == ({}, [], [])
    sizes = set()
    text = page.extract_text(
        visitor_text=lambda text, cm, _tm, _font, size: text.strip() and sizes.add(size * cm[0])
    )
    assert min(sizes) > 12.99
    assert "Page 1" not in text


def test_each_equation_of_the_pdf_can_be_heard_and_searched(example):
    _, path = example
    texts = lxml.html.parse(path("sap", "html")).xpath("//*[@class='equation']/svg/@aria-label")
    with pikepdf.open(path("sap", "pdf")) as pdf:
        tagged = [item for item in pdf.objects if isinstance(item, pikepdf.Dictionary)]
        heard = [(item.S, str(item.Alt)) for item in tagged if str(item.get("/Alt")) in texts]
    assert heard == [("/Formula", text) for text in texts] != []
    assert unsearchable(texts, path("sap", "pdf")) == []


def test_the_html_needs_nothing_else(example):
    _, path = example
    content = path("sap", "html").read_text("utf-8")
    root = lxml.html.document_fromstring(content)
    assert not root.xpath("//script | //link | //*[@src]")
    assert {link[1:] for link in root.xpath("//@href")} <= set(root.xpath("//@id"))
    assert set(re.findall(r"url\((.)", content)) <= {"#"}
    assert len(root.xpath("//svg[@aria-label]")) == len(root.xpath("//svg")) > 6


def test_word_uses_real_styles_tables_equations_and_alternative_text(example):
    _, path = example
    document = docx.Document(path("sap", "docx"))
    body, root = document.element.body, lxml.html.parse(path("sap", "html"))
    styles = [paragraph.style.name for paragraph in document.paragraphs]
    assert styles.count("Heading 1") == len(root.xpath("//h2"))
    assert styles.count("Caption") == len(root.xpath("//caption | //figcaption"))
    assert len(body.xpath("w:tbl[w:tr[1]/w:trPr/w:tblHeader]")) == len(root.xpath("//table"))
    assert len(body.xpath("//m:oMath")) == len(root.xpath("//*[@class='equation']"))
    assert len(body.xpath("//wp:docPr[string-length(@descr) > 20]")) == len(root.xpath("//figure"))
    # Direct fonts and sizes would survive a paste into another document.
    assert not body.xpath("//w:r/w:rPr/w:rFonts | //w:r/w:rPr/w:sz")
    targets = {
        field.split()[1]
        for field in body.xpath("//w:fldSimple/@w:instr")
        if field.startswith(" REF")
    }
    assert set() < targets <= set(body.xpath("//w:bookmarkStart/@w:name"))


@pytest.mark.parametrize("document", DOCUMENTS)
def test_word_files_pass_the_schema(example, document):
    assert word_faults(example[1](document, "docx")) == []


@pytest.fixture(scope="module")
def phone():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=installed("chromium"), args=["--disable-gpu", "--disable-quic"]
        )
        yield browser.new_page(viewport={"width": 390, "height": 844}, offline=True)
        browser.close()


def assert_nothing_scrolls_sideways(phone, paths):
    """Only the page and its headline table count, because wider tables are meant to scroll."""
    pages, tables = {}, {}
    for document, path in zip(DOCUMENTS, paths, strict=True):
        phone.goto(path.as_uri())
        pages[document], tables[document] = phone.evaluate(_OVERFLOWS)
    assert pages == dict.fromkeys(DOCUMENTS, 0)
    assert tables["sap"] is not None
    assert not any(tables.values()), tables


def test_an_example_fits_a_phone(example, phone):
    _, path = example
    assert_nothing_scrolls_sideways(phone, [path(document, "html") for document in DOCUMENTS])


@pytest.mark.parametrize("name", AWKWARD)
def test_an_awkward_design_fits_a_phone(name, phone, tmp_path):
    built = medreport.build(AWKWARD[name], tmp_path, formats="html", documents=DOCUMENTS)
    assert_nothing_scrolls_sideways(phone, built.document_paths)
