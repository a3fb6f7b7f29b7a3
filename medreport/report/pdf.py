"""A page as a PDF, set tightly enough to keep its page limit."""

import base64
from collections.abc import Sequence

import lxml.html

from medreport.report.fonts import font_rules, missing_characters, with_missing_marked
from medreport.report.html import at_density, serialize
from medreport.report.page import DENSITIES, Page
from medreport.report.pdf_engines import Attachment, Engine, Layout

# Below this share of its character budget a part fits, and need not be laid out twice.
_SURELY_FITS = 0.85


def pdf_of(page: Page, engine: Engine, attachments: Sequence[Attachment]) -> tuple[bytes, bool]:
    """The file, and whether its limited part keeps the limit."""
    part, density, fits, layout = page.limited_part, 0, True, None
    if part is not None:
        alone = part.getnext() is None and part.getprevious() is None
        if alone or len(part.text_content()) > _SURELY_FITS * float(part.get("data-characters")):
            for density in range(len(DENSITIES)):
                trial = _lay_out(page, engine, density, part_only=True)
                if fits := trial.pages <= float(part.get("data-pages")):
                    break
            layout = trial if alone else None
    layout = layout or _lay_out(page, engine, density, part_only=False)
    return layout.pdf(attachments, page.meta("keywords")), fits


def _lay_out(page: Page, engine: Engine, density: int, part_only: bool) -> Layout:
    page = at_density(page, density)
    if part_only and (part := page.limited_part) is not None:
        for sibling in list(part.itersiblings()):
            sibling.drop_tree()
    for image in page.root.iter("img"):
        if svg := page.svg_of(image):
            image.set("src", f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}")
    if missing_characters(page.root.text_content()):
        for element in page.root.iter():
            element.text = element.text and with_missing_marked(element.text)
            element.tail = element.tail and with_missing_marked(element.tail)
    style = lxml.html.Element("style")
    style.text = font_rules()
    next(page.root.iter("head"), page.root).insert(0, style)
    return engine.lay_out(serialize(page.root))
