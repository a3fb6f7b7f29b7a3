"""A page as a Word file."""

import base64
import copy
import datetime
import io
import re
import zipfile
from collections.abc import Mapping
from typing import Any

import docx
import lxml.html
from docx.enum.text import WD_TAB_ALIGNMENT
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Emu, Inches

from medreport.report.figures.drawing import WIDTH
from medreport.report.page import Page, equations
from medreport.report.tables import Element
from medreport.report.text import UNPRINTED, holds_blocks
from medreport.report.word import styles
from medreport.report.word.runs import add_field, bookmarked, write_inline
from medreport.report.word.styles import FIGURE, LEAD_IN, NOTE, SECTION_STYLE
from medreport.report.word.table import write_table

_BY_TAG = {"h1": "Title", "h2": "Heading 1", "h3": "Heading 2", "h4": "Heading 3"}
_BY_TAG |= {"caption": "Caption", "figcaption": "Caption"}
_BY_CLASS = {"kicker": "Subtitle", "details": "Subtitle", "note": NOTE, "lead-in": LEAD_IN}
# A house template may embed a logo.
_EMBEDDED_IMAGE = re.compile("data:image/(?:png|jpeg);base64,(.*)", re.DOTALL)
_ZIP_TIME = (1980, 1, 1, 0, 0, 0)


def docx_of(page: Page, kind: str, created: datetime.datetime) -> bytes:
    document = docx.Document()
    paper, points = page.root.get("data-paper", "a4"), float(page.root.get("data-points", 0))
    styles.set_up(document, kind, paper, page.estimated_density, points)
    _Writer(document, page).write(page.root)
    properties = document.core_properties
    properties.title = (page.root.findtext(".//title") or "")[:255]
    properties.keywords = page.keywords[:255]
    properties.author = properties.comments = properties.last_modified_by = ""
    properties.created = properties.modified = created
    saved = io.BytesIO()
    document.save(saved)
    return _without_clock_times(saved)


class _Writer:
    def __init__(self, document: Any, page: Page) -> None:
        self.document, self.page, self.new_page, self.after_table = document, page, False, False
        section = document.sections[0]
        self.width = section.page_width - section.left_margin - section.right_margin
        self.sections = _automatic_sections(page)
        first = next(iter(self.sections.values()), None)
        self.unnumbered_list = styles.number_sections(document, first) if first else 0

    def write(self, element: Element) -> None:
        if element.tag in UNPRINTED or not isinstance(element.tag, str):
            return
        if element.tag == "footer":
            self._footer(element)
        elif element.tag == "table":
            for caption in element.findall("caption"):
                self._paragraph(caption).paragraph_format.keep_with_next = True
            write_table(self.document, element, self.width, self.sections)
            self.after_table = True
        elif element.tag == "img":
            self._image(element)
        elif holds_blocks(element):
            self._loose_text(element.text)
            for child in element:
                self.write(child)
                self._loose_text(child.tail)
            if "summary" in element.classes:
                styles.tighten_so_far(self.document, self.page.estimated_density)
                self.new_page = True
        elif element.text_content().strip():
            self._paragraph(element)

    def _paragraph(self, element: Element) -> Any:
        by_class = next((_BY_CLASS[name] for name in element.classes if name in _BY_CLASS), None)
        style = _BY_TAG.get(element.tag) or by_class or "Body Text"
        if element.tag == "li":
            style = "List Number" if element.getparent().tag == "ol" else "List Bullet"
        paragraph = self.document.add_paragraph(style=style)
        paragraph.paragraph_format.page_break_before = self.new_page or None
        if self.after_table and style in ("Body Text", LEAD_IN):  # A table has no space after it.
            paragraph.paragraph_format.space_before = Inches(0.12)
        self.new_page = self.after_table = False
        if style == SECTION_STYLE and (number := self.sections.get(element.get("id"))):
            heading = copy.deepcopy(element)
            heading.text = heading.text.lstrip().removeprefix(number).lstrip()  # Word adds it.
            with bookmarked(paragraph, element.get("id")):
                write_inline(paragraph, heading, self.sections)
            return paragraph
        if style == SECTION_STYLE and self.sections:
            styles.join_list(paragraph._p, self.unnumbered_list)
        write_inline(paragraph, element, self.sections)
        return paragraph

    def _loose_text(self, text: str | None) -> None:
        if text and text.strip():
            element = lxml.html.Element("p")
            element.text = text
            self._paragraph(element)

    def _image(self, image: Element) -> None:
        if equation := equations().get(image.get("data-equation")):
            omml = equation["omml"].replace("<m:oMathPara>", f"<m:oMathPara {nsdecls('m', 'w')}>")
            self.document.add_paragraph(style="Body Text")._p.append(parse_xml(omml))
            return
        if drawing := self.page.drawings.get(image.get("data-figure")):
            content, width = drawing.png, Emu(min(self.width, Inches(WIDTH)))
        elif embedded := _EMBEDDED_IMAGE.fullmatch(image.get("src", "")):
            content, width = base64.b64decode(embedded[1]), None
        else:
            return
        run = self.document.add_paragraph(style=FIGURE).add_run()
        run.add_picture(io.BytesIO(content), width)._inline.docPr.set("descr", image.get("alt", ""))

    def _footer(self, element: Element) -> None:
        paragraph = self.document.sections[0].footer.paragraphs[0]
        paragraph.paragraph_format.tab_stops.add_tab_stop(self.width, WD_TAB_ALIGNMENT.RIGHT)
        write_inline(paragraph, element, self.sections)
        paragraph.add_run("\t")
        add_field(paragraph, "PAGE", "1")


def _automatic_sections(page: Page) -> Mapping[str, str]:
    """Return each section's number by id, or nothing if Word cannot count as the headings do."""
    shown = [
        (heading.get("id"), *(heading.text or "").split()[:1])
        for heading in page.root.iter("h2")
        if heading.get("id") in page.sections
    ]
    return page.sections if shown == list(page.sections.items()) else {}


def _without_clock_times(saved: io.BytesIO) -> bytes:
    """Reset the zip's timestamps, which would make two identical documents differ."""
    repacked = io.BytesIO()
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(repacked, "w") as target:
        for name in source.namelist():
            entry = zipfile.ZipInfo(name, _ZIP_TIME)
            target.writestr(entry, source.read(name), zipfile.ZIP_DEFLATED)
    return repacked.getvalue()
