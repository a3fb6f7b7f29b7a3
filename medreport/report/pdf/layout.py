"""Picks a PDF engine, and sets a page tightly enough to keep its page limit."""

import contextlib
import datetime
import platform
import re
import shutil
import sys
from collections.abc import Sequence
from functools import cache, partial

import lxml.html

from medreport.core.errors import OutputError
from medreport.report.equations import equations
from medreport.report.fonts import font_rules, text_width
from medreport.report.html import at_density
from medreport.report.page import DENSITIES, Page
from medreport.report.pdf.characters import make_visible
from medreport.report.pdf.engine import Attachment, Engine, Layout
from medreport.report.pdf.pluto import PlutoPrint
from medreport.report.pdf.weasy import WeasyPrint
from medreport.report.tables import Element, cells_of, column_widths

# A part below this share of its character budget probably fits, so the whole page is tried first.
_LIKELY_FITS = 1.08
# The width of the text, in ems of a table's type.
_TABLE_EMS, _GRANT_TABLE_EMS = 51, 46
_LARGEST_HIDDEN_PIXELS = 14
# Hidden text takes no room. It is not fully transparent, because plutoprint would leave it out.
_UNSEEN = "display:inline-block;width:0;line-height:0;text-align:left;color:rgba(255,255,255,0.01)"


def pdf_engine() -> Engine:
    """Return WeasyPrint if its libraries load, and otherwise plutoprint."""
    for engine in (WeasyPrint, PlutoPrint):
        with contextlib.suppress(ImportError, OSError):
            return engine()
    raise OutputError(
        "No PDF was written: WeasyPrint cannot load the Pango library, and plutoprint cannot be "
        f"loaded either. To get Pango, {how_to_get_pango()}. Then try again."
    )


def how_to_get_pango() -> str:
    """Return the steps for this computer, worded as part of a sentence."""
    if sys.platform == "win32":
        return "install MSYS2 and run `pacman -S mingw-w64-ucrt-x86_64-pango` in its UCRT64 shell"
    if sys.platform == "darwin" and platform.machine() == "arm64":
        return (
            "run `brew install pango` and, unless your Python is Homebrew's, "
            "`export DYLD_FALLBACK_LIBRARY_PATH=/opt/homebrew/lib`"
        )
    if sys.platform == "darwin":
        return "run `brew install pango`"
    if shutil.which("dnf"):
        return "run `sudo dnf install pango`"
    return "run `sudo apt-get install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0`"


def pdf_of(
    page: Page, engine: Engine, attachments: Sequence[Attachment], created: datetime.datetime
) -> tuple[bytes, bool]:
    """Return the file, and whether its limited part keeps the limit."""
    whole = cache(partial(_lay_out, page, engine, part_only=False))
    if (part := page.limited_part) is None:
        return whole(0).pdf(attachments, created), True

    def pages_taken(density: int) -> int:
        if part.getnext() is None and part.getprevious() is None:
            return whole(density).pages
        found = density == 0 and page.fullness < _LIKELY_FITS and whole(0).pages_of_limited_part
        return found or _lay_out(page, engine, density, part_only=True).pages

    for density in range(len(DENSITIES)):
        if fits := pages_taken(density) <= float(part.get("data-pages")):
            break
    return whole(density).pdf(attachments, created), fits


def _lay_out(page: Page, engine: Engine, density: int, part_only: bool) -> Layout:
    page = at_density(page, density)
    if part_only and (part := page.limited_part) is not None:
        for sibling in list(part.itersiblings()):
            sibling.drop_tree()
    for table in page.root.iter("table"):
        _fix_column_widths(table, _GRANT_TABLE_EMS if page.root.find_class("grant") else _TABLE_EMS)
    make_visible(page.root)
    _underlay_equations(page.root)
    style = lxml.html.Element("style")
    style.text = font_rules()
    next(page.root.iter("head"), page.root).insert(0, style)
    return engine.lay_out(page)


def _underlay_equations(root: Element) -> None:
    """Put hidden text under each equation, so that it can be searched for and copied."""
    for image in root.xpath("//img[@data-equation]"):
        if equation := equations().get(image.get("data-equation")):
            pixels = float(re.findall(r' width="([\d.]+)"', equation["svg"])[0])
            size = min(pixels / text_width(equation["text"]), _LARGEST_HIDDEN_PIXELS)
            text = lxml.html.Element("span", style=f"{_UNSEEN};font-size:{int(size)}px")
            text.text = equation["text"]
            image.addprevious(text)
            image.getparent().set("style", "white-space:nowrap")


def _fix_column_widths(table: Element, ems: float) -> None:
    cells = cells_of(table)
    if not cells or table.xpath("colgroup | col"):
        return
    widths, group = column_widths(cells, ems), lxml.html.Element("colgroup")
    for width in widths:
        group.append(lxml.html.Element("col", style=f"width:{100 * width / sum(widths):.2f}%"))
    table.insert(len(table.findall("caption")), group)
    table.classes.add("measured")
    if sum(widths) > ems + 0.1:  # The type is made smaller, so that no number is clipped.
        for section in table.xpath("thead | tbody"):
            section.set("style", f"font-size:{ems / sum(widths):.3f}em")
