"""What a PDF engine must do, and all that it may fetch: the bundled fonts and data: URLs."""

import base64
import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol
from urllib.parse import unquote_to_bytes

from medreport.report.fonts import bundled_font
from medreport.report.page import Page


@dataclass(frozen=True)
class Attachment:
    name: str
    content: bytes
    description: str
    relationship: str


class Layout(Protocol):
    pages: int
    pages_of_limited_part: int | None
    """How many pages the part with a page limit takes, or None if the engine cannot tell."""

    def pdf(self, attachments: Sequence[Attachment], created: datetime.datetime) -> bytes:
        """Return the file. With attachments it is PDF/A, if the engine can make that."""


class Engine(Protocol):
    name: str
    archival: bool
    refused: list[str]
    """The addresses that a page asked for and did not get."""

    def lay_out(self, page: Page) -> Layout:
        """Lay out the page, which is a copy that the engine may change."""

    def close(self) -> None:
        """Remove any temporary files. The engine's layouts cannot be used afterward."""


def resource(url: str, refused: list[str]) -> tuple[bytes, str] | None:
    if font := bundled_font(url):
        return font, "font/ttf"
    if url.startswith("data:"):
        kind, _, data = url.removeprefix("data:").partition(",")
        content = unquote_to_bytes(data)
        decoded = base64.b64decode(content) if kind.endswith(";base64") else content
        return decoded, kind.split(";")[0]
    refused.append(url)
    return None
