"""The two programs that can lay out a PDF. Neither may fetch anything but the bundled fonts."""

import base64
import contextlib
import datetime
import io
import logging
import shutil
import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol
from urllib.parse import unquote_to_bytes

from medreport.core.errors import OutputError
from medreport.report.fonts import bundled_font

_INSTALL_PANGO = {
    "win32": "pip install plutoprint",
    "darwin": "brew install pango",
}
_INSTALL_ON_LINUX = "sudo apt-get install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0"
_INSTALL_ON_FEDORA = "sudo dnf install pango"


@dataclass(frozen=True)
class Attachment:
    name: str
    content: bytes
    description: str
    relationship: str
    created: datetime.datetime


class Layout(Protocol):
    pages: int

    def pdf(self, attachments: Sequence[Attachment], keywords: str) -> bytes:
        """With attachments, an archival PDF if the engine can make one."""


class Engine(Protocol):
    name: str
    archival: bool
    refused: list[str]
    """The addresses that a page asked for and did not get."""

    def lay_out(self, html: str) -> Layout: ...


def _resource(url: str, refused: list[str]) -> tuple[bytes, str] | None:
    if font := bundled_font(url):
        return font, "font/ttf"
    if url.startswith("data:"):
        kind, _, data = url.removeprefix("data:").partition(",")
        content = unquote_to_bytes(data)
        return base64.b64decode(content) if kind.endswith(";base64") else content, kind.split(";")[
            0
        ]
    refused.append(url)
    return None


class WeasyPrint:
    archival = True

    def __init__(self) -> None:
        # Without Pango it prints a banner to standard output before it raises.
        with (
            contextlib.redirect_stdout(io.StringIO()),
            contextlib.redirect_stderr(io.StringIO()),
            warnings.catch_warnings(),
        ):
            warnings.simplefilter("ignore")
            import weasyprint
            from weasyprint.text.fonts import FontConfiguration
            from weasyprint.urls import URLFetcher, URLFetcherResponse
        logging.getLogger("fontTools").addHandler(logging.NullHandler())
        self.name, self.refused = f"WeasyPrint {weasyprint.__version__}", list[str]()
        refused = self.refused

        class Fetcher(URLFetcher):  # type: ignore[misc]
            def fetch(self, url: str, headers: object = None) -> object:
                if not (resource := _resource(url, refused)):
                    raise ValueError(f"Not fetched: {url}")
                return URLFetcherResponse(url, resource[0], {"Content-Type": resource[1]})

        self._library, self._fetcher, self._fonts = weasyprint, Fetcher(), FontConfiguration()

    def lay_out(self, html: str) -> Layout:
        # A base address makes it ask for relative addresses too, so that they can be reported.
        source = self._library.HTML(string=html, base_url="file:///", url_fetcher=self._fetcher)
        return _WeasyPrintLayout(self._library, source.render(font_config=self._fonts))


class _WeasyPrintLayout:
    def __init__(self, library: Any, document: Any) -> None:
        self._library, self._document, self.pages = library, document, len(document.pages)

    def pdf(self, attachments: Sequence[Attachment], keywords: str) -> bytes:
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
            return bytes(self._document.write_pdf(finisher=_drop_empty_resources, **options))


def _drop_empty_resources(_document: object, pdf: Any) -> None:
    """PDF/A checkers object to the empty dictionaries that WeasyPrint leaves."""

    def is_empty(value: Any) -> bool:
        if isinstance(value, bytes):  # A reference to another object.
            value = pdf.objects[int(value.split()[0])]
        return not value

    for item in pdf.objects:
        for name in ("Pattern", "Shading"):
            if isinstance(item, dict) and name in item and is_empty(item[name]):
                del item[name]


class PlutoPrint:
    archival = False

    def __init__(self) -> None:
        import plutoprint

        self.name, self.refused = f"plutoprint {plutoprint.__version__}", list[str]()
        refused = self.refused

        class Fetcher(plutoprint.ResourceFetcher):
            def fetch_url(self, url: str) -> plutoprint.ResourceData:
                return plutoprint.ResourceData(*_resource(url, refused) or (b"", "text/plain"))

        self._library, self._fetcher = plutoprint, Fetcher()

    def lay_out(self, html: str) -> Layout:
        book = self._library.Book(self._library.PAGE_SIZE_A4)
        book.custom_resource_fetcher = self._fetcher
        book.load_html(html, base_url="file:///")
        return _PlutoPrintLayout(self._library, book)


class _PlutoPrintLayout:
    def __init__(self, library: Any, book: Any) -> None:
        self._library, self._book, self.pages = library, book, book.get_page_count()

    def pdf(self, attachments: Sequence[Attachment], keywords: str) -> bytes:
        stream = io.BytesIO()
        self._book.set_metadata(self._library.PDF_METADATA_KEYWORDS, keywords)
        self._book.write_to_pdf_stream(stream)
        return stream.getvalue()


def pdf_engine() -> Engine:
    """WeasyPrint if its libraries load, and otherwise plutoprint."""
    for engine in (WeasyPrint, PlutoPrint):
        with contextlib.suppress(ImportError, OSError):
            return engine()
    on_linux = _INSTALL_ON_FEDORA if shutil.which("dnf") else _INSTALL_ON_LINUX
    command = _INSTALL_PANGO.get(sys.platform, on_linux)
    other = "" if "plutoprint" in command else " (or, without Pango, `pip install plutoprint`)"
    raise OutputError(
        "No PDF was written: WeasyPrint cannot load the Pango library, and plutoprint is not "
        f"installed. Run `{command}`{other} and try again."
    )
