"""Keeps every character of a PDF visible, whichever fonts have it and however long its word."""

import re

import lxml.html

from medreport.report.fonts import (
    lacking_in_bold,
    missing_characters,
    text_width,
    with_missing_marked,
)
from medreport.report.tables import LONGEST_WORD, Element

_TEXTS = "//body//text()[not(parent::style)]"
_IN_CELL = "ancestor::td or ancestor::th"
# A title's line is the shortest outside a table, and holds a little more than this many ems.
_LONGEST_WORD_IN_PROSE = 25


def make_visible(root: Element) -> None:
    text = root.text_content()
    if missing_characters(text):
        for element in root.iter():
            element.text = element.text and with_missing_marked(element.text)
            element.tail = element.tail and with_missing_marked(element.tail)
    if light := lacking_in_bold(text):
        # WeasyPrint would take their glyph numbers from the regular face, and embed the bold one.
        _style_matches(root.xpath(_TEXTS), f"[{re.escape(''.join(light))}]+", "font-weight:normal")
    _let_long_words_break(root.xpath(f"{_TEXTS}[{_IN_CELL}]"), LONGEST_WORD)
    _let_long_words_break(root.xpath(f"{_TEXTS}[not({_IN_CELL})]"), _LONGEST_WORD_IN_PROSE)


def _let_long_words_break(texts: list[Element], ems: float) -> None:
    """Let only words wider than `ems` break. A general rule would break ordinary words too."""
    words = {word for text in texts for word in text.split(" ")}
    if long := [word for word in words if text_width(word, bold=True) > ems]:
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
