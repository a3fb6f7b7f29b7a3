"""The page and the styles. Text is formatted by style, so it adapts when pasted elsewhere."""

from typing import Any

from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Inches, Mm, Pt, RGBColor
from docx.text.paragraph import Paragraph
from docx.text.run import Run

FONT = "Times New Roman"
TABLE_STYLE, SECTION_STYLE = "RuledTable", "Heading 1"
TABLE_TEXT, NOTE, FIGURE, LEAD_IN = "Table Text", "Note", "Figure", "Body Text Lead-in"
_PAPER = {"a4": (Mm(210), Mm(297)), "letter": (Inches(8.5), Inches(11))}

# Each style has a size relative to the body, a weight, and the points before and after it.
_PARAGRAPHS = {
    "Normal": (1, False, 0, 0),
    "Body Text": (1, False, 0, 6),
    LEAD_IN: (1, False, 0, 6),
    "Title": (1.5, True, 0, 4),
    "Subtitle": (1, False, 0, 3),
    "Heading 1": (1.18, True, 12, 4),
    "Heading 2": (1, True, 8, 3),
    "Heading 3": (1, True, 6, 2),
    "Caption": (0.92, False, 6, 4),
    "List Bullet": (1, False, 0, 4),
    "List Number": (1, False, 0, 4),
    "Footer": (0.8, False, 0, 0),
    TABLE_TEXT: (0.87, False, 1.5, 1.5),
    NOTE: (0.86, False, 3, 8),
    FIGURE: (1, False, 6, 0),
}
# Each density has a body size in points and a margin in inches. A sap tightens only page one.
_USUAL = [(10.5, 0.85)] * 3
_LIMITED: dict[str, list[tuple[float, float]]] = {
    "protocol": [(10.5, 0.85), (9.5, 0.75), (8.5, 0.7)],
    "ethics": [(11, 0.85), (10, 0.8), (9, 0.7)],
    "grant": [(11, 0.7), (11, 0.55), (11, 0.5)],
}
_SUMMARY_SCALE = (1, 0.9, 0.78)
_INHERITED = "w:rPr | w:pPr/w:pBdr | w:pPr/w:tabs | w:pPr/w:contextualSpacing"

_TABLE_STYLE = f"""<w:style {nsdecls("w")} w:type="table"
w:customStyle="1" w:styleId="{TABLE_STYLE}">
<w:name w:val="Ruled Table"/><w:basedOn w:val="TableNormal"/>
<w:tblPr><w:tblBorders><w:top w:val="single" w:sz="8"/><w:bottom w:val="single" w:sz="8"/>
<w:insideH w:val="single" w:sz="2" w:color="C8C8C8"/></w:tblBorders>
<w:tblCellMar><w:left w:w="60" w:type="dxa"/><w:right w:w="60" w:type="dxa"/></w:tblCellMar>
</w:tblPr></w:style>"""
_LIST = """<w:abstractNum {namespace} w:abstractNumId="{identity}">
<w:multiLevelType w:val="multilevel"/><w:lvl w:ilvl="0">{level}</w:lvl></w:abstractNum>"""
_NUMBERED = """<w:start w:val="{start}"/><w:numFmt w:val="decimal"/><w:pStyle w:val="{style}"/>
<w:suff w:val="space"/><w:lvlText w:val="{prefix}%1"/>"""
# This list prints nothing. Word's own way, the list id 0, is an error to some validators.
_UNNUMBERED = """<w:numFmt w:val="none"/><w:suff w:val="nothing"/><w:lvlText w:val=""/>"""


def set_up(document: Any, kind: str, paper: str, density: int, least_points: float) -> None:
    size, margin = _LIMITED.get(kind, _USUAL)[density]
    size = max(size, least_points)
    density = density if kind in _LIMITED else 0
    section = document.sections[0]
    section.page_width, section.page_height = _PAPER.get(paper, _PAPER["a4"])
    section.left_margin = section.right_margin = Inches(margin)
    section.top_margin = section.bottom_margin = Inches(margin)
    section.footer_distance = Inches(0.4)
    for name, (scale, bold, before, after) in _PARAGRAPHS.items():
        if name not in document.styles:
            added = document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
            added.base_style = document.styles["Body Text" if name == LEAD_IN else "Normal"]
        style = document.styles[name]
        # The library's defaults have theme fonts, colors and rules that outrank a plain setting.
        for inherited in style.element.xpath(_INHERITED):
            inherited.getparent().remove(inherited)
        if kind == "grant":  # Funders set a floor of 11 points.
            scale = 1 if density else min(max(scale, 1), 1.25)
        style.font.name, style.font.size = FONT, Pt(round(2 * size * scale) / 2)
        style.font.bold, style.font.color.rgb = bold, RGBColor(0, 0, 0)
        layout, closeness = style.paragraph_format, 1 - 0.3 * density
        layout.space_before, layout.space_after = Pt(before * closeness), Pt(after * closeness)
        layout.line_spacing = 1.0
    document.styles[FIGURE].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.CENTER
    for name in (FIGURE, LEAD_IN):
        document.styles[name].paragraph_format.keep_with_next = True
    document.styles["Caption"].paragraph_format.keep_together = True
    document.styles.element.append(parse_xml(_TABLE_STYLE))
    _mend_library_template(document)


def _mend_library_template(document: Any) -> None:
    # Word 2010's second copy of the styles would disagree with the first.
    for identity, relationship in list(document.part.rels.items()):
        if relationship.reltype.endswith("/stylesWithEffects"):
            del document.part.rels[identity]
    for zoom in document.settings.element.xpath("w:zoom"):
        zoom.set(qn("w:percent"), "100")  # The schema requires it.
    for setting in document.settings.element.xpath("w:compat/*[@w:name='compatibilityMode']"):
        setting.set(qn("w:val"), "15")  # Otherwise Word opens the file in compatibility mode.


def tighten_so_far(document: Any, density: int) -> None:
    """Shrink the text written so far. The size is set on the text, and not in a style."""
    for element in document.element.body.xpath(".//w:p") if density else ():
        paragraph: Any = Paragraph(element, document)
        size = Pt(round(2 * paragraph.style.font.size.pt * _SUMMARY_SCALE[density]) / 2)
        for run in element.xpath(".//w:r"):
            font = Run(run, paragraph).font
            font.size = min(size, font.size or size)  # A wide table may be smaller already.


def number_sections(document: Any, first_number: str) -> int:
    """Have Word number the sections itself, so that a pasted section is renumbered.

    Return the id of a second list, which leaves a heading unnumbered.
    """
    prefix, dot, start = first_number.rpartition(".")
    style = document.styles[SECTION_STYLE]
    level = _NUMBERED.format(start=start, style=style.style_id, prefix=prefix + dot)
    join_list(style.element, _add_list(document, level))
    return _add_list(document, _UNNUMBERED)


def _add_list(document: Any, level: str) -> int:
    lists = document.part.numbering_part.element
    identity = 1 + max(map(int, lists.xpath("w:abstractNum/@w:abstractNumId")))
    definition = _LIST.format(namespace=nsdecls("w"), identity=identity, level=level)
    lists.xpath("w:abstractNum")[-1].addnext(parse_xml(definition))
    return int(lists.add_num(identity).numId)


def join_list(element: Any, identity: int) -> None:
    element.get_or_add_pPr().get_or_add_numPr().get_or_add_numId().val = identity
