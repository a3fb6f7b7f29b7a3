"""One document as an HTML tree with its figures, ready for any format."""

import copy
import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import lxml.html
from markupsafe import Markup

from medreport.core.errors import InputError, Problem
from medreport.core.text import printable
from medreport.core.wording import TEMPLATES
from medreport.report.figures.drawing import KINDS, Drawing
from medreport.report.numbering import Numbering
from medreport.report.tables import Element, align_decimals
from medreport.report.templating import Templates

DENSITIES = ("", "tight", "tighter")
_CHARACTERS_PER_DENSITY = 1.3


@cache
def equations() -> dict[str, dict[str, str]]:
    """Return each equation in the forms that tools/prepare_equations.py made, by its name."""
    files = [TEMPLATES / "equations.json", *TEMPLATES.glob("models/*/equations.json")]
    return {name: forms for file in files for name, forms in json.loads(file.read_bytes()).items()}


def _equation(name: str) -> Markup:
    image = Markup('<div class="equation"><img data-equation="{}" alt="{}"></div>')
    return image.format(name, equations()[name]["text"])


@dataclass(frozen=True)
class Page:
    root: Element
    drawings: Mapping[str, Drawing]
    sections: Mapping[str, str]
    """Each numbered section's number, by id."""

    @property
    def keywords(self) -> str:
        return "".join(self.root.xpath("//meta[@name='keywords']/@content")[:1])

    @property
    def unstated(self) -> list[str]:
        """The design keys whose absence the page marks."""
        return list(dict.fromkeys(" ".join(self.root.xpath("//@data-unstated")).split()))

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

    def at_density(self, density: int) -> "Page":
        """Return a copy of the page, with the part that has a page limit set this tightly."""
        page = replace(self, root=copy.deepcopy(self.root))
        if density and page.limited_part is not None:
            page.limited_part.classes.add(DENSITIES[density])
        return page

    def serialized(self) -> str:
        return f"{lxml.html.tostring(self.root, doctype='<!DOCTYPE html>', encoding='unicode')}\n"


def html_of(page: Page) -> bytes:
    """Return the page as one HTML file that needs nothing else."""
    page, pictures = page.at_density(page.estimated_density), list[str]()
    for image in list(page.root.iter("img")):
        if svg := page.svg_of(image):
            # The SVG goes in after serializing, because lxml would lowercase its attribute names.
            label = Markup('<svg role="img" aria-label="{}"').format(image.get("alt", ""))
            pictures.append(svg.replace("<svg", label, 1))
            image.attrib.clear()
            image.set("data-picture", str(len(pictures) - 1))
    html = re.sub(r'<img data-picture="(\d+)">', lambda m: pictures[int(m[1])], page.serialized())
    return html.encode()


class Composer:
    """Composes the pages of one build. A figure that several share is drawn once."""

    def __init__(self, context: Mapping[str, Any], first_section: str):
        self._context, self._first_section = _with_strings(printable, context), first_section
        self._drawings: dict[str, Drawing] = {}
        self._keys: dict[str, str] = {}

    def compose(self, templates: Templates, document: str, medium: str) -> Page:
        earlier = None
        for _ in range(2):  # A second pass is needed only if a filter altered a forward reference.
            numbering = Numbering(self._first_section, earlier)
            tools = {"numbering": numbering, "figure": self._figure, "equation": _equation}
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
        _keep_cited_works(root)
        _collapse_white_space(root)
        if medium != "txt":
            align_decimals(root)
        return Page(root, self._drawings, numbering.sections)

    def _figure(self, kind: str, alt: str, **data: Any) -> Markup:
        if kind not in KINDS:
            raise LookupError(f'there is no figure of the kind "{kind}"')
        # A figure takes plain text, so a macro's output loses its tags.
        words = _with_strings(lambda s: s.striptags() if isinstance(s, Markup) else s, data)
        key = self._keys.setdefault(repr((kind, words)), str(len(self._keys)))
        definitions = self._context.get("definitions", {})
        self._drawings.setdefault(key, Drawing(kind, words, definitions))
        return Markup('<img data-figure="{}" alt="{}">').format(key, alt)


def _with_strings(change: Callable[[str], str], value: Any) -> Any:
    """Return a copy of plain data, with the change made to every string in it."""
    if isinstance(value, dict):
        return {key: _with_strings(change, item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_strings(change, item) for item in value]
    return change(value) if isinstance(value, str) else value


def _keep_what_has_room(root: Element) -> None:
    """Drop optional passages, the least important first, until their part is short enough.

    The part is measured in characters or words, not laid out, so that every format says the same.
    """
    for part in root.xpath("//*[number(@data-room) > 0 or number(@data-words) > 0]"):
        room, most_words = (float(part.get(limit, "inf")) for limit in ("data-room", "data-words"))
        optional = part.xpath(".//*[number(@data-importance) > 0]")
        for passage in sorted(optional, key=lambda span: float(span.get("data-importance"))):
            words = part.text_content().split()
            if len(" ".join(words)) > room or len(words) > most_words:
                passage.drop_tree()
    for passage in root.xpath("//*[@data-importance]"):
        passage.drop_tag()


def _keep_cited_works(root: Element) -> None:
    """Leave in the list of references only the works that the page cites."""
    cited = set(root.xpath("//@data-cites"))
    for work in root.xpath("//li[@data-work]"):
        if work.get("data-work") not in cited:
            work.drop_tree()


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
