"""The documents in a real browser, at the width of a phone."""

import tomllib

import pytest
from playwright.sync_api import sync_playwright

import medreport
from medreport.core.vocabulary import DOCUMENTS
from tests.report.designs import ADDRESS, LONG
from tests.report.programs import installed
from tests.support import CONTINUOUS, EXAMPLES, LINEAR, changed

WIDTH = 390
DESIGNS = {
    **{path.stem: tomllib.loads(path.read_text("utf-8")) for path in EXAMPLES},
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


@pytest.fixture(scope="module")
def phone():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=installed("chromium"), args=["--disable-gpu", "--disable-quic"]
        )
        yield browser.new_page(viewport={"width": WIDTH, "height": 844}, offline=True)
        browser.close()


@pytest.mark.parametrize("name", DESIGNS)
def test_neither_the_page_nor_its_headline_table_scrolls_sideways(name, phone, tmp_path):
    design = {key: table for key, table in DESIGNS[name].items() if key != "simulation"}
    built = medreport.build(design, tmp_path, formats="html", documents=DOCUMENTS)
    pages, tables = {}, {}
    for document, path in zip(DOCUMENTS, built.document_paths, strict=True):
        phone.goto(path.as_uri())
        pages[document], tables[document] = phone.evaluate(_OVERFLOWS)
    assert pages == dict.fromkeys(DOCUMENTS, 0)
    assert tables["sap"] is not None
    assert not any(tables.values()), tables
