"""The shortcuts change no PDF. Expected: what WeasyPrint makes when left to itself."""

import io

import pypdf
import pytest

import medreport
from medreport.report.pdf import shortcuts
from medreport.report.template_files import MARKER
from tests.support import LINEAR, saved

HOUSE_PAGES = {
    "a running head": '<style>@page { @top-right { content: "Head" } }</style><p>Text</p>',
    "a note": '<p>Text<span style="float: footnote">Note</span></p>',
    "a marker": '<ol style="text-transform: uppercase; list-style: lower-alpha"><li>One</li></ol>',
    "a logo": '<svg width="40" height="40" viewBox="0 0 4 4"><rect width="1" height="3"/></svg>',
    "an implied body": "<style>tbody { color: red }</style><table><tr><td>Cell</td></tr></table>",
    "a name that XML refuses": '<p 1st="x">Text</p>',
}


def contents(value, seen):
    """All that a PDF object leads to, with its streams decompressed."""
    if isinstance(value, pypdf.generic.IndirectObject):
        if value.idnum not in seen:
            seen[value.idnum] = None
            seen[value.idnum] = contents(value.get_object(), seen)
        return value.idnum
    if isinstance(value, dict):
        data = value.get_data() if hasattr(value, "get_data") else None
        return data, {key: contents(item, seen) for key, item in value.items()}
    return [contents(item, seen) for item in value] if isinstance(value, list) else value


def with_and_without(folder, monkeypatch, **options):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1800000000")
    for _ in range(2):
        (path,) = medreport.build(LINEAR, folder, formats="pdf", **options).document_paths
        objects = {}
        contents(pypdf.PdfReader(io.BytesIO(path.read_bytes())).trailer.raw_get("/Root"), objects)
        assert len(objects) > 5
        yield objects
        monkeypatch.setattr(shortcuts, "is_known_release", lambda: False)


def house(folder, page):
    (folder / "house").mkdir()
    saved(MARKER + page, folder / "house", "grant.html")
    return {"documents": "grant", "templates": folder / "house"}


def test_a_sap_is_the_same(tmp_path, monkeypatch):
    quick, plain = with_and_without(tmp_path, monkeypatch)
    assert quick == plain


@pytest.mark.parametrize("name", HOUSE_PAGES)
def test_a_house_style_is_the_same(name, tmp_path, monkeypatch):
    quick, plain = with_and_without(tmp_path, monkeypatch, **house(tmp_path, HOUSE_PAGES[name]))
    assert quick == plain


@pytest.mark.parametrize(("lines", "overruns"), [(20, False), (90, True)])
def test_a_part_of_few_characters_is_still_held_to_its_pages(lines, overruns, tmp_path):
    part = f'<section data-pages="1" data-characters="4000">{"<p>Line</p>" * lines}</section>'
    page = part + '<p style="break-before: page">The rest</p>'
    built = medreport.build(LINEAR, tmp_path, formats="pdf", **house(tmp_path, page))
    assert any("overruns its page limit" in note for note in built.notes) == overruns
