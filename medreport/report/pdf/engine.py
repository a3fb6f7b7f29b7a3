"""What both PDF engines share: their inputs, their result, and the files that they may fetch."""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from urllib.parse import unquote_to_bytes

from medreport.report.fonts import FILES_BY_URL


@dataclass(frozen=True)
class Attachment:
    name: str
    content: bytes
    description: str
    relationship: str


@dataclass(frozen=True)
class Layout:
    pages: int
    pages_of_limited_part: int | None
    """How many pages the part with a page limit takes, or None if the engine cannot tell."""
    pdf: Callable[[Sequence[Attachment], datetime], bytes]
    """Returns the file. With attachments it is PDF/A, if the engine can make that."""


def resource(url: str, refused: list[str]) -> tuple[bytes, str] | None:
    """Return a bundled font or a data: URL's content, with its type. Refuse any other address."""
    if url in FILES_BY_URL:
        return FILES_BY_URL[url].read_bytes(), "font/ttf"
    if url.startswith("data:"):
        kind, _, data = url.removeprefix("data:").partition(",")
        content = unquote_to_bytes(data)
        decoded = base64.b64decode(content) if kind.endswith(";base64") else content
        return decoded, kind.split(";")[0]
    refused.append(url)
    return None
