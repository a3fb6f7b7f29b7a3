"""One document as an HTML tree with its figures, ready for any format."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import lxml.html
from markupsafe import Markup

from medreport.core.errors import InputError, Problem
from medreport.report.equations import equation, equations
from medreport.report.figures.drawing import KINDS, Drawing
from medreport.report.numbering import Numbering
from medreport.report.tables import Element, align_decimals
from medreport.report.templating import Templates

DENSITIES = ("", "tight", "tighter")
_CHARACTERS_PER_DENSITY = 1.3


@dataclass(frozen=True)
class Page:
    root: Element
    drawings: Mapping[str, Drawing]
    sections: Mapping[str, str]
    """Each numbered section's number, by id."""

    def meta(self, name: str) -> str:
        return "".join(self.root.xpath("//meta[@name=$name]/@content", name=name)[:1])

    @property
    def title(self) -> str:
        return str(self.root.findtext(".//title") or "")

    @property
    def limited_part(self) -> Element | None:
        """The element with a page limit, if there is one."""
        parts = self.root.xpath("//*[number(@data-pages) > 0 and number(@data-characters) > 0]")
        return parts[0] if parts else None

    @property
    def fullness(self) -> float:
        """The limited part's length as a share of its budget. Titles count three times."""
        if (part := self.limited_part) is None:
            return 0
        titles = sum(len(title.text_content()) for title in part.iter("h1"))
        return (len(part.text_content()) + 2 * titles) / float(part.get("data-characters"))

    @property
    def estimated_density(self) -> int:
        """How tightly the limited part must be set, judged by its length alone."""
        return (self.fullness > 1) + (self.fullness > _CHARACTERS_PER_DENSITY)

    def svg_of(self, image: Element) -> str | None:
        if image.get("data-figure") in self.drawings:
            return self.drawings[image.get("data-figure")].svg
        return equations().get(image.get("data-equation"), {}).get("svg")


class Composer:
    """Composes the pages of one build. A figure that several share is drawn once."""

    def __init__(self, context: Mapping[str, Any], first_section: str = "1"):
        self._context, self._first_section = context, first_section
        self._drawings: dict[str, Drawing] = {}
        self._keys: dict[str, str] = {}

    def compose(self, templates: Templates, document: str, medium: str) -> Page:
        earlier = None
        for _ in range(2):  # A second pass is needed only if a filter altered a forward reference.
            numbering = Numbering(self._first_section, earlier)
            tools = {"numbering": numbering, "figure": self._figure, "equation": equation}
            context = {**self._context, **tools, "document": document, "medium": medium}
            html = templates.render(f"{document}.html", context)
            if (completed := numbering.completed(html)) is not None:
                html = completed
                break
            earlier = numbering
        if not re.sub("<!--.*?-->|<![^>]*>", "", html, flags=re.DOTALL).strip():
            raise InputError(
                Problem("The template gives an empty page.", "Add its text.", f"{document}.html")
            )
        root = lxml.html.document_fromstring(html.encode(), lxml.html.HTMLParser(encoding="utf-8"))
        _keep_what_has_room(root)
        _collapse_white_space(root)
        if medium != "txt":
            align_decimals(root)
        return Page(root, self._drawings, numbering.sections)

    def _figure(self, kind: str, alt: str, **data: Any) -> Markup:
        if kind not in KINDS:
            raise LookupError(f'there is no figure of the kind "{kind}"')
        words = _plain_words(data)
        key = self._keys.setdefault(repr((kind, words)), str(len(self._keys)))
        definitions = self._context.get("record", {}).get("definitions", {})
        self._drawings.setdefault(key, Drawing(kind, words, definitions))
        return Markup('<img data-figure="{}" alt="{}">').format(key, alt)


def _plain_words(value: Any) -> Any:
    """Strip the tags from macros' output, because a figure takes plain text."""
    if isinstance(value, dict):
        return {key: _plain_words(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain_words(item) for item in value]
    return value.striptags() if isinstance(value, Markup) else value


def _keep_what_has_room(root: Element) -> None:
    """Drop optional passages, the least important first, until their part is short enough.

    The part is measured in characters and not laid out, so that every format says the same.
    """
    for part in root.xpath("//*[number(@data-room) > 0]"):
        optional = part.xpath(".//*[number(@data-importance) > 0]")
        for passage in sorted(optional, key=lambda span: float(span.get("data-importance"))):
            if len(" ".join(part.text_content().split())) > float(part.get("data-room")):
                passage.drop_tree()
    for passage in root.xpath("//*[@data-importance]"):
        passage.drop_tag()


def _collapse_white_space(root: Element) -> None:
    for element in root.iter():
        if element.tail:
            element.tail = re.sub("[ \t\r\n]+", " ", element.tail)
        if element.text and element.tag not in ("style", "pre"):
            element.text = re.sub("[ \t\r\n]+", " ", element.text)
    # WeasyPrint breaks a last line after its first word if only a trailing space overflows.
    for block in root.iter("p", "li", "td", "th", "figcaption"):
        if len(block):
            block[-1].tail = (block[-1].tail or "").rstrip(" ")
        else:
            block.text = (block.text or "").rstrip(" ")
