"""Finds documents in a folder that belong to another record than the current one."""

import contextlib
import io
import zipfile
from collections.abc import Container, Iterator
from pathlib import Path

from medreport.audit.checksum import short_checksum
from medreport.audit.reading import open_pdf
from medreport.core import limits
from medreport.core.reading import read_bytes
from medreport.core.vocabulary import DOCUMENTS, FORMATS


def document_path(folder: Path, stem: str, document: str, medium: str) -> Path:
    return folder / f"{stem}.{document}.{medium}"


def stale_documents(
    folder: Path, stem: str, checksum: str, fresh: Container[Path]
) -> Iterator[Path]:
    for document in DOCUMENTS:
        for medium in FORMATS:
            path = document_path(folder, stem, document, medium)
            if path not in fresh and path.is_file() and not _names(path, short_checksum(checksum)):
                yield path


def _names(path: Path, checksum: str) -> bool:
    """Whether the document carries this checksum, in its text or its metadata."""
    # One that cannot be read is not known to be current, whatever its library raises.
    with contextlib.suppress(Exception):
        content = read_bytes(path, "a document", limits.PDF_BYTES)
        if path.suffix == ".docx":
            with zipfile.ZipFile(io.BytesIO(content)).open("docProps/core.xml") as properties:
                content = properties.read(limits.MIB)
        elif path.suffix == ".pdf":
            content = str(open_pdf(content).metadata).encode()
        return checksum.encode() in content
    return False
