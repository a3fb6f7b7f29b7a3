"""The engine for computers without Pango."""

import base64
import io

from medreport.report.page import Page
from medreport.report.pdf.engine import Layout, resource


class PlutoPrint:
    archival = False

    def __init__(self) -> None:
        import plutoprint

        self.name, self.refused = f"plutoprint {plutoprint.__version__}", list[str]()
        refused = self.refused

        class Fetcher(plutoprint.ResourceFetcher):
            def fetch_url(self, url: str) -> plutoprint.ResourceData:
                content, kind = resource(url, refused) or (b"", "text/plain")
                # Data that Python owns would crash the process when the font cache frees it at
                # exit, so the library's own fetcher decodes a copy.
                inline = f"data:{kind};base64,{base64.b64encode(content).decode()}"
                return plutoprint.default_resource_fetcher.fetch_url(inline)

        self._library, self._fetcher = plutoprint, Fetcher()

    def lay_out(self, page: Page) -> Layout:
        for image in page.root.iter("img"):
            if svg := page.svg_of(image):
                encoded = base64.b64encode(svg.encode()).decode()
                image.set("src", f"data:image/svg+xml;base64,{encoded}")
        book = self._library.Book(self._library.PAGE_SIZE_A4)
        book.custom_resource_fetcher = self._fetcher
        book.load_html(page.serialized(), base_url="file:///")
        book.set_metadata(self._library.PDF_METADATA_KEYWORDS, page.keywords)

        def write(*_: object) -> bytes:
            stream = io.BytesIO()
            book.write_to_pdf_stream(stream)
            return stream.getvalue()

        return Layout(book.get_page_count(), None, write)

    def close(self) -> None:
        """Do nothing, because plutoprint keeps its fonts in memory."""
