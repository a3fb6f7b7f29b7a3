"""Prepares a page for the PDF engine that loads, and sets it to keep its page limit."""

import contextlib
import platform
import re
import shutil
import sys
from collections.abc import Sequence
from datetime import datetime
from functools import cache, partial

import lxml.html

from medreport.core.errors import OutputError
from medreport.report import fonts
from medreport.report.page import DENSITIES, Page, equations
from medreport.report.pdf.engine import Attachment, Layout
from medreport.report.pdf.pluto import PlutoPrint
from medreport.report.pdf.weasy import WeasyPrint
from medreport.report.tables import LONGEST_WORD, Element, cells_of, column_widths

Engine = WeasyPrint | PlutoPrint

# A part below this share of its character budget probably fits, so the whole page is tried first.
_LIKELY_FITS = 1.08
# The width of the text, in ems of a table's type. A grant's type has the size that its page names.
_TABLE_EMS, _GRANT_WIDTH_IN_POINTS = 51, 506
_LARGEST_HIDDEN_PIXELS = 14
# Hidden text takes no room. It is not fully transparent, because plutoprint would leave it out.
_UNSEEN = "display:inline-block;width:0;line-height:0;text-align:left;color:rgba(255,255,255,0.01)"
_TEXTS = "//body//text()[not(parent::style)]"
_IN_CELL = "ancestor::td or ancestor::th"
# A title's line is the shortest outside a table, and holds a little more than this many ems.
_LONGEST_WORD_IN_PROSE = 25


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
    page: Page, engine: Engine, attachments: Sequence[Attachment], created: datetime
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
    page = page.at_density(density)
    if part_only and (part := page.limited_part) is not None:
        for sibling in list(part.itersiblings()):
            sibling.drop_tree()
    grant_ems = _GRANT_WIDTH_IN_POINTS / float(page.root.get("data-points", 11))
    for table in page.root.iter("table"):
        _fix_column_widths(table, grant_ems if page.root.find_class("grant") else _TABLE_EMS)
    _make_visible(page.root)
    _underlay_equations(page.root)
    style = lxml.html.Element("style")
    style.text = fonts.FONT_RULES
    next(page.root.iter("head"), page.root).insert(0, style)
    return engine.lay_out(page)


def _underlay_equations(root: Element) -> None:
    """Put hidden text under each equation, so that it can be searched for and copied."""
    for image in root.xpath("//img[@data-equation]"):
        if equation := equations().get(image.get("data-equation")):
            pixels = float(re.findall(r' width="([\d.]+)"', equation["svg"])[0])
            size = min(pixels / fonts.text_width(equation["text"]), _LARGEST_HIDDEN_PIXELS)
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


def _make_visible(root: Element) -> None:
    """Keep every character visible, whichever fonts have it and however long its word."""
    text = root.text_content()
    if fonts.missing_characters(text):
        for element in root.iter():
            element.text = element.text and fonts.with_missing_marked(element.text)
            element.tail = element.tail and fonts.with_missing_marked(element.tail)
    if light := fonts.lacking_in_bold(text):
        # WeasyPrint would take their glyph numbers from the regular face, and embed the bold one.
        _style_matches(root.xpath(_TEXTS), f"[{re.escape(''.join(light))}]+", "font-weight:normal")
    _let_long_words_break(root.xpath(f"{_TEXTS}[{_IN_CELL}]"), LONGEST_WORD)
    _let_long_words_break(root.xpath(f"{_TEXTS}[not({_IN_CELL})]"), _LONGEST_WORD_IN_PROSE)


def _let_long_words_break(texts: list[Element], ems: float) -> None:
    """Let only words wider than `ems` break. A general rule would break ordinary words too."""
    words = {word for text in texts for word in text.split(" ")}
    if long := [word for word in words if fonts.text_width(word, bold=True) > ems]:
        longest_first = sorted(long, key=len, reverse=True)
        _style_matches(texts, "|".join(map(re.escape, longest_first)), "overflow-wrap:break-word")


def _style_matches(texts: list[Element], expression: str, style: str) -> None:
    """Put each match in a span that has this style."""
    pattern = re.compile(f"({expression})")
    for text in texts:
        first, *pieces = pattern.split(text)
        if not pieces:
            continue
        holder = text.getparent()
        if text.is_tail:
            holder.tail = first
            parent, position = holder.getparent(), holder.getparent().index(holder) + 1
        else:
            holder.text = first
            parent, position = holder, 0
        for order, (match, rest) in enumerate(zip(pieces[::2], pieces[1::2], strict=True)):
            span = lxml.html.Element("span", style=style)
            span.text, span.tail = match, rest
            parent.insert(position + order, span)
