"""The usual engine. It makes tagged, archival PDFs that repeat byte for byte."""

import contextlib
import ctypes.util
import io
import logging
import re
import sys
import warnings
import weakref
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from medreport.report.equations import equations
from medreport.report.figures.drawing import Drawing
from medreport.report.page import Page
from medreport.report.pdf.engine import Attachment, Layout, resource
from medreport.report.pdf.labels import with_whole_labels
from medreport.report.pdf.shortcuts import (
    read_late,
    reuse_array_type,
    serialize_once,
    source_of,
    styles_as_attributes,
)

_POINTS_PER_PIXEL = 0.75


class WeasyPrint:
    archival = True

    def __init__(self) -> None:
        # Without Pango it prints a banner to standard output before it raises.
        with (
            contextlib.redirect_stdout(io.StringIO()),
            contextlib.redirect_stderr(io.StringIO()),
            warnings.catch_warnings(),
            _without_library_search(),
        ):
            warnings.simplefilter("ignore")
            import weasyprint
            from weasyprint.text.fonts import FontConfiguration
            from weasyprint.urls import URLFetcher, URLFetcherResponse
        logging.getLogger("fontTools").addHandler(logging.NullHandler())
        self.name, self.refused = f"WeasyPrint {weasyprint.__version__}", list[str]()
        refused, pictures = self.refused, dict[str, Callable[[], str]]()
        self._pictures = pictures

        class Fetcher(URLFetcher):  # type: ignore[misc]
            def fetch(self, url: str, headers: object = None) -> object:
                drawn = url in pictures and (pictures[url]().encode(), "image/svg+xml")
                if not (found := drawn or resource(url, refused)):
                    raise ValueError(f"Not fetched: {url}")
                return URLFetcherResponse(url, found[0], {"Content-Type": found[1]})

        self._library, self._fetcher, self._fonts = weasyprint, Fetcher(), FontConfiguration()
        # It copies the fonts to a temporary folder, and a command ends without collecting garbage.
        weakref.finalize(self, _remove_font_copies, self._fonts)
        reuse_array_type()

    def lay_out(self, page: Page) -> Layout:
        # WeasyPrint would spend half a second on the equations' outlines. So it gets blank images
        # of their size, and the prepared outlines are painted at those places afterward.
        outlines, drawings = {}, []
        for order, image in enumerate(page.root.iter("img")):
            address = f"medreport-picture:{order}"
            if drawing := page.drawings.get(image.get("data-figure")):
                # Asked for late, because another process may still be drawing it.
                self._pictures[address] = partial(_figure_svg, drawing)
                drawings.append(drawing)
            elif equation := equations().get(image.get("data-equation")):
                image.set("id", f"equation-{order}")
                outlines[image.get("id")] = equation["pdf"]
                self._pictures[address] = partial(re.sub, "<path [^>]*>", "", equation["svg"])
            else:
                continue
            image.set("src", address)
        if (part := page.limited_part) is not None:
            part.set("id", part.get("id") or "limited-part")
        # A base address makes it ask for relative addresses too, so that they can be reported.
        source = source_of(page.root, base_url="file:///", url_fetcher=self._fetcher)
        images = read_late(self._pictures, self._fetcher, self._fonts)
        document = source.render(font_config=self._fonts, cache=images)
        for drawing in drawings:  # WeasyPrint passes over a figure that cannot be drawn.
            _ = drawing.svg
        anchor = None if part is None else part.get("id")
        return _WeasyPrintLayout(self._library, document, outlines, anchor)


def _remove_font_copies(fonts: Any) -> None:
    """WeasyPrint has no public way to do this, so another release may leave the copies behind."""
    with contextlib.suppress(Exception):
        fonts.__del__()


def _figure_svg(drawing: Drawing) -> str:
    return styles_as_attributes(with_whole_labels(drawing.svg))


class _WeasyPrintLayout:
    def __init__(
        self, library: Any, document: Any, outlines: dict[str, str], limited_part: str | None
    ) -> None:
        self._library, self._document, self._outlines = library, document, outlines
        self.pages = len(document.pages)
        self.pages_of_limited_part: int | None = sum(
            limited_part in page.anchors for page in document.pages
        )

    def pdf(self, attachments: Sequence[Attachment]) -> bytes:
        options: dict[str, Any] = {"pdf_tags": True}
        if attachments:
            options["pdf_variant"] = "pdf/a-3b"
            options["attachments"] = [
                self._library.Attachment(
                    string=item.content,
                    name=item.name,
                    description=item.description,
                    relationship=item.relationship,
                    created=item.created,
                    modified=item.created,
                )
                for item in attachments
            ]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # It remarks on a missing optional library.
            return bytes(self._document.write_pdf(finisher=self._finish, **options))

    def _finish(self, document: Any, pdf: Any) -> None:
        _drop_empty_resources(pdf)
        _tag_formulas(pdf)
        for page, reference in zip(document.pages, pdf.page_references, strict=True):
            placed = [
                _placed(self._outlines[name], box, page.height)
                for name, box in page.anchors.items()
                if name in self._outlines
            ]
            if placed:
                _paint_over(pdf, _object(pdf, reference), placed)
        serialize_once(pdf)


@contextlib.contextmanager
def _without_library_search() -> Iterator[None]:
    """WeasyPrint tries other systems' names for each library before the one that Linux knows.

    Python would run ldconfig, the compiler and the linker in search of each.
    """
    search = ctypes.util.find_library
    if sys.platform == "linux":
        ctypes.util.find_library = lambda name: None
    try:
        yield
    finally:
        ctypes.util.find_library = search


def _tag_formulas(pdf: Any) -> None:
    """One formula with one alternative text, in place of a picture beside the same words."""
    texts = {equation["text"] for equation in equations().values()}
    for item in pdf.objects:
        if isinstance(item, dict) and item.get("S") == "/Figure" and "Alt" in item:
            if item["Alt"].string not in texts:
                continue
            _object(pdf, item["P"]).update(S="/Formula", Alt=item.pop("Alt"))
            item["S"] = "/NonStruct"
            del item["A"]


def _placed(outline: str, box: Sequence[float], page_height: float) -> str:
    left, top, right, bottom = box
    matrix = right - left, 0, 0, top - bottom, left, page_height - top
    return f"q {' '.join(f'{_POINTS_PER_PIXEL * x:.3f}' for x in matrix)} cm {outline} Q"


def _paint_over(pdf: Any, page: Any, operators: list[str]) -> None:
    import pydyf

    # The formula's tag carries the alternative text, so the outline itself is an artifact.
    before = pydyf.Stream(["q"])
    after = pydyf.Stream(["Q /Artifact BMC 0.067 0.067 0.067 rg", *operators, "EMC"], compress=True)
    for stream in (before, after):
        pdf.add_object(stream)
    page["Contents"] = pydyf.Array([before.reference, page["Contents"], after.reference])


def _object(pdf: Any, value: Any) -> Any:
    """The object itself, if `value` is a reference to one."""
    return pdf.objects[int(value.split()[0])] if isinstance(value, bytes) else value


def _drop_empty_resources(pdf: Any) -> None:
    """PDF/A checkers object to the empty dictionaries that WeasyPrint leaves."""
    for item in pdf.objects:
        for name in ("Pattern", "Shading"):
            if isinstance(item, dict) and name in item and not _object(pdf, item[name]):
                del item[name]
