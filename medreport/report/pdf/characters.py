"""Keeps every character of a PDF visible, whichever fonts have it."""

import re
from collections.abc import Iterable

import lxml.html

from medreport.report.fonts import lacking_in_bold, missing_characters, with_missing_marked
from medreport.report.tables import Element


def make_visible(root: Element) -> None:
    text = root.text_content()
    if missing_characters(text):
        for element in root.iter():
            element.text = element.text and with_missing_marked(element.text)
            element.tail = element.tail and with_missing_marked(element.tail)
    if light := lacking_in_bold(text):
        _set_in_normal_weight(root, light)


def _set_in_normal_weight(root: Element, characters: Iterable[str]) -> None:
    """WeasyPrint would take their glyph numbers from the regular face, and embed the bold one."""
    pattern = re.compile(f"([{re.escape(''.join(characters))}]+)")
    for text in root.xpath("//body//text()[not(parent::style)]"):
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
        for order, (light, rest) in enumerate(zip(pieces[::2], pieces[1::2], strict=True)):
            span = lxml.html.Element("span", style="font-weight:normal")
            span.text, span.tail = light, rest
            parent.insert(position + order, span)
