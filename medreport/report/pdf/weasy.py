"""The usual engine. It makes tagged, archival PDFs that repeat byte for byte."""

import contextlib
import ctypes.util
import io
import re
import sys
import warnings
from collections.abc import Sequence
from datetime import datetime
from functools import cache, partial
from typing import Any

from medreport.report.page import Page, equations
from medreport.report.pdf.engine import Attachment, Layout, resource
from medreport.report.pdf.labels import with_whole_labels

_POINTS_PER_PIXEL = 0.75
Outlines = dict[str, str]
"""The PDF operators that draw each equation, by the id of its image."""


@cache
def _can_be_imported() -> bool:
    """Import WeasyPrint, which prints a banner without Pango and warns without HarfBuzz.

    All threads share standard output and the warning filters. So the import is tried only once,
    and is silenced only where one of those libraries seems to be missing.
    """
    with contextlib.ExitStack() as silence:
        if not all(map(ctypes.util.find_library, ("pangoft2-1.0", "harfbuzz-subset"))):
            silence.enter_context(contextlib.redirect_stdout(io.StringIO()))
            silence.enter_context(warnings.catch_warnings(action="ignore"))
        try:
            import weasyprint  # noqa: F401
        except (ImportError, OSError):
            return False
    return True


class WeasyPrint:
    archival = True

    def __init__(self) -> None:
        if "weasyprint" not in sys.modules and not _can_be_imported():
            raise ImportError("WeasyPrint cannot be loaded.")
        import weasyprint
        from weasyprint.text.fonts import FontConfiguration
        from weasyprint.urls import URLFetcher, URLFetcherResponse

        self.name, self.refused = f"WeasyPrint {weasyprint.__version__}", list[str]()
        refused, pictures = self.refused, dict[str, str]()
        self._pictures = pictures

        class Fetcher(URLFetcher):  # type: ignore[misc]
            def fetch(self, url: str, headers: object = None) -> object:
                drawn = url in pictures and (pictures[url].encode(), "image/svg+xml")
                if not (found := drawn or resource(url, refused)):
                    raise ValueError(f"Not fetched: {url}")
                return URLFetcherResponse(url, found[0], {"Content-Type": found[1]})

        self._library, self._fetcher, self._fonts = weasyprint, Fetcher(), FontConfiguration()

    def lay_out(self, page: Page) -> Layout:
        # An equation is laid out as a blank image of its size. Its prepared outline is painted
        # there afterward, which is much quicker than having WeasyPrint draw it.
        outlines = {}
        for order, image in enumerate(page.root.iter("img")):
            address = f"medreport-picture:{order}"
            if drawing := page.drawings.get(image.get("data-figure")):
                self._pictures[address] = with_whole_labels(drawing.svg)
            elif equation := equations().get(image.get("data-equation")):
                image.set("id", f"equation-{order}")
                outlines[image.get("id")] = equation["pdf"]
                self._pictures[address] = re.sub("<path [^>]*>", "", equation["svg"])
            else:
                continue
            image.set("src", address)
        if (part := page.limited_part) is not None:
            part.set("id", part.get("id") or "limited-part")
        # A base address makes it ask for relative addresses too, so that they can be reported.
        document = self._library.HTML(
            string=page.serialized(), base_url="file:///", url_fetcher=self._fetcher
        ).render(font_config=self._fonts)
        anchor = None if part is None else part.get("id")
        limited = sum(anchor in sheet.anchors for sheet in document.pages)
        return Layout(len(document.pages), limited, partial(self._write, document, outlines))

    def _write(
        self,
        document: Any,
        outlines: Outlines,
        files: Sequence[Attachment],
        created: datetime,
    ) -> bytes:
        options: dict[str, Any] = {"pdf_tags": True}
        if files:
            options["pdf_variant"] = "pdf/a-3b"
            options["attachments"] = [
                self._library.Attachment(
                    string=item.content,
                    name=item.name,
                    description=item.description,
                    relationship=item.relationship,
                    created=created,
                    modified=created,
                )
                for item in files
            ]
        return bytes(document.write_pdf(finisher=partial(_finish, outlines), **options))

    def close(self) -> None:
        # WeasyPrint removes its copies of the fonts only when garbage is collected. It has no
        # public way to do so sooner, so in another release this call may fail.
        with contextlib.suppress(Exception):
            self._fonts.__del__()


def _finish(outlines: Outlines, document: Any, pdf: Any) -> None:
    _drop_empty_resources(pdf)
    _tag_formulas(pdf)
    for page, reference in zip(document.pages, pdf.page_references, strict=True):
        placed = [
            _placed(outlines[name], box, page.height)
            for name, box in page.anchors.items()
            if name in outlines
        ]
        if placed:
            _paint_over(pdf, _object(pdf, reference), placed)


def _tag_formulas(pdf: Any) -> None:
    """Tag each equation as one formula, so that a screen reader does not read it twice."""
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
    """Return the object that `value` refers to, or `value` itself if it is not a reference."""
    return pdf.objects[int(value.split()[0])] if isinstance(value, bytes) else value


def _drop_empty_resources(pdf: Any) -> None:
    """PDF/A checkers object to the empty dictionaries that WeasyPrint leaves."""
    for item in pdf.objects:
        for name in ("Pattern", "Shading"):
            if isinstance(item, dict) and name in item and not _object(pdf, item[name]):
                del item[name]
