"""A page as a PDF, set tightly enough to keep its page limit."""

from collections.abc import Sequence
from functools import cache, partial

import lxml.html

from medreport.report.fonts import font_rules
from medreport.report.html import at_density
from medreport.report.page import DENSITIES, Page
from medreport.report.pdf.characters import make_visible
from medreport.report.pdf.engine import Attachment, Engine, Layout
from medreport.report.pdf.equation_text import underlay_equations
from medreport.report.tables import Element, cells_of, column_widths

# Up to this share of its character budget, a part is laid out with the rest at the first try.
_LIKELY_FITS = 1.08
# The width of the text, in ems of a table's type.
_TABLE_EMS, _GRANT_TABLE_EMS = 51, 46


def pdf_of(page: Page, engine: Engine, attachments: Sequence[Attachment]) -> tuple[bytes, bool]:
    """The file, and whether its limited part keeps the limit."""
    whole = cache(partial(_lay_out, page, engine, part_only=False))
    if (part := page.limited_part) is None:
        return whole(0).pdf(attachments), True

    def pages_taken(density: int) -> int:
        if part.getnext() is None and part.getprevious() is None:
            return whole(density).pages
        found = density == 0 and page.fullness < _LIKELY_FITS and whole(0).pages_of_limited_part
        return found or _lay_out(page, engine, density, part_only=True).pages

    for density in range(len(DENSITIES)):
        if fits := pages_taken(density) <= float(part.get("data-pages")):
            break
    return whole(density).pdf(attachments), fits


def _lay_out(page: Page, engine: Engine, density: int, part_only: bool) -> Layout:
    page = at_density(page, density)
    if part_only and (part := page.limited_part) is not None:
        for sibling in list(part.itersiblings()):
            sibling.drop_tree()
    for table in page.root.iter("table"):
        _fix_column_widths(table, _GRANT_TABLE_EMS if page.root.find_class("grant") else _TABLE_EMS)
    make_visible(page.root)
    underlay_equations(page.root)
    style = lxml.html.Element("style")
    style.text = font_rules()
    next(page.root.iter("head"), page.root).insert(0, style)
    return engine.lay_out(page)


def _fix_column_widths(table: Element, ems: float) -> None:
    cells = cells_of(table)
    if not cells or table.xpath("colgroup | col"):
        return
    widths, group = column_widths(cells, ems), lxml.html.Element("colgroup")
    for width in widths:
        group.append(lxml.html.Element("col", style=f"width:{100 * width / sum(widths):.2f}%"))
    table.insert(len(table.findall("caption")), group)
    table.classes.add("measured")
    if sum(widths) > ems + 0.1:  # Smaller type, so that very large numbers are not clipped.
        for section in table.xpath("thead | tbody"):
            section.set("style", f"font-size:{ems / sum(widths):.3f}em")
