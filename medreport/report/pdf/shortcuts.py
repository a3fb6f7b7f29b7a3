"""Spares WeasyPrint work that leaves no trace in the PDF."""

import contextlib
import copy
import re
import zlib
from collections.abc import Callable, Mapping
from functools import cache, cached_property
from types import SimpleNamespace
from typing import Any
from xml.etree import ElementTree

import lxml.html

from medreport.report.html import serialize
from medreport.report.tables import Element

_KNOWN_RELEASE = "70"
_COMPRESSION_LEVEL = 5
_PLAIN_TAGS = {
    *("html", "head", "meta", "title", "style", "body", "main", "header", "footer", "section"),
    *("div", "h1", "h2", "h3", "p", "ul", "ol", "li", "figure", "figcaption", "img", "br"),
    *("table", "caption", "colgroup", "col", "thead", "tbody", "tr", "th", "td"),
    *("a", "b", "i", "span", "sub", "sup", "code"),
}
_LEFT_IMPLIED = "//table/tr | //table/col | //td[not(parent::tr)] | //th[not(parent::tr)]"
_PSEUDO_ELEMENT = 3  # Its place in a compiled rule.
_ALWAYS_STYLED = (None, "@footnote", "@note-area", "@bottom-left", "@bottom-right")
# What a house style would write to need the other rules, or to bring in styles unseen.
_NEEDS_EVERY_RULE = re.compile(
    r"footnote|note\(|list-item|<summary|<link|@import|@(top|left|right)-|-corner|@bottom-center",
    re.IGNORECASE,
)


def is_known_release() -> bool:
    """Whatever reaches into WeasyPrint stands aside for a release that it was not tested with."""
    import weasyprint

    return bool(weasyprint.__version__.partition(".")[0] == _KNOWN_RELEASE)


def source_of(root: Element, **options: Any) -> Any:
    """The page as a `weasyprint.HTML`."""
    import weasyprint

    html, known = serialize(root), is_known_release()
    tree = _plain_tree(root) if known else None
    source = weasyprint.HTML(string=html if tree is None else "", **options)
    if tree is not None:
        source.wrapper_element = source.wrapper_element.from_html_root(tree)
        source.etree_element = tree
    if known and not _NEEDS_EVERY_RULE.search(html):
        source._ua_stylesheets = lambda forms: [_lean_default_styles()]
    return source


def _plain_tree(root: Element) -> ElementTree.Element | None:
    """What its slow HTML parser would find, or None if that parser might rearrange the page."""
    if {node.tag for node in root.iter("*")} <= _PLAIN_TAGS and not root.xpath(_LEFT_IMPLIED):
        with contextlib.suppress(ElementTree.ParseError):
            return ElementTree.fromstring(lxml.html.tostring(root, method="xml"))
    return None


def read_late(
    pictures: Mapping[str, Callable[[], str]], fetcher: Any, fonts: Any
) -> dict[str, Any]:
    """An image cache, by address. Early pages are laid out while later figures are being drawn."""
    from weasyprint.images import SVGImage

    class Late:
        def __init__(self, address: str) -> None:
            self.address = address

        @cached_property
        def image(self) -> Any:
            tree = ElementTree.fromstring(pictures[self.address]())
            return SVGImage(tree, self.address, fetcher, SimpleNamespace(font_config=fonts))

        def get_intrinsic_size(self, *arguments: object) -> Any:
            return self.image.get_intrinsic_size(*arguments)

        def draw(self, *arguments: object) -> None:
            self.image.draw(*arguments)

    return {address: Late(address) for address in pictures} if is_known_release() else {}


def styles_as_attributes(svg: str) -> str:
    """A figure's SVG, as WeasyPrint would otherwise rewrite it with its CSS parser."""

    def attributes(style: re.Match[str]) -> str:
        return re.sub(r"([\w-]+): ([^;]*);? ?", r' \1="\2"', style[1])

    return re.sub(r' style="([^"]*)"(?=[^<>]*>)', attributes, svg) if is_known_release() else svg


def reuse_array_type() -> None:
    """To subset a font it names arrays by their length, and cffi parses C again for each."""
    import weasyprint.pdf.fonts
    from weasyprint.text.ffi import ffi

    class OneArrayType:
        def __getattr__(self, name: str) -> Any:
            return getattr(ffi, name)

        def new(self, kind: str, *content: object) -> Any:
            return ffi.new(re.sub(r"^(hb_codepoint_t)\[\d+\]$", r"\1[]", kind), *content)

    if is_known_release():
        weasyprint.pdf.fonts.ffi = OneArrayType()


def serialize_once(pdf: Any) -> None:
    """pydyf would do it twice, and compress at its slowest level for 3% less size."""
    import pydyf

    class Serialized(pydyf.Object):  # type: ignore[misc]
        data = compressible = None

    def compress(item: Any) -> None:
        if isinstance(item, pydyf.Stream) and item.compress:
            framed = pydyf.Stream(item.stream).data
            content = framed.partition(b"\nstream\n")[2].removesuffix(b"\nendstream")
            item.stream, item.compress = [zlib.compress(content, _COMPRESSION_LEVEL)], False
            item.extra["Filter"] = "/FlateDecode"

    def add_object(item: Any) -> None:  # As it writes, it packs the small objects into a stream.
        compress(item)
        pydyf.PDF.add_object(pdf, item)

    if not is_known_release():
        return
    pdf.add_object = add_object
    for number, item in enumerate(pdf.objects):
        if item.free == "f":
            continue
        compress(item)
        done = pdf.objects[number] = Serialized()
        done.number, done.data, done.compressible = number, item.data, item.compressible


@cache
def _lean_default_styles() -> Any:
    """Its own give each element six pseudo-elements, and each page sixteen margin boxes."""
    from weasyprint.html import UA_STYLESHEET

    sheet = copy.copy(UA_STYLESHEET)
    matcher = sheet.matcher = copy.copy(sheet.matcher)
    rules, by_tag = matcher.other_selectors, matcher.lower_local_name_selectors
    markers = [rule for rule in rules if rule[_PSEUDO_ELEMENT] == "marker"]
    matcher.other_selectors = [rule for rule in rules if rule[_PSEUDO_ELEMENT] is None]
    matcher.lower_local_name_selectors = by_tag | {"li": by_tag["li"] + markers}
    sheet.page_rules = [
        (rule, selectors, declarations)
        for rule, selectors, declarations in sheet.page_rules
        if all(box in _ALWAYS_STYLED for _, box, _ in selectors)
    ]
    return sheet
