"""Section numbers that Word keeps itself, so that a pasted section is renumbered."""

import copy
from collections.abc import Mapping
from typing import Any

from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls

from medreport.report.page import Page
from medreport.report.tables import Element

SECTION_STYLE = "Heading 1"
_LIST = """<w:abstractNum {namespace} w:abstractNumId="{identity}">
<w:multiLevelType w:val="multilevel"/><w:lvl w:ilvl="0">{level}</w:lvl></w:abstractNum>"""
_NUMBERED = """<w:start w:val="{start}"/><w:numFmt w:val="decimal"/><w:pStyle w:val="{style}"/>
<w:suff w:val="space"/><w:lvlText w:val="{prefix}%1"/>"""
# This list prints nothing. Word's own way, the list id 0, is an error to some validators.
_UNNUMBERED = """<w:numFmt w:val="none"/><w:suff w:val="nothing"/><w:lvlText w:val=""/>"""


def automatic_sections(page: Page) -> Mapping[str, str]:
    """Return each section's number by id, or nothing if Word cannot count as the headings do."""
    shown = [
        (heading.get("id"), *(heading.text or "").split()[:1])
        for heading in page.root.iter("h2")
        if heading.get("id") in page.sections
    ]
    return page.sections if shown == list(page.sections.items()) else {}


class HeadingLists:
    """Word's lists for headings: one numbers the sections, and one leaves a heading unnumbered."""

    def __init__(self, document: Any, first_number: str) -> None:
        prefix, dot, start = first_number.rpartition(".")
        style = document.styles[SECTION_STYLE]
        level = _NUMBERED.format(start=start, style=style.style_id, prefix=prefix + dot)
        _join_list(style.element, _add_list(document, level))
        self._unnumbered = _add_list(document, _UNNUMBERED)

    def leave_unnumbered(self, paragraph: Any) -> None:
        _join_list(paragraph._p, self._unnumbered)


def without_number(heading: Element, number: str) -> Element:
    heading = copy.deepcopy(heading)
    heading.text = heading.text.lstrip().removeprefix(number).lstrip()
    return heading


def _add_list(document: Any, level: str) -> int:
    lists = document.part.numbering_part.element
    identity = 1 + max(map(int, lists.xpath("w:abstractNum/@w:abstractNumId")))
    definition = _LIST.format(namespace=nsdecls("w"), identity=identity, level=level)
    lists.xpath("w:abstractNum")[-1].addnext(parse_xml(definition))
    return int(lists.add_num(identity).numId)


def _join_list(element: Any, identity: int) -> None:
    element.get_or_add_pPr().get_or_add_numPr().get_or_add_numId().val = identity
